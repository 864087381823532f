package terminal_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// rider is a card that can be pulled away. It counts, on the card's side, how often money moved.
type rider struct {
	*cardcheck.Card
	untilTear int // points to pass, one before and one after each command; below 0 for no tear
	points    int
	moves     int
	out       bool
}

func (r *rider) passes() bool {
	r.points++
	if r.untilTear--; r.untilTear == -1 {
		r.Reset()
		r.out = true
	}
	return !r.out
}

func (r *rider) Transmit(apdu []byte) ([]byte, error) {
	if !r.passes() {
		return nil, iso7816.ErrNoResponse
	}
	answer, _ := r.Card.Transmit(apdu)
	const credit, unload, putData = 0x52, 0x54, 0xDA
	debits := slices.ContainsFunc(r.Last.Events, func(event chip.Event) bool { return event.Kind == chip.Debit })
	if debits || (r.Last.Refusal == nil && slices.Contains([]byte{credit, unload, putData}, apdu[1])) {
		r.moves++
	}
	if !r.passes() {
		return nil, iso7816.ErrNoResponse
	}
	return answer, nil
}

// counter is a place with a terminal for each application.
type counter struct {
	purse terminal.Purse
	cash  terminal.Cash
}

type errand struct {
	name string
	face string // "contact" or "contactless" if it needs one
	run  func(counter, terminal.Fen) error
}

func errorOf[R any](_ R, err error) error { return err }

var parking = terminal.CashRecord{SFI: 0x1A, ID: 0x2707}

var errands = []errand{
	{"purchase", "", func(c counter, n terminal.Fen) error { return errorOf(c.purse.Purchase(n)) }},
	{"CAPP purchase", "", func(c counter, n terminal.Fen) error { return errorOf(c.purse.CAPPPurchase(n)) }},
	{"load", "", func(c counter, n terminal.Fen) error { return errorOf(c.purse.Load(n)) }},
	{"unload", "", func(c counter, n terminal.Fen) error { return errorOf(c.purse.Unload(n)) }},
	{"top-up", "", func(c counter, n terminal.Fen) error { return errorOf(c.cash.TopUp(max(n, 1))) }},
	{"cash path", "contact", func(c counter, n terminal.Fen) error { return errorOf(c.cash.Pay(n)) }},
	{"quick pay", "contactless", func(c counter, n terminal.Fen) error { return errorOf(c.cash.QuickPay(n)) }},
	{"fDDA 00", "contactless", func(c counter, n terminal.Fen) error {
		c.cash.Authentication = terminal.CashFDDA00
		return errorOf(c.cash.QuickPay(n))
	}},
	{"fare", "contactless", func(c counter, n terminal.Fen) error { return errorOf(c.cash.PayFare(parking, n)) }},
	{"hold or its end", "contactless", func(c counter, n terminal.Fen) error {
		if _, err := c.cash.Complete(parking, n); iso7816.StatusOf(err) != 0x6973 {
			return err
		}
		return errorOf(c.cash.PreAuthorize(parking, n))
	}},
}

// city has two cards and two PSAMs.
type city struct {
	t       *testing.T
	random  *rand.Rand
	now     time.Time
	face    string
	riders  [2]*rider
	psams   [2]*cardcheck.Card
	suites  []keys.Suite
	history []string
}

func (c *city) counter(card *rider, psam iso7816.Transmitter) counter {
	now, suite := func() time.Time { return c.now }, c.suites[c.random.IntN(len(c.suites))]
	return counter{
		terminal.Purse{Card: card, PSAM: psam, Now: now, Suite: suite},
		terminal.Cash{Card: card, PSAM: psam, Now: now, Suite: suite, Random: entropy.Stream(new(c.random.Uint64()), "")},
	}
}

// visit runs an errand of few amounts, so that they often repeat. A tear comes near the end, where money moves.
func (c *city) visit(who, where int, tear bool) (errand, counter, error) {
	job := errands[c.random.IntN(len(errands))]
	for job.face != "" && job.face != c.face {
		job = errands[c.random.IntN(len(errands))]
	}
	c.now = c.now.Add(time.Second)
	card, amount := c.riders[who], terminal.Fen(100*c.random.IntN(3))
	at := c.counter(card, c.psams[where])
	if card.untilTear = -1; tear {
		trial, rehearsal := &rider{Card: cardcheck.Wrap(c.t, card.Clone()), untilTear: -1}, at
		rehearsal.purse.Card, rehearsal.cash.Card = trial, trial
		rehearsal.purse.PSAM = c.psams[where].Clone()
		_ = job.run(rehearsal, amount) // only its length matters
		card.untilTear = trial.points - 1 - c.random.IntN([]int{2, 4, 10}[c.random.IntN(3)])
	}
	err := job.run(at, amount)
	c.history = append(c.history, fmt.Sprintf("card %d at PSAM %d: %s of %v: %v", who, where, job.name, amount, err))
	card.untilTear, card.out = -1, false
	if err != nil && !tear {
		c.t.Fatal(c.history)
	}
	return job, at, err
}

// verdictOf recovers from err, and has the issuer check a recovered proof.
func verdictOf(at counter, err error) (string, error) {
	if torn, ok := errors.AsType[*terminal.PurseTornError](err); ok {
		var receipt terminal.PurseReceipt
		if receipt, err = at.purse.Recover(torn.Pending); err == nil {
			err = at.purse.Host.CheckTAC(receipt)
		}
	} else if torn, ok := errors.AsType[*terminal.CashTornError](err); ok {
		err = errorOf(at.cash.Recover(torn))
	} else if errors.Is(err, iso7816.ErrNoResponse) {
		return "not done", nil
	}
	switch {
	case err == nil, errors.Is(err, terminal.ErrPurseProofGone):
		return "done", nil
	case errors.Is(err, terminal.ErrPurseNotDone), errors.Is(err, terminal.ErrCashNotTaken):
		return "not done", nil
	case errors.Is(err, terminal.ErrCannotTell):
		return "cannot tell", nil
	}
	return "", err
}

// round tears an errand of card 0, lets both cards go about, and returns the verdict of recovery, once that has proved true.
func (c *city) round(logged bool) string {
	const logSize = 10
	c.history = nil
	before := c.riders[0].moves
	job, at, err := c.visit(0, 0, true)
	truth, since := map[int]string{0: "not done", 1: "done"}[c.riders[0].moves-before], 0
	for range []int{0, 1, 1, 2, 3, 5, 24}[c.random.IntN(7)] {
		who := c.random.IntN(3) / 2
		_, _, _ = c.visit(who, c.random.IntN(2), c.random.IntN(5) == 0)
		since += 1 - who
	}
	before = c.riders[0].moves
	verdict, err := verdictOf(at, err)
	mayNotKnow := !logged || since >= logSize
	if err != nil || (verdict != truth && (verdict != "cannot tell" || !mayNotKnow)) || c.riders[0].moves != before {
		c.t.Fatalf("the %s is %s, but recovery says %q, %v; after\n%q", job.name, truth, verdict, err, c.history)
	}
	if tries := c.psams[0].Shown("applications.1.mac2_tries_left"); tries != "3" {
		c.t.Fatalf("the PSAM has %s tries for MAC2 left, after\n%q", tries, c.history)
	}
	return fmt.Sprint(verdict, ", used since: ", since > 0)
}

func TestRecoveryIsRightWhateverHappensBetweenTheTaps(t *testing.T) {
	noCashLog := []string{"cash.tags.9F4F=none"}
	reached := map[string]int{}
	for seed, tt := range []struct {
		profile, face string
		without       []string
	}{
		{"t-union", "contactless", nil}, {"transit-sm", "contactless", nil}, {"transit", "t0", nil}, {"t-union-sm", "t1", nil},
		{"transit", "contactless", noCashLog}, {"t-union", "t0", noCashLog}, {"transit", "contactless", []string{"cash.tags.9F68=81400000"}},
		{"t-union", "t0", []string{`purse-files=[{sfi: "18", kind: none}]`}},
		{"t-union-sm", "contactless", []string{`purse-files=[{sfi: "18", size: 2}]`}},
	} {
		t.Run(fmt.Sprint(tt.profile, " ", tt.face, tt.without), func(t *testing.T) {
			c := &city{t: t, random: rand.New(rand.NewPCG(uint64(seed), *modelSeed)), now: cashClock(), face: "contact", suites: []keys.Suite{keys.TripleDES}}
			if tt.face == "contactless" {
				c.face = tt.face
			}
			if strings.HasSuffix(tt.profile, "-sm") {
				c.suites = append(c.suites, keys.SM4)
			}
			for i, number := range []string{"3104990000000000017", "3104990000000000025"} {
				settings := append([]string{"interface=" + tt.face, "number=" + number, "balance=20000", "balance-limit=90000"}, tt.without...)
				c.riders[i] = &rider{Card: cardcheck.Issue(t, tt.profile, settings...)}
				c.psams[i] = cardcheck.Issue(t, "psam", fmt.Sprintf("terminal=%012d", i+1))
			}
			for range *modelRounds {
				reached[c.round(tt.without == nil)]++
			}
		})
	}
	t.Log(reached)
	for _, goal := range []string{"done, used since: true", "done, used since: false", "not done, used since: true", "not done, used since: false", "cannot tell, used since: true"} {
		if reached[goal] == 0 {
			t.Errorf("no round reached %q", goal)
		}
	}
}

var (
	modelRounds = flag.Int("rounds", 50, "tears for each kind of card in the model of recovery")
	modelSeed   = flag.Uint64("seed", 0, "seed of the model of recovery")
)

// The second payment has the first one's counter, amount, terminal and time, so only its MAC2 tells them apart.
func TestPurseRecoveryTellsATwinFromTheTornPurchase(t *testing.T) {
	purse, card := newPurse(t)
	tearing := purse
	tearing.Card = purseTearing(card, 0x54, false)
	torn, _ := errors.AsType[*terminal.PurseTornError](errorOf(tearing.Purchase(2_00)))
	if _, err := purse.Purchase(2_00); err != nil {
		t.Fatal(err)
	}
	if _, err := purse.Recover(torn.Pending); !errors.Is(err, terminal.ErrPurseNotDone) {
		t.Errorf("got %v", err)
	}
}
