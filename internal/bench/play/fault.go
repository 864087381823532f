package play

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"go.yaml.in/yaml/v4"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/text/yamlfile"
)

// faultFields gives each kind of fault the further fields that it takes.
var faultFields = map[string][]string{
	"remove": nil, "insert": nil, "tap": nil, "swap": {"with"}, "snapshot": {"snapshot"}, "restore": {"snapshot"},
	"tear":    {"on", "skip", "times", "when"},
	"status":  {"on", "skip", "times", "status"},
	"delay":   {"on", "skip", "times", "delay"},
	"answer":  {"on", "skip", "times", "answer"},
	"corrupt": {"on", "skip", "times"},
	"replay":  {"on", "skip", "times"},
}

// moves are the faults that change whether the card is in the reader.
var moves = map[string]func(*slot.Slot){"remove": (*slot.Slot).Remove, "insert": (*slot.Slot).Insert, "tap": (*slot.Slot).Tap}

func moveStep(move func(*slot.Slot)) stepFunc {
	return func(_ *run, card *seat) error {
		move(card.Slot)
		return card.wire.Settle()
	}
}

func compileFault(doc yamlfile.Document, fields *stepFields) (stepFunc, error) {
	kind, err := value.OneOf([]byte(fields.Fault), slices.Sorted(maps.Keys(faultFields))...)
	if err != nil {
		return nil, doc.ErrorAt(doc.Find("fault"), fmt.Errorf("fault: %w", err))
	}
	if key := strayField(doc, "fault", faultFields[kind]); key != nil {
		return nil, doc.ErrorAt(key, fmt.Errorf("%s does not go with the fault %s", key.Value, kind))
	}
	switch kind {
	case "remove", "insert", "tap":
		return moveStep(moves[kind]), nil
	case "swap":
		return compileSwap(doc, fields)
	case "snapshot":
		return snapshotStep(fields.Snapshot), nil
	case "restore":
		return func(r *run, card *seat) error { return r.restore(card, fields.Snapshot) }, nil
	}
	return compileRule(doc, fields, kind)
}

func compileRule(doc yamlfile.Document, fields *stepFields, kind string) (stepFunc, error) {
	rule := slot.Rule{
		Kind: trace.FaultKind(kind), On: fields.On, Status: fields.Status, Delay: fields.Delay, Answer: fields.Answer,
		Skip: int(fields.Skip), Times: int(fields.Times),
	}
	if kind == "tear" {
		when, err := value.OneOf([]byte(fields.When), "before", "after")
		if err != nil {
			return nil, doc.ErrorAt(doc.Root, errors.New(`a tear needs "when: before" or "when: after"`))
		}
		rule.Kind = trace.FaultKind("tear-" + when)
	}
	if times := doc.Find("times"); times != nil && rule.Times == 0 {
		return nil, doc.ErrorAt(times, errors.New("times: want 1 or more"))
	}
	if err := rule.Check(); err != nil {
		return nil, doc.ErrorAt(doc.Root, err)
	}
	return func(r *run, card *seat) error { return r.arm(card, rule) }, nil
}

// compileSwap presents another of the scenario's cards in a card's reader, or without "with" its own again.
func compileSwap(doc yamlfile.Document, fields *stepFields) (stepFunc, error) {
	with := resolved(&fields.With)
	if with.IsZero() {
		return func(_ *run, card *seat) error { return card.present(card.own) }, nil
	}
	i := slices.IndexFunc(fields.cards, func(c cardsource.Request) bool { return c.Name == value.Name(with.Value) })
	if with.Kind != yaml.ScalarNode || i < 0 {
		return nil, doc.ErrorAt(with, errors.New("with: want the name of one of the scenario's cards"))
	}
	return func(r *run, card *seat) error { return card.present(r.seats[i].own) }, nil
}

type snapshotKey struct {
	card *seat
	name string
}

func snapshotStep(name string) stepFunc {
	return func(r *run, card *seat) error {
		if _, err := card.Snapshot(); err != nil { // for the trace, so that it can be replayed
			return err
		}
		r.snapshots[snapshotKey{card, name}] = card.Card().Clone()
		return nil
	}
}

func (r *run) restore(card *seat, name string) error {
	snapshot := r.snapshots[snapshotKey{card, name}]
	if snapshot == nil {
		return fmt.Errorf("card %s has no snapshot %q", card.Name(), name)
	}
	if err := card.RestoreFrom(snapshot); err != nil {
		return err
	}
	return card.wire.Settle()
}
