// Package scriptor reads and writes the script syntax of pcsc-tools' scriptor. It
// also reads the comments and separators of other tools' scripts, and of source code.
package scriptor

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
)

// Command is an APDU, or a reset.
type Command struct {
	Line int
	APDU []byte // nil for a reset
}

// Commands reads one APDU in hex or "reset" a line, up to "exit". A line that
// ends in a backslash goes on in the next.
func Commands(name string, text io.Reader) iter.Seq2[Command, error] {
	const maxLine = 6 << 16 // the longest APDU, written as "0x00, "
	return func(yield func(Command, error) bool) {
		lines := bufio.NewScanner(text)
		lines.Buffer(nil, maxLine)
		var comments commentFilter
		number, joined := 0, ""
		send := func() bool {
			for _, text := range statements(joined) {
				if strings.EqualFold(text, "exit") || !yield(parse(name, number, text)) {
					return false
				}
			}
			joined = ""
			return true
		}
		for lines.Scan() {
			number++
			line, continues := strings.CutSuffix(comments.strip(value.Clean(lines.Text())), `\`)
			if joined += line; (!continues || len(joined) >= maxLine) && !send() {
				return
			}
		}
		switch err := lines.Err(); {
		case errors.Is(err, bufio.ErrTooLong):
			yield(Command{}, fmt.Errorf("%s:%d: the line is longer than any APDU", name, number+1))
		case err != nil:
			yield(Command{}, fmt.Errorf("%s: %w", name, err))
		case comments.open:
			yield(Command{}, fmt.Errorf("%s: a comment that starts with /* never ends", name))
		default:
			send()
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
	words := strings.Fields(punctuation.Replace(strings.TrimRight(value.Clean(text), "; ")))
	if len(words) == 1 && strings.EqualFold(words[0], "reset") {
		return nil, nil
	}
	apdu, err := hexOf(words, strings.Contains(value.Clean(text), ","))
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
