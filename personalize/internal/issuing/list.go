package issuing

import (
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/softcos/softcos/internal/text/value"
)

// List is a YAML list, or text with commas as --set gives it. "none" is the empty list.
type List[T any] []T

// UnmarshalYAML implements yaml.Unmarshaler.
func (l *List[T]) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		items := &yaml.Node{Kind: yaml.SequenceNode}
		for word := range strings.FieldsFuncSeq(value.Clean(node.Value), func(r rune) bool { return strings.ContainsRune("[,]", r) }) {
			if word = strings.TrimSpace(word); word != "" && value.Name(word) != "none" {
				items.Content = append(items.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: word, Line: node.Line, Column: node.Column})
			}
		}
		node = items
	}
	*l = List[T]{}
	return node.Load((*[]T)(l), yaml.WithKnownFields())
}
