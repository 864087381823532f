package play_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

const spoiled = `
cards:
  rider: transit
  other: {profile: transit, set: {balance: 7, number: "3104990000000000025"}}
  psam: psam
steps:
  - {flow: purchase, with: {amount: 1}}
  - {apdu: 805C000204, expect: 000026AC 9000}
  - {fault: snapshot, snapshot: paid}
  - {fault: answer, on: 805C, answer: 00000001 9000}
  - {apdu: 805C000204, expect: 00000001 9000}
  - {apdu: "0084000004", expect: "{challenge:4} 9000"}
  - {fault: replay, on: "0084"}
  - {apdu: "0084000004", expect: "{challenge} 9000"}
  - {fault: swap, with: other}
  - {flow: purchase, with: {amount: 2}, result: {balance: 5}}
  - fault: swap
  - {flow: purchase, with: {amount: 3}, result: {balance: 96}}
  - {fault: restore, snapshot: paid}
  - {flow: balance, result: {balance: 99}}
  - {card: other, check: {balance: 5}}
`

// replay plays a trace again.
func replay(t *testing.T, lines []byte) error {
	t.Helper()
	path := filepath.Join(t.TempDir(), "t.jsonl")
	if err := os.WriteFile(path, lines, 0o600); err != nil {
		t.Fatal(err)
	}
	scenario, err := play.Read(path)
	if err != nil {
		return err
	}
	return scenario.Run(play.Options{})
}

func TestReplacedAnswersSwapsAndRestoresPlayAndReplay(t *testing.T) {
	scenario, err := play.Parse("s.yaml", []byte(spoiled))
	if err != nil {
		t.Fatal(err)
	}
	for _, showKeys := range []bool{false, true} {
		var lines []byte
		record := func(line trace.Line) { lines = trace.JSONLines().Append(lines, line) }
		if err := scenario.Run(play.Options{ShowKeys: showKeys, Line: record}); err != nil {
			t.Fatal(err)
		}
		if err := replay(t, lines); err != nil {
			t.Errorf("with keys shown %t: %v", showKeys, err)
		}
	}
}

func TestReplayFollowsWhatTheControlAPIDoes(t *testing.T) {
	open := func(settings ...string) cardsource.Card {
		card, err := cardsource.Open(cardsource.Request{Source: "transit", Settings: settings}, cardsource.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return card
	}
	poor, file := open("balance=1"), filepath.Join(t.TempDir(), "poor.json")
	if err := poor.Save(file, false); err != nil {
		t.Fatal(err)
	}
	for _, tt := range []struct {
		name, file, refusal string
		showKeys            bool
	}{
		{name: "the image in the trace", showKeys: true},
		{name: "the image in its file", file: file},
		{name: "a lost file", file: file + ".gone", refusal: "poor.json.gone"},
		{name: "neither", refusal: "--show-keys"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			var lines []byte
			explainer := trace.Explainer{ShowKeys: tt.showKeys}
			served := open().Card
			card := slot.New(open(), time.Now, func(entry trace.Entry) { lines = trace.JSONLines().Append(lines, explainer.Explain(entry)) })
			wantBalance := func(err error, want string) {
				t.Helper()
				card.Exchange(iso7816.MustHex("00A4040008A00000063201010500"))
				if got := iso7816.Hex(card.Exchange(iso7816.MustHex("805C000204")).Response).String(); err != nil || got != want {
					t.Fatalf("got %s, %v; want %s", got, err, want)
				}
			}
			wantBalance(card.RestoreFile(poor.Card, tt.file), "000000649000")
			wantBalance(card.RestoreServed(served), "000027109000")
			card.Swap(open("balance=2"))
			wantBalance(nil, "000000C89000")
			card.Remove()
			wantBalance(card.Renew(served), "000027109000")
			if err := replay(t, lines); (err == nil) != (tt.refusal == "") || (err != nil && !strings.Contains(err.Error(), tt.refusal)) {
				t.Errorf("got %v, want %q", err, tt.refusal)
			}
		})
	}
}

func TestFieldThatAStepWouldIgnoreIsRefused(t *testing.T) {
	for step, want := range map[string]string{
		"{fault: remove, on: 805C}":                     "on does not go with the fault remove",
		"{fault: tap, times: 2}":                        "times does not go with the fault tap",
		"{fault: status, status: 6581, when: after}":    "when does not go with the fault status",
		"{fault: corrupt, snapshot: a}":                 "snapshot does not go with the fault corrupt",
		"{fault: replay, answer: 9000}":                 "answer does not go with the fault replay",
		"{fault: answer}":                               "an answer goes with the kind answer",
		"{fault: corrupt, times: 0}":                    "times: want 1 or more",
		"{fault: swap, with: nobody}":                   "one of the scenario's cards",
		"{apdu: 805C000204, expect: none, reason: any}": "reason does not go with",
		`{flow: balance, fails: ""}`:                    "fails has no value",
		"{flow: lock-list, card: psam}":                 "takes no card",
	} {
		if err := run(head + "  - " + step); err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "s.yaml:4") {
			t.Errorf("%s: got %v, want %s", step, err, want)
		}
	}
}
