package decode

import (
	"slices"

	"github.com/softcos/softcos/internal/text/language"
)

// nameKeys hold what users chose or must type, which is the same in every language.
var nameKeys = []string{"name", "reader", "path", "role"}

// Translated returns a copy of the nodes for people who read that language: their labels, their meanings, and
// the values that are our own words. Keys stay, and so does text that was read from a card.
func Translated(nodes []Node, in language.Language) []Node {
	if in == language.English {
		return nodes
	}
	nodes = slices.Clone(nodes)
	for i := range nodes {
		node := &nodes[i]
		node.language, node.Meaning, node.Children = in, in.Terms(node.Meaning), Translated(node.Children, in)
		if node.Kind == KindText && !node.verbatim && !slices.Contains(nameKeys, node.Key) {
			node.Value = in.Terms(node.Value)
		}
	}
	return nodes
}
