package exam

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
	"github.com/softcos/softcos/internal/testkit/english"
	"github.com/softcos/softcos/internal/text/language"
)

func TestEveryKindOfTerminalHasAChineseName(t *testing.T) {
	for name := range table().kinds {
		if language.Chinese.Terms(name) == name {
			t.Errorf("%s has none", name)
		}
	}
}

// wantChinese reads a report as a Chinese user would. Every sitting comes here, and so every case, passed and failed.
func wantChinese(t *testing.T, found *report.Report) {
	t.Helper()
	const in = language.Chinese
	var text strings.Builder
	say := func(lines ...string) { text.WriteString(strings.Join(lines, "\n") + "\n") }
	say(in.Text(found.NoScore), in.Terms(strings.Join(found.Kinds, ", ")))
	for _, result := range found.Cases {
		shown := result.In(in)
		for _, tap := range shown.Taps {
			tap.Presented[0], _, _ = strings.Cut(tap.Presented[0], "（") // the settings of the case's file follow
			say(tap.Presented...)
		}
		if say(in.Terms(result.Topic), shown.Title, shown.Clause, shown.Advice, shown.Reason); result.Verdict != passenger.Pass {
			shown.Explain(&text, false)
		}
	}
	for _, omission := range found.NotApplicable {
		say(in.Terms(omission.Title), in.Terms(omission.Reason))
	}
	english.WantNone(t, "the Chinese report", text.String())
}
