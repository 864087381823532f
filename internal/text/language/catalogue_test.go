package language

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var missingFile = flag.String("missing", "", "write the messages that lack a translation to this file, ready to fill in")

func entriesOf(t *testing.T, pattern string) map[string]string {
	entries, err := readEntries(pattern)
	if err != nil {
		t.Fatal(err)
	}
	return entries
}

func TestEveryMessageHasATranslation(t *testing.T) {
	entries, messages := entriesOf(t, "zh/*.yaml"), readSource(t).messages
	if !slices.ContainsFunc(messages, func(m found) bool { return m.text == "no answer waits for GET RESPONSE" }) {
		t.Fatal("the search of the source misses a known refusal")
	}
	var missing []string
	for _, message := range messages {
		if entries[message.text] == "" {
			entries[message.text] = "reported"
			missing = append(missing, fmt.Sprintf("%q: \"\" # %s %s\n", message.text, message.place, message.arguments))
		}
	}
	if *missingFile != "" {
		if err := os.WriteFile(*missingFile, []byte(strings.Join(missing, "")), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if len(missing) > 0 {
		t.Errorf("%d messages have no translation; -missing FILE lists them all:\n%s", len(missing), strings.Join(missing[:min(len(missing), 20)], ""))
	}
}

// other.yaml holds what the source does not spell out: the messages of libraries and of the system, and words that code puts together.
func TestEveryTranslationHasAMessage(t *testing.T) {
	literals, exempt := readSource(t).literals, entriesOf(t, "zh/other.yaml")
	for _, key := range slices.Sorted(maps.Keys(entriesOf(t, "zh/*.yaml"))) {
		if !literals[key] && exempt[key] == "" {
			t.Errorf("the source no longer has %q", key)
		}
	}
}

var flagName = regexp.MustCompile(`--[a-z][a-z-]+|SOFTCOS_[A-Z_]+`)

// checkTranslation wants each argument under the same verb, and each flag by its name.
func checkTranslation(english, translation string) error {
	arguments := func(text string) (verbs []string) {
		for _, verb := range parseFormat(text).verbs {
			verbs = append(verbs, fmt.Sprintf("%d:%c", verb.argument+1, verb.letter))
		}
		slices.Sort(verbs)
		return slices.Compact(verbs)
	}
	if got, want := arguments(translation), arguments(english); !slices.Equal(got, want) {
		return fmt.Errorf("its arguments are %v, want %v", got, want)
	}
	for _, name := range flagName.FindAllString(english, -1) {
		if !strings.Contains(translation, name) {
			return fmt.Errorf("it lacks %s", name)
		}
	}
	return nil
}

func TestTranslationsKeepTheirArguments(t *testing.T) {
	for _, wrong := range []string{"%d 字节 --set", "%s 与 %d --set", "%d %s %s --set", "%d %s"} {
		if checkTranslation("%d bytes of %s; try --set", wrong) == nil {
			t.Errorf("%q passes", wrong)
		}
	}
	entries := entriesOf(t, "zh/*.yaml")
	for english, translation := range entries {
		if err := checkTranslation(english, translation); err != nil {
			t.Errorf("%q: %q: %v", english, translation, err)
		}
	}
	for _, p := range slices.Concat(slices.Collect(maps.Values(chinese().byAnchor))...) {
		if printed := chinese().print(p, make([]string, len(p.verbs))); strings.Contains(printed, "%!") {
			t.Errorf("%q prints as %q", p.key, printed)
		}
	}
}
