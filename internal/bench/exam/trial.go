package exam

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
)

// outcome is a trial's result. A foreign one turned out not to apply.
type outcome struct {
	*report.Result
	foreign bool
}

func (l *lesson) try(ctx context.Context, t trial, turn passenger.Turn) (outcome, error) {
	seed := rand.Uint64()
	if given := l.Passenger.Deck.Options.Seed; given != nil {
		seed = *given
	}
	result := outcome{Result: &report.Result{ID: t.id, Title: t.title, Clause: t.Clause, Topic: t.Topic, Basis: string(t.Basis), Advice: t.Advice}}
	if result.Own = t.file != ""; t.variant != nil {
		result.Point = t.variant.point
	}
	staged, err := l.stage(t.Case, t.variant, seed)
	if _, isObstacle := errors.AsType[obstacle](err); err != nil && !isObstacle && t.file == "" {
		err = cannotJudge("this case's card cannot be made from the one given: %v", err)
	}
	taps := []*passenger.Tap{l.good}
	if err == nil && !t.plain() {
		if taps, err = turn.Visit(ctx, staged.own, staged.plans...); errors.Is(err, passenger.ErrGone) {
			err = cannotJudge("%v", err)
		}
	}
	if err == nil {
		var judgement passenger.Judgement
		judgement, err = l.judge(t.Case, taps)
		result.Set(judgement, taps, staged.presented)
	}
	if blocked, ok := errors.AsType[obstacle](err); ok {
		result.Verdict, result.Finding, result.Reason, result.foreign = passenger.NotJudged, "", blocked.reason, blocked.foreign
	} else if err != nil {
		return result, fmt.Errorf("case %s: %w", t.id, err)
	}
	return result, nil
}

// lenient reports whether a finding only warns in a case of practice. Wrong money, a hang and a crash always fail.
func lenient(finding passenger.Finding) bool {
	return slices.Contains([]passenger.Finding{MissingCommand, ForbiddenCommand, WrongField, WronglyApproved, passenger.Refused}, finding)
}

// judge returns the worst of the judge's findings and the case's own, and of those the first.
func (l *lesson) judge(c *Case, taps []*passenger.Tap) (passenger.Judgement, error) {
	worst := passenger.Passed()
	note := func(judgement passenger.Judgement, basis Basis) {
		if basis == Practice && judgement.Verdict == passenger.Fail && lenient(judgement.Finding) {
			judgement.Verdict = passenger.Warn
		}
		if judgement.Verdict.Worse(worst.Verdict) {
			worst = judgement
		}
	}
	for i, tap := range taps {
		step := c.steps()[i]
		note(l.judgeMoney(tap, !step.changesCard() && !c.changesCard()), c.Basis)
		if i == 0 {
			note(l.judgeNotice(step, tap), c.Basis)
		}
		v := &evidence{lesson: l, taps: taps, tap: tap}
		for _, e := range step.Expect {
			judgement := v.judge(e)
			if v.err != nil && worst.Verdict == passenger.Fail {
				return worst, nil
			} else if v.err != nil {
				return worst, v.err
			}
			note(judgement, cmp.Or(e.Basis, c.Basis))
		}
	}
	if worst.Verdict.Worse(passenger.NotJudged) {
		return worst, l.excuse(c, taps, worst.Finding)
	}
	return worst, nil
}

func (l *lesson) judgeMoney(tap *passenger.Tap, goodCard bool) passenger.Judgement {
	switch {
	case l.unpaid():
		return passenger.Failed(passenger.FreeRide, unpaidReason)
	case tap.Torn && goodCard:
		return passenger.Judge(l.good, tap)
	}
	if judgement := passenger.JudgeSpoiled(l.good, tap); judgement.Finding != passenger.FreeRide || !l.referred(tap) {
		return judgement
	}
	return passenger.Passed()
}

// judgeNotice keeps a terminal that never looked at a bad card from passing for one that refused it.
// It needs no command to know a card's number, by the UID, or to refuse an amount.
func (l *lesson) judgeNotice(s step, tap *passenger.Tap) passenger.Judgement {
	_, renumbered := s.Set["number"]
	if tap.Sent(l.held) > 0 || renumbered || s.Card == otherCard || len(tap.Env) > 0 {
		return passenger.Passed()
	}
	return passenger.Undecided("the terminal sent this card no command; if it remembers cards from one run to the next, clear its state with --before")
}

func (l *lesson) referred(tap *passenger.Tap) bool {
	return l.is(func(k kind) bool { return k.referred != nil && k.referred(l, tap) })
}

// excuse returns why a failure is not the terminal's, or nil.
func (l *lesson) excuse(c *Case, taps []*passenger.Tap, finding passenger.Finding) error {
	dated := slices.ContainsFunc(c.steps(), func(s step) bool { return strings.Contains(fmt.Sprint(s.Set, s.Prepare), "{today") })
	if dated && l.clock.Add(time.Since(l.at)+time.Second).Day() != l.clock.Day() {
		return cannotJudge("midnight has passed on the terminal's clock since the good card; run this case again")
	}
	if finding == WrongField { // no card, however it was made, has the terminal send one
		return nil
	}
	for _, name := range l.kinds {
		for _, tap := range taps {
			if excuse := l.words.kinds[name].excuse; excuse != nil && excuse(l, tap) != "" {
				return cannotJudge("%s", excuse(l, tap))
			}
		}
	}
	return nil
}
