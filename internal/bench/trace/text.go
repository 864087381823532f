package trace

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/softcos/softcos/internal/core/decode"
)

const (
	indent    = "    "
	textWidth = 116
)

// Text renders the line for a person, ending in a newline.
func (l Line) Text() string {
	head := "[" + decode.Printable(l.Card) + "] "
	switch l.Kind {
	case Dropped:
		return fmt.Sprintf("... %d entries are missing here: the trace was read too slowly\n", l.Count)
	case Inserted:
		return fmt.Sprintf("%sinserted, ATR %v\n", head, l.ATR)
	case Exchange:
	default:
		return head + string(l.Kind) + "\n"
	}
	head += cmp.Or(l.Name, "unknown command")
	if l.Probe != "" {
		return fmt.Sprintf("%s (probe: %s) %v -> %v\n", head, l.Probe, l.Command, l.Status)
	}
	answer := "no answer"
	if n := len(l.Response) - 2; n >= 0 {
		answer = strings.TrimSpace(l.Response[:n].String() + " " + l.Status.String())
	}
	if l.Refused {
		answer += "  REFUSED"
	}
	return head + "\n  > " + l.Command.String() + "\n" + fieldLines(l.CommandFields) +
		"  < " + answer + "\n" + fieldLines(l.ResponseFields) + l.Explanation(indent)
}

// Explanation is the part of Text that says why: faults, the refusal with its
// evidence, and the card's events. The likely cause starts its line.
func (l Line) Explanation(indent string) string {
	var out strings.Builder
	if l.Fault != nil {
		out.WriteString(indent + "fault: " + l.Fault.Text + "\n")
	}
	if l.Reason != "" {
		status := ""
		if l.Fault == nil || l.Fault.Kind == Delay {
			status = l.Status.String() + ": "
		}
		out.WriteString(indent + status + decode.Printable(l.Reason))
		if l.Clause != "" {
			out.WriteString(" (" + l.Clause + ")")
		}
		out.WriteString("\n")
	}
	for _, evidence := range l.Evidence {
		out.WriteString(indent + "  " + evidence + "\n")
	}
	if l.LikelyCause != "" {
		out.WriteString("likely cause: " + l.LikelyCause + "\n")
	}
	for _, event := range l.Events {
		kind := string(event.Kind)
		if kind == "hci" {
			kind = "HCI event"
		}
		out.WriteString(indent + kind + ": " + decode.Printable(event.Text) + "\n")
	}
	return out.String()
}

// fieldLines runs single values together, and outlines nested ones.
func fieldLines(nodes []decode.Node) string {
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
		if len(row)+len(item) > textWidth {
			flush()
		}
		if row != "" {
			row += ", "
		}
		row += item
	}
	flush()
	return out.String()
}
