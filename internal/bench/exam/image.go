package exam

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/iso7816"
)

// image is a card whose saved form is being edited. That form stays readable in every release, so paths into it do too.
type image struct {
	source cardsource.Card
	text   json.RawMessage // nil until the first edit
	err    error
}

// object is a JSON object whose other members are kept as they are.
type object map[string]json.RawMessage

func imageOf(card cardsource.Card) *image { return &image{source: card} }

func (m *image) load() {
	if m.text == nil {
		m.text = m.source.Image()
	}
}

// card returns the edited card.
func (m *image) card() (card cardsource.Card, err error) {
	if card = m.source; m.text != nil && m.err == nil {
		card.Card, err = applet.Decode(m.text)
	}
	if err = cmp.Or(m.err, err); err != nil {
		return card, fmt.Errorf("editing the card: %w", err)
	}
	return card, nil
}

// replace changes bytes wherever the card holds them.
func (m *image) replace(old, with iso7816.Hex) {
	m.load()
	m.text = bytes.ReplaceAll(m.text, []byte(old.String()), []byte(with.String()))
}

// update changes the objects at a dotted path. A list on the way stands for each of its entries.
func (m *image) update(path string, change func(object)) {
	m.load()
	m.text = m.walk(m.text, strings.FieldsFunc(path, func(r rune) bool { return r == '.' }), change)
}

func (m *image) walk(text json.RawMessage, path []string, change func(object)) json.RawMessage {
	var list []json.RawMessage
	if bytes.HasPrefix(text, []byte("[")) && json.Unmarshal(text, &list) == nil {
		for i := range list {
			list[i] = m.walk(list[i], path, change)
		}
		return encode(list)
	}
	var members object
	if err := json.Unmarshal(text, &members); err != nil {
		m.err = cmp.Or(m.err, err)
		return text
	}
	if len(path) == 0 {
		change(members)
	} else if inner, ok := members[path[0]]; ok {
		members[path[0]] = m.walk(inner, path[1:], change)
	}
	return encode(members)
}

func encode[T any](v T) json.RawMessage {
	text, _ := json.Marshal(v) // plain data
	return text
}

// member returns an object's member, or the zero value if it has none of that type.
func member[T any](o object, name string) (v T) {
	_ = json.Unmarshal(o[name], &v)
	return v
}

// editing is the preparation that changes a card's image, and so works whether or not the card has a profile.
func editing(change func(l *lesson, card *image, argument string) error) preparation {
	return func(l *lesson, card cardsource.Card, argument string) (cardsource.Card, error) {
		edited := imageOf(card)
		if err := change(l, edited, argument); err != nil {
			return card, err
		}
		return edited.card()
	}
}
