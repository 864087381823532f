package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/language"
)

// Explain tells a developer why a case did not pass, and what to do. In full it has every
// field of the exchange; otherwise one line for each command, and the end of the output.
func (r *Result) Explain(out io.Writer, full bool) {
	in := r.language
	fmt.Fprintln(out, decode.Printable(r.Name())+in.Colon()+r.Word())
	if r.Reason != "" {
		fmt.Fprintf(out, "  %s%s\n", in.Heading("What happened"), r.Reason)
	}
	if r.Clause != "" {
		fmt.Fprintf(out, "  %s%s\n", in.Heading("Clause"), r.Clause)
	}
	if r.Advice != "" && r.Verdict.Worse(passenger.NotJudged) {
		fmt.Fprintf(out, "  %s%s\n", in.Heading("What to do"), strings.TrimSpace(r.Advice))
	}
	for _, tap := range r.Taps {
		tap.explain(out, in, full)
	}
	if r.Repeat != "" {
		fmt.Fprintf(out, "  %s%s\n", in.Heading("Repeat it"), r.Repeat)
	}
}

func (t Tap) explain(out io.Writer, in language.Language, full bool) {
	const indent, shownOutput, shownLines = "    ", 6, 40
	fmt.Fprintf(out, "  %s%s\n", in.Heading("Presented"), strings.Join(t.Presented, "; "))
	prose := in.Writer(out)
	if t.Retapped {
		fmt.Fprintf(prose, "    The terminal refused the torn card, so the passenger tapped again.\n")
	}
	from, most, text := 0, shownLines, trace.Line.Brief
	if full {
		most, text = 10*shownLines, trace.Line.Text
	}
	if len(t.Exchange) > most {
		from = max(slices.IndexFunc(t.Exchange, func(line trace.Line) bool { return line.Fault != nil && line.Fault.Kind != trace.Absent })-most/2, 0)
	}
	if from > 0 {
		fmt.Fprintf(prose, "    ... after %d exchanges\n", from)
	}
	for _, line := range t.Exchange[from:min(from+most, len(t.Exchange))] {
		fmt.Fprint(out, indented(text(line.In(in)), indent))
	}
	if rest := len(t.Exchange) - from - most; rest > 0 {
		fmt.Fprintf(prose, "    ... and %d more\n", rest)
	}
	if t.Exit != nil {
		fmt.Fprintf(prose, "  The terminal's verdict: %s, with exit status %d\n", t.Said, *t.Exit)
	} else {
		fmt.Fprintf(prose, "  The terminal's verdict: %s\n", t.Said)
	}
	output := strings.Split(strings.TrimSpace(t.Output), "\n")
	if !full {
		output = output[max(len(output)-shownOutput, 0):]
	}
	for _, line := range output {
		if line != "" {
			fmt.Fprintln(out, indent+language.Quote(decode.Printable(line)))
		}
	}
}

func indented(text, indent string) string {
	var out strings.Builder
	for line := range strings.Lines(text) {
		out.WriteString(indent + line)
	}
	return out.String()
}
