// Package flows gives the terminal's flows the names under which scenarios call them.
package flows

import (
	"io"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/action"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Flow is one named flow.
type Flow = action.Action[*Env]

// All lists the flows.
func All() []Flow { return slices.Concat(purseFlows(), cashFlows(), keyCardFlows(), lockFlows()) }

// Env is what the flows of one scenario share.
type Env struct {
	// Card finds a card by its name in the scenario. An empty name gives the
	// first card of that type: "transit", "psam", "keycard" or "lock".
	Card   func(name, cardType string) (iso7816.Transmitter, error)
	Keys   keys.Set
	Random io.Reader
	Now    func() time.Time

	// What terminals remember from one tap to the next.
	purse purseMemory
	cash  cashMemory
	lock  lockMemory
}
