package trace

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/softcos/softcos/internal/text/language"
)

// Format is one way to write a trace.
type Format struct {
	// Start begins the file, and Append adds one line to it.
	Start  []byte
	Append func(file []byte, line Line) []byte

	shows func(Line) bool // which lines a text for people has; nil if the format is for programs
}

// In returns the format in that language, if it is one for people.
func (f Format) In(in language.Language) Format {
	if f.shows == nil {
		return f
	}
	return textOf(f.shows, in)
}

func textOf(shows func(Line) bool, in language.Language) Format {
	return Format{shows: shows, Append: func(file []byte, line Line) []byte {
		if !shows(line) {
			return file
		}
		return append(file, line.In(in).Text()...)
	}}
}

// Text is the trace for a person.
func Text() Format {
	return textOf(func(Line) bool { return true }, language.English)
}

// Refusals is Text for refusals and faults alone, without the probes, and for
// the first of each command that a physical card might have refused.
func Refusals() Format {
	noted := map[string]bool{}
	return textOf(func(line Line) bool {
		isNews := line.tolerated && !noted[line.Name]
		if isNews {
			noted[line.Name] = true
		}
		return (line.Refused && line.Probe == "") || line.Fault != nil || isNews
	}, language.English)
}

// JSONLines is one JSON object a line.
func JSONLines() Format {
	return Format{Append: func(file []byte, line Line) []byte {
		object, _ := json.Marshal(line) // plain data
		return append(append(file, object...), '\n')
	}}
}

// FormatFor chooses by a file's extension.
func FormatFor(path string) (Format, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".txt", ".log", "":
		return Text(), nil
	case ".jsonl":
		return JSONLines(), nil
	case ".pcapng":
		return Pcapng(), nil
	default:
		return Format{}, fmt.Errorf("%s: a trace's name ends in .txt, .jsonl or .pcapng", path)
	}
}
