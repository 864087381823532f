package yamlfile

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/softcos/softcos/internal/text/value"
)

// Setting is the document that gives one dotted name one value, as --set does.
// The value is text, whatever YAML would make of it.
func Setting(origin, name, text string) Document {
	return Document{Name: origin, Root: nested(name, textNode(text))}
}

// SettingFor is Setting for the type that empty makes. Where that wants a list or
// further fields, the value is YAML on one line; a list's brackets may be left out.
func SettingFor[T any](origin, name, text string, empty func() T) (Document, error) {
	loadFlow := func(flow string) (Document, error) {
		doc, err := Document{Name: origin, oneLine: true}.parse([]byte("value: " + strings.ReplaceAll(flow, "\n", " ")))
		if err != nil {
			return doc, err
		}
		doc.Root = nested(name, doc.Root.Content[1])
		return doc, Decode(doc, empty())
	}
	doc := Setting(origin, name, text)
	switch err := Decode(doc, empty()); {
	case strings.HasPrefix(text, "["), strings.HasPrefix(text, "{") && !errors.Is(err, errWantList):
		if structured, flowErr := loadFlow(text); flowErr == nil || err != nil {
			return structured, flowErr
		}
		return doc, nil
	case !errors.Is(err, errWantList):
		return doc, err
	case value.Name(text) == "none":
		return loadFlow("[]")
	}
	return loadFlow("[" + strings.ReplaceAll(text, "，", ",") + "]")
}

func textNode(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}
}

func nested(name string, node *yaml.Node) *yaml.Node {
	for _, part := range slices.Backward(strings.Split(value.Name(name), ".")) {
		node = &yaml.Node{Kind: yaml.MappingNode, Tag: "!!map", Content: []*yaml.Node{textNode(part), node}}
	}
	return node
}

// Flow writes a node on one line, for SettingFor to read.
func Flow(node *yaml.Node) string {
	var items []string
	switch node.Kind {
	case yaml.AliasNode:
		return Flow(node.Alias)
	case yaml.SequenceNode:
		for _, item := range node.Content {
			items = append(items, Flow(item))
		}
		return "[" + strings.Join(items, ", ") + "]"
	case yaml.MappingNode:
		for pair := range slices.Chunk(node.Content, 2) {
			items = append(items, Flow(pair[0])+": "+Flow(pair[1]))
		}
		return "{" + strings.Join(items, ", ") + "}"
	}
	if node.ShortTag() == "!!merge" {
		return node.Value
	}
	return strconv.Quote(node.Value)
}
