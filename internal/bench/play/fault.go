package play

import (
	"errors"
	"fmt"

	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/text/yamlfile"
)

// moves are the faults that change whether the card is in the reader.
var moves = map[string]func(*slot.Slot){"remove": (*slot.Slot).Remove, "insert": (*slot.Slot).Insert, "tap": (*slot.Slot).Tap}

func moveStep(move func(*slot.Slot)) stepFunc {
	return func(_ *run, card *seat) error {
		move(card.Slot)
		return card.wire.Settle()
	}
}

func compileFault(doc yamlfile.Document, fields *stepFields) (stepFunc, error) {
	kind, err := value.OneOf([]byte(fields.Fault), "remove", "insert", "tap", "tear", "status", "delay", "corrupt", "snapshot", "restore")
	if err != nil {
		return nil, doc.ErrorAt(doc.Find("fault"), fmt.Errorf("fault: %w", err))
	}
	switch kind {
	case "remove", "insert", "tap":
		return moveStep(moves[kind]), nil
	case "snapshot":
		return func(r *run, card *seat) error {
			r.snapshots[snapshotKey{card, fields.Snapshot}] = card.Card().Clone()
			return nil
		}, nil
	case "restore":
		return func(r *run, card *seat) error { return r.restore(card, fields.Snapshot) }, nil
	}
	rule := slot.Rule{Kind: trace.FaultKind(kind), On: fields.On, Status: fields.Status, Delay: fields.Delay, Skip: int(fields.Skip), Times: int(fields.Times)}
	if kind == "tear" {
		when, err := value.OneOf([]byte(fields.When), "before", "after")
		if err != nil {
			return nil, doc.ErrorAt(doc.Root, errors.New(`a tear needs "when: before" or "when: after"`))
		}
		rule.Kind = trace.FaultKind("tear-" + when)
	}
	if err := rule.Check(); err != nil {
		return nil, doc.ErrorAt(doc.Root, err)
	}
	return func(_ *run, card *seat) error { return card.Arm(rule) }, nil
}

type snapshotKey struct {
	card *seat
	name string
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
