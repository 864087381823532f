package transit_test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
)

// outcome is all that a scenario's last flow did.
type outcome struct {
	wire     string // its commands, each after its card's name and a space
	result   string
	warnings string
	err      error // of the flow, or of reading the scenario
}

// run plays steps on a card and a PSAM with those settings, and on a second pair.
func run(t *testing.T, card, psam string, steps ...string) (last outcome) {
	t.Helper()
	text := fmt.Sprintf(`cards:
  card: {profile: t-union-sm, set: {%s}}
  psam: {profile: psam, set: {%s}}
  card2: {profile: t-union-sm, set: {number: "3104990000000000025", balance: 7.00}}
  psam2: {profile: psam, set: {terminal: "000000000002", applications.transit.names: 5053414D2E54574F}}
steps:
`, card, psam)
	for i, step := range steps {
		text += fmt.Sprintf("  - {name: step %d, %s}\n", i, step)
	}
	scenario, err := play.Parse("test.yaml", []byte(text))
	if err != nil {
		return outcome{err: err}
	}
	reached := 0
	err = scenario.Run(play.Options{
		Title: func(string) { last, reached = outcome{}, reached+1 },
		Line: func(line trace.Line) {
			if len(line.Command) > 0 {
				last.wire += " " + line.Card + ": " + line.Command.String()
			}
		},
		Warn:    func(text string) { last.warnings += text },
		Outcome: func(nodes []decode.Node, err error) { last.result, last.err = decode.Outline(nodes, ""), err },
	})
	if reached < len(steps) {
		t.Fatalf("the scenario ends early: %v", err)
	}
	return last
}

func TestScenarios(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join("testdata", "*.yaml"))
	if len(paths) == 0 {
		t.Fatal("no scenarios")
	}
	for _, path := range paths {
		scenario, err := play.Read(path)
		if err == nil {
			err = scenario.Run(play.Options{})
		}
		if err != nil {
			t.Error(err)
		}
	}
}

// Each card or fault must end the flow with that error, before the command that must not be sent.
func TestRefusals(t *testing.T) {
	const (
		lastRecord, debit, initialize, gpo = "00B2012C", "8054", "8050", "80A8"
		quick, pay, topUp                  = "quick-pay, with: {amount: 2}", "cash-pay, with: {amount: 2}", "top-up, with: {amount: 2}"
		purchase, contact, listed          = "purchase, with: {amount: 2}", "interface: t1, ", `blacklist: "03104990000000000017"`
		noDDA                              = "cash.paths.quick.aip: 5C00, cash.paths.cash.aip: 5C00"
		noExpiry                           = "cash.records.0701: 5A 5F25 9F07 8E 9F0D 9F0E 9F0F 9F4A 8C 8D"
		signedLast                         = "algorithms.sm4: false, cash.paths.quick.afl-rsa: 10010200 38020500 38010101, "
	)
	for _, tt := range []struct{ card, fault, flow, want, never string }{
		{"", "", "purchase, with: {amount: 2, " + listed + "}", "blacklist", initialize},
		{"", "", "overdraft, with: {amount: 2, " + listed + "}", "blacklist", initialize},
		{"", "", "unload, with: {amount: 2, issuer: 01011000FFFFFFFF}", "issuer", initialize},
		{"expires: 2025-12-31", "", "unload, with: {amount: 2}", "expired", initialize},
		{"starts: 2026-01-02", "", "overdraft, with: {amount: 2}", "not valid yet", initialize},
		{`application-type: "01"`, "", "unload, with: {amount: 2}", "not an e-purse", initialize},
		{"state: blocked", "", purchase, "6283", initialize},
		{"balance: 1.99", "", purchase, "9401", debit},
		{"", `status, card: psam, on: "8070", status: "6985"`, purchase, "6985", debit},
		{"card-keys.purchase: 00112233445566778899AABBCCDDEEFF", "", purchase, "9302", "8072"},
		{"", "status, on: 80DC, skip: 1, status: 6A84", "gate-in", "6A84", debit},
		{"card-keys.load: 00112233445566778899AABBCCDDEEFF", "", "load, with: {amount: 2}", "does not verify", "8052"},
		{"", `corrupt, on: "805403"`, "unload, with: {amount: 2}", "does not verify", ""},
		{`interoperability: "0000"`, "", `cash-ride, with: {amount: 2, city: "2900"}`, "only in city", gpo},

		{noExpiry, "", quick, "lack its expiry date", lastRecord},
		{"cash.tags.5F24: FFFFFF", "", quick, "not a date", lastRecord},
		{"expires: 2025-12-31", "", quick, "expired", lastRecord},
		{signedLast + "expires: 2025-12-31", "", quick, "expired", "00B2013C"},
		{signedLast + "cash.tags.57: none", "", "quick-pay, with: {amount: 2, " + listed + "}", "blacklist", "00B2013C"},
		{"expires: 2025-12-31, cash.records.0702: 9F42 5F24=491231", "", quick, "declined", lastRecord},
		{"cash.records.0702: 9F42 5A=3104990000000000025F", "", quick, "tag 5A twice", lastRecord},
		{"cash.records.0702: 9F42 9F36=0099", "", quick, "tag 9F36 twice", lastRecord},
		{"cash.records.0302: 9F42 5F25=200101", "", topUp, "tag 5F25 twice", "80AE"},
		{noDDA, "", quick, "does not offer fDDA", lastRecord},
		{contact + noDDA, "", pay, "offers no authentication", "80AE40"},
		{"cash.paths.full.aip: 5C00", "", topUp, "offers no authentication", "04DA"},
		{"", "", "top-up, with: {amount: 2, currency: '0840'}", "currency", "04DA"},
		{"", `status, on: 04DA, status: "9000"`, topUp, "reversed", ""},
		{"", "answer, on: 00A404000E, answer: 6F0C4F08A0000006320101069000", quick, "PPSE is malformed", gpo},
		{"", "status, on: 00B2, status: 6A83", quick, "6A83", lastRecord},
		{"cash.certificates.bad-signature: dynamic", "", topUp, "dynamic signature", "04DA"},
		{"", "corrupt, on: 80B4", "cash-gate-in", "R-MAC", gpo},
		{"", `status, on: 84DE, status: "9000"`, "cash-gate-in", "R-MAC", lastRecord},
		{`cash.tags.DF61: "81"`, "", "pre-authorize, with: {amount: 2}", "does not offer", gpo},
	} {
		steps := []string{"flow: " + tt.flow}
		if tt.fault != "" {
			steps = []string{"fault: " + tt.fault, steps[0]}
		}
		got := run(t, tt.card, "", steps...)
		if got.err == nil || !strings.Contains(got.err.Error(), tt.want) || (tt.never != "" && strings.Contains(got.wire, " "+tt.never)) {
			t.Errorf("%q on {%s}: the error is %v; want one that says %q, and no %s in%s", steps, tt.card, got.err, tt.want, tt.never, got.wire)
		}
	}
}

func TestAcceptances(t *testing.T) {
	const signedLast = "algorithms.sm4: false, cash.paths.quick.afl-rsa: 10010200 38020500 38010101"
	for _, tt := range []struct {
		card  string
		steps []string
		want  string
	}{
		{"expires: 2025-12-31", []string{"flow: unload, with: {amount: 2, refund-expired: true}"}, `balance +98.00`},
		{"", []string{"flow: cash-ride, with: {amount: 2, discount: 1}"}, `balance +98.00`}, // a zero slot is no trip
		{"", []string{"flow: balance"}, `log +none`},
		{signedLast, []string{
			"fault: tear, on: 00B2013C, when: after", "flow: quick-pay, with: {amount: 2}, fails: again", "fault: insert",
			"flow: cash-recover, with: {card: card2}, fails: not the card", "flow: cash-recover",
		}, `(?s)done +true.*fdda-01`},
		{"", []string{
			"fault: tear, on: 00B2012C, when: after", "flow: cash-gate-in, fails: again", "fault: insert",
			"flow: cash-gate-out, with: {amount: 2}", "flow: cash-recover",
		}, `(?s)done +true.*used since +true.*authentication +none.*verified by the issuer`},
	} {
		if got := run(t, tt.card, "", tt.steps...); got.err != nil || !regexp.MustCompile(tt.want).MatchString(got.result) {
			t.Errorf("%q on {%s} gives %v and\n%swant %s", tt.steps, tt.card, got.err, got.result, tt.want)
		}
	}
}
