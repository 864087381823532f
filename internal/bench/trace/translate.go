package trace

import (
	"slices"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/language"
)

// In returns the line for people who read that language. Bytes, kinds, keys and the names of cards and commands stay.
func (l Line) In(in language.Language) Line {
	if in == l.language {
		return l
	}
	l.language = in
	l.CommandFields, l.ResponseFields = decode.Translated(l.CommandFields, in), decode.Translated(l.ResponseFields, in)
	l.Probe, l.Reason, l.Clause, l.LikelyCause = in.Text(l.Probe), in.Text(l.Reason), in.Text(l.Clause), in.Text(l.LikelyCause)
	l.Evidence, l.Events = slices.Clone(l.Evidence), slices.Clone(l.Events)
	for i, evidence := range l.Evidence {
		l.Evidence[i] = in.Terms(evidence)
	}
	for i, event := range l.Events {
		l.Events[i].Text = in.Text(event.Text)
	}
	if l.Fault != nil {
		l.Fault = &Fault{Kind: l.Fault.Kind, Text: in.Text(l.Fault.Text)}
	}
	return l
}
