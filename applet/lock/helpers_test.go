package lock_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	vectors "github.com/softcos/softcos/internal/testkit/lockvectors"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	selectAID    = "00A40400 0C A00000004E46434B43410101"
	getChallenge = "00840000 08"
	wrongEAK     = "00820001 10 00000000000000000000000000000000"
	wrongCCK     = "00820000 10 00000000000000000000000000000000"
	otherKey     = "00112233445566778899AABBCCDDEEFF"
	// otherProof is `openssl enc -aes-128-ecb -nopad` of the padded card random under otherKey.
	otherProof = "C619DDDE10219767E6C015F8BBE58E9B"
	// cckProof is the same under the CCK of rsa.
	cckProof = "7403C7FFA9CC216511FEA24628BDA427"
)

var (
	hex = iso7816.MustHex
	rsa = vectors.RSA
)

// step brings a card nearer to the state that a test needs.
type step func(*cardcheck.Card)

type maker = func(*testing.T) *cardcheck.Card

func from(profile string, settings []string, steps ...step) maker {
	return func(t *testing.T) *cardcheck.Card {
		t.Helper()
		card := cardcheck.Issue(t, profile, settings...)
		for _, step := range steps {
			step(card)
		}
		return card
	}
}

// The cards of most tests have the keys of rsa.
func inUse(steps ...step) maker { return from("lock", rsa.Settings(), steps...) }
func unauthorized(steps ...step) maker {
	return from("lock", rsa.Settings("authorized=false"), steps...)
}
func blank(steps ...step) maker { return from("blank-lock", nil, steps...) }

func send(apdus ...string) step { return func(c *cardcheck.Card) { c.Must(apdus...) } }

func random(bytes string) step { return func(c *cardcheck.Card) { c.Random(bytes) } }

func expect(apdu, want string) step { return func(c *cardcheck.Card) { c.ExpectRaw(apdu, want, "") } }

func challenge(c *cardcheck.Card) {
	c.Random(vectors.CardRandom)
	c.Must(getChallenge)
}

func proveEAK(c *cardcheck.Card) {
	challenge(c)
	c.Must(rsa.ExternalDirect)
}

func proveCCK(c *cardcheck.Card) {
	challenge(c)
	c.Must("00820000 10" + cckProof)
}

func writeCTK(c *cardcheck.Card) {
	proveCCK(c)
	c.Random(vectors.R)
	c.Must(rsa.WriteCTK.Command)
}

func openBuffer(c *cardcheck.Card) {
	proveEAK(c)
	c.Random(vectors.CardRandom)
	c.Must(rsa.InternalSession.Command)
}

func useUp(wrong string, tries int) step {
	return func(c *cardcheck.Card) {
		for i := range tries {
			challenge(c)
			c.Expect(wrong, fmt.Sprintf("63C%X", 14-i), "")
		}
	}
}

func aes(value string) keys.Key { return keys.Key{Suite: keys.AES, Value: hex(value)} }

// ctkChannel and bufferChannel are the terminal's ends after writeCTK and
// openBuffer. The vectors pin what they seal.
func ctkChannel() *lockwire.Channel {
	return lockwire.NewChannel(aes(vectors.CTK), hex(vectors.CID), hex(vectors.R))
}

func bufferChannel() *lockwire.Channel {
	return lockwire.NewChannel(aes(rsa.InternalSessionKey), hex(vectors.TerminalRandom), hex(vectors.CardRandom))
}

func seal(channel *lockwire.Channel, header, plain string) string {
	h := hex(header)
	return iso7816.Hex(channel.SealCommand(iso7816.Command{CLA: h[0], INS: h[1], P1: h[2], P2: h[3]}, hex(plain)).Bytes()).String()
}

// unpadded is a command with the right MAC over one block that lacks its padding.
func unpadded(channel *lockwire.Channel, header string) string {
	body := fmt.Sprintf("%s18%X", header, channel.Key.EncryptCBC(channel.Chain, make([]byte, 16)))
	return fmt.Sprintf("%s%X", body, channel.Key.CMAC(append(channel.Chain, hex(body)...))[:8])
}

func lastBlock(plain string) string { return seal(ctkChannel(), "84E28000", plain) }

// keyGroup is DGI 9211 with otherKey under each header.
func keyGroup(headers ...string) string {
	group := fmt.Sprintf("9211%02X", 23*len(headers))
	for i, header := range headers {
		group += fmt.Sprintf("80%02X14%s%s", i, header, otherKey)
	}
	return group
}

// withData completes a header with Lc and data.
func withData(header, data string) string {
	return fmt.Sprintf("%s %02X %s", header, len(hex(data)), data)
}

func tlv(tag iso7816.Tag, parts ...string) string {
	return iso7816.Hex(iso7816.Encode(tag, hex(strings.Join(parts, "")))).String()
}

// envelope enciphers content for a vector card.
func envelope(t *testing.T, card vectors.Card, content string) string {
	t.Helper()
	var index lockcert.Index
	if err := index.UnmarshalText([]byte(card.Algorithm)); err != nil {
		t.Fatal(err)
	}
	pair, err := index.NewPair(lockcert.Secret{Private: hex(card.Private), Exponent: hex("010001")})
	if err != nil {
		t.Fatal(err)
	}
	sealed, err := pair.Public().Seal(bytes.NewReader(bytes.Repeat([]byte{0x55}, 256)), hex(content))
	if err != nil {
		t.Fatal(err)
	}
	return iso7816.Hex(sealed).String()
}

// The objects of PRE-PERSONALIZE for the SM2 vector card.
var (
	cidObject     = tlv(0x5A, vectors.CID)
	flagsObject   = tlv(0x9F0C, "00010001")
	cckObject     = tlv(0xC1, "01CF0002", vectors.SM.CCK)
	smCertificate = tlv(0x9F46, vectors.SM.Certificate.Response[6:6+2*148])
	smPair        = tlv(0x70, "8F0108", smCertificate, tlv(0xC2, vectors.SM.Private))
)

func prePersonalize(objects ...string) string { return withData("80E28000", strings.Join(objects, "")) }
