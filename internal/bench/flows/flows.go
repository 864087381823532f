// Package flows is what the flows of all card types share. A flow is a run of
// the terminal that a scenario calls by name; each card type's are in a package below.
package flows

import (
	"io"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Flow is one named flow.
type Flow = textcall.Action[*Env]

// Env is what the flows of one scenario share.
type Env struct {
	// Card finds a card by its name in the scenario. An empty name gives the first card of that type.
	Card func(name, cardType string) (iso7816.Transmitter, error)
	// Know is Card, with what the scenario knows of the card.
	Know   func(name, cardType string) (Known, error)
	Keys   keys.Set
	Random io.Reader
	Now    func() time.Time

	memories []any // one pointer of each type that Memory was asked for
}

// Known is a card with what its terminal can be set up from.
type Known struct {
	Card iso7816.Transmitter
	cardsource.Request
	// Description is the card as "show" has it, keys included; nil for a physical card.
	Description []decode.Node
}

// Without returns the flow that refuses the named arguments, which similar flows take, and says why.
func Without(flow Flow, reason string, names ...string) Flow {
	bind := flow.Bind
	flow.Params = slices.DeleteFunc(slices.Clone(flow.Params), func(param textcall.Param) bool { return slices.Contains(names, param.Name) })
	flow.Bind = func(args []textcall.Arg) (func(*Env) ([]decode.Node, error), error) {
		for _, arg := range args {
			if slices.Contains(names, value.Name(arg.Name)) {
				return nil, textcall.Invalid(arg.Name, "it would have no effect: %s", reason)
			}
		}
		return bind(args)
	}
	return flow
}

// Memory returns what a terminal remembers from one tap to the next: the scenario's one value of type M.
func Memory[M any](env *Env) *M {
	for _, held := range env.memories {
		if memory, ok := held.(*M); ok {
			return memory
		}
	}
	memory := new(M)
	env.memories = append(env.memories, memory)
	return memory
}
