package chip

import "github.com/softcos/softcos/internal/core/decode"

// Inspector decodes a card and its exchanges.
type Inspector interface {
	Describe(showKeys bool) []decode.Node
	NewDecoder() decode.Decoder
	// TakeDrawn returns, once, the random bytes that the latest command drew.
	TakeDrawn() []byte
	// DropQueued forgets the random bytes that were queued and not drawn.
	DropQueued()
	// Covered returns the beginning of a command that starts with the prefix and could succeed, or nil.
	Covered(prefix []byte) []byte
}

// Hatch is embedded in card.Card. It opens to this module alone, so that
// decode's types need not become public API.
type Hatch struct{ behind Inspector }

// NewHatch returns the hatch to a card's inspector.
func NewHatch(inspector Inspector) Hatch { return Hatch{inspector} }

func (h Hatch) open() Inspector { return h.behind }

// Inspect returns the Inspector of a *card.Card.
func Inspect(card interface{ open() Inspector }) Inspector { return card.open() }
