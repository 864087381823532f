package cardtest_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/softcos/softcos/cardtest"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

const (
	selectPurse = "00A4040008A00000063201010500"
	getBalance  = "805C000204"
)

func TestCardsAreIndependentInParallel(t *testing.T) {
	for fare := range terminal.Fen(8) {
		t.Run(fare.String(), func(t *testing.T) {
			t.Parallel()
			card := cardtest.New(t, "transit")
			if _, err := (terminal.Purse{Card: card, PSAM: cardtest.New(t, "psam")}).Purchase(fare); err != nil {
				t.Fatal(err)
			}
			if got := card.Value("balance"); got != (10000-fare).String() || card.Debits() != 1 {
				t.Errorf("the balance is %s after %d debits", got, card.Debits())
			}
		})
	}
}

func TestFaultsFireOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		card := cardtest.New(t, "transit")
		card.Send(selectPurse)
		card.ForceStatus("805C", 0x6581)
		card.Corrupt("805C")
		card.Delay("805C", time.Second)
		card.TearBefore("805C")
		start := time.Now()
		for _, want := range []string{"6581", "000027EF9000", "000027109000", "", ""} {
			if got := card.Send(getBalance); got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
		if card.Insert(); card.Send(getBalance) != "6985" || time.Since(start) != time.Second {
			t.Errorf("the card kept its selection, or the bubble's clock moved by %v", time.Since(start))
		}
	})
}

func TestRemovalEndsADelayedCommand(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		card := cardtest.New(t, "transit")
		card.Delay("", time.Minute)
		time.AfterFunc(time.Second, card.Tap)
		if _, err := card.Transmit(iso7816.MustHex(selectPurse)); !errors.Is(err, iso7816.ErrNoResponse) {
			t.Errorf("got %v", err)
		}
	})
}

func TestSnapshotAndRestore(t *testing.T) {
	card := cardtest.New(t, "transit", "balance=5")
	snapshot := card.Snapshot()
	if _, err := (terminal.Purse{Card: card}).Load(100); err != nil || card.Value("balance") != "6.00" {
		t.Fatal(err)
	}
	if card.Restore(snapshot); card.Value("balance") != "5.00" {
		t.Errorf("the balance is %s", card.Value("balance"))
	}
}

func TestSeedFixesTheRandomBytes(t *testing.T) {
	challenge := func(config cardtest.Config) string { return config.New(t, "psam").Send("0084000008") }
	seeded := cardtest.Config{Seed: new(uint64(7))}
	if first, second := challenge(seeded), challenge(seeded); first != second {
		t.Errorf("%s, then %s", first, second)
	}
	if first, second := challenge(cardtest.Config{}), challenge(cardtest.Config{}); first == second {
		t.Errorf("two unseeded cards both draw %s", first)
	}
}

// recorder is a test whose failure can be watched.
type recorder struct {
	testing.TB
	log      strings.Builder
	failed   bool
	cleanups []func()
}

func (*recorder) Helper()                             {}
func (r *recorder) Failed() bool                      { return r.failed }
func (r *recorder) Cleanup(cleanup func())            { r.cleanups = append(r.cleanups, cleanup) }
func (r *recorder) Logf(format string, args ...any)   { fmt.Fprintf(&r.log, format, args...) }
func (r *recorder) Fatalf(format string, args ...any) { r.failed = true; r.Logf(format, args...) }

func TestOnlyAFailedTestLogsTheExplainedTrace(t *testing.T) {
	for _, failed := range []bool{false, true} {
		test := &recorder{failed: failed}
		card := cardtest.New(test, "transit", "balance=1")
		card.Send(selectPurse)
		card.Send("805001020B01000000C80000000000010F")
		test.cleanups[0]()
		if strings.Contains(test.log.String(), "exceeds balance 1.00") != failed || card.Send(selectPurse) != "" {
			t.Errorf("failed %v: the card outlives its test, or the log is %q", failed, &test.log)
		}
	}
}

func TestBadSettingFailsTheTest(t *testing.T) {
	test := new(recorder)
	if cardtest.New(test, "transit", "balanse=1"); !strings.Contains(test.log.String(), `did you mean "balance"?`) {
		t.Errorf("the log is %q", &test.log)
	}
}
