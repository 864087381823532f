package exam

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
	"github.com/softcos/softcos/internal/bench/sweep"
	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/iso7816"
)

// The sweep and the passenger are tested here, since the test terminals are.

// sweep returns what did not pass, by the point's id. change may alter the passenger first.
func (s sitting) sweep(t *testing.T, change func(*passenger.Passenger)) (findings map[string]string) {
	t.Helper()
	var found *report.Report
	inBubble(t, func(t *testing.T) {
		p := s.passenger(t)
		if change != nil {
			change(p)
		}
		var err error
		if found, err = (sweep.Sweep{Passenger: p, Only: s.only}).Run(t.Context()); err != nil || found.NoScore != "" {
			t.Fatal(err, found)
		}
	})
	findings = map[string]string{}
	for _, result := range found.Cases {
		if result.Verdict != passenger.Pass {
			findings[result.ID] = strings.TrimSpace(fmt.Sprint(result.Verdict, " ", result.Finding))
		}
	}
	return findings
}

// afterTear is the sound validator, but for what it does when a card returns.
func afterTear(then func(v *validator, d *desk) error) subject {
	return subject{cards: []string{"transit", "psam"}, build: func(string) tapper {
		v, torn := &validator{fare: 200}, false
		return func(d *desk) error {
			if torn {
				return then(v, d)
			}
			err := v.tap(d)
			torn = errors.Is(err, iso7816.ErrNoResponse)
			return err
		}
	}}
}

func always(err error) func(*validator, *desk) error {
	return func(_ *validator, d *desk) error {
		_, _ = ask(d.card, -1, "00A40400", []byte(purseName))
		return err
	}
}

// The validator's commands are two SELECTs, two reads, INITIALIZE, DEBIT and GET BALANCE. The gate's DEBIT is its eighth, and the kiosk's CREDIT its third.
func TestSweepGivesEachFinding(t *testing.T) {
	debit := []string{"before-6", "after-6"}
	for name, tt := range map[string]struct {
		sitting
		want map[string]string
	}{
		"sound":         {sitting{subject: subjects["validator"]}, nil},
		"double debit":  {sitting{subject: subjects["validator"], flaw: "starts again"}, map[string]string{"after-6": "fail double-debit"}},
		"double credit": {sitting{subject: subjects["kiosk"], flaw: "starts again"}, map[string]string{"after-3": "fail double-credit"}},
		"free ride":     {sitting{subject: subjects["validator"], flaw: "assumes the debit"}, map[string]string{"before-6": "fail free-ride"}},
		"wrong state":   {sitting{subject: subjects["gate"], flaw: "recovers by a plain purchase"}, map[string]string{"before-8": "fail wrong-state"}},
		"wrong amount": {sitting{only: debit, subject: afterTear(func(v *validator, d *desk) error {
			v.fare = 100
			return v.tap(d)
		})}, map[string]string{"before-6": "fail wrong-amount"}},
		"hang":     {sitting{only: debit, subject: afterTear(always(errHang))}, map[string]string{"before-6": "fail hang", "after-6": "fail hang"}},
		"crash":    {sitting{only: debit, subject: afterTear(always(errCrash))}, map[string]string{"before-6": "fail crash", "after-6": "fail crash"}},
		"gives up": {sitting{only: debit, subject: afterTear(always(errDeclined))}, map[string]string{"after-6": "warn paid-and-refused"}},
	} {
		for _, resident := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", resident ", resident), func(t *testing.T) {
				t.Parallel()
				tt := tt
				tt.resident = resident
				if got := tt.sweep(t, nil); !maps.Equal(got, tt.want) {
					t.Errorf("got %v, want %v", got, tt.want)
				}
			})
		}
	}
}

func TestSweepFailsAPointThatNeverCame(t *testing.T) {
	runs := 0
	remembers := subject{cards: []string{"transit", "psam"}, build: func(string) tapper {
		if runs++; runs == 1 {
			return (&validator{fare: 200}).tap
		}
		return func(*desk) error { return errDeclined }
	}}
	if got := (sitting{subject: remembers, only: []string{"after-6"}}).sweep(t, nil); got["after-6"] != "fail not-reached" {
		t.Errorf("got %v", got)
	}
}

// approvesLate has paid when its last read is torn, thinks for a while, approves, and takes whatever comes next as a new fare.
func approvesLate(string) tapper {
	v := &validator{fare: 200}
	return func(d *desk) error {
		defer time.Sleep(600 * time.Millisecond)
		return v.tap(d)
	}
}

func TestANewFareAfterAnApprovalIsNoDoubleDebit(t *testing.T) {
	s := sitting{subject: subject{cards: []string{"transit", "psam"}, build: approvesLate}, resident: true}
	if got := s.sweep(t, nil); len(got) > 0 {
		t.Errorf("got %v", got)
	}
	s.silent = true
	if got, want := s.sweep(t, nil), map[string]string{"before-7": "not-judged", "after-7": "not-judged"}; !maps.Equal(got, want) {
		t.Errorf("without its verdict it gets %v, want %v", got, want)
	}
	s.subject, s.flaw = subjects["validator"], "starts again"
	if got := s.sweep(t, nil); got["after-6"] != "fail double-debit" {
		t.Errorf("a true double debit needs no verdict, but got %v", got)
	}
}

// polling is a resident program that looks at its reader only so often, and asks the card for its balance until that leaves.
func polling(pause time.Duration, sayFirst bool) func(*passenger.Passenger) {
	return func(p *passenger.Passenger) {
		p.Terminal.Program = func(ctx context.Context, site passenger.Site) (subprocess.End, error) {
			v, card, served := &validator{fare: 200}, site.Bench.Slot(0), false
			for ; ctx.Err() == nil; time.Sleep(pause) {
				switch {
				case !card.Present():
					served = false
				case served:
					if pause < time.Second {
						_, _ = ask(card, 4, "805C000204")
					}
				default:
					paying := transmitFunc(func(apdu []byte) ([]byte, error) {
						if sayFirst && apdu[1] == 0x54 {
							fmt.Fprintln(site.Screen, "APPROVED")
						}
						return card.Transmit(apdu)
					})
					if served = true; v.tap(&desk{card: paying, psam: site.Bench.Slot(1)}) == nil {
						fmt.Fprintln(site.Screen, "APPROVED")
					}
				}
			}
			return subprocess.End{}, nil
		}
	}
}

func TestPassengerCopesWithTerminalsThatPoll(t *testing.T) {
	s := sitting{subject: subjects["validator"], resident: true}
	if got := s.sweep(t, polling(time.Second, false)); len(got) > 0 {
		t.Errorf("a terminal that misses the card's time away gets %v", got)
	}
	if got := s.sweep(t, polling(40*time.Millisecond, true)); got["before-6"] != "fail free-ride" {
		t.Errorf("a gate that opens before it debits gets %v", got)
	}
	s.silent = true
	for id, finding := range s.sweep(t, polling(40*time.Millisecond, false)) {
		t.Errorf("a terminal that never goes quiet gets %s at %s", finding, id)
	}
}

func TestThePSAMIsTornOnlyWhenNamed(t *testing.T) {
	p := sitting{subject: subject{cards: []string{"psam", "transit"}}}.passenger(t)
	if p.Deck.Target != 1 {
		t.Errorf("the card to tear is %d", p.Deck.Target)
	}
	if deck, err := passenger.NewDeck(p.Deck.Cards, p.Deck.Options, "psam"); err != nil || deck.Target != 0 || deck.Held != 1 {
		t.Errorf("with the PSAM named, the deck tears %d and follows %d: %v", deck.Target, deck.Held, err)
	}
	if _, err := passenger.NewDeck(p.Deck.Cards, p.Deck.Options, "sam"); err == nil || !strings.Contains(err.Error(), "psam, transit") {
		t.Errorf("an unknown name gives %v", err)
	}
	// The PSAM's last command checks MAC2, when the card has paid.
	got := sitting{subject: subjects["validator"]}.sweep(t, func(p *passenger.Passenger) { p.Deck.Target = 1 })
	if len(got) != 2 || !strings.HasSuffix(fmt.Sprint(got), "fail double-debit]") {
		t.Errorf("a validator that starts again when its PSAM is torn gets %v", got)
	}
}
