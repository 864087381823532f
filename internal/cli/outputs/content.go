package outputs

import (
	"errors"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/softcos/softcos/internal/text/scriptor"
	"github.com/softcos/softcos/internal/text/textfile"
)

// Kind tells an earlier output of its own from a user's file.
type Kind struct {
	start      string   // a pattern for how such a file begins
	extensions []string // under these, a file that is nothing that softcos reads is replaced too
}

// The kinds of output.
var (
	JUnit    = Kind{`(<\?xml[^>]*>\s*)?<testsuite`, []string{".xml"}}
	JSON     = Kind{`\{\s*("[^"]*":[^\n]*\s*)*"cases"\s*:`, []string{".json"}}
	HTML     = Kind{`(?i)<!doctype html`, []string{".html", ".htm"}}
	Trace    = Kind{`\{"time":"|\[.*\] (inserted, |已插入，)ATR `, []string{".txt", ".log", ".jsonl", ".pcapng"}}
	Manifest = Kind{`number,file\b`, []string{".csv"}}
)

func (k Kind) wrote(head string) bool {
	return regexp.MustCompile(`^\s*(` + k.start + `)`).MatchString(head)
}

var (
	errInput   = errors.New("this command reads that file, so it is not replaced; choose another name")
	errImage   = errors.New("that file is a card image, so it is not replaced; choose another name")
	errYAML    = errors.New("that file is a profile, scenario or key set, so it is not replaced; choose another name")
	errScript  = errors.New("that file is a script of commands, or holds a key or PIN, so it is not replaced; choose another name")
	errForeign = errors.New("that file is no earlier output of this kind, so it is not replaced; remove it, or choose another name")
)

// readHead returns the start of a file, as text.
func readHead(path string) (string, error) {
	const size = 64 << 10
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	head, err := io.ReadAll(io.LimitReader(file, size))
	return string(textfile.Decode(head)), err
}

// recognize goes by looks and does not parse, since a file with a slip in it is as dear to its author as a sound one.
func recognize(head, extension string) error {
	const (
		image   = `^\s*\{[\s\S]*("notice"\s*:\s*"softcos card image|"format"\s*:\s*\d[\s\S]*"state"\s*:)`
		fields  = `(?im)(^|[{,])\s*"?(extends|cards|steps|cases)"?\s*[:：]|(^|[{,])\s*"?type"?\s*[:：]\s*"?(transit|psam|keycard|lock)\b`
		keyLine = `(?im)(^|[{,])\s*"?[a-z][\w-]*"?\s*[:：]\s*["']?(0x)?([[:xdigit:]] ?){32}["']?\s*($|[#,}])`
	)
	switch {
	case regexp.MustCompile(image).MatchString(head):
		return errImage
	case extension == ".yaml", extension == ".yml", regexp.MustCompile(fields).MatchString(head), regexp.MustCompile(keyLine).MatchString(head):
		return errYAML
	case isScript(head):
		return errScript
	}
	return nil
}

func isScript(head string) bool {
	const header = 4
	commands, others := 0, 0
	for command, err := range scriptor.Commands("", strings.NewReader(head)) {
		if err == nil && (command.APDU == nil || len(command.APDU) >= header) {
			commands++
		} else {
			others++
		}
	}
	return commands > 0 && commands >= others
}
