package report

import (
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/language"
)

// In returns the result for people who read that language. What a user or a terminal wrote stays, and so do ids and the topic.
func (r *Result) In(in language.Language) *Result {
	if in == r.language {
		return r
	}
	shown := *r
	shown.language, shown.Reason, shown.Taps = in, in.Text(r.Reason), slices.Clone(r.Taps)
	if !r.Own {
		shown.Title, shown.Clause, shown.Advice = in.Terms(r.Title), in.Text(r.Clause), in.Text(strings.TrimSpace(r.Advice))
	}
	for i := range shown.Taps {
		presented := slices.Clone(shown.Taps[i].Presented)
		for j, part := range presented {
			if card, changes, changed := strings.Cut(part, " with "); changed && j == 0 { // as the case's file spells them
				presented[j] = in.Sprintf("%s with %s", card, changes)
			} else {
				presented[j] = in.Text(part)
			}
		}
		shown.Taps[i].Presented = presented
	}
	return &shown
}
