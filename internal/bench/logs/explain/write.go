package explain

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/language"
)

// WriteText writes a log as our explained trace, and then its summary.
func WriteText(out io.Writer, log io.Reader, options Options) (Summary, error) {
	buffered := bufio.NewWriter(out)
	summary, err := stream(log, options, func(e explained) error {
		_, err := buffered.WriteString(e.text(options.Language))
		return err
	})
	if err == nil {
		_, err = buffered.WriteString("\n" + options.Language.Text(summary.text()))
	}
	return summary, errors.Join(err, buffered.Flush())
}

// WriteJSON writes a log as the JSON of a Report, an exchange a line.
func WriteJSON(out io.Writer, log io.Reader, options Options) (Summary, error) {
	const start = "{\"exchanges\": [\n"
	buffered, before := bufio.NewWriter(out), start
	summary, err := stream(log, options, func(e explained) error {
		if e.line.Kind != trace.Exchange {
			return nil
		}
		object, _ := json.Marshal(e.Exchange) // plain data
		_, err := fmt.Fprintf(buffered, "%s%s", before, object)
		before = ",\n"
		return err
	})
	if err == nil {
		rest, _ := json.Marshal(summary)
		_, err = fmt.Fprintf(buffered, "%s\n], %s\n", strings.TrimSuffix(before, ",\n"), rest[1:])
	}
	return summary, errors.Join(err, buffered.Flush())
}

func (e explained) text(in language.Language) string {
	if e.line = e.line.In(in); e.line.Kind != trace.Exchange {
		return e.eventText(in)
	}
	text := e.line.Text()
	if heading, rest, _ := strings.Cut(text, "\n"); e.Line > 0 && rest != "" {
		text = heading + in.Aside(in.Sprintf("line %d", e.Line)) + "\n" + rest
	}
	if e.Status.SW1() == 0x61 {
		text += fmt.Sprintf("    %v: %s\n", e.Status, in.Text(e.Meaning))
	}
	for _, check := range e.Checks {
		text += "    " + in.Text(check.String()) + "\n"
	}
	if e.Transaction != nil {
		text += "    == " + in.Terms(e.Transaction.String()) + "\n"
	}
	return text
}

func (e explained) eventText(in language.Language) string {
	head, text := "["+decode.Printable(e.line.Card)+"] ", ""
	switch {
	case e.line.Kind == trace.Inserted && e.line.ATR == nil:
	case e.line.Kind == trace.Reset && e.line.ATR != nil:
		text = head + in.Sprintf("reset, ATR %v", e.line.ATR) + "\n"
	default:
		text = e.line.Text()
	}
	if e.uid != nil {
		text += fmt.Sprintf("%sUID %v\n", head, e.uid)
	}
	return text
}

func (s Summary) text() string {
	var out strings.Builder
	if s.Dump != "" {
		fmt.Fprintf(&out, "This is a dump of %s. The commands are those which would read it.\n", s.Dump)
	}
	fmt.Fprintf(&out, "Exchanges: %d, refused: %d, causes found: %d, transactions: %d.\n", s.Exchanges, s.Refused, s.Causes, s.Transactions)
	if s.Right+s.Wrong > 0 {
		fmt.Fprintf(&out, "MACs and TACs: %d right, %d wrong.\n", s.Right, s.Wrong)
	}
	if s.NotChecked > 0 && s.keysGiven {
		fmt.Fprintf(&out, "MACs and TACs not checked: %d. Each says why.\n", s.NotChecked)
	} else if s.NotChecked > 0 {
		fmt.Fprintf(&out, "MACs and TACs not checked: %d. Give the master keys with --keys.\n", s.NotChecked)
	}
	for _, doubt := range s.Doubts() {
		fmt.Fprintf(&out, "warning: %s\n", doubt)
	}
	return out.String()
}
