package passenger

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/core/decode"
)

// Deck is the cards that the user gave, from which every case gets its own. Card n is in reader n.
type Deck struct {
	Cards   []cardsource.Card
	Options cardsource.Options
	// Held is the card that the passenger carries, and Target the one to tear. They differ if a PSAM is torn.
	Held, Target int
}

// NewDeck chooses the card to tear: the one of that name, or else the first that is not the terminal's own.
func NewDeck(cards []cardsource.Card, options cardsource.Options, name string) (Deck, error) {
	deck := Deck{Cards: cards, Options: options}
	deck.Held = max(slices.IndexFunc(cards, func(card cardsource.Card) bool { return !isSAM(card) }), 0)
	if deck.Target = deck.Held; name == "" {
		return deck, nil
	}
	var names []string
	for _, card := range cards {
		names = append(names, card.Name)
	}
	if deck.Target = slices.Index(names, name); deck.Target < 0 {
		return deck, fmt.Errorf("no card is named %q; the cards are %s", name, strings.Join(names, ", "))
	}
	if !isSAM(cards[deck.Target]) || isSAM(cards[deck.Held]) {
		deck.Held = deck.Target
	}
	return deck, nil
}

// isSAM reports whether the card is one that stays in a terminal.
func isSAM(card cardsource.Card) bool { return card.Type() == "psam" || card.Type() == "keycard" }

// Fresh returns a copy of each card.
func (d Deck) Fresh() []cardsource.Card { return cardsource.CloneAll(d.Cards, d.Options.Seed) }

// ErrImage means that a card would have to be issued anew, but was given as an image.
var ErrImage = errors.New("the card is an image")

// With issues a card anew, with further settings.
func (d Deck) With(index int, settings ...string) (cardsource.Card, error) {
	request := d.Cards[index].Request
	if cardsource.IsPhysical(request.Source) {
		return cardsource.Card{}, ErrPhysical
	}
	if cardsource.IsImage(request.Source) {
		return cardsource.Card{}, ErrImage
	}
	request.Settings = slices.Concat(request.Settings, settings)
	return cardsource.Open(request, d.Options)
}

// Describe decodes a card.
func Describe(card cardsource.Card) []decode.Node { return card.Describe(false) }

// OtherNumber returns the nth number that is like the held card's, with a right Luhn digit, or "" if it has none.
func (d Deck) OtherNumber(n int) string {
	const digits, span, start = 6, 1_000_000, 500_000 // far from the neighbours, which the user may have listed
	node, _ := decode.Find(Describe(d.Cards[d.Held]), "number")
	at := len(node.Value) - 1 - digits
	if at < 0 {
		return ""
	}
	serial, _ := strconv.Atoi(node.Value[at : at+digits]) // what is no number counts as 0
	return withLuhnDigit(fmt.Sprintf("%s%0*d", node.Value[:at], digits, (serial+start+n)%span))
}

func withLuhnDigit(digits string) string {
	sum := 0
	for i := range len(digits) {
		digit := int(digits[len(digits)-1-i] - '0')
		if i%2 == 0 {
			digit = 2*digit%10 + 2*digit/10
		}
		sum += digit
	}
	return digits + strconv.Itoa((10-sum%10)%10)
}
