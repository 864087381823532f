package transit_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/flows/transit"
	"github.com/softcos/softcos/keys"
)

const otherKey = "00112233445566778899AABBCCDDEEFF"

type with = map[string]string

// trial is a run of a flow that succeeds, and in which its arguments matter.
type trial struct {
	with   with
	before []string
	card   string
	key    string // one that it uses
}

var (
	two     = with{"amount": "2"}
	entered = []string{"flow: gate-in, with: {station: 4}"}
	trials  = map[string]trial{
		"purchase": {with: two, key: "tac"}, "capp-purchase": {with: two, key: "tac"}, "gate-in": {key: "tac"},
		"gate-out": {with: two, before: entered, key: "tac"},
		"load":     {with: two, key: "load"}, "unload": {with: two, key: "unload"}, "overdraft": {with: two, key: "update"},
		"recover": {before: []string{`fault: tear, on: "8054", when: after`, "flow: purchase, with: {amount: 2}, fails: may", "fault: insert"}},
		"balance": {}, "block": {key: "maintain"}, "unblock": {key: "unblock"}, "block-card": {key: "maintain"},
		"update-file":  {with: with{"sfi": "16", "data": "01"}, key: "maintain"},
		"add-record":   {with: with{"record": "2777030101 00"}, key: "maintain"},
		"close-record": {with: with{"id": "01"}, key: "maintain"}, "reopen-record": {with: with{"id": "01"}, key: "maintain"},
		"verify-pin": {with: with{"pin": "123456"}}, "change-pin": {with: with{"pin": "123456", "new-pin": "2468"}},
		"reload-pin": {with: with{"pin": "2468"}, key: "maintain"}, "unblock-pin": {with: with{"pin": "123456"}, key: "maintain"},

		"quick-pay": {with: two, key: "ac"}, "top-up": {with: two, key: "ac", card: offlinePIN},
		"cash-pay":     {with: with{"amount": "2", "floor-limit": "5"}, key: "ac", card: offlinePIN},
		"cash-script":  {with: with{"script": "put-data 9F78 5.00"}, key: "mac", card: offlinePIN},
		"cash-recover": {before: []string{"fault: tear, on: 00B2012C, when: after", "flow: quick-pay, with: {amount: 2}, fails: again", "fault: insert"}},
		"cash-balance": {}, "cash-gate-in": {key: "ac"}, "cash-gate-out": {with: two, before: entered, key: "ac"},
		"cash-ride": {
			with: with{"amount": "2", "discount": "1", "time": "2026-01-01 08:30:00"}, before: []string{"flow: cash-ride, with: {amount: 1}"}, key: "ac",
		},
		"cash-fare": {with: two, key: "ac"}, "pre-authorize": {with: two, key: "capp"},
		"complete":         {with: two, before: []string{"flow: pre-authorize, with: {amount: 5}"}, key: "ac"},
		"cash-open-record": {with: with{"sfi": "16", "record": "999003010100", "master": otherKey}, key: "capp-open"},
	}
)

const offlinePIN = `cash.tags.8E: "000000000000000041031F00"`

// otherValues has, for each argument, a value that no trial uses.
var otherValues = with{
	"card": "card2", "psam": "psam2", "psam-name": "NO.SUCH.NAME", "psam-key": "22 01", "purse-name": "NO.SUCH.NAME", "cash-name": "NO.SUCH.NAME",
	"time": "2027-03-04 05:06:07", "key-index": "07", "issuer": "01011000FFFFFFFF", "blacklist": "3104990000000000017",
	"amount": "3", "record": "2702", "line": "8", "station": "9", "city": "2900", "maximum-fare": "500", "per-station": "1",
	"by": "psam", "permanent": "true", "sfi": "17", "offset": "1", "data": "02", "id": "02", "enciphered": "true", "pin": "9999", "new-pin": "1357",
	"sm4-cryptogram": "left", "currency": "0840", "country": "0840", "revoked": "F2000001", "offline": "true", "floor-limit": "1",
	"script": "block", "discount": "0.50", "minutes": "5", "key-usage": "28", "key-version": "07", "master": strings.Repeat("42", 16),
	"refund-expired": "true", "identity": "01011000FFFFFFFF 42",
	"ca": fmt.Sprintf("F2 %X %X", keys.TransitCAs()[1].Y, keys.TransitCAs()[1].X),
}

// needsCard has the arguments that matter only to some cards.
var needsCard = with{
	"refund-expired": "expires: 2025-12-31",
	"identity":       `purse-files: [{sfi: "15", kind: none}], purse-fci: 6F0A8408A000000632010105`,
	"pin":            `purse-files: [{sfi: "15", read: pin}, {sfi: "18", read: pin}], purse-fci: 6F0A8408A000000632010105`,
}

func (tr trial) otherValue(flow, name string) string {
	ofCash := tr.key == "ac" || tr.key == "mac" || tr.key == "capp"
	switch {
	case name == "algorithm" && ofCash:
		return "3des"
	case name == "algorithm":
		return "sm4"
	case name == "authentication" && tr.card == offlinePIN:
		return "dda"
	case name == "authentication":
		return "fdda-00"
	case name == "key-path":
		return tr.key + " none"
	case name == "second-key":
		return tr.key + " 01 " + otherKey
	case name == "psam-key" && ofCash:
		return "26 41 04"
	case name == "record" && flow == "capp-purchase":
		return "19 01 012E00"
	}
	return otherValues[name]
}

func (tr trial) play(t *testing.T, flow string, args with) outcome {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(args)) {
		pairs = append(pairs, fmt.Sprintf("%s: %q", name, args[name]))
	}
	return run(t, tr.card, "", append(slices.Clone(tr.before), fmt.Sprintf("flow: %s, with: {%s}", flow, strings.Join(pairs, ", ")))...)
}

// An argument must change the commands or the result, or be refused.
func TestEveryArgumentTakesEffectOrIsRefused(t *testing.T) {
	for _, flow := range transit.Flows() {
		t.Run(flow.Name, func(t *testing.T) {
			usual, ok := trials[flow.Name]
			base := usual.play(t, flow.Name, usual.with)
			if !ok || base.err != nil {
				t.Fatalf("the flow has no trial that succeeds: %v", base.err)
			}
			for _, param := range flow.Params {
				tr, plain, args := usual, base, with{}
				if card, ok := needsCard[param.Name]; ok && tr.card == "" && !param.Required {
					tr.card = card
					plain = tr.play(t, flow.Name, tr.with)
				}
				maps.Copy(args, tr.with)
				if args[param.Name] = tr.otherValue(flow.Name, param.Name); args[param.Name] == "" {
					t.Fatalf("the test has no other value for %s", param.Name)
				}
				if got := tr.play(t, flow.Name, args); fmt.Sprint(got) == fmt.Sprint(plain) {
					t.Errorf("%s: %s changes nothing (%v)", param.Name, args[param.Name], got.err)
				}
			}
		})
	}
}

func TestArgumentsWithoutEffectAreRefused(t *testing.T) {
	for step, want := range map[string]string{
		`cash-balance, with: {blacklist: "17"}`:                     "blacklist: it would have no effect",
		`load, with: {amount: 2, key-path: purchase none}`:          "the key purchase has no part in this",
		`load, with: {amount: 2, key-path: "load issuer,nonsense"}`: "or 16 hex digits",
		`load, with: {amount: 2, second-key: load 02 0011}`:         "want 32",
		`purchase, with: {amount: 2, issuer: "0999"}`:               "not an issuer code",
	} {
		if got := run(t, "", "", "flow: "+step); got.err == nil || !strings.Contains(got.err.Error(), want) || got.wire != "" {
			t.Errorf("%s: the error is %v, after the commands %q; want one that says %q", step, got.err, got.wire, want)
		}
	}
}

// The released manual gave these arguments to every flow, and scenarios share one set of them.
func TestSharedArgumentsAreTakenWithAWarning(t *testing.T) {
	for _, tt := range []struct{ flow, own, idle string }{
		{"balance", "", "algorithm: sm4"}, {"balance", "", "psam: psam"}, {"verify-pin", `pin: "123456", `, "psam: psam"},
		{"block", "", `time: "2026-01-01 08:00:00"`}, {"block", "", "psam: psam"}, {"unblock", "", "psam: psam"},
		{"cash-balance", "", "algorithm: 3des"}, {"cash-balance", "", `currency: "0156"`},
		{"cash-ride", "amount: 2, ", "minutes: 5"}, {"pre-authorize", "amount: 2, ", "sm4-cryptogram: xor"},
	} {
		plain := run(t, "", "", fmt.Sprintf("flow: %s, with: {%s}", tt.flow, tt.own))
		got := run(t, "", "", fmt.Sprintf("flow: %s, with: {%s%s}", tt.flow, tt.own, tt.idle))
		name, _, _ := strings.Cut(tt.idle, ":")
		if got.err != nil || got.wire != plain.wire || plain.warnings != "" || !strings.Contains(got.warnings, name+" has no effect here") {
			t.Errorf("%s with %s: %+v, want %+v with a warning", tt.flow, tt.idle, got, plain)
		}
	}
}
