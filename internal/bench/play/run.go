package play

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Wire is how steps reach a slot's card.
type Wire interface {
	iso7816.Transmitter
	Reset() error
	// Settle waits until the far end has noticed that the card came or went.
	Settle() error
}

// Options says how to run a scenario. Any of it may be left out.
type Options struct {
	Keys     keys.Set
	ShowKeys bool
	// Save locks the image files, and puts each change in them before the card answers.
	Save bool
	// Spend admits physical cards.
	Spend bool
	// Connect leads a wire to each slot, until the run calls disconnect. Without it steps call the slots.
	Connect func(slots []*slot.Slot) (wires []Wire, disconnect func(), err error)
	// Title hears each step's name, Line each line of the trace, and Outcome what each flow gave.
	Title   func(title string)
	Line    func(line trace.Line)
	Outcome func(results []decode.Node, err error)
	// Warn hears, with its place, of an argument without effect and of a fault that never fired.
	Warn func(text string)
}

// seat is a card in a run.
type seat struct {
	*slot.Slot
	wire    Wire
	own     cardsource.Card
	request cardsource.Request // of the card that the slot holds now
}

// present puts a card, the seat's own or another, into the seat's reader.
func (s *seat) present(card cardsource.Card) error {
	s.request = card.Request
	s.Swap(card)
	return s.wire.Settle()
}

type direct struct{ *slot.Slot }

func (d direct) Reset() error { d.Slot.Reset(); return nil }
func (direct) Settle() error  { return nil }

type run struct {
	options   Options
	seats     []*seat
	env       *flows.Env
	captured  captures
	snapshots map[snapshotKey]*card.Card
	place     string // of the step under way
	armed     []armed

	mu        sync.Mutex // cards behind sockets record from their own goroutines
	explainer trace.Explainer
	lastWhy   string // the explanation of the step's latest refusal
	refused   []byte // the command that got it
}

// Run plays the scenario on fresh cards, up to the first step that fails.
func (s *Scenario) Run(options Options) (err error) {
	cards, err := cardsource.OpenAll(s.Cards, cardsource.Options{Keys: options.Keys, Seed: &s.Seed, Ephemeral: !options.Save, Spend: options.Spend})
	if err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	defer func() { err = errors.Join(err, cardsource.CloseAll(cards)) }()
	r := &run{options: options, captured: captures{}, snapshots: map[snapshotKey]*card.Card{}, explainer: trace.Explainer{ShowKeys: options.ShowKeys}}
	r.env = &flows.Env{Card: r.cardFor, Know: r.know, Keys: cards[0].Keys, Random: entropy.Stream(&s.Seed, "terminal"), Now: entropy.Clock(&s.Seed)}
	r.env.Warn = func(text string) { r.warnAt(r.place, text) }
	slots, wires := make([]*slot.Slot, len(cards)), make([]Wire, len(cards))
	for i, source := range cards {
		slots[i] = slot.New(source, r.env.Now, r.record)
		wires[i] = direct{slots[i]}
	}
	if options.Connect != nil {
		var disconnect func()
		if wires, disconnect, err = options.Connect(slots); err != nil {
			return err
		}
		defer disconnect()
	}
	for i := range slots {
		r.seats = append(r.seats, &seat{slots[i], wires[i], cards[i], cards[i].Request})
	}
	for _, step := range s.steps {
		if err := r.take(step); err != nil && len(s.hidden) > 0 {
			return fmt.Errorf("%w\nthe trace hides %s: give --keys or --card, or record it with --show-keys", err, strings.Join(s.hidden, ", "))
		} else if err != nil {
			return err
		}
	}
	r.warnUnfired()
	return nil
}

func (r *run) take(step step) error {
	r.place = step.place
	if step.title != "" && r.options.Title != nil {
		r.options.Title(step.title)
	}
	r.takeWhy()
	card, err := r.seat(step.card, "")
	if err == nil {
		err = step.run(r, card)
	}
	if err == nil {
		return nil
	}
	if why := r.takeWhy(); why != "" {
		err = errors.Join(err, errors.New(strings.TrimRight(why, "\n")))
	}
	if step.title != "" {
		err = fmt.Errorf("%s: %w", step.title, err)
	}
	return fmt.Errorf("%s: %w", step.place, err)
}

func (r *run) takeWhy() (why string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	why, r.lastWhy = r.lastWhy, ""
	return why
}

func (r *run) record(entry trace.Entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	line := r.explainer.Explain(entry)
	if line.Refused || line.Fault != nil {
		r.lastWhy, r.refused = line.Explanation("  "), line.Command
	} else if len(r.refused) > 0 && bytes.Equal(line.Command, r.refused) { // the terminal got over it, as by presenting the PIN
		r.lastWhy = ""
	}
	if r.options.Line != nil {
		r.options.Line(line)
	}
}

func (r *run) report(results []decode.Node, err error) {
	if r.options.Outcome != nil {
		r.options.Outcome(results, err)
	}
}

func (r *run) seat(name, cardType string) (*seat, error) {
	i := slices.IndexFunc(r.seats, func(s *seat) bool {
		return s.Name() == name || (name != "" && s.Name() == value.Name(name)) || (name == "" && (cardType == "" || s.Source().Type() == cardType))
	})
	if i < 0 && name == "" {
		i = slices.IndexFunc(r.seats, func(s *seat) bool { return s.Source().Type() == cardsource.UnknownType })
	}
	switch {
	case i >= 0:
		return r.seats[i], nil
	case name == "":
		return nil, fmt.Errorf("the scenario has no card of type %s", cardType)
	default:
		return nil, fmt.Errorf("the scenario has no card %q", name)
	}
}

func (r *run) cardFor(name, cardType string) (iso7816.Transmitter, error) {
	card, err := r.seat(name, cardType)
	if err != nil {
		return nil, err
	}
	return card.wire, nil
}

func (r *run) know(name, cardType string) (flows.Known, error) {
	card, err := r.seat(name, cardType)
	if err != nil {
		return flows.Known{}, err
	}
	known := flows.Known{Card: card.wire, Request: card.request}
	if card.Source().Physical == nil {
		known.Description = card.Describe(true)
	}
	return known, nil
}
