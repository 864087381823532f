package chip

import (
	"github.com/softcos/softcos/internal/layout"
	"github.com/softcos/softcos/iso7816"
)

// Inspector decodes a card and its exchanges.
type Inspector interface {
	Describe(showKeys bool) []layout.Node
	NewDecoder() layout.Decoder
	// TakeDrawn returns, once, the random bytes that the latest command drew.
	TakeDrawn() []byte
}

// Inspect returns the Inspector of a *card.Card. Package card sets it, once, so
// that layout's types need not become public API.
var Inspect func(card iso7816.Transmitter) Inspector
