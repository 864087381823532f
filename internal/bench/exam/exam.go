// Package exam gives a terminal or a lock each case that applies to it, and reports which of its duties it keeps.
// Cases are data, in cases/*.yaml; what they name but cannot say is a vocabulary.
// Each card type gives its own, in the files that bear its name, and table.go joins them.
package exam

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
)

// Exam says whom to examine, and in what.
type Exam struct {
	Passenger *passenger.Passenger
	Cases     []Case
	Selection Selection
	// Blacklisted and ForeignIssuer are a card number and an issuer code that the terminal must refuse.
	Blacklisted, ForeignIssuer string
	Cash                       CashFacts
	// Chosen, unless nil, hears of each case that applies, and none is then run.
	Chosen func(topic, id, title string)
	report.Listener
}

// trial is a case, or one of its series, that is to be tried.
type trial struct {
	*Case
	lesson    *lesson
	id, title string
	variant   *variant
}

// Run examines the terminal. If that does not take the good card, the report says why it has no score.
func (e *Exam) Run(ctx context.Context) (*report.Report, error) {
	found := report.New("exam", e.Passenger)
	l, further, err := e.lessons(ctx)
	if err != nil {
		return nil, err
	}
	l.describe(found)
	if reason := l.unfit(); reason != nil {
		for _, hint := range l.words.hints {
			reason = errors.Join(hint(l), reason) // the reason ends with the terminal's own lines
		}
		found.NoScore = reason.Error()
		return found, nil
	}
	trials, err := l.choose(found, append(l.trials(found), further.ownTrials(found)...))
	if err != nil {
		return nil, err
	}
	if e.Chosen != nil {
		for _, t := range trials {
			e.Chosen(t.Topic, t.id, t.title)
		}
		return found, nil
	}
	e.Begin(found, len(trials))
	try := func(ctx context.Context, i int, turn passenger.Turn) (outcome, error) {
		return trials[i].lesson.try(ctx, trials[i], turn)
	}
	return found, passenger.Each(ctx, e.Passenger, len(trials), try, func(o outcome) {
		if o.foreign {
			found.NotApplicable, o.Result = append(found.NotApplicable, report.Omission{ID: o.ID, Title: o.Title, Reason: o.Reason, Own: o.Own}), nil
		}
		e.Tell(found, o.Result)
	})
}

func (l *lesson) describe(found *report.Report) {
	if found.Kinds = l.kinds; l.is(func(k kind) bool { return k.pays }) {
		found.Fare = &l.fare
	}
	if !l.clock.IsZero() && !l.clock.Equal(l.at) {
		found.Clock = l.clock.Format(time.DateTime)
	}
}

func (l *lesson) unfit() error {
	if err := l.Passenger.Unfit(l.good); err != nil {
		return err
	}
	if len(l.kinds) == 0 && !slices.ContainsFunc(l.Cases, func(c Case) bool { return c.file != "" && len(c.For) == 0 }) {
		return errors.New("the terminal sent the good card no payment, load or authentication, so no case applies to it")
	}
	if l.unpaid() && l.good.Said != passenger.Approved {
		return errors.New("the terminal did not finish a payment or a load with the good card")
	}
	if l.unpaid() && !slices.ContainsFunc(l.Cases, func(c Case) bool { return l.ofKind(&c) && c.plain() }) {
		return errors.New(unpaidReason)
	}
	return nil
}

const unpaidReason = "the terminal approved the good card, but its money did not move, so no other case can be tried"

// unpaid reports whether the good card's money stayed where it should have moved. Nothing can then be compared with it.
func (l *lesson) unpaid() bool {
	return len(l.good.Moves) == 0 && l.is(func(k kind) bool { return k.pays })
}

// trials lists what applies, and notes in the report what is of this terminal's kind but does not.
func (l *lesson) trials(found *report.Report) (trials []trial) {
	for i := range l.Cases {
		c := &l.Cases[i]
		if !l.ofKind(c) || l.unpaid() && !c.plain() {
			continue
		}
		if reason := l.foreign(c); reason != "" {
			found.NotApplicable = append(found.NotApplicable, report.Omission{ID: c.ID, Title: c.Title, Reason: reason, Own: c.file != ""})
		} else if c.Series == "" {
			trials = append(trials, trial{c, l, c.ID, c.Title, nil})
		} else {
			for n, one := range l.words.series[c.Series](l) {
				trials = append(trials, trial{c, l, fmt.Sprintf("%s.%d", c.ID, n+1), c.Title + ": " + one.title, &one})
			}
		}
	}
	return trials
}

// choose keeps the trials that are asked for.
func (l *lesson) choose(found *report.Report, trials []trial) ([]trial, error) {
	trials = slices.DeleteFunc(trials, func(t trial) bool { return !l.Selection.takes(t.id) })
	for _, name := range l.Selection.Only {
		if !slices.ContainsFunc(trials, func(t trial) bool { return covers(name, t.id) }) && !l.Selection.skips(name) {
			return nil, fmt.Errorf("--only %s: no such case applies to this terminal, whose kind is %s", name, strings.Join(found.Kinds, ", "))
		}
	}
	return trials, nil
}

func (l *lesson) ofKind(c *Case) bool {
	if len(c.For) == 0 {
		return len(l.kinds) > 0 || c.file != ""
	}
	return slices.ContainsFunc(c.For, func(name string) bool { return slices.Contains(l.kinds, name) })
}

// foreign says why the good run rules a case out, or returns "".
func (l *lesson) foreign(c *Case) string {
	for i, text := range slices.Concat(c.Needs, c.Lacks) {
		p, err := l.pattern(text)
		if err != nil {
			return err.Error()
		}
		if sent := len(p.pick(l, l.good.Exchanges)) > 0; !sent && i < len(c.Needs) {
			return fmt.Sprintf("the terminal does not send %s", p.text)
		} else if sent && i >= len(c.Needs) {
			return fmt.Sprintf("the terminal sends %s", p.text)
		}
	}
	return ""
}
