package passenger

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/trace"
)

// visit is one case under way: a terminal, and the taps that it gets.
type visit struct {
	*witness
	ctx      context.Context
	site     Site
	stranger func() cardsource.Card
	patient  bool // the terminal has yet to be found, so the first tap has no deadline
	// prompt means that after its verdict on the good card the terminal turned straight to the next.
	prompt *atomic.Bool

	rides    []*ride
	accounts map[*card.Card]*account // of the rides that are unfinished
	deadline time.Time
	program  *process // nil while none runs
	over     bool     // the terminal hung or died, or softcos must stop
	err      error
}

func (v *visit) run(plans []Plan) {
	defer v.stop()
	for i, plan := range plans {
		if v.over {
			return
		}
		start, r := time.Now(), v.begin(plan)
		v.tap(r)
		if plan.Again && r.Torn && !plan.Leaves && !v.over && v.said(r) == Declined {
			v.retap(r)
		}
		if v.terminal.Resident && (i == len(plans)-1 || plans[i+1].Restart) {
			v.probe(r)
			v.stop()
		}
		v.close(r)
		r.Took = time.Since(start)
	}
}

func (v *visit) retap(r *ride) {
	v.locked(func() { r.refusedAt = len(r.account.moves) })
	if r.Retapped = !r.Orders || r.refusedAt > 0; r.Retapped {
		v.tap(r)
	}
}

func (v *visit) begin(plan Plan) *ride {
	r := &ride{Tap: Tap{Plan: plan}, account: v.accounts[plan.Card.Card]}
	if r.account == nil {
		r.account = openAccount(plan.Card)
	}
	for _, fault := range plan.Faults {
		r.faults = append(r.faults, &armed{Fault: fault})
	}
	v.rides = append(v.rides, r)
	return r
}

// close notes what has become of the card. A ride that was torn and not approved goes on at the card's next tap.
func (v *visit) close(r *ride) {
	r.Before, r.After, r.Output = r.account.opening, Describe(r.Card), v.screen.take()
	unfinished := r.Torn && v.said(r) != Approved
	v.locked(func() {
		r.Moves, r.Marks = slices.Clone(r.account.moves), r.account.marks(r.After)
		r.Reached = !slices.ContainsFunc(r.faults, func(fault *armed) bool { return fault.fired == 0 })
	})
	if delete(v.accounts, r.Card.Card); unfinished {
		v.accounts[r.Card.Card] = r.account
	}
}

// tap presents a card, and after each tear again, until the terminal has finished with it.
func (v *visit) tap(r *ride) {
	v.deadline = time.Now().Add(v.terminal.Timeout)
	for !v.over {
		waiting := v.program != nil || v.terminal.Program == nil // the terminal may have to notice this card
		v.present(r, r.Card, false)
		v.start()
		torn := v.stay(r, waiting)
		if !torn && waiting && !v.terminal.Resident && v.program == nil && !r.returned && !v.is(&v.begun) {
			continue // the program that ended was still busy with the card before this one
		}
		v.withdraw(r)
		if !torn || r.Leaves {
			return
		}
		v.locked(func() { r.returned = true })
		if v.is(&r.approved) {
			v.awaitExit()
			return
		}
		if !v.terminal.Resident && v.program == nil {
			return
		}
	}
}

// is reads a flag that the witness keeps.
func (v *visit) is(flag *bool) (set bool) {
	v.locked(func() { set = *flag })
	return set
}

func (v *visit) present(r *ride, held cardsource.Card, probing bool) {
	reader := v.site.Bench.Slot(v.held)
	v.locked(func() { v.ride, v.presence = r, presence{probing: probing, sent: map[string]int{}} })
	if reader.Card() != held.Card {
		reader.Swap(held)
	}
	for i := range v.conversations {
		v.site.Bench.Slot(i).Insert() // a torn PSAM comes back too
	}
}

// stay leaves the card in the reader for as long as the terminal needs it, and reports whether it was torn.
func (v *visit) stay(r *ride, waiting bool) (torn bool) {
	if (waiting || v.terminal.Resident) && !v.attract(r.returned || r.Retapped || len(v.rides) > 1) {
		return v.is(&v.torn)
	}
	if !v.terminal.Resident {
		v.await(forever, func() bool { return v.torn })
		return v.is(&v.torn)
	}
	r.lingered = v.linger()
	v.locked(func() { v.closed, torn = true, v.torn })
	return torn
}

// linger waits for a tear or a resident terminal's verdict, and reports whether it went quiet instead.
// A terminal that is only waiting for a processor is not quiet, for up to five times as long.
func (v *visit) linger() bool {
	const glances, most = 50, 5
	glance := v.terminal.Linger / glances
	for calm := 0; !v.over; {
		var quiet, silent time.Duration
		v.locked(func() { quiet, silent = time.Since(v.lastNews), time.Since(v.lastCommand) })
		switch {
		case quiet < v.terminal.Linger-2*glance:
			calm = 0
		case silent > v.terminal.Linger/2 && quiet < min(most*v.terminal.Linger, v.terminal.Timeout/3) && v.program != nil && childIsRunnable():
			calm = 0
		case calm >= 2:
			return true
		default:
			calm++
		}
		if v.await(max(v.terminal.Linger-2*glance-quiet, glance), func() bool { return v.torn || v.finished() }) {
			break
		}
	}
	return false
}

// attract waits for the terminal to turn to the card. One that polls may have missed that the
// card was away, so the passenger taps again, slowly. A resident one may ignore a card that it knows.
func (v *visit) attract(known bool) bool {
	const patience = 3
	noticed := func() bool { return v.begun || v.torn || v.finished() && !v.probing }
	mayIgnore := func() bool { return v.terminal.Resident && !v.is(&v.probing) && (known || v.is(&v.spoke)) }
	away := max(v.terminal.Linger, v.terminal.Away)
	for wait, tries := min(patience*v.terminal.Linger, v.terminal.Timeout/patience), 1; ; wait, tries = 2*wait, tries+1 {
		if mayIgnore() { // whether it hangs is for the next passenger to find
			v.deadline = v.deadline.Add(wait + away)
		}
		if v.await(wait, noticed) {
			v.patient = false
			return true
		}
		if v.idle() || tries >= 2 && mayIgnore() {
			return false
		}
		var left bool
		v.locked(func() { left = !noticed(); v.closed = left })
		if left {
			v.site.Bench.Slot(v.held).Remove()
			v.await(away, never)
			v.locked(func() { v.closed = false })
			v.site.Bench.Slot(v.held).Insert()
		}
	}
}

// withdraw takes the card, and gives the terminal the time in which it is away.
func (v *visit) withdraw(r *ride) {
	if v.terminal.Resident || v.is(&v.closed) || v.program == nil {
		v.site.Bench.Slot(v.held).Remove()
	}
	v.locked(func() {
		if i := slices.IndexFunc(r.events, func(e event) bool { return e.reader == v.held }); i >= 0 && v.begun {
			r.note(event{Entry: trace.Entry{Time: time.Now(), Kind: trace.Removed, Card: r.events[i].Card}, reader: v.held})
		}
	})
	v.await(v.terminal.Away, never)
	v.screen.finish()
}

// awaitExit lets a program that has approved end. One that waits for the card, which will not come, is stopped.
func (v *visit) awaitExit() {
	if !v.terminal.Resident {
		v.await(v.terminal.Linger, never)
		v.stop()
	}
}

// probe finds a resident terminal that hangs: it must turn to the next passenger. After a verdict a terminal may
// rightly wait, as for a key, so it is then probed only after a fault, and only if it did not wait after the good card.
func (v *visit) probe(r *ride) {
	spoke := v.is(&r.approved) || v.is(&r.declined) && v.is(&v.begun)
	learning := spoke && r.good && v.program != nil
	if v.over || spoke && !learning && (len(r.Faults) == 0 || !v.prompt.Load()) {
		return
	}
	v.deadline = time.Now().Add(v.terminal.Timeout)
	v.present(r, v.stranger(), true)
	if learning {
		v.prompt.Store(v.await(v.terminal.Linger, func() bool { return v.begun }))
	} else {
		v.attract(false)
	}
	v.site.Bench.Slot(v.held).Remove()
	if v.terminal.Program == nil {
		v.await(v.terminal.Away, never)
	}
}

// said is the terminal's verdict on a ride, so far.
func (v *visit) said(r *ride) Said {
	approved, declined := v.is(&r.approved), v.is(&r.declined)
	switch {
	case approved:
		return Approved
	case declined || v.terminal.Approved != nil:
		return Declined
	case v.terminal.Resident:
		return Unknown
	case r.Exited && r.Status == 0:
		return Approved
	}
	return Declined
}
