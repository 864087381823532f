// Package yamlfile loads the YAML that users write (profiles, key sets and
// scenarios) strictly, within limits, and with file, line and column in errors.
package yamlfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"
	"go.yaml.in/yaml/v4/plugin/loaderlimits"

	"github.com/softcos/softcos/internal/text/textfile"
	"github.com/softcos/softcos/internal/text/value"
)

const (
	maxDepth = 32
	maxNodes = 1 << 18 // bounds memory: a node takes far more room than its text
)

// Document is a YAML mapping with the name that its errors carry.
type Document struct {
	Name string
	Root *yaml.Node

	oneLine bool // a setting, in which positions would say nothing
}

// Read loads the file at path.
func Read(path string) (Document, error) {
	text, err := textfile.Read(path, textfile.MaxSize)
	if err != nil {
		return Document{}, err
	}
	return Parse(path, text)
}

// Parse loads UTF-8 text. Field names are made canonical by value.Name, and a
// field with no value is refused, since it would silently read as zero.
func Parse(name string, text []byte) (Document, error) { return Document{Name: name}.parse(text) }

func (d Document) parse(text []byte) (Document, error) {
	if len(text) > textfile.MaxSize {
		return d, fmt.Errorf("%s is larger than the limit of %d MiB", d.Name, textfile.MaxSize>>20)
	}
	text, content, items := mendTyping(text)
	if !content {
		return d, fmt.Errorf("%s is empty", d.Name)
	}
	if items > maxNodes {
		return d, fmt.Errorf("%s has more than the limit of %d values", d.Name, maxNodes)
	}
	var node yaml.Node
	if err := yaml.Load(text, &node, yaml.WithPlugin(loaderlimits.New(loaderlimits.DepthValue(maxDepth)))); err != nil {
		return d, d.explain(err, nil)
	}
	if d.Root = &node; node.Kind == yaml.DocumentNode && len(node.Content) == 1 {
		d.Root = node.Content[0]
	}
	if d.Root.Kind != yaml.MappingNode {
		return d, d.ErrorAt(d.Root, errors.New(`want lines of the form "name: value", with a space after the colon`))
	}
	return d, (&inspection{doc: d}).walk(d.Root, 0)
}

// Decode loads the document into *target, over the values already there:
// mappings merge, lists and scalars replace. An unknown field is an error.
func Decode[T any](doc Document, target T) error {
	if err := doc.Root.Load(target, yaml.WithKnownFields()); err != nil {
		return doc.explain(err, fieldNames(target))
	}
	return nil
}

// Find returns the node at a dotted path, in which numbers index lists from 0, or nil.
func (d Document) Find(path string) *yaml.Node {
	node := d.Root
	for name := range strings.SplitSeq(value.Name(path), ".") {
		if node = child(node, name); node == nil {
			break
		}
	}
	return node
}

func child(node *yaml.Node, name string) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if i, err := strconv.Atoi(name); err == nil && node.Kind == yaml.SequenceNode && i >= 0 && i < len(node.Content) {
		return node.Content[i]
	}
	for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
		if node.Content[i].Value == name {
			return node.Content[i+1]
		}
	}
	return nil
}

// ErrorAt puts the node's position before err.
func (d Document) ErrorAt(node *yaml.Node, err error) error {
	return fmt.Errorf("%s: %w", d.position(node.Line, node.Column), err)
}

func (d Document) position(line, column int) string {
	if line == 0 || d.oneLine {
		return d.Name
	}
	return fmt.Sprintf("%s:%d:%d", d.Name, line, column)
}

// inspection walks a document with its aliases expanded, within a budget.
type inspection struct {
	doc         Document
	size, nodes int
}

func (in *inspection) walk(node *yaml.Node, depth int) error {
	in.size += len(node.Value) + 1
	if in.nodes++; in.size > textfile.MaxSize || in.nodes > 2*maxNodes {
		return in.doc.ErrorAt(node, fmt.Errorf("aliases expand past the limit of %d MiB or %d values", textfile.MaxSize>>20, maxNodes))
	}
	if depth > maxDepth {
		return in.doc.ErrorAt(node, fmt.Errorf("nested deeper than the limit of %d levels", maxDepth))
	}
	if node.Kind == yaml.AliasNode {
		return in.walk(node.Alias, depth)
	}
	for i, item := range node.Content {
		isKey := node.Kind == yaml.MappingNode && i%2 == 0
		if isKey && item.Kind == yaml.ScalarNode {
			item.Value = value.Name(item.Value)
		} else if item.Kind == yaml.ScalarNode && item.Style&(yaml.LiteralStyle|yaml.FoldedStyle) == 0 {
			item.Value = value.Plain(item.Value)
		}
		if item.Kind == yaml.ScalarNode && item.ShortTag() == "!!null" {
			if node.Kind == yaml.MappingNode && !isKey {
				return in.doc.ErrorAt(node.Content[i-1], fmt.Errorf("%s has no value", node.Content[i-1].Value))
			}
			return in.doc.ErrorAt(item, errors.New("an entry has no value"))
		}
		if err := in.walk(item, depth+1); err != nil {
			return err
		}
	}
	return nil
}
