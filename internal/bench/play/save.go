package play

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/slot"
)

// HasImage reports whether one of the scenario's cards is an image file.
func (s *Scenario) HasImage() bool {
	return slices.ContainsFunc(s.Cards, func(c cardsource.Request) bool { return cardsource.IsImage(c.Source) })
}

// RunAndSave is Run that locks the image files, and gives them the cards' changes. It does
// so after a failed step too: a card does not forget a wrong PIN. Steps call the slots.
func (s *Scenario) RunAndSave(options Options) (err error) {
	images := make([]*card.Card, len(s.Cards))
	for i, request := range s.Cards {
		if !cardsource.IsImage(request.Source) {
			continue
		}
		if images[i], err = applet.Open(request.Source); err != nil {
			return fmt.Errorf("%s: %w", s.Name, err)
		}
		defer func() { err = errors.Join(err, images[i].Close()) }()
	}
	var played []*slot.Slot
	options.Connect = func(slots []*slot.Slot) (wires []Wire, disconnect func(), err error) {
		for _, s := range slots {
			played, wires = append(played, s), append(wires, direct{s})
		}
		return wires, func() {}, nil
	}
	err = s.Run(options)
	for i, s := range played {
		if own := s.Own(); images[i] != nil && !bytes.Equal(images[i].Image(), own.Image()) {
			if failure := images[i].Restore(own.Card); failure != nil {
				err = errors.Join(err, fmt.Errorf("%s was not saved: %w", own.Source, failure))
			}
		}
	}
	return err
}
