package language

import (
	"embed"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"
	tags "golang.org/x/text/language"
	"golang.org/x/text/message"
	"golang.org/x/text/message/catalog"
)

// files holds the Chinese catalogue: mappings from an English format to its translation, a file for each subject.
//
//go:embed zh/*.yaml
var files embed.FS

// chinese is read on first use, so that English pays nothing for it.
var chinese = sync.OnceValue(func() *catalogue {
	entries, err := readEntries("zh/*.yaml")
	if err != nil {
		panic("language: " + err.Error())
	}
	return newCatalogue(entries)
})

func readEntries(pattern string) (map[string]string, error) {
	paths, err := fs.Glob(files, pattern)
	if err != nil {
		return nil, err
	}
	all := map[string]string{}
	for _, path := range paths {
		var entries map[string]string
		text, _ := files.ReadFile(path) // Glob has just found it
		if err := yaml.Load(text, &entries); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		before := len(all)
		if maps.Copy(all, entries); len(all) != before+len(entries) {
			return nil, fmt.Errorf("%s repeats a message of another file", path)
		}
	}
	return all, nil
}

// catalogue holds one language's translations.
type catalogue struct {
	entries  map[string]string     // by their English format
	fixed    map[string]string     // the messages without arguments
	byAnchor map[string][]*pattern // the others, by the start of their anchor
	printer  *message.Printer
	recent   memo
}

const indexedBytes = 4

// pattern is a message with arguments.
type pattern struct {
	format
	key     string
	anchor  string // its longest literal, which any text that it printed contains
	letters int    // in its literals
}

func newCatalogue(entries map[string]string) *catalogue {
	builder, c := catalog.NewBuilder(), &catalogue{entries: entries, fixed: map[string]string{}, byAnchor: map[string][]*pattern{}}
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		english, translation := parseFormat(key), parseFormat(entries[key])
		if len(english.verbs) == 0 {
			c.fixed[english.literals[0]] = translation.literals[0]
			continue
		}
		if entries[key] == key { // it would explain nothing
			continue
		}
		for i, verb := range english.verbs {
			english.verbs[i].term = slices.ContainsFunc(translation.verbs, verb.isTermIn)
		}
		p := &pattern{
			format: english, key: key, letters: countLetters(strings.Join(english.literals, "")),
			anchor: slices.MaxFunc(english.literals, func(a, b string) int { return len(a) - len(b) }),
		}
		start := p.anchor[:min(len(p.anchor), indexedBytes)]
		c.byAnchor[start] = append(c.byAnchor[start], p)
		_ = builder.SetString(tags.Chinese, key, entries[key]) // only a macro can fail, and the tests print each message
	}
	c.printer = message.NewPrinter(tags.Chinese, message.Catalog(builder))
	return c
}

func (v verb) isTermIn(translated verb) bool {
	return translated.argument == v.argument && translated.term
}

// print prints a pattern's translation with what its verbs printed.
func (c *catalogue) print(p *pattern, printed []string) string {
	var arguments []any
	for i, verb := range p.verbs {
		for len(arguments) <= verb.argument {
			arguments = append(arguments, ready(""))
		}
		arguments[verb.argument] = ready(seam + printed[i] + seam)
	}
	return closeSeams(c.printer.Sprintf(p.key, arguments...))
}

// seam marks an argument's ends while it is printed. It is no character, so no text has it.
const seam = "\uFFFE"

// closeSeams drops the space between an argument and its message where both are Chinese.
func closeSeams(text string) (closed string) {
	for piece := range strings.SplitSeq(text, seam) {
		left, right := strings.TrimSuffix(closed, " "), strings.TrimPrefix(piece, " ")
		last, _ := utf8.DecodeLastRuneInString(left)
		first, _ := utf8.DecodeRuneInString(right)
		if Width(string(last)) == 2 && Width(string(first)) == 2 {
			closed, piece = left, right
		}
		closed += piece
	}
	return closed
}

// ready is an argument that has been printed already, and so looks the same under any verb.
// The precision 0 leaves it out, as Chinese does with an English plural's ending.
type ready string

func (r ready) Format(out fmt.State, _ rune) {
	if precision, has := out.Precision(); !has || precision > 0 {
		_, _ = out.Write([]byte(r)) // into the printer's buffer
	}
}
