package exam

import (
	"cmp"
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/text/yamlfile"
)

//go:embed cases/*.yaml
var builtinFiles embed.FS

// caseFile is a file of cases. Its other fields are the defaults of theirs.
type caseFile struct {
	Topic string `yaml:"topic,omitempty"`
	// Standard is put before each clause that starts with its number.
	Standard string   `yaml:"standard,omitempty"`
	For      []string `yaml:"for,omitempty"`
	Cases    []Case   `yaml:"cases"`
}

// Load returns the built-in cases, and then those of the files. A file's case replaces a built-in one of its id.
func Load(paths ...string) ([]Case, error) {
	var all []Case
	words := table()
	names, _ := fs.Glob(builtinFiles, "cases/*.yaml") // the pattern is well-formed
	for i, name := range slices.Concat(names, paths) {
		doc, err := readDocument(name, i < len(names))
		if err != nil {
			return nil, err
		}
		if all, err = appendCases(all, words, doc, i < len(names)); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func readDocument(name string, builtin bool) (yamlfile.Document, error) {
	if !builtin {
		return yamlfile.Read(name)
	}
	text, _ := builtinFiles.ReadFile(name) // Glob has found it
	return yamlfile.Parse(name, text)
}

func appendCases(all []Case, words vocabulary, doc yamlfile.Document, builtin bool) ([]Case, error) {
	var file caseFile
	if err := yamlfile.Decode(doc, &file); err != nil {
		return nil, err
	}
	if len(file.Cases) == 0 {
		return nil, fmt.Errorf(`%s has no "cases" list; "softcos exam --print --only P8" shows one`, doc.Name)
	}
	for i, c := range file.Cases {
		c.Topic, c.Basis = cmp.Or(c.Topic, file.Topic, "Own cases"), cmp.Or(c.Basis, Stated)
		if number, _, _ := strings.Cut(c.Clause, ","); file.Standard != "" && number != "" && isClauseNumber(number) {
			c.Clause = file.Standard + ", " + c.Clause
		}
		if c.For == nil {
			c.For = file.For
		}
		if !builtin {
			c.file = doc.Name
		}
		err := c.check(words)
		switch at := slices.IndexFunc(all, func(other Case) bool { return strings.EqualFold(other.ID, c.ID) }); {
		case at < 0:
			all = append(all, c)
		case all[at].file == "" && !builtin:
			all[at] = c
		default:
			err = fmt.Errorf("there is a case %s already", c.ID)
		}
		if err != nil {
			return nil, doc.ErrorAt(cmp.Or(doc.Find("cases."+strconv.Itoa(i)), doc.Root), err)
		}
	}
	return all, nil
}

// isClauseNumber tells "9.3.1" and "B.7" from a standard's title.
func isClauseNumber(text string) bool {
	return text[0] >= '0' && text[0] <= '9' || len(text) > 1 && text[1] == '.'
}

// Print returns cases as a file that Load reads.
func Print(cases []Case) ([]byte, error) {
	return yaml.Dump(caseFile{Cases: cases}, yaml.WithIndent(2), yaml.WithLineWidth(-1))
}

// Selection chooses cases by their ids. P8 covers P8.1.
type Selection struct{ Only, Skip []string }

// covers reports whether a name is the id, its row (P8 of P8.1), or its letter (P).
func covers(name, id string) bool {
	name, id = strings.ToUpper(value.Clean(name)), strings.ToUpper(id)
	letter := strings.IndexAny(id, "0123456789") == 1 && name == id[:1]
	return name == id || letter || strings.HasPrefix(id, name+".")
}

// names reports whether a name covers the case, or one of the series that it makes.
func (c *Case) names(name string) bool {
	return covers(name, c.ID) || c.Series != "" && covers(c.ID, value.Clean(name))
}

// Apply returns the chosen cases, and refuses an id that names none.
func (s Selection) Apply(cases []Case) ([]Case, error) {
	for _, name := range slices.Concat(s.Only, s.Skip) {
		if !slices.ContainsFunc(cases, func(c Case) bool { return c.names(name) }) {
			return nil, fmt.Errorf(`no case has the id %q; "softcos exam --list" lists them`, name)
		}
	}
	return slices.DeleteFunc(slices.Clone(cases), func(c Case) bool {
		return len(s.Only) > 0 && !slices.ContainsFunc(s.Only, c.names) || s.skips(c.ID)
	}), nil
}

func (s Selection) skips(id string) bool {
	return slices.ContainsFunc(s.Skip, func(name string) bool { return covers(name, id) })
}

func (s Selection) takes(id string) bool {
	return !s.skips(id) && (len(s.Only) == 0 || slices.ContainsFunc(s.Only, func(name string) bool { return covers(name, id) }))
}
