package decode

import (
	"encoding/json"
	"strconv"
	"strings"
	"unicode"

	"github.com/softcos/softcos/internal/text/language"
)

// Object is nodes that marshal as one JSON object, in their order.
type Object []Node

// MarshalJSON writes money as fen under KEY_fen, and a meaning under KEY_meaning.
func (o Object) MarshalJSON() ([]byte, error) { return Group("", o...).appendJSON(nil), nil }

func (n Node) appendJSON(b []byte) []byte {
	switch n.Kind {
	case KindNumber, KindMoney:
		return strconv.AppendInt(b, n.Number, 10)
	case KindFlag:
		return append(b, n.Value...)
	case KindList:
		b = append(b, '[')
		for i, child := range n.Children {
			if i > 0 {
				b = append(b, ',')
			}
			b = child.appendJSON(b)
		}
		return append(b, ']')
	case KindGroup:
		b = append(b, '{')
		for i, member := range n.members() {
			if i > 0 {
				b = append(b, ',')
			}
			b = member.appendJSON(append(appendString(b, member.Key), ':'))
		}
		return append(b, '}')
	default:
		return appendString(b, n.Value)
	}
}

func (n Node) members() []Node {
	var members []Node
	if n.Meaning != "" {
		members = append(members, Text("meaning", n.Meaning))
	}
	for _, child := range n.Children {
		key := child.Key
		if child.Kind == KindMoney {
			child.Key += "_fen"
		}
		members = append(members, child)
		if child.Meaning != "" && child.Kind != KindGroup {
			members = append(members, Text(key+"_meaning", child.Meaning))
		}
	}
	return members
}

func appendString(b []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // a string always marshals
	return append(b, quoted...)
}

// Outline renders nodes as indented lines, with the values of a group aligned.
func Outline(nodes []Node, indent string) string {
	var out strings.Builder
	writeOutline(&out, nodes, indent, false)
	return out.String()
}

func writeOutline(out *strings.Builder, nodes []Node, indent string, numbered bool) {
	labels, width := make([]string, len(nodes)), 0
	for i, node := range nodes {
		if labels[i] = node.Label(); numbered {
			labels[i] = strings.TrimSpace(labels[i] + " " + strconv.Itoa(i+1))
		}
		if len(node.Children) == 0 {
			width = max(width, language.Width(labels[i]))
		}
	}
	for i, node := range nodes {
		if len(node.Children) == 0 {
			out.WriteString(strings.TrimRight(indent+language.Pad(labels[i], width+2)+node.Shown(), " ") + "\n")
			continue
		}
		out.WriteString(indent + labels[i] + node.aside() + "\n")
		writeOutline(out, node.Children, indent+"  ", node.Kind == KindList)
	}
}

// Shown is a leaf's value with its meaning, safe to print on a terminal.
func (n Node) Shown() string {
	switch {
	case !n.IsLeaf():
		return n.language.Terms("none") + n.aside()
	case n.Kind == KindFlag:
		return n.language.Terms(n.Value) + n.aside()
	default:
		return Printable(n.Value) + n.aside()
	}
}

func (n Node) aside() string {
	return n.language.Aside(Printable(n.Meaning))
}

// Printable escapes control characters, so that a card's text cannot steer a terminal.
func Printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.QuoteToGraphic(text)
	}
	return text
}
