package passenger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/text/language"
)

// Untorn gives the terminal the good card, with nothing wrong.
func (p *Passenger) Untorn(ctx context.Context) (*Tap, error) {
	held, err := p.Card()
	if err != nil {
		return nil, err
	}
	return p.Present(ctx, held)
}

// Present gives the terminal a card, with nothing wrong.
func (p *Passenger) Present(ctx context.Context, held cardsource.Card) (*Tap, error) {
	taps, err := Turn{p: p}.Visit(ctx, nil, Plan{Card: held, good: true})
	if err != nil {
		return nil, err
	}
	return taps[0], nil
}

// Unfit says why nothing can be compared with an untorn tap, with the end of its output, or returns nil.
func (p *Passenger) Unfit(tap *Tap) error {
	reason := p.unfit(tap)
	if reason == nil {
		return nil
	}
	const shown = 20
	lines := strings.Split(strings.TrimSpace(tap.Output), "\n")
	for _, line := range slices.Backward(tap.Lines) {
		if line.Refused && line.Probe == "" {
			reason = errors.Join(reason, errors.New(strings.TrimSpace(line.Brief())))
			break
		}
	}
	if output := strings.Join(lines[max(len(lines)-shown, 0):], "\n"); output != "" {
		return errors.Join(reason, fmt.Errorf("its output:\n%s", language.Quote(output)))
	}
	return reason
}

func (p *Passenger) unfit(tap *Tap) error {
	terminal, sent := p.Terminal, tap.Sent(p.Deck.Target)
	switch {
	case tap.Hung && !terminal.Resident:
		return fmt.Errorf("the program did not end within %v of the good card. If it never exits, add --resident; if it is slow, raise --timeout",
			terminal.Timeout)
	case tap.Hung:
		return fmt.Errorf("the terminal did not finish with the good card within %v; it sent %d commands", terminal.Timeout, sent)
	case tap.Crashed && terminal.Resident:
		return fmt.Errorf("the resident terminal ended with status %d on the good card. If it exits after each card, leave out --resident", tap.Status)
	case len(tap.Commands(p.Deck.Target)) == 0 || tap.Crashed || tap.Said == Declined && terminal.Approved == nil && tap.Status != 0:
		return fmt.Errorf("the program must succeed and use the card %s when nothing is torn, but it sent %d commands and ended with status %d",
			p.Deck.Cards[p.Deck.Target].Name, sent, tap.Status)
	case tap.Said == Declined && terminal.Approved != nil:
		return fmt.Errorf("the terminal did not approve the good card: no line of its output fits --approved %q and not --declined. If it pauses for long, raise --linger",
			terminal.Approved.String())
	case tap.Said == Declined:
		return errors.New("the terminal declined the good card")
	case tap.Said == Unknown && len(tap.Moves) > 2:
		return fmt.Errorf("the card's money moved %d times while it lay in the reader. Give --approved, so that it is taken at the verdict", len(tap.Moves))
	}
	return nil
}
