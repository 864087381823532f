// Package english finds the English that is left in translated text.
package english

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	// verbatim is the same in every language: quoted text, commands, flags, names in brackets, and a program's own output.
	verbatim = regexp.MustCompile(`"[^"]*"|\b(?:softcos|sudo|adb|source|echo) [^\p{Han}#（）；，。]*|--[a-z-]+(?:[ =][\w.=|-]+)?|\[[a-z -]+\]|^ *\| .*`)
	phrase   = regexp.MustCompile(`(?:^|[^\w./=-])[A-Za-z][a-z']+ [a-z]{2,}(?:$|[^\w./=-]|\.(?:$| ))`)
)

// Lines returns the lines that have two English words in a row, each once.
func Lines(text string) (found []string) {
	for line := range strings.SplitSeq(text, "\n") {
		if hasWord(line) && phrase.MatchString(verbatim.ReplaceAllString(line, "。")) && !slices.Contains(found, line) {
			found = append(found, line)
		}
	}
	return found
}

// hasWord spares the regular expressions the many lines of hex.
func hasWord(line string) bool {
	for word := range strings.SplitSeq(line, " ") {
		if len(word) > 1 && word[0] >= 'a' && word[0] <= 'z' {
			return true
		}
	}
	return false
}

// WantNone fails the test if the text has an English phrase.
func WantNone(t testing.TB, what, text string) {
	t.Helper()
	if found := Lines(text); len(found) > 0 {
		t.Errorf("%s has English on %d lines:\n%s", what, len(found), strings.Join(found[:min(len(found), 30)], "\n"))
	}
}
