// Package cardtest gives Go tests fresh cards, in the manner of net/http/httptest.
//
// A card lives in the test's process and ends with the test. It can be pulled
// away and made to misbehave as a served card can, and when the test fails its
// exchange is logged with the reason for each refusal. Cards share nothing, so
// tests may run in parallel.
package cardtest

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// traceLength is how many of the latest entries a card keeps at least.
const traceLength = 500

// Card is a card in a reader of its own. It is safe for concurrent use.
type Card struct {
	t      testing.TB
	slot   *slot.Slot
	opened *cardsource.Card

	mu      sync.Mutex
	entries []trace.Entry
}

// Config holds what cards are made from. The zero Config uses the test keys and real randomness.
type Config struct {
	Keys keys.Set
	// Seed, if not nil, makes the card's random bytes the same on every run.
	Seed *uint64
}

// New returns a fresh card, or fails the test. source is a built-in profile, a
// profile file or an image, which is left alone. Each setting is NAME=VALUE, as
// the flag --set takes it.
func New(t testing.TB, source string, settings ...string) *Card {
	t.Helper()
	return Config{}.New(t, source, settings...)
}

// New is the package's New with this configuration.
func (c Config) New(t testing.TB, source string, settings ...string) *Card {
	t.Helper()
	opened, err := cardsource.Open(cardsource.Request{Source: source, Settings: settings}, cardsource.Options{Keys: c.Keys, Seed: c.Seed, Ephemeral: true})
	if err != nil {
		t.Fatalf("cardtest: %v", err)
		return nil
	}
	card := &Card{t: t, opened: &opened}
	card.slot = slot.New(opened, time.Now, card.record)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the exchange with %s:\n%s", card.slot.Name(), card.Trace())
		}
		card.slot.Remove()
	})
	return card
}

func (c *Card) record(entry trace.Entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.entries) == 2*traceLength {
		c.entries = slices.Delete(c.entries, 0, traceLength)
	}
	c.entries = append(c.entries, entry)
}

// Transmit sends one APDU as it is. A card that is out or torn gives iso7816.ErrNoResponse.
func (c *Card) Transmit(apdu []byte) ([]byte, error) { return c.slot.Transmit(apdu) }

// Send sends an APDU in hex, fetches 61xx and 6Cxx, and returns data and status
// word in upper-case hex, or "" if the card did not answer.
func (c *Card) Send(apdu string) string {
	c.t.Helper()
	resp, err := iso7816.Exchange(c, c.parseHex(apdu))
	if errors.Is(err, iso7816.ErrNoResponse) {
		return ""
	}
	c.must(err)
	return iso7816.Hex(resp.Bytes()).String()
}

// ATR returns the answer to reset.
func (c *Card) ATR() []byte { return c.slot.ATR() }

// Reset cuts the power and restores it.
func (c *Card) Reset() { c.slot.Reset() }

// QueueRandom sets the next bytes, given in hex, that the card draws.
func (c *Card) QueueRandom(hex string) {
	c.t.Helper()
	c.slot.Card().QueueRandom(c.parseHex(hex))
}

// Value returns what "softcos show" gives at a dotted path, such as "balance"
// or "trips.1.amount". It fails the test if there is nothing.
func (c *Card) Value(path string) string {
	c.t.Helper()
	nodes := c.slot.Describe(false)
	node, ok := decode.Find(nodes, path)
	if !ok || !node.IsLeaf() {
		c.t.Fatalf("cardtest: the card has no value at %q; it has:\n%s", path, decode.Outline(nodes, "  "))
	}
	return node.Value
}

// Debits returns how many payments the card has committed.
func (c *Card) Debits() int { return c.slot.Counts().Debits }

// Refusal returns why the card refused the latest command, or nil if it did not.
func (c *Card) Refusal() *iso7816.StatusError { return c.slot.Last().Refusal }

// Trace returns the latest exchanges as text, decoded and explained.
func (c *Card) Trace() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	var text strings.Builder
	var explainer trace.Explainer
	for _, entry := range c.entries {
		text.WriteString(explainer.Explain(entry).Text())
	}
	return text.String()
}

func (c *Card) parseHex(text string) []byte {
	c.t.Helper()
	b, err := iso7816.ParseHex(text)
	c.must(err)
	return b
}

func (c *Card) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatalf("cardtest: %v", err)
	}
}
