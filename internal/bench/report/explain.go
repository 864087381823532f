package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
)

// Explain tells a developer why a case did not pass, and what to do. In full it has every
// field of the exchange; otherwise one line for each command, and the end of the output.
func (r *Result) Explain(out io.Writer, full bool) {
	fmt.Fprintf(out, "%s: %s\n", decode.Printable(r.Name()), r.Word())
	if r.Reason != "" {
		fmt.Fprintf(out, "  What happened: %s\n", r.Reason)
	}
	if r.Clause != "" {
		fmt.Fprintf(out, "  Clause: %s\n", r.Clause)
	}
	if r.Advice != "" && r.Verdict.Worse(passenger.NotJudged) {
		fmt.Fprintf(out, "  What to do: %s\n", strings.TrimSpace(r.Advice))
	}
	for _, tap := range r.Taps {
		tap.explain(out, full)
	}
	if r.Repeat != "" {
		fmt.Fprintf(out, "  Repeat it: %s\n", r.Repeat)
	}
}

func (t Tap) explain(out io.Writer, full bool) {
	const indent, shownOutput, shownLines = "    ", 6, 40
	fmt.Fprintf(out, "  Presented: %s\n", strings.Join(t.Presented, "; "))
	if t.Retapped {
		fmt.Fprintf(out, "    The terminal refused the torn card, so the passenger tapped again.\n")
	}
	from, most, text := 0, shownLines, brief
	if full {
		most, text = 10*shownLines, trace.Line.Text
	}
	if len(t.Exchange) > most {
		from = max(slices.IndexFunc(t.Exchange, func(line trace.Line) bool { return line.Fault != nil && line.Fault.Kind != trace.Absent })-most/2, 0)
	}
	if from > 0 {
		fmt.Fprintf(out, "    ... after %d exchanges\n", from)
	}
	for _, line := range t.Exchange[from:min(from+most, len(t.Exchange))] {
		fmt.Fprint(out, indented(text(line), indent))
	}
	if rest := len(t.Exchange) - from - most; rest > 0 {
		fmt.Fprintf(out, "    ... and %d more\n", rest)
	}
	if t.Exit != nil {
		fmt.Fprintf(out, "  The terminal's verdict: %s, with exit status %d\n", t.Said, *t.Exit)
	} else {
		fmt.Fprintf(out, "  The terminal's verdict: %s\n", t.Said)
	}
	output := strings.Split(strings.TrimSpace(t.Output), "\n")
	if !full {
		output = output[max(len(output)-shownOutput, 0):]
	}
	for _, line := range output {
		if line != "" {
			fmt.Fprintf(out, "    | %s\n", decode.Printable(line))
		}
	}
}

// brief is an exchange on one line, and under it whatever the trace has to say of it.
func brief(line trace.Line) string {
	const shownBytes = 24
	if line.Kind != trace.Exchange {
		return line.Text()
	}
	command, answer := line.Command.String(), "no answer"
	if len(line.Command) > shownBytes {
		command = line.Command[:shownBytes].String() + "..."
	}
	if line.Status != 0 {
		answer = line.Status.String()
	}
	name := cmp.Or(line.Name, "unknown command")
	return fmt.Sprintf("[%s] %s %s -> %s\n%s", decode.Printable(line.Card), name, command, answer, line.Explanation("    "))
}

func indented(text, indent string) string {
	var out strings.Builder
	for line := range strings.Lines(text) {
		out.WriteString(indent + line)
	}
	return out.String()
}
