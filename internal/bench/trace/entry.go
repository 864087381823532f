// Package trace explains what passes between terminals and cards, and writes it
// as text, JSON Lines or pcapng. All of its work happens off the wire.
package trace

import (
	"encoding/json"
	"time"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Kind is what an entry records.
type Kind string

// The kinds of entry.
const (
	Exchange Kind = "exchange"
	Reset    Kind = "reset" // also power on and off
	Inserted Kind = "inserted"
	Removed  Kind = "removed"
	Restored Kind = "restored"
	Snapshot Kind = "snapshot" // the card's state was saved; it disturbs nothing
	Swapped  Kind = "swapped"  // the reader has another card from here on, which is out until it is inserted
	Dropped  Kind = "dropped"  // entries that a slow reader of the trace missed
)

// Card is what the trace knows about a card.
type Card struct {
	Name, Type string
	// Source and Settings say how to make the card again: the CARD argument and its --set values.
	Source     string
	Settings   []string
	Keys       keys.Set
	NewDecoder func() decode.Decoder
	// Describe decodes the card as it now stands. It is nil for a card that softcos cannot look into.
	Describe func(showKeys bool) []decode.Node
}

// Entry is one event as it happened, before any decoding.
type Entry struct {
	Time time.Time
	Kind Kind
	Card *Card

	Command []byte
	// Response is what went on the wire, nil if nothing did, or else the ATR.
	Response []byte
	Refusal  *iso7816.StatusError
	Events   []chip.Event
	Random   []byte // what the card drew
	Fault    *Fault
	Count    int     // of dropped entries
	Origin   *Origin // of a Snapshot, Restored or Swapped entry
}

// Origin says where a card's state came from, so that a replay can get it again.
type Origin struct {
	// Served is the card as it was served; in a Swapped entry, the served card as it is now.
	Served bool `json:"served,omitzero"`
	// Snapshot is the number, from 1, of this Snapshot entry of the reader or of an earlier one.
	Snapshot int `json:"snapshot,omitzero"`
	// File is the image that the state was read from, if that is known.
	File string `json:"file,omitempty"`
	// Image is the state, where it is neither of the first two. It holds the card's keys.
	Image json.RawMessage `json:"image,omitempty"`
}

// FaultKind is a way to spoil an exchange.
type FaultKind string

// The faults.
const (
	TearBefore  FaultKind = "tear-before"
	TearAfter   FaultKind = "tear-after"
	ForceStatus FaultKind = "status"
	Delay       FaultKind = "delay"
	Corrupt     FaultKind = "corrupt"
	Answer      FaultKind = "answer" // the command ran, and its answer was replaced
	Replay      FaultKind = "replay" // likewise, by the card's previous answer to that instruction
	Absent      FaultKind = "absent" // the card was not in the reader
)

// Fault is what was done to an exchange on purpose.
type Fault struct {
	Kind FaultKind `json:"kind"`
	Text string    `json:"text"`
}

// size is roughly the memory that the entry holds.
func (e Entry) size() int {
	const overhead, refusal = 200, 1000
	n := overhead + len(e.Command) + len(e.Response) + len(e.Random)
	if e.Refusal != nil {
		n += refusal
	}
	if e.Origin != nil {
		n += len(e.Origin.Image)
	}
	return n
}
