package scriptor

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/softcos/softcos/iso7816"
)

// punctuation is what stands between and around the bytes in C, Java and Python.
var punctuation = strings.NewReplacer("(byte)", " ", `\x`, " ", ",", " ", "、", " ", "{", " ", "}", " ", "[", " ", "]", " ", `"`, " ")

var (
	commentLine  = regexp.MustCompile(`(?i)^(;|'|--|::|rem(\s|$))`)
	commentStart = regexp.MustCompile(`#|//|/\*`)
)

var (
	prefixedDigit = regexp.MustCompile(`^0[xX][[:xdigit:]]$`)
	loneDigit     = regexp.MustCompile(`^[0-9]$`)
	decimal       = regexp.MustCompile(`^[1-9][0-9]{1,2}$`)
)

// hexOf reads words of hex. In a list, one digit is a whole byte, as in source code; there a bare 16 beside 0x10 is not hex.
func hexOf(words []string, listed bool) ([]byte, error) {
	isSource := listed && slices.ContainsFunc(words, func(word string) bool { return strings.HasPrefix(strings.ToLower(word), "0x") })
	for i, word := range words {
		switch {
		case prefixedDigit.MatchString(word), listed && loneDigit.MatchString(word):
			words[i] = "0" + word[len(word)-1:]
		case isSource && decimal.MatchString(word):
			return nil, fmt.Errorf("%s may be decimal or hex: write it with 0x, as the other bytes are", word)
		}
	}
	return iso7816.ParseHex(strings.Join(words, " "))
}

// commentFilter knows whether a /* comment is open.
type commentFilter struct{ open bool }

func (c *commentFilter) strip(line string) string {
	if !c.open && commentLine.MatchString(line) {
		return ""
	}
	var kept strings.Builder
	for line != "" {
		if c.open {
			_, after, closed := strings.Cut(line, "*/")
			line, c.open = after, !closed
			continue
		}
		at := commentStart.FindStringIndex(line)
		if at == nil {
			kept.WriteString(line)
			break
		}
		kept.WriteString(line[:at[0]] + " ")
		if c.open = line[at[0]:at[1]] == "/*"; !c.open {
			break
		}
		line = line[at[1]:]
	}
	return strings.TrimSpace(kept.String())
}

// statements splits a line at its semicolons. What follows one is a further command if it is a whole one, and
// a comment if it is words or a status word. Other hex may be either, so the line is left whole, to be refused.
func statements(line string) []string {
	const statusSize = 2
	parts := strings.Split(line, ";")
	for i := range parts {
		parts[i] = strings.TrimSpace(parts[i])
	}
	parts = slices.DeleteFunc(parts, func(part string) bool { return strings.TrimSpace(punctuation.Replace(part)) == "" })
	for i := 1; i < len(parts); i++ {
		apdu, notHex := Parse(parts[i])
		_, malformed := iso7816.ParseCommand(apdu)
		switch {
		case strings.EqualFold(parts[i], "exit"), notHex == nil && (apdu == nil || malformed == nil):
		case notHex != nil, len(apdu) == statusSize && i == len(parts)-1:
			return parts[:i]
		default:
			return []string{line}
		}
	}
	return parts
}
