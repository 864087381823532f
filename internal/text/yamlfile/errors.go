package yamlfile

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
)

// explain rewords the library's errors for people who do not read Go.
func (d Document) explain(err error, fields map[string][]string) error {
	const maxReported = 10
	var faults []*yaml.LoadError
	if many, ok := errors.AsType[*yaml.LoadErrors](err); ok {
		faults = many.Errors
	} else if one, ok := errors.AsType[*yaml.LoadError](err); ok {
		faults = append(faults, one)
	} else {
		return fmt.Errorf("%s: %w", d.Name, err)
	}
	var lines []error
	for _, fault := range faults[:min(len(faults), maxReported)] {
		cause := reword(fault.Message, fields)
		_, unknown := errors.AsType[*UnknownField](cause)
		if name := nameOfValueAt(d.Root, fault.Mark.Line, fault.Mark.Column); name != "" && !unknown {
			cause = fmt.Errorf("%s: %w", name, cause)
		}
		lines = append(lines, fmt.Errorf("%s: %w", d.position(fault.Mark.Line, fault.Mark.Column), cause))
	}
	return errors.Join(lines...)
}

// UnknownField is a name that its place does not have.
type UnknownField struct {
	Name  string
	Known []string
}

func (e *UnknownField) Error() string {
	const mostListed, suggested = 12, 3
	if near := Nearest(e.Name, e.Known); near != "" {
		return fmt.Sprintf("unknown field %q; did you mean %q?", e.Name, near)
	}
	if len(e.Known) > mostListed {
		return fmt.Sprintf("unknown field %q; the nearest names are %s", e.Name, strings.Join(byLikeness(e.Name, e.Known)[:suggested], ", "))
	}
	return fmt.Sprintf("unknown field %q; the fields here are %s", e.Name, strings.Join(e.Known, ", "))
}

var errWantList = errors.New("want a list here, such as [a, b]")

func reword(message string, fields map[string][]string) error {
	if name, owner, ok := strings.Cut(strings.TrimPrefix(message, "field "), " not found in type "); ok {
		return &UnknownField{Name: name, Known: fields[owner]}
	}
	if at := strings.LastIndex(message, " into "); at >= 0 && strings.HasPrefix(message, "cannot ") {
		target := message[at+len(" into "):]
		switch {
		case strings.HasPrefix(target, "[]"):
			return errWantList
		case strings.HasPrefix(target, "map["), fields[target] != nil:
			return errors.New(`want "name: value" fields here`)
		default:
			return errors.New("want a single value here")
		}
	}
	return errors.New(message)
}

// nameOfValueAt finds the field whose single value, or one in whose list, stands at a position.
func nameOfValueAt(node *yaml.Node, line, column int) string {
	if node == nil || line == 0 {
		return ""
	}
	isThere := func(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Line == line && n.Column == column }
	for i, item := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 && (isThere(item) || (item.Kind == yaml.SequenceNode && slices.ContainsFunc(item.Content, isThere))) {
			return node.Content[i-1].Value
		}
		if name := nameOfValueAt(item, line, column); name != "" {
			return name
		}
	}
	return ""
}

// fieldNames lists the YAML fields of each struct type within target's, by the
// name under which the library reports that type.
func fieldNames[T any](target T) map[string][]string {
	fields := map[string][]string{}
	var visit func(t reflect.Type, owner string)
	visit = func(t reflect.Type, owner string) {
		for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
			t = t.Elem()
		}
		if owner == "" {
			if owner = t.String(); t.Kind() != reflect.Struct || fields[owner] != nil {
				return
			}
		}
		for field := range t.Fields() {
			name, options, _ := strings.Cut(field.Tag.Get("yaml"), ",")
			if options == "inline" && field.Type.Kind() == reflect.Struct {
				visit(field.Type, owner)
			} else if name != "" && name != "-" {
				fields[owner] = append(fields[owner], name)
				visit(field.Type, "")
			}
		}
	}
	visit(reflect.TypeOf(target), "")
	return fields
}
