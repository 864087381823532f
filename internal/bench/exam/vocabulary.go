package exam

import (
	"fmt"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/passenger"
)

// vocabulary is what a case file names but cannot say. Each card type gives one, and table joins them.
type vocabulary struct {
	kinds        map[string]kind
	variables    map[string]variable
	preparations map[string]preparation
	edits        map[string]edit
	checks       map[string]check
	series       map[string]series
	hints        []hint
}

// join makes one vocabulary of several, which must not share a name.
func join(parts ...vocabulary) (all vocabulary) {
	for _, part := range parts {
		all.kinds = addRows(all.kinds, part.kinds)
		all.variables = addRows(all.variables, part.variables)
		all.preparations = addRows(all.preparations, part.preparations)
		all.edits = addRows(all.edits, part.edits)
		all.checks = addRows(all.checks, part.checks)
		all.series = addRows(all.series, part.series)
		all.hints = append(all.hints, part.hints...)
	}
	return all
}

func addRows[T any](all, rows map[string]T) map[string]T {
	if all == nil {
		all = map[string]T{}
	}
	for name, row := range rows {
		if _, taken := all[name]; taken {
			panic("exam: two rows have the name " + name)
		}
		all[name] = row
	}
	return all
}

// kind is a kind of terminal. One terminal may be of several.
type kind struct {
	// learn reports whether the good card's tap shows this kind, and if so notes the fare and the clock.
	learn func(*lesson) bool
	// pays means that an approval must move the card's money.
	pays bool
	// retaps means that a passenger who is torn and refused taps again for the same ride.
	// At a kiosk that tap settles the torn order, or else is a new one.
	retaps bool
	// setImage, which may be nil, gives an issued card a setting, or reports that it cannot.
	setImage func(l *lesson, card *image, name, value string) (bool, error)
	// referred, which may be nil, reports whether the card sent the terminal to its issuer, whose approval moves no money.
	referred func(l *lesson, tap *passenger.Tap) bool
	// excuse, which may be nil, says why a failure lies with a card that was made for the case, or returns "".
	excuse func(l *lesson, tap *passenger.Tap) string
}

// variable gives the text of a {name} in a case.
type variable func(*lesson) (string, error)

// preparation changes a card in a way that no profile field does. argument is the text after its name.
type preparation func(l *lesson, card cardsource.Card, argument string) (cardsource.Card, error)

// edit changes the data of an answer that has status 9000. text says how, for the trace.
type edit struct {
	text  string
	apply func(l *lesson, data []byte) []byte
}

// check judges what a case file cannot say.
type check func(*evidence) passenger.Judgement

// hint names a likely reason why a terminal did not take the good card, or returns nil.
type hint func(*lesson) error

// series makes many cases of one, from the good run.
type series func(*lesson) []variant

// variant is one case of a series.
type variant struct {
	title string
	fault passenger.Fault
	point *passenger.Point
}

// obstacle is why a case cannot be tried on this terminal.
type obstacle struct {
	reason string
	// foreign means that the duty is not this terminal's. Otherwise the case is not judged.
	foreign bool
}

func (o obstacle) Error() string { return o.reason }

// notApplicable leaves a case out of the exam.
func notApplicable(format string, args ...any) error {
	return obstacle{fmt.Sprintf(format, args...), true}
}

// cannotJudge makes a case not-judged. It should say what would decide it.
func cannotJudge(format string, args ...any) error {
	return obstacle{fmt.Sprintf(format, args...), false}
}
