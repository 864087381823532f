package play

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/softcos/softcos/iso7816"
)

// captures holds values by name, as text: bytes are in hex.
type captures map[string]string

var (
	reference = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\{[\w-]+\}`) })
	special   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\?\?|\*|\{([\w-]+)(?::(\d{1,3}|\*))?\}`) })
)

// expand replaces each {name} that has been captured.
func (c captures) expand(text string) string {
	return reference().ReplaceAllStringFunc(text, func(ref string) string {
		if captured, ok := c[ref[1:len(ref)-1]]; ok {
			return captured
		}
		return ref
	})
}

const anyLength = -1

// token is literal bytes, a reference (name alone), or a wildcard of size bytes that name may capture.
type token struct {
	literal string // in hex
	name    string
	size    int
}

type pattern []token

func literal(b []byte) pattern { return pattern{{literal: iso7816.Hex(b).String()}} }

func anySuccess() pattern { return pattern{{size: anyLength}, {literal: "9000"}} }

func parsePattern(text string) (pattern, error) {
	var parsed pattern
	for text != "" {
		at := special().FindStringSubmatchIndex(text)
		if at == nil {
			at = []int{len(text), len(text)}
		}
		b, err := iso7816.ParseHex(text[:at[0]])
		if err != nil {
			return nil, err
		}
		if len(b) > 0 {
			parsed = append(parsed, literal(b)...)
		}
		if found := text[at[0]:at[1]]; found != "" {
			parsed = append(parsed, specialToken(found))
		}
		text = text[at[1]:]
	}
	return parsed, nil
}

func specialToken(text string) token {
	if text == "??" {
		return token{size: 1}
	}
	name, size, _ := strings.Cut(strings.Trim(text, "{}"), ":")
	switch {
	case text == "*":
		return token{size: anyLength}
	case size == "*":
		return token{name: name, size: anyLength}
	default:
		n, _ := strconv.Atoi(cmp.Or(size, "0")) // digits, by the expression
		return token{name: name, size: n}
	}
}

func (p pattern) hasWildcard() bool {
	for _, t := range p {
		if t.size != 0 {
			return true
		}
	}
	return false
}

// hex returns the digits of a literal or reference.
func (t token) hex(captured captures) (string, error) {
	if t.name == "" {
		return t.literal, nil
	}
	text, ok := captured[t.name]
	if !ok {
		return "", fmt.Errorf("{%s} has not been captured", t.name)
	}
	b, err := iso7816.ParseHex(text)
	if err != nil {
		return "", fmt.Errorf("{%s} is %q, which is not bytes", t.name, text)
	}
	return b.String(), nil
}

func (p pattern) bytes(captured captures) ([]byte, error) {
	var digits strings.Builder
	for _, t := range p {
		text, err := t.hex(captured)
		if err != nil {
			return nil, err
		}
		digits.WriteString(text)
	}
	return iso7816.ParseHex(digits.String())
}

// match captures from an answer that fits, and shows where one that does not differs.
func (p pattern) match(answer []byte, captured captures) error {
	var expression, shown strings.Builder
	var names []string
	for _, t := range p {
		switch t.size {
		case 0:
			text, err := t.hex(captured)
			if err != nil {
				return err
			}
			expression.WriteString(text)
			shown.WriteString(text)
			continue
		case anyLength:
			expression.WriteString("((?:..)*)")
			shown.WriteString("*")
		default:
			expression.WriteString("(" + strings.Repeat("..", t.size) + ")")
			shown.WriteString(strings.Repeat("??", t.size))
		}
		names = append(names, t.name)
	}
	got := iso7816.Hex(answer).String()
	compiled, err := regexp.Compile("^" + expression.String() + "$")
	if err != nil {
		return fmt.Errorf("expect is too long: %w", err)
	}
	groups := compiled.FindStringSubmatch(got)
	if groups == nil {
		return fmt.Errorf("the answer differs\n  want: %s\n  got:  %s\n%s", shown.String(), got, marker(shown.String(), got))
	}
	for i, name := range names {
		if name != "" {
			captured[name] = groups[i+1]
		}
	}
	return nil
}

// marker points at the first byte that differs, or after a * at the status word.
func marker(want, got string) string {
	at := 0
	for at < min(len(want), len(got)) && (want[at] == got[at] || want[at] == '?') {
		at++
	}
	if at < len(want) && want[at] == '*' {
		at = max(len(got)-4, 0)
	}
	return fmt.Sprintf("        %s^^ byte %d", strings.Repeat(" ", at&^1), at/2+1)
}
