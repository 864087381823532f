package passenger

import (
	"sync"
	"time"

	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

const (
	maxEvents = 5000 // of one tap. Past them only the money is followed
	// newsworthy is how often one command keeps a card in the reader. A terminal that polls or loops has gone quiet.
	newsworthy = 8
)

// ride is a Tap under way.
type ride struct {
	Tap
	account            *account
	faults             []*armed
	events             []event
	approved, declined bool
	returned           bool // the card has been presented more than once
}

// presence is what has happened since the card last came.
type presence struct {
	begun, torn bool
	spoke       bool // the terminal has given a verdict, if only on the card's UID
	// closed keeps further commands from the card: the passenger is taking it.
	closed bool
	// probing marks a card that is there only to see whether the terminal still turns to it.
	probing               bool
	lastNews, lastCommand time.Time
	sent                  map[string]int // by header
}

// witness sees each command as it passes, and each line of output. Slots call it
// under their locks, so nothing may call a slot under the witness's.
type witness struct {
	terminal Terminal
	held     int
	screen   *Screen
	wake     chan struct{}

	mu sync.Mutex
	// ride gets the commands. The verdict is for addressed, the latest ride whose card the terminal has turned to.
	ride, addressed *ride
	presence
	conversations []conversation
}

// locked runs f under the witness's lock.
func (w *witness) locked(f func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	f()
}

func (w *witness) notify() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

func (w *witness) hear(line string) {
	declined := w.terminal.Declined != nil && w.terminal.Declined.MatchString(line)
	approved := !declined && w.terminal.Approved != nil && w.terminal.Approved.MatchString(line)
	w.locked(func() {
		w.spoke = w.spoke || approved || declined
		if r := w.addressed; r != nil && (approved || declined) {
			r.approved, r.declined = r.approved || approved, r.declined || declined
			w.notify()
		}
	})
}

// finished reports whether a resident terminal has given its verdict on the card in the reader.
func (w *witness) finished() bool {
	r := w.ride
	if !w.terminal.Resident || w.addressed != r {
		return false
	}
	// A gate that opens first and debits afterwards must get to show that it does.
	owes := w.begun && !r.returned && r.account.hasMoney && len(r.account.moves) == 0
	return r.approved && !owes || r.declined && w.begun
}

// tapPoint is the witness's place in one reader.
type tapPoint struct {
	*witness
	reader    int
	continues bool // the command under way fetches more of an answer
	turnedOff bool // it came too late for the card
}

// Before implements slot.Interceptor.
func (p *tapPoint) Before(apdu []byte) slot.Rule {
	p.screen.catchUp()
	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.notify()
	if p.ride == nil {
		return slot.Rule{}
	}
	talk := &p.conversations[p.reader]
	p.continues = talk.continues(apdu)
	if p.reader == p.held && !p.admit() {
		p.turnedOff = true
		return slot.Rule{Kind: trace.TearBefore}
	}
	if !p.continues {
		talk.begin(apdu)
	}
	p.lastCommand = time.Now()
	if p.sent[talk.header]++; p.sent[talk.header] <= newsworthy {
		p.lastNews = time.Now()
	}
	var due *armed
	for _, fault := range p.ride.faults {
		if (fault.Matches == nil || !p.continues) && fault.due(p.reader, apdu) && due == nil {
			due = fault
		}
	}
	if due == nil {
		return slot.Rule{}
	}
	if due.fired++; due.Rule.Kind == "" {
		talk.editing = due
	}
	return due.Rule
}

// admit reports whether the passenger's card is still there for a command.
func (p *tapPoint) admit() bool {
	if p.probing {
		p.begun, p.addressed = true, nil
		p.screen.muted.Store(true)
		return false
	}
	if p.closed = p.closed || p.finished() && !p.continues; p.closed {
		return false
	}
	if !p.begun {
		p.begun, p.addressed, p.ride.declined = true, p.ride, false // an earlier refusal was of the tear
	}
	return true
}

// After implements slot.Interceptor.
func (p *tapPoint) After(entry *trace.Entry) {
	p.mu.Lock()
	defer p.mu.Unlock()
	r := p.ride
	if r == nil { // a terminal elsewhere, before the first card has come
		return
	}
	if p.turnedOff {
		p.turnedOff, entry.Fault = false, &trace.Fault{Kind: trace.Absent, Text: "the passenger has taken the card"}
	}
	moves := len(r.account.moves)
	ran := entry.Fault == nil || entry.Fault.Kind != trace.Absent && entry.Fault.Kind != trace.TearBefore && entry.Fault.Kind != trace.ForceStatus
	if ran && p.reader == p.held {
		r.account.follow(entry)
	}
	p.conversations[p.reader].answer(entry)
	if resp, err := iso7816.ParseResponse(entry.Response); err == nil && resp.Status == iso7816.OK && p.reader == p.held {
		r.account.heard = len(r.account.moves)
	}
	if isTear(entry.Fault) {
		p.torn, r.Torn, r.heardAtTear = true, true, r.account.heard
		p.notify()
	}
	if !p.probing {
		r.note(event{Entry: *entry, reader: p.reader, continues: p.continues, paid: len(r.account.moves) > moves})
	}
}

func (r *ride) note(e event) {
	if len(r.events) < maxEvents {
		r.events = append(r.events, e)
	}
}
