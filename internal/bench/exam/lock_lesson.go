package exam

import (
	"context"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/report"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
)

// lessons learns what the terminal is. A lock card in use cannot show whether a lock authorizes cards,
// so the lock also gets that card in state 03. further is nil unless it both unlocks and authorizes.
func (e *Exam) lessons(ctx context.Context) (first, further *lesson, err error) {
	good, err := e.Passenger.Untorn(ctx)
	if err != nil {
		return nil, nil, err
	}
	first = e.learn(good)
	door := len(first.kinds) > 0 && len(first.doorProofs(good.Exchanges)) > 0
	asked := slices.ContainsFunc(e.Cases, func(c Case) bool { return slices.Contains(c.For, authorizing) })
	if good.Card.Type() != "lock" || !inState(good.Before, lockwire.InUse) || door && !asked {
		return first, nil, nil
	}
	second, err := first.awaitingAuthorization(ctx)
	switch {
	case err != nil:
		return nil, nil, err
	case len(second.kinds) == 0, len(first.kinds) > 0 && len(second.sent(writeCTK)) == 0: // a door may verify cards too
		return first, nil, nil
	case door:
		return first, second, nil
	}
	return second, nil, nil
}

// awaitingAuthorization learns from the good card as it was before it was authorized.
func (l *lesson) awaitingAuthorization(ctx context.Context) (*lesson, error) {
	base := []string{"life-cycle 03"}
	card, _, err := l.makeCard(step{Prepare: base}, 0)
	if err != nil {
		return nil, err
	}
	tap, err := l.Passenger.Present(ctx, card)
	if err != nil {
		return nil, err
	}
	second := l.learn(tap)
	second.base = base
	return second, nil
}

// withBase puts the lesson's preparations before a tap's own, unless those set the life cycle anew.
func (l *lesson) withBase(own []string) []string {
	if slices.ContainsFunc(own, func(text string) bool { return strings.HasPrefix(text, "life-cycle ") }) {
		return own
	}
	return slices.Concat(l.base, own)
}

// ownTrials lists what a further lesson, which may be nil, adds to the first: the cases that name its kind.
func (l *lesson) ownTrials(found *report.Report) []trial {
	if l == nil {
		return nil
	}
	own := *l.Exam
	own.Cases = slices.DeleteFunc(slices.Clone(l.Cases), func(c Case) bool { return !slices.Contains(c.For, authorizing) || slices.Contains(c.For, unlocking) })
	if l.Exam = &own; l.unfit() != nil {
		for _, c := range own.Cases {
			found.NotApplicable = append(found.NotApplicable, report.Omission{ID: c.ID, Title: c.Title, Own: c.file != "",
				Reason: "the lock reports no success for a good card in state 03; examine its authorization apart, with --set authorized=false"})
		}
		return nil
	}
	found.Kinds = slices.Concat(found.Kinds, l.kinds)
	return l.trials(found)
}
