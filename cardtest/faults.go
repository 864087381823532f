package cardtest

import (
	"time"

	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

// Remove takes the card out of its reader, which cuts its power.
func (c *Card) Remove() { c.slot.Remove() }

// Insert puts the card back after Remove or a tear.
func (c *Card) Insert() { c.slot.Insert() }

// Tap takes the card out, if it is in, and presents it anew.
func (c *Card) Tap() { c.slot.Tap() }

// TearBefore pulls the card away just before the next command that starts with
// the bytes on, given in hex. Like every fault it fires once, and "" matches
// any command. The card stays out until Insert.
func (c *Card) TearBefore(on string) {
	c.t.Helper()
	c.arm(on, slot.Rule{Kind: trace.TearBefore})
}

// TearAfter is TearBefore once the card has committed the command, whose answer is lost.
func (c *Card) TearAfter(on string) {
	c.t.Helper()
	c.arm(on, slot.Rule{Kind: trace.TearAfter})
}

// ForceStatus answers the next such command with a status word. The card never sees it.
func (c *Card) ForceStatus(on string, status iso7816.Status) {
	c.t.Helper()
	c.arm(on, slot.Rule{Kind: trace.ForceStatus, Status: status})
}

// Delay holds the next such command back.
func (c *Card) Delay(on string, delay time.Duration) {
	c.t.Helper()
	c.arm(on, slot.Rule{Kind: trace.Delay, Delay: slot.Duration(delay)})
}

// Corrupt inverts the last data byte of the next such command's answer, or SW2 if it has no data.
func (c *Card) Corrupt(on string) {
	c.t.Helper()
	c.arm(on, slot.Rule{Kind: trace.Corrupt})
}

// Answer lets the next such command run, and replaces its answer by these bytes, given in hex with their status word.
func (c *Card) Answer(on, answer string) {
	c.t.Helper()
	c.arm(on, slot.Rule{Kind: trace.Answer, Answer: c.parseHex(answer)})
}

// Replay lets the next such command run, and replaces its answer by the card's
// previous one to that instruction. It waits until there is one.
func (c *Card) Replay(on string) {
	c.t.Helper()
	c.arm(on, slot.Rule{Kind: trace.Replay})
}

// Swap takes the card out and presents another in its reader, so that Transmit
// and all else reach that one. The card keeps its state, and c.Swap(c) brings it back.
func (c *Card) Swap(other *Card) { c.slot.Swap(*other.opened) }

func (c *Card) arm(on string, rule slot.Rule) {
	c.t.Helper()
	rule.On = c.parseHex(on)
	c.must(c.slot.Arm(rule))
}

// Snapshot returns the card's image.
func (c *Card) Snapshot() []byte { return c.slot.Card().Image() }

// Restore gives the card the state of an image, and resets it.
func (c *Card) Restore(image []byte) {
	c.t.Helper()
	c.must(c.slot.Restore(image))
}
