// Package cardcheck helps the card types' own tests, which reach a card by APDUs only.
package cardcheck

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize"
)

// Card is a card under test. Every exchange also checks that a refusal has a
// reason and a clause, and that the trace's decoder takes it.
type Card struct {
	*card.Card
	// Last is the card's latest result.
	Last card.Result

	t       testing.TB
	decoder decode.Decoder
	marked  []byte
}

// Issue issues a card with seed 1 from a built-in profile or a file, with --set settings.
func Issue(t testing.TB, profileName string, settings ...string) *Card {
	t.Helper()
	profile, err := personalize.Load(profileName)
	if err == nil {
		profile, err = profile.With(settings...)
	}
	if err != nil {
		t.Fatal(err)
	}
	issued, err := profile.Issue(personalize.Options{Seed: new(uint64(1))})
	if err != nil {
		t.Fatal(err)
	}
	return Wrap(t, issued)
}

// Wrap puts a card under test, and marks its image.
func Wrap(t testing.TB, c *card.Card) *Card {
	return &Card{Card: c, t: t, decoder: chip.Inspect(c).NewDecoder(), marked: c.Image()}
}

// Transmit sends one APDU as it is.
func (c *Card) Transmit(apdu []byte) ([]byte, error) {
	c.t.Helper()
	c.Last = c.Exchange(apdu)
	if refusal := c.Last.Refusal; refusal != nil && (errors.Is(refusal, card.ErrInternal) || refusal.Reason == "" || refusal.Clause == "") {
		c.t.Fatalf("%X: a refusal needs a reason and a clause, and no internal error: %v", apdu, refusal)
	}
	if cmd, err := iso7816.ParseCommand(apdu); err == nil {
		c.decoder.Decode(cmd, c.Last.Response)
	}
	return c.Last.Bytes(), nil
}

// Send sends an APDU in hex, and fetches 61xx and 6Cxx.
func (c *Card) Send(apdu string) iso7816.Response {
	c.t.Helper()
	resp, err := iso7816.Exchange(c, iso7816.MustHex(apdu))
	if err != nil {
		c.t.Fatalf("%s: %v", apdu, err)
	}
	return resp
}

// Must sends APDUs that must each get 9000, and returns the last one's data.
func (c *Card) Must(apdus ...string) (data iso7816.Hex) {
	c.t.Helper()
	for _, apdu := range apdus {
		resp := c.Send(apdu)
		if data = resp.Data; resp.Status != iso7816.OK {
			c.t.Fatalf("%s: got %v, want 9000", apdu, c.Last.Refusal)
		}
	}
	return data
}

// Expect sends an APDU as Send does. The answer must be want, data and status
// word in hex, and the refusal must hold the text reason.
func (c *Card) Expect(apdu, want, reason string) {
	c.t.Helper()
	c.compare(apdu, c.Send(apdu).Bytes(), want, reason)
}

// ExpectRaw is Expect without the fetching of 61xx and 6Cxx.
func (c *Card) ExpectRaw(apdu, want, reason string) {
	c.t.Helper()
	got, _ := c.Transmit(iso7816.MustHex(apdu))
	c.compare(apdu, got, want, reason)
}

func (c *Card) compare(apdu string, got []byte, want, reason string) {
	c.t.Helper()
	if !bytes.Equal(got, iso7816.MustHex(want)) {
		c.t.Fatalf("%s\n got %X\nwant %v\nrefusal: %v", apdu, got, iso7816.MustHex(want), c.Last.Refusal)
	}
	if reason != "" && (c.Last.Refusal == nil || !strings.Contains(c.Last.Refusal.Error(), reason)) {
		c.t.Fatalf("%s: the refusal is %v, want one that says %q", apdu, c.Last.Refusal, reason)
	}
}

// Random queues the next bytes that the card draws.
func (c *Card) Random(hex string) { c.QueueRandom(iso7816.MustHex(hex)) }

// Mark remembers the image as it now is.
func (c *Card) Mark() { c.marked = c.Image() }

// ExpectImageUnchanged fails if the persistent state is not as at the last Mark.
func (c *Card) ExpectImageUnchanged() {
	c.t.Helper()
	before, after := strings.Split(string(c.marked), "\n"), strings.Split(string(c.Image()), "\n")
	for i := range min(len(before), len(after)) {
		if before[i] != after[i] {
			c.t.Fatalf("the image changed at line %d:\n was %s\n now %s", i+1, before[i], after[i])
		}
	}
}

// Restart replaces the card with one read from its image, with seed 1.
func (c *Card) Restart() {
	c.t.Helper()
	restarted, err := applet.Decode(c.Image())
	if err != nil {
		c.t.Fatal(err)
	}
	restarted.Seed(1, 0)
	c.Card = restarted
}

// Shown returns the value that "softcos show" gives at a dotted path.
func (c *Card) Shown(path string) string {
	c.t.Helper()
	nodes := chip.Inspect(c.Card).Describe(false)
	node, ok := decode.Find(nodes, path)
	if !ok {
		c.t.Fatalf("show has nothing at %s:\n%s", path, decode.Outline(nodes, ""))
	}
	return node.Value
}
