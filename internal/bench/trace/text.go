package trace

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/language"
)

const (
	indent    = "    "
	textWidth = 116
)

// Text renders the line for a person, ending in a newline.
func (l Line) Text() string {
	in, head := l.language, "["+decode.Printable(l.Card)+"] "
	switch l.Kind {
	case Dropped:
		return in.Text(fmt.Sprintf("... %d entries are missing here: the trace was read too slowly\n", l.Count))
	case Inserted:
		return head + in.Text(fmt.Sprintf("inserted, ATR %v\n", l.ATR))
	case Exchange:
	default:
		return head + in.Terms(string(l.Kind)) + "\n"
	}
	head += cmp.Or(l.Name, in.Text("unknown command"))
	if l.Probe != "" {
		return fmt.Sprintf("%s%s %v -> %v\n", head, in.Aside(in.Heading("probe")+l.Probe), l.Command, l.Status)
	}
	answer := in.Text("no answer")
	if n := len(l.Response) - 2; n >= 0 {
		answer = strings.TrimSpace(l.Response[:n].String() + " " + l.Status.String())
	}
	if l.Refused {
		answer += "  " + in.Terms("REFUSED")
	}
	return head + "\n  > " + l.Command.String() + "\n" + l.fieldLines(l.CommandFields) +
		"  < " + answer + "\n" + l.fieldLines(l.ResponseFields) + l.Explanation(indent)
}

// Brief is an exchange on one line, and under it whatever the trace has to say of it.
func (l Line) Brief() string {
	const shownBytes = 24
	if l.Kind != Exchange {
		return l.Text()
	}
	command, answer := l.Command.String(), l.language.Text("no answer")
	if len(l.Command) > shownBytes {
		command = l.Command[:shownBytes].String() + "..."
	}
	if l.Status != 0 {
		answer = l.Status.String()
	}
	name := cmp.Or(l.Name, l.language.Text("unknown command"))
	return fmt.Sprintf("[%s] %s %s -> %s\n%s", decode.Printable(l.Card), name, command, answer, l.Explanation(indent))
}

// Explanation is the part of Text that says why: faults, the refusal with its
// evidence, and the card's events. The likely cause starts its line.
func (l Line) Explanation(indent string) string {
	var out strings.Builder
	if l.Fault != nil {
		out.WriteString(indent + l.language.Heading("fault") + l.Fault.Text + "\n")
	}
	if l.Reason != "" {
		status := ""
		if l.Fault == nil || l.Fault.Kind == Delay {
			status = l.Status.String() + ": "
		}
		out.WriteString(indent + status + decode.Printable(l.Reason) + l.language.Aside(l.Clause) + "\n")
	}
	for _, evidence := range l.Evidence {
		out.WriteString(indent + "  " + evidence + "\n")
	}
	if l.LikelyCause != "" {
		out.WriteString(l.language.Heading("likely cause") + l.LikelyCause + "\n")
	}
	for _, event := range l.Events {
		kind := string(event.Kind)
		if kind == "hci" {
			kind = "HCI event"
		}
		out.WriteString(indent + l.language.Heading(kind) + decode.Printable(event.Text) + "\n")
	}
	return out.String()
}

// fieldLines runs single values together, and outlines nested ones.
func (l Line) fieldLines(nodes []decode.Node) string {
	var out strings.Builder
	row := ""
	flush := func() {
		if row != "" {
			out.WriteString(indent + row + "\n")
		}
		row = ""
	}
	for _, node := range nodes {
		if !node.IsLeaf() {
			flush()
			out.WriteString(decode.Outline([]decode.Node{node}, indent))
			continue
		}
		item := node.Label() + " " + node.Shown()
		if language.Width(row)+language.Width(item) > textWidth {
			flush()
		}
		if row != "" {
			row += l.language.Comma()
		}
		row += item
	}
	flush()
	return out.String()
}
