// Package transit is a card type that is not built yet.
package transit

import (
	"errors"

	"github.com/softcos/softcos/internal/chip"
)

type state struct{}

var cardType = chip.Type[state]{
	Name: "transit",
	Boot: func(*state, *chip.Chip) (chip.Applet, error) { return nil, errors.ErrUnsupported },
}

// NewMemory returns an empty memory of this card type. It is for package applet.
func NewMemory() chip.Memory { return cardType.Holding(new(state)) }
