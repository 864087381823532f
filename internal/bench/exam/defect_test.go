package exam

import (
	"regexp"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/passenger"
)

// afterTheGoodCard has a terminal lose interest in every later card at a command, as one does that remembers the number.
func afterTheGoodCard(name, stopsAt string) subject {
	s, taps := subjects[name], 0
	s.build = func(flaw string) tapper {
		return func(d *desk) error {
			if taps++; taps > 1 {
				card := d.card
				d.card = transmitFunc(func(apdu []byte) ([]byte, error) {
					if fits(stopsAt, apdu) {
						return nil, errDeclined
					}
					return card.Transmit(apdu)
				})
			}
			return subjects[name].build(flaw)(d)
		}
	}
	return s
}

func TestACashCardRefusedForAnotherReasonIsNoPass(t *testing.T) {
	named := regexp.MustCompile(`before [A-Z ]+ \([0-9A-F]{8}\)`)
	for _, tt := range []struct{ subject, stopsAt, ids string }{
		{"cash validator", "00B2", "Q7.1 Q10.1 Q10.2 Q10.3 Q10.4 Q10.5 Q10.6 Q11.1 Q11.2 Q11.3 Q11.4 Q12.1 Q12.2 Q12.3 Q12.4 Q13.2"},
		{"cash validator", "80CA", "Q6.1"},
		{"cash validator", "80A8", "Q13.1"},
		{"cash kiosk", "00B2", "T2.1 T2.2 T3.1 T3.2 T4.1"},
		{"cash bus", "80B4", "F5.2 F7"},
		{"car park", "80B4", "A5.4"},
	} {
		t.Run(tt.ids, func(t *testing.T) {
			t.Parallel()
			found := sitting{subject: afterTheGoodCard(tt.subject, tt.stopsAt), only: strings.Fields(tt.ids)}.run(t)
			if got := rows(found, passenger.NotJudged); got != tt.ids || !named.MatchString(found.Cases[0].Reason) {
				t.Errorf("got %v: %s", verdicts(found), found.Cases[0].Reason)
			}
		})
	}
}

func TestAKioskWhoseDDAAlwaysFailsDoesNotPassByIt(t *testing.T) {
	t.Parallel()
	wantOnly(t, sitting{subject: subjects["cash kiosk"], flaw: "has no CA key", only: []string{"T3", "T4"}}.run(t), "T4.1", "T4.2")
}
