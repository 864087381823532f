package yamlfile

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
)

// Nested returns the document with each dotted name of its top level spelled out,
// so that a file may say "holder.name: x" as a setting does. Deeper names may be the user's own, dots and all.
func (d Document) Nested() Document {
	root := *d.Root
	root.Content = nil
	var dotted [][]*yaml.Node
	for pair := range slices.Chunk(d.Root.Content, 2) {
		if strings.Contains(pair[0].Value, ".") {
			dotted = append(dotted, pair)
		} else {
			root.Content = append(root.Content, pair...)
		}
	}
	d.Root = &root
	for _, pair := range dotted {
		d.Root = withField(d.Root, pair[0], pair[0].Value, pair[1])
	}
	return d
}

// withField copies a mapping, which an alias may share, and adds a field at key's position.
// A field that is there already comes twice, which Decode refuses.
func withField(mapping, key *yaml.Node, path string, field *yaml.Node) *yaml.Node {
	changed := *mapping
	changed.Content = slices.Clone(mapping.Content)
	name := *key
	var deeper bool
	if name.Value, path, deeper = strings.Cut(path, "."); deeper {
		if inner := child(mapping, name.Value); inner != nil && inner.Kind == yaml.MappingNode {
			changed.Content[slices.Index(changed.Content, inner)] = withField(inner, key, path, field)
			return &changed
		}
		field = withField(&yaml.Node{Kind: yaml.MappingNode, Tag: "!!map", Line: key.Line, Column: key.Column}, key, path, field)
	}
	name.Tag = "!!str"
	changed.Content = append(changed.Content, &name, field)
	return &changed
}
