package chip

import (
	"bytes"
	"io"
	"slices"

	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/iso7816"
)

// EventKind classifies what a card reports beside its answer.
type EventKind string

// The kinds of event.
const (
	// Debit is reported once by the command that commits a payment, even of 0.
	Debit EventKind = "debit"
	// HCI is an event that a phone's secure element would send to its host.
	HCI EventKind = "hci"
	// Key starts with the check value of a key that a terminal has chosen, such as a lock's CTK.
	Key EventKind = "key"
	// Note is anything else that explains a successful command, such as a decline.
	Note EventKind = "note"
)

// Event is something that a command did which its answer does not show.
type Event struct {
	Kind EventKind `json:"kind"`
	Text string    `json:"text"`
}

// Chip is what the hardware offers an applet.
type Chip struct {
	Interface iso7816.Interface
	// Source, Queued, Drawn and Events belong to package card.
	Source io.Reader
	Queued []byte
	Drawn  []byte // by the current command, so that a trace can be replayed
	Events []Event

	made, usable []byte    // the challenges of this command and of the one before
	recent       [6][]byte // for diagnosis alone, so it outlasts a reset
}

// Read gives the queued bytes, then the card's random stream. It never fails.
func (c *Chip) Read(b []byte) (int, error) {
	n := copy(b, c.Queued)
	if c.Queued = c.Queued[n:]; n < len(b) {
		copy(b[n:], entropy.Draw(c.Source, len(b)-n))
	}
	c.Drawn = append(c.Drawn, b...)
	return len(b), nil
}

// Random draws n bytes.
func (c *Chip) Random(n int) []byte {
	b := entropy.Draw(c, n)
	copy(c.recent[1:], c.recent[:])
	c.recent[0] = bytes.Clone(b)
	return b
}

// NewChallenge draws n bytes that serve the next command only.
func (c *Chip) NewChallenge(n int) []byte {
	c.made = c.Random(n)
	return c.made
}

// Challenge returns the challenge that the command before this one made, or nil.
func (c *Chip) Challenge() []byte { return slices.Clip(c.usable) }

// Report adds an event to the current command.
func (c *Chip) Report(kind EventKind, text string) { c.Events = append(c.Events, Event{kind, text}) }

// NextCommand is called by package card before each command and at a reset.
func (c *Chip) NextCommand() { c.made, c.usable, c.Drawn, c.Events = nil, c.made, nil, nil }

// Recent returns the latest randoms, newest first.
func (c *Chip) Recent() [][]byte {
	return slices.DeleteFunc(slices.Clone(c.recent[:]), func(b []byte) bool { return b == nil })
}
