// Package explain decodes a log, checks its MACs, sums up its transactions, and says why a command was refused.
package explain

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/language"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Options says how to explain a log. The zero value tries the test keys.
type Options struct {
	Keys     keys.Set
	ShowKeys bool
	Language language.Language // of WriteText
}

// Exchange is a command of a log and its answer, explained.
type Exchange struct {
	Line           int            `json:"line"`
	Card           string         `json:"card"`
	Name           string         `json:"name"`
	Command        iso7816.Hex    `json:"command"`
	CommandFields  decode.Object  `json:"command_fields,omitempty"`
	Response       iso7816.Hex    `json:"response"`
	ResponseFields decode.Object  `json:"response_fields,omitempty"`
	Status         iso7816.Status `json:"status,omitzero"`
	Meaning        string         `json:"status_meaning,omitempty"`
	Refused        bool           `json:"refused,omitzero"`
	Evidence       []string       `json:"evidence,omitempty"`
	Cause          string         `json:"cause,omitempty"`
	Notes          []string       `json:"notes,omitempty"`
	Checks         []Check        `json:"checks,omitempty"`
	Transaction    *Transaction   `json:"transaction,omitempty"` // the one that this exchange decides
}

// Summary is what can be said of a log as a whole.
type Summary struct {
	logs.Reading
	Refused      int `json:"refused_count"`
	Causes       int `json:"cause_count"`
	Transactions int `json:"transaction_count"`
	Right        int `json:"macs_right"`
	Wrong        int `json:"macs_wrong"`
	NotChecked   int `json:"macs_not_checked"`
	// ATR and UID are the first that the log gives.
	ATR iso7816.Hex `json:"atr,omitempty"`
	UID iso7816.Hex `json:"uid,omitempty"`

	keysGiven bool
}

// Report is a whole log explained.
type Report struct {
	Exchanges []Exchange `json:"exchanges"`
	Summary
}

// Log returns a log explained. It holds all of it in memory: WriteText and WriteJSON do not.
func Log(log io.Reader, options Options) (Report, error) {
	report := Report{Exchanges: []Exchange{}}
	var err error
	report.Summary, err = stream(log, options, func(e explained) error {
		if e.line.Kind == trace.Exchange {
			report.Exchanges = append(report.Exchanges, e.Exchange)
		}
		return nil
	})
	return report, err
}

// explained is a record as the trace shows it, with what only a log has.
type explained struct {
	Exchange
	line trace.Line
	uid  iso7816.Hex
}

// explainer follows the cards of one log.
type explainer struct {
	Summary
	options Options
	trace   trace.Explainer
	cards   map[[2]string]*audit // by name and type
	bench   auditBench
}

func stream(log io.Reader, options Options, each func(explained) error) (Summary, error) {
	x := &explainer{options: options, trace: trace.Explainer{ShowKeys: options.ShowKeys}, cards: map[[2]string]*audit{}}
	x.keysGiven = len(options.Keys.Given()) > 0
	var err error
	x.Reading, err = logs.Read(log, func(record logs.Record) error { return each(x.explain(record)) })
	return x.Summary, err
}

func (x *explainer) card(record logs.Record) *audit {
	const maxCards = 4096
	key := [2]string{record.Card, record.Type}
	if x.cards[key] == nil && len(x.cards) >= maxCards {
		key[0] = "card"
	}
	if x.cards[key] == nil {
		newDecoder := func() decode.Decoder { return logs.NewDecoder(record.Type) }
		traced := &trace.Card{Name: key[0], Type: record.Type, Keys: x.options.Keys, NewDecoder: newDecoder}
		x.cards[key] = &audit{card: traced, bench: &x.bench, fitting: map[keyName]fit{}}
	}
	return x.cards[key]
}

func (x *explainer) explain(record logs.Record) explained {
	card := x.card(record)
	entry := trace.Entry{Kind: record.Kind, Card: card.card, Command: record.Command, Response: record.Response}
	if record.Kind != trace.Exchange {
		card.reset()
		if entry.Response = record.ATR; x.ATR == nil {
			x.ATR = record.ATR
		}
		if x.UID == nil {
			x.UID = record.UID
		}
		return explained{line: x.trace.Explain(entry), uid: record.UID}
	}
	resp, _ := iso7816.ParseResponse(record.Response)
	found := card.follow(record.Command, resp)
	meaning := ""
	if record.Response != nil {
		meaning = cmp.Or(resp.Status.Meaning(), "a status word that softcos does not know")
	}
	if record.Response != nil && resp.Status != iso7816.OK && resp.Status.SW1() != 0x61 {
		entry.Refusal = refusalOf(record.Command, resp.Status, meaning, found)
	}
	line := x.trace.Explain(entry)
	if line.LikelyCause == "" && line.Refused {
		line.LikelyCause = found.cause
	}
	e := Exchange{
		Line: record.Line, Card: record.Card, Name: cmp.Or(line.Name, "unknown command"), Command: record.Command, CommandFields: line.CommandFields,
		Response: record.Response, ResponseFields: line.ResponseFields, Status: resp.Status, Meaning: meaning, Refused: line.Refused,
		Evidence: line.Evidence, Cause: line.LikelyCause, Checks: found.withUnchecked(line), Transaction: found.transaction,
	}
	for _, event := range line.Events {
		if event.Kind == chip.Note {
			e.Notes = append(e.Notes, event.Text)
		}
	}
	x.count(e)
	return explained{Exchange: e, line: line}
}

func refusalOf(command []byte, status iso7816.Status, meaning string, found findings) *iso7816.StatusError {
	refusal := &iso7816.StatusError{Status: status, Reason: meaning}
	if _, err := iso7816.ParseCommand(command); err != nil {
		_, why, _ := strings.Cut(err.Error(), ": ")
		refusal.Reason = fmt.Sprintf("%s; the command is malformed: %s", meaning, why)
	}
	if found.mismatch != nil {
		refusal.Err = found.mismatch
	}
	return refusal
}

func (s *Summary) count(e Exchange) {
	add := func(count *int, holds bool) {
		if holds {
			*count++
		}
	}
	add(&s.Refused, e.Refused)
	add(&s.Causes, e.Cause != "")
	add(&s.Transactions, e.Transaction != nil)
	for _, check := range e.Checks {
		add(&s.Right, check.Verdict == Right)
		add(&s.Wrong, check.Verdict == Wrong)
		add(&s.NotChecked, check.Verdict == NotChecked)
	}
}
