package textfile_test

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/text/textfile"
)

func TestEveryFormReadsAlike(t *testing.T) {
	const want = "a: 交通\nb\n"
	for name, raw := range map[string]string{
		"clean":             want,
		"BOM and CRLF":      "\xEF\xBB\xBFa: 交通\r\nb\r\n",
		"two BOMs":          "\xEF\xBB\xBF\xEF\xBB\xBF" + want,
		"CR and Ctrl-Z":     "a: 交通\rb\r\x1A",
		"GBK":               "a: \xBD\xBB\xCD\xA8\nb\n",
		"UTF-16LE":          "\xFF\xFEa\x00:\x00 \x00\xA4\x4E\x1A\x90\r\x00\n\x00b\x00\n\x00",
		"UTF-16BE, no mark": "\x00a\x00:\x00 \x4E\xA4\x90\x1A\x00\n\x00b\x00\n",
	} {
		if got := string(textfile.Decode([]byte(raw))); got != want {
			t.Errorf("%s: Decode gives %q", name, got)
		}
		reader, err := textfile.NewReader(strings.NewReader(raw))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(reader); err != nil || string(got) != want {
			t.Errorf("%s: NewReader gives %q, %v", name, got, err)
		}
	}
}

func TestGBKFarIntoAFileIsFound(t *testing.T) {
	ascii := strings.Repeat("x", 100_000)
	reader, err := textfile.NewReader(strings.NewReader(ascii + "\xBD\xBB"))
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := io.ReadAll(reader); string(got) != ascii+"交" {
		t.Errorf("it ends in %q", got[len(got)-4:])
	}
}

func TestReadRefusesALargeFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big")
	if err := os.WriteFile(path, make([]byte, 1<<20+1), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := textfile.Read(path, 1<<20); err == nil || !strings.Contains(err.Error(), "limit of 1 MiB") {
		t.Error(err)
	}
}
