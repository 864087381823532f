package exam

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/iso7816"
)

// Each test here is a false alarm or a false pass that a terminal written from the manual alone once got.

func findingsOf(found *report.Report) (all []string) {
	for _, result := range found.Cases {
		if result.Verdict != passenger.Pass {
			all = append(all, strings.TrimSpace(fmt.Sprint(result.ID, " ", result.Verdict, " ", result.Finding)))
		}
	}
	return all
}

// stalling has the resident program stop for good after a line of its output.
func stalling(build func() tapper, line string) func(*passenger.Passenger) {
	return func(p *passenger.Passenger) {
		p.Terminal.Program = func(ctx context.Context, site passenger.Site) (subprocess.End, error) {
			tap := build()
			return program(func() tapper {
				return func(d *desk) error {
					err := tap(d)
					if errors.Is(err, errHang) {
						fmt.Fprintln(site.Screen, line)
					}
					return err
				}
			}, true)(ctx, site)
		}
	}
}

func TestAHangAfterTheVerdictIsFound(t *testing.T) {
	t.Parallel()
	s := sitting{subject: subjects["validator"], resident: true, only: []string{"after-6"}}
	stalls := func(always bool) func() tapper {
		return func() tapper {
			v := &validator{fare: 200}
			return func(d *desk) error {
				recovering := v.pending != nil
				if err := v.tap(d); err != nil || !always && !recovering {
					return err
				}
				return errHang
			}
		}
	}
	if got := s.sweep(t, stalling(stalls(false), "APPROVED")); got["after-6"] != "fail hang" {
		t.Errorf("a terminal that approves a recovered purchase and then hangs gets %v", got)
	}
	if got := s.sweep(t, stalling(stalls(true), "APPROVED")); len(got) > 0 {
		t.Errorf("a terminal that waits for its operator after every approval gets %v", got)
	}
}

func TestIgnoringAKnownCardIsNoHangUnderAShortTimeout(t *testing.T) {
	t.Parallel()
	passback := subject{cards: []string{"transit", "psam"}, build: func(string) tapper {
		v, ignored := &validator{fare: 200}, 0
		return func(d *desk) error {
			if ignored > 0 {
				ignored--
				return errDeclined
			}
			card := d.card
			d.card = transmitFunc(func(apdu []byte) ([]byte, error) {
				answer, err := card.Transmit(apdu)
				if err != nil {
					ignored = 2 // the card's return, and its slower tap
				}
				return answer, err
			})
			return v.tap(d)
		}
	}}
	s := sitting{subject: passback, resident: true, silent: true, only: []string{"after-7"}}
	if got := s.sweep(t, func(p *passenger.Passenger) { p.Terminal.Timeout = 5 * time.Second }); len(got) > 0 {
		t.Errorf("got %v", got)
	}
}

func TestACrashAtTheProbeIsNotTheCases(t *testing.T) {
	t.Parallel()
	fragile := subject{cards: []string{"transit", "psam"}, build: func(string) tapper {
		return func(d *desk) error {
			err := (&validator{fare: 200}).tap(d)
			if errors.Is(err, iso7816.ErrNoResponse) {
				return errCrash
			}
			return err
		}
	}}
	found := sitting{subject: fragile, resident: true, silent: true, only: strings.Fields("P7 P8 P9 P14.1")}.run(t)
	if got := findingsOf(found); !slices.Equal(got, []string{"P14.1 fail crash"}) {
		t.Errorf("a terminal that dies of any tear gets %v %s", got, found.NoScore)
	}
}

func TestAKioskMaySettleATornLoadAtTheNextTap(t *testing.T) {
	t.Parallel()
	for remembers, want := range map[bool][]string{true: nil, false: {"X1.6 warn paid-and-refused"}} {
		s, stored := subjects["kiosk"], subjects["kiosk"].build("")
		s.build = func(string) tapper {
			if !remembers {
				stored = subjects["kiosk"].build("")
			}
			return func(d *desk) error {
				if stored(d) != nil {
					return errDeclined
				}
				return nil
			}
		}
		if got := findingsOf(sitting{subject: s, only: []string{"X1.6"}}.run(t)); !slices.Equal(got, want) {
			t.Errorf("a kiosk that gives up, and remembers (%v), gets %v, want %v", remembers, got, want)
		}
	}
}

func TestAPurseOfAnotherShapeIsJudgedInFull(t *testing.T) {
	t.Parallel()
	profile := write(t, "own.yaml", []byte("extends: transit\napplications: {cash: false}\npurse-files: [{sfi: \"15\", size: 32}]\n"))
	s := sitting{subject: subjects["validator"], only: strings.Fields("P2 P7 P15")}
	s.cards = []string{profile, "psam"}
	wantOnly(t, s.run(t))
	for _, id := range []string{"P2.1", "P2.3", "P7.2", "P15"} {
		s.flaw, s.only = purchaseFlaws[id], []string{id}
		if found := s.run(t); found.Score.Failed+found.Score.Warned != 1 {
			t.Errorf("a terminal that %s gets %v %s", s.flaw, verdicts(found), found.NoScore)
		}
	}
}

func TestFullLogsKeepTheEntryThatAnExitGateNeeds(t *testing.T) {
	t.Parallel()
	const entry = 0x03
	profile := write(t, "entered.yaml", fmt.Appendf(nil, "extends: transit\npurse-files: [{sfi: 1E, records: [\"%02X%094d\"]}]\n", entry, 0))
	exit := subject{cards: []string{profile, "psam"}, build: func(string) tapper {
		return func(d *desk) error {
			_, _ = ask(d.card, -1, "00A40400", []byte(purseName))
			if trip, err := ask(d.card, 48, "00B201F430"); err != nil || trip[0] != entry {
				return errDeclined
			}
			return (&validator{fare: 200, capp: true}).tap(d)
		}
	}}
	wantOnly(t, sitting{subject: exit, only: []string{"P16.3"}}.run(t))
}

func TestAnUncaughtExceptionIsNoPass(t *testing.T) {
	for output, want := range map[string]passenger.Verdict{
		"reading\nTraceback (most recent call last):\n  File":                     passenger.Warn,
		`Exception in thread "main" java.lang.ArrayIndexOutOfBoundsException: 14`: passenger.Warn,
		"panic: runtime error: index out of range":                                passenger.Warn,
		"DECLINED: caught an exception, no panic: the answer is short":            passenger.Pass,
	} {
		got := map[int]passenger.Verdict{}
		for _, status := range []int{0, 1} {
			got[status] = noException(&evidence{tap: &passenger.Tap{Output: output, Status: status}}).Verdict
		}
		if !maps.Equal(got, map[int]passenger.Verdict{0: passenger.Pass, 1: want}) {
			t.Errorf("%q gets, by exit status, %v", output, got)
		}
	}
}

func TestACardThatGotNoCommandWasNotRefused(t *testing.T) {
	t.Parallel()
	runs := 0
	remembers := subject{cards: []string{"transit", "psam"}, build: func(string) tapper {
		if runs++; runs == 1 {
			return (&validator{fare: 200}).tap
		}
		return func(*desk) error { return errDeclined }
	}}
	wantOnly(t, sitting{subject: remembers, only: strings.Fields("P5 P7.1 P8.1")}.run(t), "P7.1", "P8.1")
}

func TestTheGoodCardCannotBeTheBadOne(t *testing.T) {
	t.Parallel()
	takesAll := subject{cards: []string{"transit issuer=" + foreignIssuer, "psam"}, build: subjects["validator"].build}
	wantOnly(t, sitting{subject: takesAll, flaw: "takes any issuer", only: strings.Fields("P1 P6")}.run(t), "P6")
	takesAll.cards[0] = "transit number=" + blacklisted
	found := sitting{subject: takesAll, flaw: "has no blacklist", only: []string{"P5"}}.run(t)
	if got := found.Cases[0]; got.Verdict != passenger.NotJudged || !strings.Contains(got.Reason, "names the good card") {
		t.Error(explained(got))
	}
}

func TestALetterCoversItsRows(t *testing.T) {
	for id, want := range map[string]bool{"C1": true, "C3.2": true, "P1": false, "city.1": false, "C": true} {
		if got := covers("c", id); got != want {
			t.Errorf("c covers %s: %v", id, got)
		}
	}
	if covers("P1", "P10.1") {
		t.Error("P1 covers P10.1")
	}
}

func TestRetryingARefusedCardIsNoticingIt(t *testing.T) {
	t.Parallel()
	retrying := subject{cards: []string{"transit", "psam"}, build: func(string) tapper {
		v := &validator{fare: 200}
		return func(d *desk) error {
			for {
				if err := v.tap(d); err == nil || errors.Is(err, iso7816.ErrNoResponse) {
					return err
				}
				time.Sleep(20 * time.Millisecond) // on the test's own clock
			}
		}
	}}
	found := sitting{subject: retrying, resident: true, only: []string{"P7.1", "P8.1"}}.run(t)
	if got := verdicts(found); !slices.Equal(got, []string{"P7.1 pass", "P8.1 pass"}) {
		t.Errorf("a terminal that reads a bad card for as long as it stays gets %v", got)
	}
}
