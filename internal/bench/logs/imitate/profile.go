package imitate

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/logs/replay"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize"
)

// setting is a field of a profile, in YAML's flow style: one value, or a list of items.
type setting struct {
	name, value, comment string
	items                []string
}

func (s setting) String() string {
	if s.items != nil {
		return s.name + "=[" + strings.Join(s.items, ", ") + "]"
	}
	return s.name + "=" + s.value
}

// draft is a profile being fitted to a card's contents.
type draft struct {
	seen     *Contents
	base     *personalize.Profile
	usual    *Contents // the base's own
	settings []setting
	refused  []string // why a field could not be set
	unread   []string // the parts that the base supplies
	differs  []replay.Difference
}

// Profile writes a profile of a card like the one seen, and lists the reads that its card answers otherwise.
// source says where the contents came from.
func (c *Contents) Profile(source string) (text string, differences []replay.Difference, err error) {
	bases := []string{"transit", "t-union"}
	switch {
	case c.Type == logs.PSAM:
		bases = []string{"psam"}
	case c.Type != logs.Transit:
		return "", nil, fmt.Errorf("this is a card of type %s, and only a user card or PSAM shows enough to make a profile from", c.Type)
	case c.find((*directory).offersSM) != nil:
		bases = []string{"transit-sm", "t-union-sm"}
	}
	var best *draft
	for _, base := range bases {
		d := &draft{seen: c}
		if err := d.fit(base); err != nil {
			return "", nil, err
		}
		if best == nil || cmp.Or(len(d.differs)-len(best.differs), len(d.fields())-len(best.fields())) < 0 {
			best = d
		}
	}
	return best.text(source), best.differs, nil
}

func (d *draft) fit(base string) (err error) {
	if d.base, err = personalize.Load(base); err != nil {
		return err
	}
	issued, err := d.issue()
	if err != nil {
		return err
	}
	if d.usual, err = Survey(issued, issued.ATR()); err != nil {
		return err
	}
	if d.fitInterface(); d.seen.Type == logs.PSAM {
		d.fitPSAM()
	} else {
		d.fitUserCard()
	}
	if err := d.try(); err != nil || len(d.differs) == 0 {
		return err
	}
	for _, difference := range d.differs {
		d.mend(difference)
	}
	return d.try()
}

func (d *draft) profile(settings []setting) (*personalize.Profile, error) {
	texts := make([]string, len(settings))
	for i, s := range settings {
		texts[i] = s.String()
	}
	return d.base.With(texts...)
}

func (d *draft) issue() (*card.Card, error) {
	profile, err := d.profile(d.settings)
	if err != nil {
		return nil, err
	}
	return profile.Issue(personalize.Options{Seed: new(uint64(0))})
}

// ours is a card of the draft, as a replay.Player.
type ours struct{ *card.Card }

func (o ours) Reset() error { o.Card.Reset(); return nil }
func (ours) Draw([]byte)    {}

// try issues the draft, and sends its card the reads that were seen.
func (d *draft) try() error {
	issued, err := d.issue()
	if err != nil {
		return err
	}
	decoder := logs.NewDecoder(d.seen.Type)
	d.differs = nil
	for _, read := range d.seen.reads {
		difference, err := read.Replay(ours{issued}, decoder)
		if err != nil {
			return err
		}
		if difference != nil {
			d.differs = append(d.differs, *difference)
		}
	}
	return nil
}

// put adds a field, or an item to a list, and reports whether the profile takes it.
func (d *draft) put(s setting) bool {
	settings := slices.Clone(d.settings)
	i := slices.IndexFunc(settings, func(other setting) bool { return other.name == s.name })
	switch {
	case i < 0:
		settings = append(settings, s)
	case s.items == nil || slices.Contains(settings[i].items, s.items[0]):
		return true
	default:
		settings[i].items = slices.Concat(settings[i].items, s.items)
	}
	profile, err := d.profile(settings)
	if err == nil {
		err = profile.Check()
	}
	if err != nil {
		d.refused = append(d.refused, strings.TrimPrefix(err.Error(), "setting "))
		return false
	}
	d.settings = settings
	return true
}

func (d *draft) set(name, value string) bool { return d.put(setting{name: name, value: value}) }
func (d *draft) add(list, item string) bool  { return d.put(setting{name: list, items: []string{item}}) }

// attempt is set for a field that has another way in, so its refusal is not worth a word.
func (d *draft) attempt(name, value string) bool {
	refused := d.refused
	defer func() { d.refused = refused }()
	return d.set(name, value)
}

func hexOf(b []byte) string { return iso7816.Hex(b).String() }

func (d *draft) fitInterface() {
	found := cmp.Or(d.seen.interfaceOf(), d.usual.interfaceOf())
	if found != d.usual.interfaceOf() {
		d.set("interface", string(found))
	}
	if d.seen.ATR == nil {
		d.unread = append(d.unread, "ATR")
	} else if !bytes.Equal(d.seen.ATR, found.ATR()) {
		d.set("atr", hexOf(d.seen.ATR))
	}
}

// fileField is a profile's field that fills a part of a file.
type fileField struct {
	name, key string
	spell     func([]byte) string // nil for hex
}

func asDate(b []byte) string { return decode.AsTime("", b).Value }

// fitFields sets the fields that were read and differ. It returns the file that the profile then has.
func (d *draft) fitFields(seen *file, usual []byte, layout decode.Record, fields ...fileField) []byte {
	made, known := slices.Clone(usual), make([]byte, layout.Size())
	for i := range min(len(known), len(seen.known)) {
		if seen.known[i] {
			known[i] = 1
		}
	}
	for _, field := range fields {
		if slices.Contains(layout.Cut(known, field.key), 0) {
			continue
		}
		got, spell := layout.Cut(seen.data, field.key), field.spell
		if spell == nil {
			spell = hexOf
		}
		if !bytes.Equal(got, layout.Cut(made, field.key)) && d.attempt(field.name, spell(got)) {
			copy(layout.Cut(made, field.key), got)
		}
	}
	return made
}
