package play_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/play"
)

func TestFaultsThatNeverFireAreNamed(t *testing.T) {
	const (
		refuse  = "  - {fault: status, on: 805C, status: 6F00}\n"
		refused = "  - {apdu: 805C000204, expect: 6F00}\n"
	)
	for steps, want := range map[string][]string{
		refuse + refused:          nil,
		refuse:                    {"s.yaml:4"},
		refuse + refuse + refused: {"s.yaml:5"},
		"  - {fault: status, on: 805C, status: 6F00, times: 9}\n" + refused:                  nil,
		"  - {fault: corrupt, on: 805C, skip: 1}\n  - {apdu: 805C000204}\n":                  {"s.yaml:4"},
		"  - {fault: tear, card: psam, on: 805C, when: after}\n" + refuse + refused + refuse: {"s.yaml:4", "s.yaml:7"},
	} {
		scenario, err := play.Parse("s.yaml", []byte(head+steps))
		if err != nil {
			t.Fatal(err)
		}
		var places []string
		err = scenario.Run(play.Options{Warn: func(text string) {
			place, _, _ := strings.Cut(text, ": this fault never fired")
			places = append(places, place)
		}})
		if err != nil || !slices.Equal(places, want) {
			t.Errorf("%swarnings at %q and the error %v, want warnings at %q", steps, places, err, want)
		}
	}
}

func TestARefusalThatTheTerminalGotOverIsNoCause(t *testing.T) {
	err := run(`cards: {card: {profile: transit, set: {purse-files: [{sfi: "15", read: pin}], expires: 2025-01-01}}, psam: psam}
steps: [{flow: purchase, with: {amount: 2}}]`)
	if err == nil || !strings.Contains(err.Error(), "expired") || strings.Contains(err.Error(), "6982") {
		t.Errorf("the error is %v, want the expiry alone", err)
	}
}
