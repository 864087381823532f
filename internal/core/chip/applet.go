// Package chip is the contract between package card and a card type: what an
// applet must do, and what the chip offers it.
package chip

import (
	"bytes"
	"encoding/json"
	"errors"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/deep"
	"github.com/softcos/softcos/iso7816"
)

// Applet is a card type's software. It keeps persistent state only in the value
// that it was booted with, and all that is volatile in itself. The card commits
// whatever a command changed there, so handlers check first and act last.
type Applet interface {
	// Process answers a well-formed command other than GET RESPONSE and GET UID.
	// Any error is an *iso7816.StatusError; with a warning, data may come too.
	// The card copies the data, and cmd.Data is the applet's to keep.
	Process(cmd iso7816.Command) ([]byte, error)
	// Reset forgets all that is volatile.
	Reset()
	// Interrupt reports that the card refused a command in the applet's place:
	// it was malformed, or its change could not be saved and has been undone.
	// The applet drops what a refusal drops, and references to undone state.
	Interrupt()
	// Blocked returns the refusal that a card blocked as a whole gives, or nil.
	// It answers a GET RESPONSE that has nothing to fetch.
	Blocked() error
	// Identity returns the ATR and UID of a card whose settings have none. A
	// nil ATR means the interface's usual one.
	Identity() (atr, uid []byte)
	// Describe decodes the persistent state. The keys "number", "state" and
	// "balance" at the top, where they apply, head the card on the page.
	Describe(showKeys bool) []decode.Node
}

// Transport holds the choices in which card types differ below their commands.
type Transport struct {
	// MaxData is the longest data field taken; 0 means 255.
	MaxData int
	// ZeroLeTakesAll makes Le 00 fetch a whole answer, in GET RESPONSE and in a
	// T=0 command without data. Otherwise both get 6Cxx.
	ZeroLeTakesAll bool
	// LongLeIsWrongLength makes GET RESPONSE for more than waits 6700, not 6Cxx.
	LongLeIsWrongLength bool
	// Fetched lists the instructions whose Le is not the length of their answer.
	// Under T=0 they get 61xx, as SELECT does, even without data.
	Fetched []byte
}

// Type is a card type. S is its persistent state: plain data in exported fields,
// with JSON names. Its JSON is the image, so it must stay readable for ever.
type Type[S any] struct {
	Name      string
	Transport Transport
	// Boot returns the applet, as after a reset, or what is wrong with a state
	// from a damaged image. A state that it accepts must never cause a panic.
	Boot func(state *S, chip *Chip) (Applet, error)
	// NewDecoder returns the decoder of this type's exchanges.
	NewDecoder func() decode.Decoder
}

// Memory is a card's persistent state, whatever its type.
type Memory interface {
	TypeName() string
	Transport() Transport
	NewDecoder() decode.Decoder
	Boot(chip *Chip) (Applet, error)
	Clone() Memory
	// Equal and Assign take a Memory of the same type.
	Equal(other Memory) bool
	Assign(from Memory)
	Encode() ([]byte, error)
	Decode(data []byte) error
}

// Holding returns a memory that holds state; new(S) gives one to Decode into.
func (t *Type[S]) Holding(state *S) Memory { return memory[S]{t, state} }

type memory[S any] struct {
	kind  *Type[S]
	state *S
}

func (m memory[S]) TypeName() string                { return m.kind.Name }
func (m memory[S]) Transport() Transport            { return m.kind.Transport }
func (m memory[S]) NewDecoder() decode.Decoder      { return m.kind.NewDecoder() }
func (m memory[S]) Boot(chip *Chip) (Applet, error) { return m.kind.Boot(m.state, chip) }
func (m memory[S]) Equal(other Memory) bool         { return deep.Equal(m.state, other.(memory[S]).state) }
func (m memory[S]) Assign(from Memory)              { deep.Assign(m.state, from.(memory[S]).state) }
func (m memory[S]) Encode() ([]byte, error)         { return json.Marshal(m.state) }

func (m memory[S]) Clone() Memory {
	clone := m.kind.Holding(new(S))
	clone.Assign(m)
	return clone
}

func (m memory[S]) Decode(data []byte) error {
	if len(data) == 0 || data[0] != '{' {
		return errors.New("it has no state")
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder.Decode(m.state)
}
