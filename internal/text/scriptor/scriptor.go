// Package scriptor reads and writes the script syntax of pcsc-tools' scriptor.
package scriptor

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// Command is an APDU, or a reset.
type Command struct {
	Line int
	APDU []byte // nil for a reset
}

// Commands reads one APDU in hex or "reset" a line, up to "exit". A # starts a
// comment, and a line that ends in a backslash goes on in the next.
func Commands(name string, text io.Reader) iter.Seq2[Command, error] {
	const maxLine = 4 << 16 // the longest APDU, with spaces
	return func(yield func(Command, error) bool) {
		lines := bufio.NewScanner(text)
		lines.Buffer(nil, maxLine)
		number, joined := 0, ""
		for lines.Scan() {
			number++
			line, _, _ := strings.Cut(lines.Text(), "#")
			line, continues := strings.CutSuffix(value.Clean(line), `\`)
			if joined += line; continues && len(joined) < maxLine {
				continue
			}
			if strings.EqualFold(joined, "exit") || (joined != "" && !yield(parse(name, number, joined))) {
				return
			}
			joined = ""
		}
		if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield(Command{}, fmt.Errorf("%s:%d: the line is longer than any APDU", name, number+1))
		} else if err != nil {
			yield(Command{}, fmt.Errorf("%s: %w", name, err))
		} else if joined != "" {
			yield(parse(name, number, joined))
		}
	}
}

func parse(name string, line int, text string) (Command, error) {
	apdu, err := Parse(text)
	if err != nil {
		err = fmt.Errorf("%s:%d: %w", name, line, err)
	}
	return Command{Line: line, APDU: apdu}, err
}

// Parse reads one command: hex, or "reset", which gives nil.
func Parse(text string) ([]byte, error) {
	if strings.EqualFold(strings.TrimSpace(text), "reset") {
		return nil, nil
	}
	apdu, err := iso7816.ParseHex(text)
	if err != nil {
		return nil, fmt.Errorf("%.40q is neither an APDU nor reset: %w", text, err)
	}
	return apdu, nil
}

// AppendLine appends an APDU, or for nil a reset, as one line.
func AppendLine(script, apdu []byte) []byte {
	if apdu == nil {
		return append(script, "reset\n"...)
	}
	return fmt.Appendf(script, "% X\n", apdu)
}
