package transit_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// A driver sends one application random commands, valid and not, through
// world.send. Before each, it brings the world's model to what must hold afterwards.
type driver interface {
	// tap selects the application and sends a few commands. It may leave a transaction open.
	tap(w *world)
	// check compares what only this driver models with a copy of the card, which it may use up.
	check(w *world, probe *card.Card)
	// goals names what the runs together must have reached, through world.reach.
	goals() []string
}

// drivers makes each run's drivers. A file adds one in its init function.
var drivers []func(w *world) driver

// world is one card, and the model of what its applications share.
type world struct {
	t       *testing.T
	card    *cardcheck.Card
	random  *rand.Rand
	drivers []driver
	reached map[string]bool

	// net is all credits less all debits and open holds. Below zero it is overdrawn.
	net, overdraft, held value.Fen
	metro                []byte   // record 01 of file 001A
	trips                [][]byte // file 001E, newest first
}

const modelLimit value.Fen = 1000_00

func (w *world) balance() value.Fen   { return max(w.net, 0) }
func (w *world) available() value.Fen { return w.net + w.overdraft }
func (w *world) oneIn(n int) bool     { return w.random.IntN(n) == 0 }
func (w *world) reach(goal string)    { w.reached[goal] = true }

func (w *world) bytes(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(w.random.Uint32())
	}
	return b
}

// near returns an amount that is often on, or just past, a boundary.
func (w *world) near(boundary value.Fen) value.Fen {
	boundary = max(boundary, 0)
	return []value.Fen{0, boundary, boundary + 1, value.Fen(w.random.Int64N(int64(boundary) + 1)), value.Fen(w.random.Int64N(500))}[w.random.IntN(5)]
}

func (w *world) addTrip(record []byte) {
	w.trips = slices.Insert(w.trips[:min(len(w.trips), 29)], 0, record)
}

// send sends a command that must get a status, and then holds the card against the model.
func (w *world) send(apdu []byte, want iso7816.Status) []byte {
	w.t.Helper()
	resp := w.card.Send(iso7816.Hex(apdu).String())
	if resp.Status != want {
		w.t.Fatalf("%X: got %v (%v), want %v", apdu, resp.Status, w.card.Last.Refusal, want)
	}
	w.verify(apdu)
	return resp.Data
}

// verify reads a copy of the card, so that it disturbs no transaction.
func (w *world) verify(after []byte) {
	w.t.Helper()
	probe := w.card.Clone()
	read := func(apdu string) []byte { return probe.Exchange(iso7816.MustHex(apdu)).Data }
	expect := func(what string, got, want []byte) {
		w.t.Helper()
		if !bytes.Equal(got, want) {
			w.t.Fatalf("after %X, %s is\n%X, want\n%X", after, what, got, want)
		}
	}
	read(selectPurse)
	money := fmt.Sprintf("%08X %08X %08X %08X", int64(w.balance()), int64(modelLimit), int64(max(-w.net, 0)), int64(w.overdraft))
	expect("balance, limit, overdrawn and overdraft", read("805C050210"), iso7816.MustHex(money))
	expect("the metro record", read("00B201D000"), w.metro)
	for i, trip := range append(slices.Clone(w.trips), nil) {
		if i == 0 || i >= len(w.trips)-1 {
			expect(fmt.Sprintf("trip %d", i+1), read(fmt.Sprintf("00B2%02XF400", i+1)), trip)
		}
	}
	for _, d := range w.drivers {
		d.check(w, probe)
	}
}

func TestModel(t *testing.T) {
	reached := map[string]bool{}
	var goals []string
	for seed := range uint64(4) {
		w := &world{
			t: t, card: cardcheck.Issue(t, "transit-sm", knownKeys...), random: rand.New(rand.NewPCG(seed, 0)), reached: reached,
			net: 100_00, metro: iso7816.MustHex("27017D010100" + zeros(122)),
		}
		w.card.Seed(seed, 0)
		goals = nil
		for _, newDriver := range drivers {
			d := newDriver(w)
			w.drivers, goals = append(w.drivers, d), append(goals, d.goals()...)
		}
		for tap := range 100 * len(drivers) {
			w.drivers[w.random.IntN(len(w.drivers))].tap(w)
			if w.oneIn(20) {
				w.card.Restart()
				w.card.Seed(seed, tap+1)
			} else if w.oneIn(2) {
				w.card.Reset()
			}
			w.verify(nil)
		}
	}
	for _, goal := range goals {
		if !reached[goal] {
			t.Errorf("no run reached %q", goal)
		}
	}
}
