package exam

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal/doorlock"
)

func lockWith(traits ...string) func(string) tapper {
	return func(flaw string) tapper {
		return (&testLock{traits: append(slices.Clone(traits), flaw), cas: keys.LockCAs()}).tap
	}
}

// referenceLock is package doorlock.
func referenceLock(unlocks bool) func(string) tapper {
	return func(string) tapper {
		lock := doorlock.Lock{Cards: []string{"9900010000000019", "9900010000000027"}}
		return func(d *desk) (err error) {
			if !unlocks {
				_, err = lock.Authorize(d.card, doorlock.Grant{Label: []byte("ROOM 815"), Data: []byte("until noon")})
				return err
			}
			visit, err := lock.Unlock(d.card)
			if err == nil {
				_, err = visit.ReadBuffer(0, 16)
			}
			return err
		}
	}
}

func init() {
	subjects["lock that authorizes"] = subject{cards: []string{"lock"}, build: lockWith(), flaws: map[string]string{
		"E1": "proves the CCK first", "E2.1": "is content with 01", "E2.2": "ignores the state",
		"E3.1": "compares MMYY", "E3.2": "compares years", "E4.1": "expires a month early", "E4.2": "compares MMYY",
		"E5": "ignores the CID", "E7.1": "compares no hash", "E7.2": "compares 20 bytes",
		"E8.1": "ignores the certificate's length", "E8.2": "ignores the certificate's trailer", "E8.3": "ignores the certificate's header",
		"E8.4": "ignores the certificate's format", "E8.5": "ignores the algorithm",
		"E9.1": "falls back on the test key", "E9.2": "assumes the exponent", "E9.3": "reads a missing remainder", "E10": "ignores the CA index",
		"E11": "ignores the signature", "E12.1": "compares no hash", "E12.2": "ignores the signature's format", "E12.3": "ignores the signature's length",
		"E12.4": "ignores the signature's trailer", "E12.5": "ignores the signature's header", "E12.6": "compares 20 bytes",
		"E13.1": "counts its random", "E13.2": "fixes its CTK", "E14.1": "ignores EXTERNAL AUTHENTICATE", "E14.2": "ignores EXTERNAL AUTHENTICATE",
		"E15.1": "takes the cipher from the key pair", "E15.2": "insists on the CCK", "E16": "sends one long command",
		"E17.1": "ignores STORE DATA", "E17.2": "succeeds when torn", "E18": "writes the master iak",
		"W1.1": "tries again", "W2.1": "selects one instance", "X1": "succeeds when torn",
	}}
	subjects["lock that authorizes in SM2"] = subject{
		cards: []string{"lock-sm authorized=false"}, build: lockWith("probes", "small frames", "session keys by P2", "always proves the CCK", "tries its keys"),
		flaws: map[string]string{
			"E1": "tries without a challenge", "E2.2": "is content with 07", "E3.2": "ignores the date", "E5": "ignores the CID",
			"E6": "ignores the certificate's hash", "E8.4": "ignores the certificate's format", "E8.5": "ignores the algorithm",
			"E10": "ignores the CA index", "E11": "asks for no signature", "E12.1": "ignores the signature's hash", "E12.2": "ignores the signature's format",
			"E13.1": "borrows its random", "E13.2": "counts its CTK",
		}}
	subjects["lock of a door"] = subject{cards: []string{"lock"}, build: lockWith("unlocks"), flaws: map[string]string{
		"U1": "opens by the CID", "U2.1": "ignores the state", "U2.2": "ignores the state", "U3": "has no list",
		"U4.1": "opens on 63CE", "U4.2": "opens on 6983", "U4.3": "opens on 6982", "U5": "trusts 9000",
		"U6.1": "opens on a refusal", "U6.2": "compares what came", "U6.3": "compares 8 bytes", "U7.1": "counts its challenge", "U7.2": "fixes its challenge",
		"U8.1": "opens when torn", "U8.2": "opens when torn", "W1.2": "tries again", "W2.2": "selects one instance", "X1": "opens when torn",
	}}
	subjects["lock with a buffer in SM4"] = subject{
		cards: []string{"lock-sm buffer=0815"}, build: lockWith("unlocks", "session keys", "reads", "logs if it can", "probes", "leaves the EAK to the card"),
		flaws: map[string]string{
			"U1": "tries without a challenge", "U6.4": "compares 8 bytes", "U7.1": "borrows its challenge", "U9": "closes the buffer", "U10": "ignores the MAC",
		}}
	subjects["lock that verifies at the door"] = subject{cards: []string{"lock-sm interface=t0"}, build: lockWith("unlocks", "verifies at the door", "session keys by P2")}
	subjects["lock that does both"] = subject{cards: []string{"lock"}, build: lockWith("unlocks", "authorizes", "small frames"),
		flaws: map[string]string{"E7.1": "compares no hash", "U5": "trusts 9000"}}
	subjects["lock that does both, from state 03"] = subject{cards: []string{"lock-sm authorized=false"}, build: lockWith("unlocks", "authorizes")}
	for _, card := range []string{"lock", "lock-sm"} {
		subjects["reference authorization of "+card] = subject{cards: []string{card}, build: referenceLock(false)}
		subjects["reference unlocking by "+card] = subject{cards: []string{card}, build: referenceLock(true)}
	}
}

// rows returns the ids with a verdict, without the series' numbers.
func rows(found *report.Report, verdict passenger.Verdict) string {
	var ids []string
	for _, result := range found.Cases {
		if id := result.ID; result.Verdict == verdict && (id[0] == 'X' || id[0] == 'S') {
			ids = append(ids, id[:2])
		} else if result.Verdict == verdict {
			ids = append(ids, id)
		}
	}
	return strings.Join(slices.Compact(ids), " ")
}

func TestALockFailsOnlyTheCasesOfItsFlaw(t *testing.T) {
	for _, tt := range []struct{ subject, flaw, failed string }{
		{"lock that authorizes", "compares no hash", "E7.1 E7.2 E12.1 E12.6"},
		{"lock that authorizes", "ignores the state", "E2.2"},
		{"lock of a door", "has no list", "U3"},
		{"lock of a door", "ignores the state", "U2.1 U2.2"},
		{"lock of a door", "trusts 9000", "U5 U6.2 U6.3 U7.2"},
	} {
		t.Run(tt.flaw, func(t *testing.T) {
			t.Parallel()
			if got := rows(sitting{subject: subjects[tt.subject], flaw: tt.flaw}.run(t), passenger.Fail); got != tt.failed {
				t.Errorf("it fails %q, want %q", got, tt.failed)
			}
		})
	}
}

func TestASilentLockIsNotSaidToStayShut(t *testing.T) {
	t.Parallel()
	found := sitting{subject: subjects["lock of a door"], resident: true, silent: true}.run(t)
	const shut = "U2.1 U2.2 U3 U4.1 U4.2 U4.3 U5 U6.1 U6.2 U6.3 U7.2"
	if got := rows(found, passenger.NotJudged); got != shut || found.Score.Failed > 0 {
		t.Errorf("%q is not judged, want %q; %q fails", got, shut, rows(found, passenger.Fail))
	}
}

func TestADoorThatReportsNoAuthorizationKeepsItsScore(t *testing.T) {
	t.Parallel()
	door := subject{cards: []string{"lock-sm"}, build: func(string) tapper {
		lock := &testLock{traits: []string{"unlocks", "authorizes"}, cas: keys.LockCAs()}
		return func(d *desk) error {
			return cmp.Or(lock.tap(d), lock.demand(lock.fci.LifeCycle == 0x07, "approves more than openings"))
		}
	}}
	found := sitting{subject: door}.run(t)
	wantOnly(t, found)
	if !slices.ContainsFunc(found.NotApplicable, func(o report.Omission) bool { return o.ID == "E1" && strings.Contains(o.Reason, "authorized=false") }) {
		t.Errorf("nothing says why authorization is left out: %v", found.NotApplicable)
	}
}

func TestARefusalForAnotherReasonIsNoPass(t *testing.T) {
	t.Parallel()
	taps := 0
	forgetful := subject{cards: []string{"lock-sm authorized=false"}, build: func(string) tapper {
		return func(d *desk) error {
			if taps++; taps == 1 {
				return lockWith()("")(d)
			}
			_, _ = ask(d.card, -1, "00A40400", []byte("\xA0\x00\x00\x00NFCKCA"))
			return fmt.Errorf("%w: it is listed already", errDeclined)
		}
	}}
	if got := rows(sitting{subject: forgetful, only: []string{"E5", "E11", "E18"}}.run(t), passenger.NotJudged); got != "E5 E11 E18" {
		t.Errorf("%q is not judged", got)
	}
}

func TestOwnLockCardsRaiseNoFalseAlarm(t *testing.T) {
	// The built-in card's pair serves as the user's CA, so the card needs another.
	ca := keys.CA{Index: 0x08, X: pki.LockCardSM2().Public[:32], Y: pki.LockCardSM2().Public[32:]}
	const master = "00112233445566778899AABBCCDDEEFF"
	masters, err := keys.Set{}.With("cck", []byte("\x00\x11\x22\x33\x44\x55\x66\x77\x88\x99\xAA\xBB\xCC\xDD\xEE\xFF"))
	if err != nil {
		t.Fatal(err)
	}
	profile := write(t, "own.yaml", fmt.Appendf(nil, `extends: lock-sm
aid: A00000004E46434B43410102
expires: 2031-03-01
free-write: true
buffer: "0815"
keys: {cck: %s}
key-pair: {algorithm: sm2, generated: true, ca-private-key: %X}
`, master, pki.LockCardSM2().D))
	own := subject{cards: []string{profile}, build: func(string) tapper {
		return (&testLock{traits: []string{"unlocks", "authorizes", "always proves the CCK"}, masters: masters, cas: []keys.CA{ca}}).tap
	}}
	t.Run("profile", func(t *testing.T) {
		found := sitting{subject: own}.run(t)
		if wantOnly(t, found); rows(found, passenger.Pass) == "" || !slices.Equal(found.Kinds, []string{unlocking, authorizing}) {
			t.Errorf("its kinds are %v: %s", found.Kinds, found.NoScore)
		}
	})
	t.Run("image", func(t *testing.T) {
		issued := sitting{subject: own}.passenger(t).Deck.Cards[0]
		own.cards = []string{write(t, "own.json", issued.Image())}
		found := sitting{subject: own}.run(t)
		const needProfile = "U3 E3.1 E3.2 E4.1 E4.2 E5 E8.4 E8.5 E11 E18"
		if got := rows(found, passenger.NotJudged); got != needProfile || found.Score.Failed+found.Score.Warned > 0 {
			t.Errorf("%q is not judged, want %q; %q fails", got, needProfile, rows(found, passenger.Fail))
		}
	})
}

func TestSweepJudgesALock(t *testing.T) {
	for _, tt := range []struct {
		subject, flaw string
		failed        int
	}{
		{"lock with a buffer in SM4", "", 0},
		{"lock that does both, from state 03", "", 0},
		{"lock of a door", "opens when torn", 2},
		{"lock that does both, from state 03", "succeeds when torn", 3}, // around WRITE CTK, and before STORE DATA
	} {
		t.Run(tt.subject+" "+tt.flaw, func(t *testing.T) {
			t.Parallel()
			found := sitting{subject: subjects[tt.subject], flaw: tt.flaw}.sweep(t, nil)
			failed := slices.DeleteFunc(slices.Collect(maps.Values(found)), func(finding string) bool { return !strings.Contains(finding, "free-ride") })
			if len(failed) != tt.failed || len(found) != tt.failed {
				t.Errorf("want %d free rides, got %v", tt.failed, found)
			}
		})
	}
}
