// Package sweep gives a terminal a card once for each point at which it can be torn, and has each run judged.
package sweep

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
	"github.com/softcos/softcos/internal/text/value"
)

// Untorn is the id of the first run.
const Untorn = "no-tear"

// Sweep says what to run.
type Sweep struct {
	Passenger *passenger.Passenger
	// Only, unless empty, lists the points to try, by ids such as after-4.
	Only []string
	report.Listener
}

// Run tries the untorn card, then each tear point in order. If the first fails, the report says why it has no score.
func (s Sweep) Run(ctx context.Context) (*report.Report, error) {
	p, found := s.Passenger, report.New("sweep", s.Passenger)
	untorn, err := p.Untorn(ctx)
	if err != nil {
		return nil, err
	}
	if err := p.Unfit(untorn); err != nil {
		found.NoScore = err.Error()
		s.Begin(found, 1)
		s.Tell(found, s.result(nil, untorn, passenger.Failed(passenger.Refused, "%v", err)))
		return found, nil
	}
	points, err := s.choose(untorn.Points(p.Deck.Target))
	if err != nil {
		return nil, err
	}
	s.Begin(found, 1+len(points))
	s.Tell(found, s.result(nil, untorn, passenger.Passed()))
	return found, passenger.Each(ctx, p, len(points), func(ctx context.Context, i int, turn passenger.Turn) (*report.Result, error) {
		card, err := p.Card()
		if err != nil {
			return nil, err
		}
		taps, err := turn.Visit(ctx, nil, passenger.Plan{Card: card, Faults: []passenger.Fault{points[i].Tear(p.Deck.Target)}})
		if errors.Is(err, passenger.ErrGone) {
			return s.result(&points[i], &passenger.Tap{Plan: passenger.Plan{Card: card}, Said: passenger.Unknown}, passenger.Undecided("%v", err)), nil
		} else if err != nil {
			return nil, err
		}
		return s.result(&points[i], taps[0], passenger.Judge(untorn, taps[0])), nil
	}, func(result *report.Result) { s.Tell(found, result) })
}

func idOf(point passenger.Point) string { return fmt.Sprintf("%s-%d", point.When, point.Command) }

func (s Sweep) choose(points []passenger.Point) (chosen []passenger.Point, err error) {
	for _, name := range s.Only {
		at := slices.IndexFunc(points, func(point passenger.Point) bool { return idOf(point) == value.Name(name) })
		if at >= 0 {
			chosen = append(chosen, points[at])
		} else if value.Name(name) != Untorn {
			return nil, fmt.Errorf("--only %s: this terminal's tear points are before-1 to after-%d", name, len(points)/2)
		}
	}
	if len(s.Only) == 0 {
		return points, nil
	}
	return chosen, nil
}

func (s Sweep) result(point *passenger.Point, tap *passenger.Tap, judgement passenger.Judgement) *report.Result {
	result := &report.Result{ID: Untorn, Title: "no tear", Topic: report.SweepTopic, Point: point, Advice: advice(judgement.Finding)}
	presented := []string{tap.Card.Name}
	if point != nil {
		result.ID, result.Title = idOf(*point), point.String()
		presented = append(presented, fmt.Sprintf("%s is torn %s", s.Passenger.Deck.Cards[s.Passenger.Deck.Target].Name, point))
	}
	result.Set(judgement, []*passenger.Tap{tap}, [][]string{presented})
	return result
}

func advice(finding passenger.Finding) string {
	switch finding {
	case passenger.DoubleDebit, passenger.DoubleCredit, passenger.PaidAndRefused:
		return "Remember the transaction before the command that moves the money. " +
			"When the same card returns, ask it for the proof or its log before starting anew."
	case passenger.FreeRide:
		return "Approve only on the card's own answer, or on its proof. A command that got no answer may not have run."
	case passenger.WrongAmount, passenger.WrongState:
		return "Start again from what the card holds, with the amount and the records of the first attempt."
	}
	return ""
}
