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
		message := reword(fault.Message, fields)
		if name := nameOfValueAt(d.Root, fault.Mark.Line, fault.Mark.Column); name != "" && !strings.HasPrefix(message, "unknown field") {
			message = name + ": " + message
		}
		lines = append(lines, fmt.Errorf("%s: %s", d.position(fault.Mark.Line, fault.Mark.Column), message))
	}
	return errors.Join(lines...)
}

func reword(message string, fields map[string][]string) string {
	if name, owner, ok := strings.Cut(strings.TrimPrefix(message, "field "), " not found in type "); ok {
		if near := Nearest(name, fields[owner]); near != "" {
			return fmt.Sprintf("unknown field %q; did you mean %q?", name, near)
		}
		return fmt.Sprintf("unknown field %q; the fields here are %s", name, strings.Join(fields[owner], ", "))
	}
	if at := strings.LastIndex(message, " into "); at >= 0 && strings.HasPrefix(message, "cannot ") {
		target := message[at+len(" into "):]
		switch {
		case strings.HasPrefix(target, "[]"):
			return "want a list here"
		case strings.HasPrefix(target, "map["), fields[target] != nil:
			return `want "name: value" fields here`
		default:
			return "want a single value here"
		}
	}
	return message
}

// nameOfValueAt finds the field whose single value stands at a position.
func nameOfValueAt(node *yaml.Node, line, column int) string {
	if node == nil || line == 0 {
		return ""
	}
	for i, item := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 && item.Kind == yaml.ScalarNode && item.Line == line && item.Column == column {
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

// Nearest returns the candidate that name is probably a slip for, or "".
func Nearest(name string, candidates []string) string {
	best, fewest := "", min(3, len(name)/2+1)
	for _, candidate := range slices.Sorted(slices.Values(candidates)) {
		if len(name) > len(candidate)+fewest {
			continue
		}
		if n := edits(name, candidate); n < fewest {
			best, fewest = candidate, n
		}
	}
	return best
}

// edits is the Levenshtein distance.
func edits(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
