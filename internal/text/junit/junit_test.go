package junit

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestWriteCountsSkipsAndKeepsNamesDistinct(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.xml")
	cases := []Case{{Name: "a"}, {Name: "a (2)", Skipped: "no verdict\nmore"}, {Name: "a", Failure: "<twice>", Skipped: "unused", Output: "\x1b"}}
	if err := Write(path, "suite", cases); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`tests="3" failures="1" skipped="1"`, `name="a (3)"`, `<skipped message="no verdict">`, `message="&lt;twice&gt;"`} {
		if !strings.Contains(string(text), want) {
			t.Errorf("the report lacks %s:\n%s", want, text)
		}
	}
}
