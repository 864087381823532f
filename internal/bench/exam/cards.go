package exam

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
)

// fill returns the settings as --set takes them.
func (s settings) fill(l *lesson) (filled []string, err error) {
	for _, name := range slices.Sorted(maps.Keys(s)) {
		text, err := l.expand(s[name])
		if err != nil {
			return nil, err
		}
		filled = append(filled, name+"="+text)
	}
	return filled, nil
}

// makeCard makes a tap's card, and lists how it differs from the good one.
func (l *lesson) makeCard(s step, tap int) (card cardsource.Card, changes []string, err error) {
	if s.changesCard() && l.Passenger.Deck.CarriesPhysical() {
		return card, nil, cannotJudge("the case needs a card made for it, and the one given is physical")
	}
	if changes, err = s.Set.fill(l); err != nil {
		return card, nil, err
	}
	if s.Card == otherCard {
		changes = append([]string{"number=" + l.Passenger.NewNumber(tap+1)}, changes...)
	}
	card, err = l.Passenger.Card(changes...)
	if err != nil && slices.Contains(changes, noPurse) { // no card is issued without an application, so setImage deletes it
		card, err = l.Passenger.Card(slices.DeleteFunc(slices.Clone(changes), func(change string) bool { return change == noPurse })...)
	}
	isImage := errors.Is(err, passenger.ErrImage)
	if isImage {
		card, err = l.Passenger.Card()
	}
	if err == nil {
		card, err = l.setImage(card, changes, isImage)
	}
	for _, text := range l.withBase(s.Prepare) {
		if err == nil {
			text, err = l.expand(text)
		}
		if name, argument, _ := strings.Cut(text, " "); err == nil {
			card, err = l.words.preparations[name](l, card, argument)
			changes = append(changes, text)
		}
	}
	return card, changes, err
}

// setImage puts the settings into the issued card, as far as the terminal's kinds can. An image has no
// other way to get them, and in a profile that gives a file's bytes those win over the fields.
func (l *lesson) setImage(card cardsource.Card, changes []string, needed bool) (cardsource.Card, error) {
	edited := imageOf(card)
	for _, change := range changes {
		name, text, _ := strings.Cut(change, "=")
		done := needed && holds(card, name, text)
		for _, own := range l.kinds {
			if set := l.words.kinds[own].setImage; set != nil && !done {
				var err error
				if done, err = set(l, edited, name, text); err != nil {
					return card, err
				}
			}
		}
		if needed && !done {
			return card, imageLacks(card, name)
		}
	}
	return edited.card()
}

func holds(card cardsource.Card, name, text string) bool {
	node, ok := decode.Find(passenger.Describe(card), name)
	return ok && sameValue(node.Value, text)
}

func imageLacks(card cardsource.Card, name string) error {
	return cannotJudge("the case needs a card with another %s, and %s is an image; give the profile that it was issued from", name, card.Source)
}

// makePSAM returns the terminal's own cards that the case changes, by reader.
func (l *lesson) makePSAM(s settings) (map[int]cardsource.Card, []string, error) {
	if len(s) == 0 {
		return nil, nil, nil
	}
	if l.psam < 0 {
		return nil, nil, notApplicable("the terminal uses no PSAM")
	}
	given := l.Passenger.Deck.Cards[l.psam]
	changes, err := s.fill(l)
	changes = slices.DeleteFunc(changes, func(change string) bool {
		name, text, _ := strings.Cut(change, "=")
		return holds(given, name, text)
	})
	if err != nil || len(changes) == 0 {
		return nil, nil, err
	}
	if l.Passenger.Elsewhere() {
		return nil, nil, cannotJudge("the case needs the terminal started with another PSAM; let softcos start it, after --")
	}
	psam, err := l.Passenger.Deck.With(l.psam, changes...)
	if errors.Is(err, passenger.ErrImage) {
		psam, err = setPSAMImage(given, changes)
	} else if errors.Is(err, passenger.ErrPhysical) {
		err = cannotJudge("the case needs a PSAM made for it, and the one given is physical")
	}
	return map[int]cardsource.Card{l.psam: psam}, []string{describeCard(given, changes)}, err
}

func describeCard(card cardsource.Card, changes []string) string {
	if len(changes) == 0 {
		return card.Name
	}
	return fmt.Sprintf("%s with %s", card.Name, strings.Join(changes, ", "))
}

// amountVariable returns the variable by which a case tells the terminal its amount, if it has one.
func (l *lesson) amountVariable(c *Case) ([]string, error) {
	text, err := l.expand(c.Amount)
	if err != nil || text == "" {
		return nil, err
	}
	var amount value.Fen
	if err := amount.UnmarshalText([]byte(text)); err != nil {
		return nil, fmt.Errorf("amount: %w", err)
	}
	if l.Passenger.Elsewhere() {
		return nil, cannotJudge("the case needs the terminal started with another amount; let softcos start it, after --")
	}
	return []string{"SOFTCOS_AMOUNT=" + amount.String()}, nil
}

// staging is a case made ready.
type staging struct {
	own   map[int]cardsource.Card
	plans []passenger.Plan
	// presented says in words what each tap is.
	presented [][]string
}

func (l *lesson) stage(c *Case, extra *variant, seed uint64) (s staging, err error) {
	own, psam, err := l.makePSAM(c.PSAM)
	if s.own = own; err != nil {
		return s, err
	}
	env, err := l.amountVariable(c)
	if err != nil {
		return s, err
	}
	for i, step := range c.steps() {
		plan := passenger.Plan{Leaves: bool(step.Leaves), Restart: bool(step.Restart), Env: env}
		plan.Again = len(l.good.Moves) == 1 && l.is(func(k kind) bool { return k.pays })
		plan.Orders = !l.is(func(k kind) bool { return k.retaps })
		if plan.Restart && l.Passenger.Elsewhere() {
			return s, cannotJudge("the case needs the terminal started afresh; let softcos start it, after --")
		}
		words := []string{"the first card again"}
		if i > 0 && cmp.Or(step.Card, firstCard) == firstCard {
			plan.Card = s.plans[0].Card
		} else {
			var changes []string
			if plan.Card, changes, err = l.makeCard(step, i); err != nil {
				return s, err
			}
			words[0] = describeCard(plan.Card, changes)
			// Fresh copies draw the same randoms, so that a terminal cannot borrow its own from the card.
			if plan.Card.Seed(seed, 0); step.Card == otherCard {
				plan.Card.Seed(seed, i+1)
			}
		}
		for _, f := range step.Faults {
			armed, text, err := f.arm(l, !step.changesCard() && !c.changesCard())
			if err != nil {
				return s, err
			}
			plan.Faults, words = append(plan.Faults, armed), append(words, text)
		}
		if i == 0 && extra != nil {
			plan.Faults, words = append(plan.Faults, extra.fault), append(words, extra.title)
		}
		if i == 0 {
			words = slices.Concat(words, psam, env)
		}
		s.plans, s.presented = append(s.plans, plan), append(s.presented, words)
	}
	return s, nil
}
