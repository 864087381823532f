package trace

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
)

// Format is one way to write a trace.
type Format struct {
	// Start begins the file, and Append adds one line to it.
	Start  []byte
	Append func(file []byte, line Line) []byte
}

// Text is the trace for a person.
func Text() Format {
	return Format{Append: func(file []byte, line Line) []byte { return append(file, line.Text()...) }}
}

// Refusals is Text for refusals and faults alone, without the probes, and for
// the first of each command that a physical card might have refused.
func Refusals() Format {
	noted := map[string]bool{}
	return Format{Append: func(file []byte, line Line) []byte {
		isNews := line.tolerated && !noted[line.Name]
		if isNews {
			noted[line.Name] = true
		}
		if (line.Refused && line.Probe == "") || line.Fault != nil || isNews {
			return append(file, line.Text()...)
		}
		return file
	}}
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
