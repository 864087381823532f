package logs

import (
	"bytes"

	"github.com/softcos/softcos/internal/text/scriptor"
	"github.com/softcos/softcos/internal/text/textfile"
)

// IsLog tells a log or dump from a script, by its start. A script with a mistake in it is still a script.
func IsLog(head []byte) bool {
	reading, err := Read(bytes.NewReader(head), func(Record) error { return nil })
	if reading.Dump != "" || err != nil {
		return reading.Dump != ""
	}
	if answered := reading.Exchanges - reading.Unanswered; answered > 0 && answered >= reading.Unanswered {
		return true
	}
	bad := 0
	for _, err := range scriptor.Commands("", bytes.NewReader(textfile.Decode(head))) {
		if err != nil {
			bad++
		}
	}
	return bad >= reading.Exchanges
}
