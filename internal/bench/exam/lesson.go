package exam

import (
	"maps"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/text/value"
)

// lesson is what the good card has shown of a terminal.
type lesson struct {
	*Exam
	words vocabulary
	good  *passenger.Tap
	at    time.Time // when, by our clock
	held  int       // the reader of the passenger's card
	psam  int       // the reader of the PSAM that the terminal uses, or -1
	kinds []string
	// base are the preparations that made the good card of the one given, and so every other card.
	base []string
	fare value.Fen
	// clock is the terminal's, or ours if it tells the card none. It is zero if the terminal's is no date.
	clock time.Time
}

func (e *Exam) learn(good *passenger.Tap) *lesson {
	now := time.Now()
	l := &lesson{Exam: e, words: table(), good: good, at: now, clock: now, held: e.Passenger.Deck.Held, psam: -1}
	most := 0
	for i, card := range e.Passenger.Deck.Cards {
		if n := len(good.Commands(i)); card.Type() == "psam" && n > most {
			l.psam, most = i, n
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.words.kinds)) {
		if l.words.kinds[name].learn(l) {
			l.kinds = append(l.kinds, name)
		}
	}
	return l
}

// is reports whether one of the terminal's kinds has a trait.
func (l *lesson) is(trait func(kind) bool) bool {
	return slices.ContainsFunc(l.kinds, func(name string) bool { return trait(l.words.kinds[name]) })
}

// sent returns the exchanges of the good run that fit a pattern without variables.
func (l *lesson) sent(text string) []passenger.Exchange { return l.find(l.good.Exchanges, text) }

// find returns the exchanges that fit a pattern without variables.
func (l *lesson) find(exchanges []passenger.Exchange, text string) []passenger.Exchange {
	p, err := parsePattern(text)
	if err != nil {
		panic("exam: a check has a bad pattern: " + err.Error())
	}
	return p.pick(l, exchanges)
}

// otherNumbers is past the numbers that "card: other" gives a case's taps.
const otherNumbers = 1000

// today is the date on the terminal's clock.
func (l *lesson) today() (string, error) {
	if l.clock.IsZero() {
		return "", cannotJudge("the time that the terminal sends is no date; set its clock")
	}
	return l.clock.Format(time.DateOnly), nil
}
