package play_test

import (
	"bytes"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

const head = "cards: {card: transit, psam: psam}\nsteps:\n  - apdu: 00A4040008A00000063201010500\n"

func run(text string) error {
	scenario, err := play.Parse("s.yaml", []byte(text))
	if err != nil {
		return err
	}
	return scenario.Run(play.Options{})
}

func TestEveryBuiltinPassesAndEveryFlowHasOne(t *testing.T) {
	var all strings.Builder
	for _, name := range play.Builtins() {
		text, _ := play.Source(name)
		all.Write(text)
		scenario, err := play.Load(name)
		if err == nil {
			err = scenario.Run(play.Options{})
		}
		if err != nil || scenario.Description == "" {
			t.Errorf("%s fails, or has no description: %v", name, err)
		}
	}
	for _, flow := range play.Flows() {
		if !regexp.MustCompile(`flow: ` + flow.Name + `[\n,}]`).MatchString(all.String()) {
			t.Errorf("no built-in scenario runs the flow %s", flow.Name)
		}
	}
}

func TestCapturesWildcardsAndFaults(t *testing.T) {
	if err := run(head + `
  - random: "01020304"
  - {apdu: "0084000004", expect: "01 {middle:2} ?? 9000"}
  - {apdu: "00B0960006", card: psam, expect: "{terminal:*} 9000"}
  - {apdu: "80500102 0B 01 0000{middle} {terminal} 0F", expect: "00002710 * 9000"}
  - fault: snapshot
  - {flow: purchase, with: {amount: 1}, result: {balance: 99, tac: "{tac:*}"}}
  - {apdu: "805A000602000108", expect: "???????? {tac} 9000"}
  - {fault: status, on: 805C, status: "6581", skip: 1, times: 2}
  - {apdu: 805C000204, expect: 000026AC 9000}
  - {apdu: 805C000204, expect: "6581"}
  - {apdu: 805C000204, expect: "6581"}
  - fault: restore
  - check: {balance: 100, trips: {count: 0}}
  - fault: remove
  - {apdu: 805C000204, expect: none}
  - {apdu: 00B0960000, card: psam, raw: true, expect: 6C06}
`); err != nil {
		t.Fatal(err)
	}
}

func TestEveryKindOfCheckCanFail(t *testing.T) {
	for step, want := range map[string]string{
		`{apdu: 805C090204}`:                                        "s.yaml:4: 805C090204: the answer differs\n  want: *9000\n  got:  6A86\n        ^^ byte 1\n  6A86: ",
		`{apdu: 805C000204, expect: none}`:                          "want no answer",
		`{apdu: 805C090204, expect: 6A86, reason: cheese}`:          `no reason that says "cheese"`,
		`{apdu: "805C{x}"}`:                                         "{x} has not been captured",
		`{flow: purchase, with: {amount: 101}}`:                     "exceeds balance 100.00",
		`{flow: purchase, with: {amount: 1}, fails: "9401"}`:        "succeeded, want a failure",
		`{flow: purchase, with: {amount: 101}, fails: "9302"}`:      "failed for another reason",
		`{flow: purchase, with: {amount: 1}, result: {balance: 1}}`: "balance differs\n  want: 1\n  got:  99.00",
		`{flow: unlock}`:                                            "no card of type lock",
		`{check: {balanse: 100}}`:                                   "there is no such value; the names there are name, type",
		`{fault: restore}`:                                          "no snapshot",

		`{apdu: "80??"}`:                        "s.yaml:4:12: apdu: a command cannot hold a wildcard",
		`{apdu: "00", expect: 9G00}`:            "s.yaml:4:26: expect: 'G' is not a hex digit",
		`{apdu: "00", flow: purchase}`:          "flow does not go with apdu",
		`{apdu: "00", expekt: "00"}`:            `did you mean "expect"?`,
		`{apdu: "00", card: tram}`:              `no card "tram"`,
		`{name: nothing}`:                       "a step needs one of",
		`{flow: steal}`:                         `"steal" is not one of purchase`,
		`{flow: purchase}`:                      "amount: missing",
		`{flow: purchase, with: {amount: abc}}`: "not an amount",
		`{flow: balance, with: {colour: red}}`:  "colour: unknown argument",
		`{fault: tear, on: "8054"}`:             `a tear needs "when: before"`,
		`{fault: status}`:                       "a status word goes with",
		`{check: {}}`:                           "names no value",
	} {
		if err := run(head + "  - " + step); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", step, err, want)
		}
	}
}

func FuzzScenario(f *testing.F) {
	for _, name := range play.Builtins() {
		text, _ := play.Source(name)
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		scenario, err := play.Parse(filepath.Join(t.TempDir(), "s.yaml"), text)
		if err != nil || bytes.Contains(bytes.ToLower(text), []byte("delay")) || len(scenario.Cards) > 16 {
			return
		}
		for _, card := range scenario.Cards {
			if !cardsource.IsBuiltin(card.Source) { // the fuzzer has no business among this machine's files
				return
			}
		}
		err = scenario.Run(play.Options{Line: func(line trace.Line) {
			if strings.Contains(line.Text(), "internal error") && line.Status == iso7816.NoDiagnosis {
				t.Fatal(line.Text())
			}
		}})
		if err != nil && err.Error() == "" {
			t.Fatal("a failure without a cause")
		}
	})
}
