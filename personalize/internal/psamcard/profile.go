// Package psamcard issues a card type that is not built yet.
package psamcard

import (
	"errors"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// Profile is the fields of a profile of this card type.
type Profile struct {
	issuing.Common `yaml:",inline"`
}

// Check implements issuing.Profile.
func (p *Profile) Check() error { return errors.ErrUnsupported }

// Blank implements issuing.Profile.
func (p *Profile) Blank(*issuing.Job) (*card.Card, error) { return nil, errors.ErrUnsupported }

// Issue implements issuing.Profile.
func (p *Profile) Issue(*issuing.Job) error { return errors.ErrUnsupported }
