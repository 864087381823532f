package exam

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
)

func write(t *testing.T, name string, text []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func idsWith(found *report.Report, verdict passenger.Verdict) (ids []string) {
	for _, result := range found.Cases {
		if result.Verdict == verdict {
			ids = append(ids, result.ID)
		}
	}
	return ids
}

func wantOnly(t *testing.T, found *report.Report, unjudged ...string) {
	t.Helper()
	if got := idsWith(found, passenger.NotJudged); found.Score.Passed == 0 || found.Score.Failed+found.Score.Warned > 0 || !slices.Equal(got, unjudged) {
		t.Errorf("want passes, and %v not judged; got %v %s", unjudged, verdicts(found), found.NoScore)
	}
}

func TestImagesAreExaminedAsFarAsTheyCanBe(t *testing.T) {
	t.Parallel()
	s := sitting{subject: subjects["validator"]}
	s.cards = nil
	for _, request := range []cardsource.Request{{Source: "t-union"}, {Source: "psam", Settings: []string{"interface=t1"}}} {
		card, err := cardsource.Open(request, cardsource.Options{})
		if err != nil {
			t.Fatal(err)
		}
		s.cards = append(s.cards, write(t, request.Source+".json", card.Image()))
	}
	wantOnly(t, s.run(t), "P15")
	flaws := map[string]string{"P4": "never fetches", "P16.2": "trips over 6A83"}
	for _, id := range []string{"P2.1", "P2.2", "P2.3", "P3", "P5", "P6", "P7.1", "P7.2", "P8.1", "P8.4", "P9.1", "P10.1", "P12", "P15"} {
		flaws[id] = purchaseFlaws[id]
	}
	for id, flaw := range flaws {
		s.flaw, s.only = flaw, []string{id}
		if found := s.run(t); found.Score.Failed+found.Score.Warned != 1 {
			t.Errorf("on images, a terminal that %s gets %v %s", flaw, verdicts(found), found.NoScore)
		}
	}
}

func TestOwnProfilesRaiseNoFalseAlarm(t *testing.T) {
	t.Parallel()
	const master = "keys.purchase=00112233445566778899AABBCCDDEEFF"
	for name, tt := range map[string]struct {
		cards, unjudged []string
	}{
		"own master": {[]string{"transit " + master + " overdraft=5 overdrawn=1 balance=0 offline-counter=700", "psam " + master}, nil},
		// The built-in card's own purchase key, as softcos show --show-keys prints it.
		"a key as the card stores it": {[]string{"transit card-keys.purchase=441469A8FCF4E573F82912E3A8C6324D", "psam"}, []string{"P15"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := sitting{subject: subjects["validator"], only: strings.Fields("P1 P2 P3 P5 P8 P10 P12 P14 P15 P16")}
			s.cards = tt.cards
			wantOnly(t, s.run(t), tt.unjudged...)
		})
	}
}

func TestWithoutAVerdictOnlyTheWireIsJudged(t *testing.T) {
	t.Parallel()
	s := sitting{subject: subjects["validator"], resident: true, silent: true, only: strings.Fields("P1 P8.1 P10 P12 P13 P14")}
	wantOnly(t, s.run(t), "P10.1", "P10.2", "P12", "P13", "P14.1", "P14.2")
	s.flaw = "ignores DEBIT"
	if got := idsWith(s.run(t), passenger.Fail); !slices.Contains(got, "P12") {
		t.Errorf("a fault on the wire needs no verdict, but only %v failed", got)
	}
}

func TestTheGoodCardComesFirst(t *testing.T) {
	t.Parallel()
	reads := func(verdict error, headers ...string) sitting {
		return sitting{subject: subject{cards: []string{"transit"}, build: func(string) tapper {
			return func(d *desk) error {
				for _, header := range headers {
					_, _ = ask(d.card, -1, header)
				}
				return verdict
			}
		}}}
	}
	const selectPurse, initialize = "00A4040008A000000632010105", "805001020B01000000C8000000000001"
	for want, s := range map[string]sitting{"ended with status 1": reads(errDeclined, selectPurse, initialize), "no case applies": reads(nil, selectPurse)} {
		if found := s.run(t); !strings.Contains(found.NoScore, want) || len(found.Cases) > 0 {
			t.Errorf("want no score, as %q; got %q and %v", want, found.NoScore, verdicts(found))
		}
	}
	if found := reads(nil, selectPurse, initialize).run(t); len(found.Cases) != 1 || found.Cases[0].Finding != passenger.FreeRide {
		t.Errorf("a gate that opens without a debit gets %v", verdicts(found))
	}
	unpaid := reads(nil, selectPurse, initialize)
	if unpaid.only = []string{"P8"}; !strings.Contains(unpaid.run(t).NoScore, "money did not move") {
		t.Error("with other cases chosen, it is not told that it opens without a debit")
	}
}

func TestAPassengerWhoPaidAndWasRefusedTapsAgain(t *testing.T) {
	t.Parallel()
	forgets := subject{cards: []string{"transit", "psam"}, build: func(string) tapper {
		return func(d *desk) error {
			if (&validator{fare: 200}).tap(d) != nil {
				return errDeclined
			}
			return nil
		}
	}}
	found := sitting{subject: forgets, only: []string{"P14"}}.both(t)
	if got := verdicts(found); !slices.Equal(got, []string{"P14.1 pass", "P14.2 fail"}) || found.Cases[1].Finding != passenger.DoubleDebit {
		t.Errorf("got %v", got)
	}
}

func TestPrintedCasesLoadAsTheyWere(t *testing.T) {
	cases, err := builtinCases()
	if err != nil {
		t.Fatal(err)
	}
	text, err := Print(cases)
	if err != nil {
		t.Fatal(err)
	}
	again, err := Load(write(t, "all.yaml", text))
	if err != nil || len(again) != len(cases) {
		t.Fatal(len(again), err)
	}
	for i := range again {
		if again[i].file = ""; !reflect.DeepEqual(again[i], cases[i]) {
			t.Errorf("got %+v\nwant %+v", again[i], cases[i])
		}
	}
}

func TestOwnCasesAreJudged(t *testing.T) {
	t.Parallel()
	holds := []string{
		`{sent: "8054", times: 1}`, `{directly: ["805001", "805401"]}`, `{each: "8050", field: amount, is: "{fare}"}`, `{each: "8050", field: amount, is-not: 0.00}`,
		`{each: "8050", field: key-index, bit: "1.1", is: set}`, `{differs: "8054", field: mac1}`, `{card: {balance: "{fare + 1.00 - fare}"}}`,
		`{never: 00A4, after: "8050"}`, `{never: "8054", until: "8050"}`, `{money: none, if: 80A8}`, `{sent: "00A4 #2 -> 9000"}`,
	}
	broken := []string{
		`{sent: "8054", times: 2}`, `{directly: ["00A4", "805401"]}`, `{each: "8050", field: amount, is: 1.00}`, `{each: "8050", field: amount, is-not: 2.00}`,
		`{each: "8050", field: key-index, bit: "1.1", is: clear}`, `{differs: "8050", field: amount}`, `{card: {balance: 3.00}}`,
		`{never: 805C, after: "8050"}`, `{never: 00A4, until: "8050"}`, `{money: none, if: "8050"}`, `{sent: "00A4 #3"}`, `{order: ["8054", "8050"]}`,
	}
	text, s := "cases:\n", sitting{subject: subjects["validator"], only: []string{"own"}}
	for i, expectation := range slices.Concat(holds, broken) {
		text += "- {id: own." + strings.Repeat("1", i+1) + `, title: t, set: {balance: "{fare + 1.00}"}, expect: [` + expectation + "]}\n"
	}
	s.files = []string{write(t, "own.yaml", []byte(text))}
	found := s.run(t)
	for i, expectation := range slices.Concat(holds, broken) {
		if got := found.Cases[i].Verdict; got != passenger.Pass && i < len(holds) || got != passenger.Fail && i >= len(holds) {
			t.Errorf("%s: %s %s", expectation, got, found.Cases[i].Reason)
		}
	}
}

func TestBadCasesAreRefused(t *testing.T) {
	for fields, want := range map[string]string{
		``:                                                                      "expects nothing",
		`expekt: []`:                                                            "expekt",
		`for: [bus], expect: [{money: once}]`:                                   `"bus" is not one of`,
		`expect: [{money: twice}]`:                                              "none",
		`expect: [{money: once, never: 80}]`:                                    "each entry needs one of",
		`expect: [{never: 805}]`:                                                "whole bytes",
		`expect: [{never: DEBIT IT}]`:                                           "is not a command",
		`expect: [{each: 8050, field: x}]`:                                      `needs one of "is"`,
		`expect: [{never: 80, times: 2}]`:                                       `goes with "sent"`,
		`expect: [{check: nothing}]`:                                            `"nothing" is not one of`,
		`faults: [{fault: tear, on: 8054}]`:                                     `"when" goes with`,
		`faults: [{fault: cut, on: 8054, status: 6985}]`:                        `"status" goes with`,
		`faults: [{fault: answer, on: 8054, answer: 90}]`:                       "lacks its status word",
		`set: {balance: "{fare-0.01}"}, expect: [{money: once}]`:                "is not one of",
		`set: {balance: "{fare * 2}"}, expect: [{money: once}]`:                 "is not a formula",
		`leaves: true, expect: [{money: once}]`:                                 "goes with a tear",
		`then: [{set: {balance: 1}, expect: [{money: once}]}]`:                  "cannot be set up again",
		"expect: [{money: once}]}\n- {id: A, title: t, expect: [{money: once}]": "already",
	} {
		_, err := Load(write(t, "bad.yaml", []byte("cases:\n- {id: a, title: t, "+fields+"}\n")))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "bad.yaml:") {
			t.Errorf("%s: got %v, want the place and %q", fields, err, want)
		}
	}
}

func TestFormulas(t *testing.T) {
	l := &lesson{words: table(), fare: 200, clock: time.Date(2028, time.March, 31, 23, 0, 0, 0, time.UTC)}
	for text, want := range map[string]string{
		"{today + 1d}": "2028-04-01", "{today - 1m}": "2028-02-29", "{today - 1m - 1y}": "2027-02-28", "{today - 3m as month}": "2027-12",
		"{today + 1m as month-end}": "2028-04-30", "{today + 1y as year}-01-31": "2029-01-31", "{fare - 0.01}": "1.99", "{1.00 - fare + 1.50}": "0.50",
	} {
		if got, err := l.expand(text); err != nil || got != want {
			t.Errorf("%s is %q, %v; want %s", text, got, err, want)
		}
	}
}
