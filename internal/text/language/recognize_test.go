package language

import (
	"maps"
	"slices"
	"strings"
	"testing"
)

// Formats compete for a text, so each must win the text that it printed, or lose to one that leaves no English either.
func TestEveryFormatIsRecognized(t *testing.T) {
	samples := map[byte]string{'q': `"Q"`, 'X': "0A", 'x': "0a", 'c': "C"}
	for _, key := range slices.Sorted(maps.Keys(chinese().entries)) {
		english := parseFormat(key)
		text, printed := english.literals[0], make([]string, len(english.verbs))
		for i, verb := range english.verbs {
			if printed[i] = samples[verb.letter]; printed[i] == "" {
				printed[i] = "17"
			}
			text += printed[i] + english.literals[i+1]
		}
		got, want := Chinese.Terms(text), chinese().entries[key]
		for _, word := range strings.FieldsFunc(got, func(r rune) bool { return r < 'a' || r > 'z' }) {
			if len(word) > 1 && !strings.Contains(want, word) {
				t.Errorf("%q became %q", text, got)
				break
			}
		}
	}
}

func TestOtherPeoplesTextStays(t *testing.T) {
	for _, text := range []string{
		"the gate opens and the light is green", "end of a long line", Quote("no such file or directory"), "  " + Quote("amount 1 exceeds balance 0"),
	} {
		if got := Chinese.Text(text); got != text {
			t.Errorf("%q became %q", text, got)
		}
	}
	if got := Chinese.Sprintf("Done on purpose: %s", "no answer"); got != "人为制造的故障：no answer" {
		t.Errorf("Sprintf gave %q", got)
	}
}

func TestLabels(t *testing.T) {
	for label, want := range map[string]string{"balance 9f79": "余额 9F79", "record 2": "记录 2", "tag df 2": "标签 DF 2", "balance sheet": "balance sheet"} {
		if got := Chinese.Label(label); got != want {
			t.Errorf("%q became %q, want %q", label, got, want)
		}
	}
}
