package passenger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/bench/cardsource"
)

// A physical card is the same in every case, and keeps what each does to it.

// ErrPhysical means that a card would have to be issued anew, but is a physical one.
var ErrPhysical = errors.New("the card is a physical one")

// CarriesPhysical reports whether the passenger's own card is physical. Its records are then unseen.
func (d Deck) CarriesPhysical() bool { return d.Cards[d.Held].Physical != nil }

// HasPhysical reports whether any card is physical.
func (d Deck) HasPhysical() bool {
	return slices.ContainsFunc(d.Cards, func(card cardsource.Card) bool { return card.Physical != nil })
}

// spare keeps the cases from using a physical card up. It is for the one whose turn it is.
func (p *Passenger) spare(ctx context.Context) error {
	if !p.Deck.HasPhysical() {
		return nil
	}
	if held := p.Deck.Cards[p.Deck.Held]; held.Physical != nil && held.Physical.Spent().Drained {
		return fmt.Errorf("the physical card %s has less than two fares left, so a double debit could not show; load it, and go on with --only", held.Source)
	}
	if p.spared = cmp.Or(p.spared, p.Deck.unseen()); p.spared == nil {
		p.spared = p.restoreTries(ctx)
	}
	return p.spared
}

// restoreTries gives the terminal the good card after a physical PSAM has refused a MAC2, since a right one restores its tries.
func (p *Passenger) restoreTries(ctx context.Context) error {
	i := slices.IndexFunc(p.Deck.Cards, func(card cardsource.Card) bool { return card.Physical != nil && card.Physical.Spent().WrongMAC2 })
	if i < 0 {
		return nil
	}
	if _, err := p.Untorn(ctx); err != nil {
		return err
	}
	if spent := p.Deck.Cards[i].Physical.Spent(); spent.WrongMAC2 {
		return fmt.Errorf("stopped to spare the physical PSAM %s: it refused a MAC2, and a good card did not restore its tries (left: %d)",
			p.Deck.Cards[i].Source, spent.Tries)
	}
	return nil
}

// unseen says why a visit shows nothing about the terminal, or returns nil.
func (d Deck) unseen() error {
	for i, card := range d.Cards {
		switch {
		case card.Physical == nil:
		case card.Physical.Lost() != nil:
			return card.Physical.Lost()
		case i == d.Held && card.Physical.Spent().Unseen:
			return fmt.Errorf("the money of the physical card %s cannot be followed: only a purse's purchases and loads show their amounts", card.Source)
		}
	}
	return nil
}
