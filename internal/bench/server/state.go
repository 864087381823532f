package server

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/bench/cardsource"
)

func snapshot(w http.ResponseWriter, _ *http.Request, card *served) error {
	image, err := card.Snapshot()
	if err == nil {
		writeBody(w, image)
	}
	return err
}

func restore(w http.ResponseWriter, r *http.Request, card *served) error {
	image, err := readBody(r)
	switch {
	case err != nil:
	case len(image) == 0:
		err = card.RestoreServed(card.initial)
	default:
		err = restoreImage(card, image, r.URL.Query().Get("file"))
	}
	if err != nil {
		return err
	}
	return settle(w, r, card)
}

func restoreImage(card *served, image []byte, file string) error {
	from, err := applet.Decode(image)
	if err != nil {
		return err
	}
	return card.RestoreFile(from, file)
}

// reset takes every card away at once, so that they come back together.
func (s *Server) reset(w http.ResponseWriter, r *http.Request) error {
	var failures []error
	cardsource.SeedAll(s.config.Cards, s.config.Seed)
	for _, card := range s.cards {
		if err := card.Renew(card.initial); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", card.Name(), err))
		}
	}
	for _, card := range s.cards {
		failures = append(failures, card.settle(r.Context()))
	}
	if err := errors.Join(failures...); err != nil {
		return err
	}
	s.listCards(w, r)
	return nil
}

// Guest is the body of a swap: a built-in profile with its settings, or an image. The zero Guest is the reader's own card.
type Guest struct {
	Profile  string          `json:"profile,omitempty"`
	Settings []string        `json:"set,omitempty"`
	Image    json.RawMessage `json:"image,omitempty"`
	// Source is what the image was made from. It goes into the trace, and is not read.
	Source string `json:"source,omitempty"`
}

func (s *Server) swap(w http.ResponseWriter, r *http.Request, card *served) error {
	body, err := readBody(r)
	if err != nil {
		return err
	}
	var guest Guest
	if len(body) > 0 {
		if guest, err = decodeJSON[Guest](body); err != nil {
			return err
		}
	}
	if guest.Profile+guest.Source == "" && len(guest.Settings)+len(guest.Image) == 0 {
		card.SwapBack()
		return settle(w, r, card)
	}
	next, err := guest.open(cardsource.Options{Keys: card.keys, Seed: s.config.Seed})
	if err != nil {
		return err
	}
	card.Swap(next)
	return settle(w, r, card)
}

func (g Guest) open(options cardsource.Options) (cardsource.Card, error) {
	switch {
	case (g.Profile == "") == (g.Image == nil), g.Profile != "" && g.Source != "", g.Profile+g.Source == "" && len(g.Settings) > 0:
		return cardsource.Card{}, badRequest(errors.New(`want "profile" with any "set", or else "image"`))
	case g.Image == nil && !cardsource.IsBuiltin(g.Profile):
		return cardsource.Card{}, badRequest(fmt.Errorf(`profile: %q is not built in, and the server reads no files: send an "image"`, g.Profile))
	case g.Image == nil:
		return cardsource.Open(cardsource.Request{Source: g.Profile, Settings: g.Settings}, options)
	}
	card, err := applet.Decode(g.Image)
	if err != nil {
		return cardsource.Card{}, err
	}
	guest := cardsource.Card{Card: card, Request: cardsource.Request{Source: g.Source, Settings: g.Settings}, Keys: options.Keys}
	return cardsource.CloneAll([]cardsource.Card{guest}, options.Seed)[0], nil
}
