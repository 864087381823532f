package report

import (
	"encoding/json"
	"os"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/text/junit"
	"github.com/softcos/softcos/internal/text/language"
)

// WriteJSON saves the report.
func (r *Report) WriteJSON(path string) error {
	short := *r
	short.Cases = slices.Clone(r.Cases)
	for i, result := range short.Cases {
		if result.Verdict == passenger.Pass {
			passed := *result
			passed.Advice, passed.Taps, short.Cases[i] = "", slices.Clone(passed.Taps), &passed
			for j := range passed.Taps {
				passed.Taps[j].Output, passed.Taps[j].Exchange = "", nil
			}
		}
	}
	text, err := json.MarshalIndent(short, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(text, '\n'), 0o644)
}

// WriteJUnit saves the report for a CI system. What is not judged is skipped, and a warning passes unless strict.
// The names of the cases, by which CI follows them, are the same in every language.
func (r *Report) WriteJUnit(path string, strict bool, in language.Language) error {
	var cases []junit.Case
	if r.NoScore != "" && len(r.Cases) == 0 {
		cases = append(cases, junit.Case{Name: "the good card", Failure: in.Text(r.NoScore)})
	}
	for _, result := range r.Cases {
		var whole, short strings.Builder
		shown := result.In(in)
		shown.Explain(&whole, true)
		entry := junit.Case{Name: result.Name(), Took: result.Took, Output: whole.String()}
		if result.Fails(strict) {
			shown.Explain(&short, false)
			entry.Failure = strings.ToLower(shown.Word()) + ": " + shown.Reason + "\n\n" + short.String()
		} else if result.Verdict == passenger.NotJudged {
			entry.Skipped = shown.Reason
		}
		cases = append(cases, entry)
	}
	return junit.Write(path, "softcos "+r.Of, cases)
}

// Name is the id and the title. A sweep's title says all that its id does.
func (r *Result) Name() string {
	if r.Topic == SweepTopic {
		return r.Title
	}
	return r.ID + " " + r.Title
}

// SweepTopic is the topic of a sweep's cases.
const SweepTopic = "Sweep"

// Fails reports whether the case makes the command fail.
func (r *Result) Fails(strict bool) bool {
	return r.Verdict == passenger.Fail || strict && r.Verdict == passenger.Warn
}

// Word is the verdict as a table spells it: ok, not judged, or the finding in capitals.
func (r *Result) Word() string {
	switch r.Verdict {
	case passenger.Pass:
		return r.language.Terms("ok")
	case passenger.NotJudged:
		return r.language.Terms("not judged")
	}
	return strings.ToUpper(r.language.Terms(strings.ReplaceAll(string(r.Finding), "-", " ")))
}
