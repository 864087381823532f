// Package report holds what a sweep or an exam has found, and writes it as text, JUnit and JSON.
package report

import (
	"slices"
	"time"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/language"
	"github.com/softcos/softcos/internal/text/value"
)

// Report is a sweep's or an exam's outcome. Its JSON is that of --json-file.
type Report struct {
	Of string `json:"of"` // sweep or exam
	// Command and Version are for the caller to fill in. Command is empty for a terminal that runs elsewhere.
	Command []string      `json:"command,omitempty"`
	Version string        `json:"softcos,omitempty"`
	Started time.Time     `json:"started"`
	Took    time.Duration `json:"-"`
	Cards   []string      `json:"cards"`
	Partial bool          `json:"partial,omitzero"` // the caller chose among the cases
	// Physical names the passenger's card if it is a physical one, whose records were not seen.
	Physical string `json:"physical_card,omitempty"`

	// What the good card showed.
	Kinds      []string   `json:"kinds,omitempty"`
	Fare       *value.Fen `json:"fare_fen,omitempty"`
	Clock      string     `json:"clock,omitempty"` // the terminal's, if it told the card
	Resident   bool       `json:"resident"`
	HasVerdict bool       `json:"has_verdict"`

	// NoScore says why there are no cases: the terminal did not take the good card.
	NoScore string    `json:"no_score,omitempty"`
	Score   Score     `json:"score"`
	Cases   []*Result `json:"cases"`
	// NotApplicable lists the cases for this kind of terminal whose duties are not this one's.
	NotApplicable []Omission `json:"not_applicable,omitempty"`
}

// Omission is a case that does not apply.
type Omission struct {
	ID     string `json:"id"`
	Title  string `json:"title"`
	Reason string `json:"reason"`
	Own    bool   `json:"-"` // as a Result's
}

// Result is one case's outcome.
type Result struct {
	ID      string            `json:"id"`
	Title   string            `json:"title"`
	Verdict passenger.Verdict `json:"verdict"`
	Finding passenger.Finding `json:"finding"`
	Clause  string            `json:"clause"`
	Topic   string            `json:"topic"`
	Basis   string            `json:"basis,omitempty"`
	// Reason is what went wrong, or what would decide a case that is not judged.
	Reason string           `json:"reason,omitempty"`
	Advice string           `json:"advice,omitempty"`
	Repeat string           `json:"repeat,omitempty"` // the command that runs this case alone
	Point  *passenger.Point `json:"point,omitempty"`  // in the grid of tear points
	Own    bool             `json:"-"`                // the case is a user's, and so are its title, topic, clause and advice
	Taps   []Tap            `json:"taps,omitempty"`
	Took   time.Duration    `json:"-"`

	language language.Language // set by In
}

// Tap is one tap of a case.
type Tap struct {
	// Presented is the card, and then each thing that was done to it.
	Presented []string       `json:"presented"`
	Said      passenger.Said `json:"said"`
	Exit      *int           `json:"exit,omitempty"`
	Hung      bool           `json:"timed_out,omitzero"`
	Retapped  bool           `json:"tapped_again,omitzero"`
	Debits    int            `json:"debits"`
	Credits   int            `json:"credits"`
	Balance   string         `json:"balance,omitempty"`
	// JSON has Output and Exchange only for a case that did not pass.
	Output   string       `json:"output,omitempty"`
	Exchange []trace.Line `json:"exchange,omitempty"`
}

// Score counts verdicts.
type Score struct {
	Passed    int `json:"pass"`
	Failed    int `json:"fail"`
	Warned    int `json:"warn"`
	NotJudged int `json:"not_judged"`
}

// Add counts a verdict.
func (s *Score) Add(verdict passenger.Verdict) {
	switch verdict {
	case passenger.Pass:
		s.Passed++
	case passenger.Fail:
		s.Failed++
	case passenger.Warn:
		s.Warned++
	default:
		s.NotJudged++
	}
}

// Topic is the cases of one topic.
type Topic struct {
	Name  string
	Score Score
	Cases []*Result
}

// Topics groups the cases, in the order in which the topics came.
func (r *Report) Topics() (topics []Topic) {
	for _, result := range r.Cases {
		at := slices.IndexFunc(topics, func(topic Topic) bool { return topic.Name == result.Topic })
		if at < 0 {
			at, topics = len(topics), append(topics, Topic{Name: result.Topic})
		}
		topics[at].Cases = append(topics[at].Cases, result)
		topics[at].Score.Add(result.Verdict)
	}
	return topics
}

// New starts the report on a passenger's terminal.
func New(of string, p *passenger.Passenger) *Report {
	report := &Report{Of: of, Started: time.Now(), Resident: p.Terminal.Resident, HasVerdict: p.Terminal.HasVerdict(), Cases: []*Result{}}
	for _, card := range p.Deck.Cards {
		report.Cards = append(report.Cards, card.Source)
	}
	if p.Deck.CarriesPhysical() {
		report.Physical = p.Deck.Cards[p.Deck.Held].Source
	}
	return report
}

// Add counts a case.
func (r *Report) Add(result *Result) {
	r.Cases, r.Took = append(r.Cases, result), time.Since(r.Started)
	r.Score.Add(result.Verdict)
}

// Listener hears of a sweep or an exam as it goes. Any of its functions may be nil.
type Listener struct {
	// Began hears what the good card showed, and how many cases are to come.
	Began func(report *Report, cases int)
	// Judged hears each of them, in order. One that turns out not to apply comes as nil.
	Judged func(*Result)
	// Repeat returns the command that runs one case again.
	Repeat func(id string) string
}

// Begin calls Began.
func (l Listener) Begin(report *Report, cases int) {
	if l.Began != nil {
		l.Began(report, cases)
	}
}

// Tell adds a case, which may be nil, to the report, and calls Judged.
func (l Listener) Tell(report *Report, result *Result) {
	if result != nil && l.Repeat != nil {
		result.Repeat = l.Repeat(result.ID)
	}
	if result != nil {
		report.Add(result)
	}
	if l.Judged != nil {
		l.Judged(result)
	}
}

// Set gives the result its judgement, and its taps with what was presented in each.
func (r *Result) Set(judgement passenger.Judgement, taps []*passenger.Tap, presented [][]string) {
	r.Verdict, r.Finding, r.Reason = judgement.Verdict, judgement.Finding, judgement.Reason
	for i, tap := range taps {
		told := Tap{Presented: presented[i], Said: tap.Said, Retapped: tap.Retapped}
		told.Debits, told.Credits, told.Balance = tap.Count(false), tap.Count(true), tap.Balance()
		told.Hung, told.Output, told.Exchange = tap.Hung, tap.Output, tap.Lines
		if status := tap.Status; tap.Exited {
			told.Exit = &status
		}
		r.Taps, r.Took = append(r.Taps, told), r.Took+tap.Took
	}
}
