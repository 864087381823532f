package play

import (
	"errors"
	"fmt"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
)

// asServed names the snapshot that a replay takes of each card at its first insertion.
const asServed = "as served"

func numbered(origin *trace.Origin) string { return fmt.Sprint("number ", origin.Snapshot) }

// restoreStep gives a card the state that it got when the trace was recorded.
func restoreStep(origin *trace.Origin) (stepFunc, error) {
	var from *card.Card
	var err error
	switch {
	case origin == nil:
		return nil, errors.New("a card was restored here, and the trace does not say to what: record it again")
	case origin.Served:
		return func(r *run, card *seat) error { return r.restore(card, asServed) }, nil
	case origin.Snapshot > 0:
		return func(r *run, card *seat) error { return r.restore(card, numbered(origin)) }, nil
	case origin.Image != nil:
		from, err = applet.Decode(origin.Image)
	case origin.File != "":
		from, err = applet.Read(origin.File)
	default:
		return nil, errors.New("a card was restored here from an image, which a trace holds only if it is recorded with --show-keys")
	}
	if err != nil {
		return nil, fmt.Errorf("a card was restored here from an image: %w", err)
	}
	return func(_ *run, card *seat) error {
		if err := card.RestoreFrom(from); err != nil {
			return err
		}
		return card.wire.Settle()
	}, nil
}

// swapBackStep leaves the card out, since the trace says when it was inserted.
var swapBackStep = moveStep(func(s *slot.Slot) {
	s.SwapBack()
	s.Remove()
})

// guestStep presents another card: the image if the trace holds it, or else a card from the same source.
func (s *Scenario) guestStep(origin *trace.Origin, inserted recorded) stepFunc {
	request := cardsource.Request{Name: inserted.Card, Source: inserted.Source, Settings: s.withoutHidden(inserted.Settings)}
	if origin.Image == nil {
		s.hide("the state of a card that was swapped in")
	}
	return func(r *run, card *seat) (err error) {
		guest := cardsource.Card{Request: request, Keys: r.env.Keys}
		if origin.Image != nil {
			guest.Card, err = applet.Decode(origin.Image)
		} else {
			guest, err = cardsource.Open(request, cardsource.Options{Keys: r.options.Keys, Seed: &s.Seed, Ephemeral: true})
		}
		if err != nil {
			return err
		}
		return card.present(guest)
	}
}
