// Package play loads and runs scenarios: YAML files, scriptor scripts, recorded traces and logs.
package play

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/text/yamlfile"
)

// Scenario is cards and steps, checked and ready to run any number of times.
type Scenario struct {
	Name, Description string
	Seed              uint64
	Cards             []cardsource.Request
	Warnings          []string // what is doubtful in the log that it replays
	steps             []step
	hidden            []string // the keys that a recorded trace names without their values
}

// HasImage reports whether one of the scenario's cards is an image file.
func (s *Scenario) HasImage() bool {
	return slices.ContainsFunc(s.Cards, func(c cardsource.Request) bool { return cardsource.IsImage(c.Source) })
}

type step struct {
	place string // file and line
	title string
	card  string // empty for the first
	run   func(r *run, card *seat) error
}

// document is a scenario file. Mappings whose order or positions matter stay nodes.
type document struct {
	Description string      `yaml:"description"`
	Seed        value.Count `yaml:"seed"`
	Cards       yaml.Node   `yaml:"cards"`
	Steps       []yaml.Node `yaml:"steps"`
}

// Read loads a file that is a scenario (.yaml or .yml), a log or dump, a trace (.jsonl), or else a scriptor script.
func Read(path string) (*Scenario, error) {
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case extension == ".yaml", extension == ".yml":
		doc, err := yamlfile.Read(path)
		if err != nil {
			return nil, err
		}
		return compile(doc)
	case isLog(path):
		return readLog(path)
	case extension == ".jsonl":
		return readTrace(path)
	default:
		return readScript(path)
	}
}

// Parse loads a YAML scenario from text. Its paths start from path's folder.
func Parse(path string, text []byte) (*Scenario, error) {
	doc, err := yamlfile.Parse(path, text)
	if err != nil {
		return nil, err
	}
	return compile(doc)
}

func nameOf(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

func compile(doc yamlfile.Document) (*Scenario, error) {
	var file document
	if err := yamlfile.Decode(doc, &file); err != nil {
		return nil, err
	}
	scenario := &Scenario{Name: nameOf(doc.Name), Description: value.Escaped(file.Description), Seed: uint64(file.Seed)}
	var err error
	if scenario.Cards, err = compileCards(doc, resolved(&file.Cards)); err != nil {
		return nil, err
	}
	if len(file.Steps) == 0 {
		return nil, doc.ErrorAt(doc.Root, errors.New("the scenario has no steps"))
	}
	for i := range file.Steps {
		node := resolved(&file.Steps[i])
		compiled, err := compileStep(yamlfile.Document{Name: doc.Name, Root: node}, scenario.Cards)
		if err != nil {
			return nil, err
		}
		if compiled.card != "" && !slices.ContainsFunc(scenario.Cards, func(c cardsource.Request) bool { return c.Name == compiled.card }) {
			return nil, doc.ErrorAt(node, fmt.Errorf("card: the scenario has no card %q", compiled.card))
		}
		compiled.place = fmt.Sprintf("%s:%d", doc.Name, node.Line)
		scenario.steps = append(scenario.steps, compiled)
	}
	return scenario, nil
}

func resolved(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func compileCards(doc yamlfile.Document, cards *yaml.Node) ([]cardsource.Request, error) {
	const maxCards = 1000
	if cards.Kind != yaml.MappingNode || len(cards.Content) == 0 || len(cards.Content) > 2*maxCards {
		return nil, doc.ErrorAt(cards, fmt.Errorf(`cards: want 1 to %d lines of the form "NAME: PROFILE"`, maxCards))
	}
	var requests []cardsource.Request
	for i := 0; i < len(cards.Content); i += 2 {
		name, node := cards.Content[i].Value, resolved(cards.Content[i+1])
		spec := struct {
			Profile string    `yaml:"profile"`
			Set     yaml.Node `yaml:"set"`
		}{Profile: node.Value}
		if node.Kind != yaml.ScalarNode {
			if err := yamlfile.Decode(yamlfile.Document{Name: doc.Name, Root: node}, &spec); err != nil {
				return nil, err
			}
		}
		if spec.Profile == "" || slices.ContainsFunc(requests, func(r cardsource.Request) bool { return r.Name == name }) {
			return nil, doc.ErrorAt(node, fmt.Errorf("card %s needs a profile, and a name of its own", name))
		}
		request := cardsource.Request{Name: name, Source: spec.Profile}
		if !cardsource.IsBuiltin(spec.Profile) && !cardsource.IsPhysical(spec.Profile) && !filepath.IsAbs(spec.Profile) {
			request.Source = filepath.Join(filepath.Dir(doc.Name), spec.Profile)
		}
		settings, err := flatten(doc, &spec.Set, wholeList)
		if err != nil {
			return nil, err
		}
		for _, setting := range settings {
			request.Settings = append(request.Settings, setting.name+"="+setting.text)
		}
		requests = append(requests, request)
	}
	return requests, nil
}

type pair struct{ name, text string }

// pairsOf flattens a mapping: nested names are joined by dots, and a list repeats its name.
func pairsOf(doc yamlfile.Document, mapping *yaml.Node) ([]pair, error) {
	return flatten(doc, mapping, eachItem)
}

// listForm says what becomes of a list in a flattened mapping.
type listForm bool

const eachItem, wholeList listForm = false, true

func flatten(doc yamlfile.Document, mapping *yaml.Node, lists listForm) ([]pair, error) {
	if mapping = resolved(mapping); mapping.Kind != yaml.MappingNode && !mapping.IsZero() {
		return nil, doc.ErrorAt(mapping, errors.New(`want "name: value" fields here`))
	}
	return appendPairs(nil, "", mapping, lists), nil
}

func appendPairs(pairs []pair, name string, node *yaml.Node, lists listForm) []pair {
	switch node = resolved(node); {
	case node.Kind == yaml.ScalarNode:
		return append(pairs, pair{name, node.Value})
	case node.Kind == yaml.MappingNode:
		for i := 0; i+1 < len(node.Content); i += 2 {
			pairs = appendPairs(pairs, strings.TrimPrefix(name+"."+node.Content[i].Value, "."), node.Content[i+1], lists)
		}
	case node.Kind == yaml.SequenceNode && lists == wholeList:
		return append(pairs, pair{name, yamlfile.Flow(node)})
	default:
		for _, item := range node.Content {
			pairs = appendPairs(pairs, name, item, lists)
		}
	}
	return pairs
}
