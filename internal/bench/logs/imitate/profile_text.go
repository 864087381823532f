package imitate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
)

// fields writes the settings as YAML, with dotted names nested.
func (d *draft) fields() string {
	var out strings.Builder
	var tops []string
	for _, s := range d.settings {
		if top, _, _ := strings.Cut(s.name, "."); !slices.Contains(tops, top) {
			tops = append(tops, top)
		}
	}
	settings := slices.Clone(d.settings)
	slices.SortStableFunc(settings, func(a, b setting) int {
		top := func(s setting) int { return slices.Index(tops, strings.Split(s.name, ".")[0]) }
		return cmp.Or(top(a)-top(b), strings.Compare(a.name, b.name))
	})
	var open []string
	for _, s := range settings {
		path := strings.Split(s.name, ".")
		for depth, name := range path[:len(path)-1] {
			if depth >= len(open) || open[depth] != name {
				fmt.Fprintf(&out, "%s%s:\n", strings.Repeat("  ", depth), quoted(name))
				open = append(open[:min(depth, len(open))], name)
			}
		}
		open = open[:len(path)-1]
		s.write(&out, strings.Repeat("  ", len(open)), quoted(path[len(open)]))
	}
	return out.String()
}

// quoted keeps digits text for any reader of YAML.
func quoted(text string) string {
	if text != "" && strings.Trim(text, "0123456789") == "" {
		return `"` + text + `"`
	}
	return text
}

var fieldComments = map[string]string{
	"empty-records": "what unwritten slots of the logs read as", "purse-files": "the files that differ", "purse-fci": "the whole answer to SELECT",
	"mf-fci": "the whole answer to SELECT", "answers": "commands that softcos does not know", "select-by-id": "files are reached by SFI only",
	"number": "the test keys derive from number and issuer", "purse-names": "what SELECT finds the purse by",
}

func (s setting) write(out *strings.Builder, indent, name string) {
	line := strings.TrimRight(fmt.Sprintf("%s%s: %s", indent, name, quoted(s.value)), " ")
	if comment := cmp.Or(s.comment, fieldComments[s.name]); comment != "" {
		line = fmt.Sprintf("%-31s # %s", line, comment)
	}
	out.WriteString(line + "\n")
	for _, item := range s.items {
		if head, records, has := strings.Cut(item, "records: ["); has && len(item) > 120 {
			item = head + "records: [\n" + indent + "      " + strings.ReplaceAll(records, ", ", ",\n"+indent+"      ")
		}
		fmt.Fprintf(out, "%s  - %s\n", indent, quoted(item))
	}
}

func (d *draft) text(source string) string {
	const mostShown = 20
	var out strings.Builder
	comment := func(format string, args ...any) {
		out.WriteString("# " + strings.ReplaceAll(value.Escaped(fmt.Sprintf(format, args...)), "\n", " ") + "\n")
	}
	comment("A card like the one in %s. Only what differs from the built-in profile %s stands here.", source, d.base.Name())
	comment("Its keys and PIN are softcos's test keys and PIN, since no card gives its own away. So it pays only with a test PSAM.")
	if len(d.unread) > 0 {
		comment("Never read, and so as in %s: %s.", d.base.Name(), strings.Join(d.unread, ", "))
	}
	fmt.Fprintf(&out, "extends: %s\n%s", d.base.Name(), d.fields())
	for _, reason := range slices.Compact(d.refused) {
		comment("Could not be set: %s", reason)
	}
	if len(d.differs) > 0 {
		comment("Reads that this profile's card answers otherwise: %d", len(d.differs))
	}
	for _, difference := range d.differs[:min(len(d.differs), mostShown)] {
		comment("  %s %X: %.100s", difference.Name, difference.Command.Bytes(), difference.Fields[0])
	}
	return out.String()
}
