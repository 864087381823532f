// Package flows is what the flows of all card types share. A flow is a run of
// the terminal that a scenario calls by name; each card type's are in a package below.
package flows

import (
	"io"
	"time"

	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Flow is one named flow.
type Flow = textcall.Action[*Env]

// Env is what the flows of one scenario share.
type Env struct {
	// Card finds a card by its name in the scenario. An empty name gives the first card of that type.
	Card   func(name, cardType string) (iso7816.Transmitter, error)
	Keys   keys.Set
	Random io.Reader
	Now    func() time.Time

	memories []any // one pointer of each type that Memory was asked for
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
