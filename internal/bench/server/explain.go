package server

import (
	"bytes"
	"net/http"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/logs/explain"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/language"
)

const explainPath = "/v1/explain"

// unreadError is the failure to read a log, with the lines that came close.
type unreadError struct {
	unread []logs.Unread
	error
}

// explain takes a log as its file holds it, in any encoding, and checks it with the first card's keys.
func (s *Server) explain(w http.ResponseWriter, r *http.Request) error {
	log, err := readBytes(r)
	if err != nil {
		return err
	}
	options := explain.Options{ShowKeys: s.config.ShowKeys}
	if len(s.cards) > 0 {
		options.Keys = s.cards[0].keys
	}
	report, err := explain.Log(bytes.NewReader(log), options)
	if translateReport(&report, languageOf(r)); err != nil {
		return unreadError{report.Unread, err}
	}
	return writeJSON(w, report)
}

// translateReport leaves the log's own text, bytes and verdicts as they are.
func translateReport(report *explain.Report, in language.Language) {
	for i := range report.Exchanges {
		translateExchange(&report.Exchanges[i], in)
	}
	for i, unread := range report.Unread {
		report.Unread[i].Reason = in.Text(unread.Reason)
	}
	report.Warnings = mapTexts(report.Warnings, in.Text)
}

func translateExchange(e *explain.Exchange, in language.Language) {
	e.CommandFields, e.ResponseFields = decode.Translated(e.CommandFields, in), decode.Translated(e.ResponseFields, in)
	e.Name, e.Meaning, e.Cause = in.Text(e.Name), in.Terms(e.Meaning), in.Text(e.Cause)
	e.Evidence, e.Notes = mapTexts(e.Evidence, in.Terms), mapTexts(e.Notes, in.Text)
	for i, check := range e.Checks {
		e.Checks[i].Name, e.Checks[i].Detail = in.Terms(check.Name), in.Text(check.Detail)
	}
	if t := e.Transaction; t != nil {
		t.Kind, t.Outcome = in.Terms(t.Kind), in.Terms(t.Outcome)
	}
}

func mapTexts(texts []string, change func(string) string) []string {
	changed := make([]string, len(texts))
	for i, text := range texts {
		changed[i] = change(text)
	}
	return changed
}
