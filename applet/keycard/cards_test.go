package keycard_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/applet/keycard"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	rightPIN  = "F0200002 08 3132333435363738"
	wrongPIN  = "F0200002 08 3030303030303030"
	exportPIN = "F0200003 08 3132333435363738"
	selectApp = "F0A40400 0A F0534F4654434F534B4D 00"
	initOne   = "80E10000 11 01 0123456789ABCDEFFEDCBA9876543210"

	// The cryptograms of the challenge A1A2A3A4 under the test keys, computed with OpenSSL.
	proveF0     = "F0820000 08 47EA1BA3088A4398"
	proveF1     = "F0820001 08 620433AF30375F5F"
	proveF2     = "F0820002 08 CE2AFFA0624FDA84"
	proveWorkF1 = "F0820001 08 16CE4C6B407B4253"
	proveF3     = "F0820002 08 D16B320AC7040412"
	wrongF2     = "F0820002 08 0000000000000000"

	someValue = "00112233445566778899AABBCCDDEEFF"
)

// A step prepares a card, and a maker makes a prepared one.
type (
	step  func(*cardcheck.Card)
	maker func(*testing.T) *cardcheck.Card
)

func (m maker) then(steps ...step) maker {
	return func(t *testing.T) *cardcheck.Card {
		c := m(t)
		for _, prepare := range steps {
			prepare(c)
		}
		return c
	}
}

func must(apdus ...string) step { return func(c *cardcheck.Card) { c.Must(apdus...) } }

// try sends commands that may be refused.
func try(apdus ...string) step {
	return func(c *cardcheck.Card) {
		for _, apdu := range apdus {
			c.Send(apdu)
		}
	}
}

func challenge(c *cardcheck.Card) {
	c.Random("A1A2A3A4")
	c.Must("F084000004")
}

func prove(apdu string) step { return func(c *cardcheck.Card) { challenge(c); c.Must(apdu) } }

func lockF2(c *cardcheck.Card) {
	for range 3 {
		challenge(c)
		c.Send(wrongF2)
	}
}

func selected(c *cardcheck.Card) {
	c.Random("B1B2B3B4")
	c.Must(selectApp)
}

func reset(c *cardcheck.Card) { c.Reset() }

func builtin(name string, settings ...string) maker {
	return func(t *testing.T) *cardcheck.Card { return cardcheck.Issue(t, name, settings...) }
}

// holding is a built-in card with records, each the 11 bytes of attributes and a value, in hex.
func holding(name string, records ...string) maker {
	profile := "extends: " + name + "\nrecords:\n"
	for _, record := range records {
		r := iso7816.MustHex(record)
		profile += fmt.Sprintf("  - {type: '%02X', version: '%02X', index: '%02X', levels: %d, usage: %d, status: '%02X', value: '%X'", r[0], r[1], r[2], r[5]>>4, r[5]&0x0F, r[6], []byte(r[11:]))
		if r[7] == 0x80 {
			profile += fmt.Sprintf(", uses: %d", r[10])
		}
		profile += "}\n"
	}
	return func(t *testing.T) *cardcheck.Card {
		path := filepath.Join(t.TempDir(), "card.yaml")
		if err := os.WriteFile(path, []byte(profile), 0o600); err != nil {
			t.Fatal(err)
		}
		return cardcheck.Issue(t, path)
	}
}

func blank(role keycardwire.Role) maker {
	return func(t *testing.T) *cardcheck.Card {
		c, err := keycard.Blank(role, []byte(keycardwire.DefaultAID), card.Settings{Interface: iso7816.T0})
		if err != nil {
			t.Fatal(err)
		}
		return cardcheck.Wrap(t, c)
	}
}

// edited decodes a card's image with one piece of text replaced.
func edited(t *testing.T, c *cardcheck.Card, old, replacement string) (*card.Card, error) {
	t.Helper()
	if !strings.Contains(string(c.Image()), old) {
		t.Fatalf("the image lacks %q:\n%s", old, c.Image())
	}
	return applet.Decode([]byte(strings.Replace(string(c.Image()), old, replacement, 1)))
}

var (
	master  = builtin("key-master")
	auth    = builtin("key-auth")
	working = builtin("key-work")

	pin    = must(rightPIN)
	unlock = func(c *cardcheck.Card) { pin(c); prove(proveF2)(c) }
)

// sealed is a command in static mode for the challenge A1A2A3A4. plain is whole blocks.
func sealed(keyName, header, plain string) string {
	key := keys.Set{}.Key(keyName, keys.TripleDES)
	wrapped := key.Encrypt(iso7816.MustHex(plain))
	command := append(append(iso7816.MustHex(header), byte(len(wrapped)+4)), wrapped...)
	return fmt.Sprintf("%v%X", command, key.MAC(iso7816.MustHex("A1A2A3A4"), command)[:4])
}

// importing is IMPORT KEY of someValue with those attributes.
func importing(keyName, p2, attributes string) string {
	return sealed(keyName, "80D800"+p2, "1B"+attributes+someValue+"80000000")
}

// apdu puts Lc between a header and data.
func apdu(header, data string) string {
	return fmt.Sprintf("%s%02X%s", header, len(iso7816.MustHex(data)), data)
}
