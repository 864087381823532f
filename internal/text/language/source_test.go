package language

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"
)

// source is the text in the product's source.
type source struct {
	messages []found         // what must be translated, in order
	literals map[string]bool // what may be
}

type found struct{ text, place, arguments string }

// forDevelopers is where no text for the product's users stands.
var forDevelopers = regexp.MustCompile(`^(\.|clients/|cardtest/|examples/|docs/|internal/testkit/|internal/text/language/(zh|catalogue|match))|logs/marks|setting/names|testdata/|_test\.go$|openapi`)

// readers finds the messages in each kind of file.
var readers = []struct {
	path *regexp.Regexp
	read func(s *source, path string, text []byte) error
}{
	{regexp.MustCompile(`\.go$`), (*source).readGo},
	{regexp.MustCompile(`^(scenarios/builtin|internal/bench/exam)/.*\.yaml$`), (*source).readYAML},
	{regexp.MustCompile(`^(personalize/profiles|scenarios/builtin)/.*\.yaml$`), matching(`\A# (.*)|(?m)^description: "?([^"\n]*)`)},
	{regexp.MustCompile(`\.(js|html|tmpl)$`), matching(`\b(?:say|terms)[ (]"((?:[^"\\]|\\.)*)"|data-say[^>]*>([^<]+)|(?:placeholder|aria-label|title)="([^"{]+)"`)},
}

func readSource(t *testing.T) *source {
	s, root := &source{literals: map[string]bool{}}, os.DirFS(filepath.Join("..", "..", ".."))
	err := fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		if path == ".git" && entry.IsDir() {
			return fs.SkipDir
		}
		for _, reader := range readers {
			if err == nil && reader.path.MatchString(path) && !forDevelopers.MatchString(path) {
				text, readErr := fs.ReadFile(root, path)
				err = cmp.Or(readErr, reader.read(s, path, text))
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

var (
	word = regexp.MustCompile(`(?:^|[ ("'])[A-Za-z][a-z]+(?:$|[ ,;:.?!)"'-])`)
	// notProse has words, and is the same in every language.
	notProse = regexp.MustCompile(strings.Join([]string{
		`^softcos [^#]*( -|\.\w+\b)[^#]*$|^softcos \S+( %s \S+)?$`,   // an example without a comment
		`^(sudo|apt-get|systemctl|rc-service|sysctl|kill|unset) |&&`, // a shell command
		`^[a-z%-]+: [^ ]+$|^\{(on:|")`,                               // YAML, JSON, or a field's name before a cause
		`^[a-z]+([.-][a-z0-9]+)+$`,                                   // a name that users type
		`^(psam \d|reader:%d|< |Virtual PCD|Flipper Zero)|\p{Han}`,   // what is looked for, and names
		`\\[s{]|\(\?i\)`, // a regular expression
		`Jan.*2006`,      // a layout of package time
	}, "|"))
)

// add notes a text, line by line. A term needs a translation even if it is one word.
func (s *source) add(text, place, arguments string, term bool) {
	for line := range strings.Lines(text) {
		if line = strings.TrimRight(strings.TrimLeft(line, " \t,;:"), " \t\n,;:"); line == "" {
			continue
		}
		words := word.MatchString(strings.Join(parseFormat(line).literals, " "))
		if s.literals[line] = true; words && (term || strings.Contains(line, " ")) && !notProse.MatchString(line) {
			s.messages = append(s.messages, found{line, place, arguments})
		}
	}
}

func plain(text string) string { return strings.ReplaceAll(text, "%", "%%") }

func matching(pattern string) func(*source, string, []byte) error {
	return func(s *source, path string, text []byte) error {
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1) {
			s.add(strings.ReplaceAll(cmp.Or(match[1:]...), `\"`, `"`), path, "", true)
		}
		return nil
	}
}

// proseFields are the fields of scenarios and exam cases that people read.
var proseFields = []string{"name", "title", "duty", "topic", "says", "why", "clause", "advice", "standard"}

func (s *source) readYAML(path string, text []byte) error {
	var walk func(node *yaml.Node)
	walk = func(node *yaml.Node) {
		for i, child := range node.Content {
			if node.Kind == yaml.MappingNode && i%2 == 1 && slices.Contains(proseFields, node.Content[i-1].Value) {
				s.add(plain(child.Value), fmt.Sprintf("%s:%d", path, child.Line), "", node.Content[i-1].Value == "topic")
			}
			walk(child)
		}
	}
	var root yaml.Node
	err := yaml.Load(text, &root)
	walk(&root)
	return err
}
