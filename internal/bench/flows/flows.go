// Package flows is what the flows of all card types share. A flow is a run of
// the terminal that a scenario calls by name; each card type's are in a package below.
package flows

import (
	"fmt"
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
	// Warn, if set, hears of what did not fail the flow.
	Warn func(text string)

	memories []any // one pointer of each type that Memory was asked for
}

// Known is a card with what its terminal can be set up from.
type Known struct {
	Card iso7816.Transmitter
	cardsource.Request
	// Description is the card as "show" has it, keys included; nil for a physical card.
	Description []decode.Node
}

// Idle warns of an argument that has no effect. Scenarios may give one set of arguments to many flows, so it is no failure.
func (e *Env) Idle(name, reason string) {
	if e.Warn != nil {
		e.Warn(fmt.Sprintf("%s has no effect here: %s", name, reason))
	}
}

// Ignoring returns the flow that takes the named arguments, as similar flows do, and warns that they have no effect.
func Ignoring(flow Flow, reason string, names ...string) Flow {
	bind, named := flow.Bind, among(names)
	flow.Params = slices.DeleteFunc(slices.Clone(flow.Params), func(param textcall.Param) bool { return slices.Contains(names, param.Name) })
	flow.Bind = func(args []textcall.Arg) (func(*Env) ([]decode.Node, error), error) {
		call, err := bind(slices.DeleteFunc(slices.Clone(args), named))
		if err != nil {
			return nil, err
		}
		return func(env *Env) ([]decode.Node, error) {
			for _, arg := range args {
				if named(arg) {
					env.Idle(arg.Name, reason)
				}
			}
			return call(env)
		}, nil
	}
	return flow
}

// Refusing returns the flow that refuses the named arguments. They ask for a check that it does not make, so a pass would mislead.
func Refusing(flow Flow, reason string, names ...string) Flow {
	bind := flow.Bind
	flow.Bind = func(args []textcall.Arg) (func(*Env) ([]decode.Node, error), error) {
		if i := slices.IndexFunc(args, among(names)); i >= 0 {
			return nil, textcall.Invalid(args[i].Name, "it would have no effect: %s", reason)
		}
		return bind(args)
	}
	return flow
}

func among(names []string) func(textcall.Arg) bool {
	return func(arg textcall.Arg) bool { return slices.Contains(names, value.Name(arg.Name)) }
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
