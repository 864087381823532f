package vpcd

import (
	"cmp"
	"context"
	"errors"
	"net"
	"sync"
	"time"
)

// Card is what a Link serves. A *card.Card is one.
type Card interface {
	// ATR is asked once for each connection, since the driver wants it constant.
	ATR() []byte
	Reset()
	// Transmit answers an APDU. An error makes the link hang up unanswered.
	Transmit(apdu []byte) ([]byte, error)
}

// State is what the reader knows of the card.
type State string

// The states.
const (
	Connecting State = "connecting"
	NoReader   State = "no-reader" // nobody is at the other end
	SlotTaken  State = "silent"    // connected, but the reader does not speak: another card has the slot
	Inserted   State = "inserted"
	Removed    State = "removed"
)

const (
	// patience is longer than any driver's pause between presence polls.
	patience   = 2 * time.Second
	firstPause = 2 * time.Millisecond
	// leastAbsence is longer than pcscd's pause between polls. A client's reset
	// or connection looks like a poll too, and missing that one removes nothing.
	leastAbsence = 450 * time.Millisecond
	// blindAbsence keeps the card from a reader that has not been seen to poll, in case it does.
	blindAbsence = 600 * time.Millisecond
)

// Link keeps one card in a reader's slot, across restarts of the reader. Set
// its fields before Run.
type Link struct {
	Card Card
	// Connect dials the reader, or waits to be dialled, until ctx ends.
	Connect func(ctx context.Context) (net.Conn, error)
	// Notify, if not nil, hears of each new state, and of a broken frame, with the
	// cause if there is one. It must not call the Link.
	Notify func(state State, cause error)
	// MaxPause bounds the pause between attempts to connect; 0 means 250 ms.
	MaxPause time.Duration
	// Listening says that Connect waits to be dialled. Settle then waits only for a reader that polls.
	Listening bool

	mu       sync.Mutex
	changed  chan struct{} // closed at the next change
	conn     net.Conn
	state    State
	position position
	removal  removal
	polling  polling
	progress progress
	moves    int       // of Remove and Insert
	leftAt   time.Time // of the latest Remove
}

// Remove takes the card out. The reader sees a real removal even if Insert follows at once.
func (l *Link) Remove() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.position == cardOut {
		return
	}
	l.position, l.leftAt = cardOut, time.Now()
	l.moved()
	if l.state == SlotTaken || (l.unwatched() && l.conn == nil) { // nobody has a card to lose
		return
	}
	if l.removal == removalNone { // a look missed during an earlier tap still counts
		l.removal = removalOwed
	}
	if l.conn != nil && l.polling.blind() {
		_ = l.conn.Close()
	} else if l.conn != nil {
		_ = l.conn.SetReadDeadline(time.Now().Add(patience)) // it may have stopped polling
	}
}

// Insert puts the card back.
func (l *Link) Insert() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.position == cardOut || l.unwatched() {
		l.position = cardIn
		l.moved()
	}
}

// moved makes Settle wait, if a reader is there to notice. It is called under the lock.
func (l *Link) moved() {
	l.moves++
	if l.progress = pending; l.unwatched() {
		l.progress = settled
	}
	l.signal()
}

// unwatched reports whether no reader is known to be looking for the card. It is called under the lock.
func (l *Link) unwatched() bool {
	gone := l.conn == nil && (l.state == "" || l.state == NoReader || l.state == Connecting)
	return l.state == SlotTaken || (l.Listening && (gone || l.polling.blind()))
}

// State returns the current state.
func (l *Link) State() State {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.state == "" && l.Listening && l.conn == nil {
		return NoReader
	}
	return cmp.Or(l.state, Connecting)
}

// Settle waits until the reader has acted on the latest Remove or Insert, or
// has proved absent or silent.
func (l *Link) Settle(ctx context.Context) error {
	return l.await(ctx, func() bool { return l.progress == settled })
}

// await returns once ready, which it calls under the lock, is true.
func (l *Link) await(ctx context.Context, ready func() bool) error {
	for {
		l.mu.Lock()
		if ready() {
			l.mu.Unlock()
			return nil
		}
		if l.changed == nil {
			l.changed = make(chan struct{})
		}
		changed := l.changed
		l.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (l *Link) signal() {
	if l.changed != nil {
		close(l.changed)
		l.changed = nil
	}
}

// enter is called under the lock.
func (l *Link) enter(state State, progress progress, cause error) {
	if l.Notify != nil && (state != l.state || errors.Is(cause, errHalfFrame)) {
		l.Notify(state, cause)
	}
	l.state, l.progress = state, progress
	l.signal()
}

// forgive ends the wait for the reader to notice a removal. It is called under the lock.
func (l *Link) forgive() {
	l.removal = removalNone
	if l.position == cardOut {
		l.enter(Removed, settled, nil)
	} else {
		l.enter(Removed, pending, nil) // the reader has yet to see the card come back
	}
}

// present reports whether the card is in, with no removal left to notice. It is called under the lock.
func (l *Link) present() bool { return l.position == cardIn && l.removal == removalNone }

// hiding reports whether only staying away can show the reader a removal. It is called under the lock.
func (l *Link) hiding() bool { return l.removal != removalNone && l.polling.blind() }

// Run serves the card, and connects again for ever, until ctx ends.
func (l *Link) Run(ctx context.Context) {
	pause := firstPause
	for ctx.Err() == nil && l.await(ctx, func() bool { return l.position == cardIn || l.removal != removalNone }) == nil {
		moves := l.moveCount()
		if l.stayAway(ctx) || l.attempt(ctx) {
			pause = firstPause
			continue
		}
		resting, cancel := context.WithTimeout(ctx, pause)
		_ = l.await(resting, func() bool { return l.moves != moves }) // someone may be waiting for the next attempt
		cancel()
		pause = min(pause+pause/2, cmp.Or(l.MaxPause, 250*time.Millisecond))
	}
}

func (l *Link) moveCount() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.moves
}

// stayAway sits out a removal from a reader that does not poll, and reports whether there was one.
func (l *Link) stayAway(ctx context.Context) bool {
	l.mu.Lock()
	due, rest := l.hiding(), blindAbsence-time.Since(l.leftAt)
	if due && rest <= 0 {
		l.forgive()
	}
	l.mu.Unlock()
	if due {
		sleep(ctx, rest)
	}
	return due
}

func sleep(ctx context.Context, pause time.Duration) {
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
}

// attempt makes one connection and serves it. It reports whether the reader spoke.
func (l *Link) attempt(ctx context.Context) bool {
	limited, cancel := context.WithTimeout(ctx, patience)
	conn, err := l.Connect(limited)
	cancel()
	if err == nil {
		return l.serve(ctx, conn)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.removal, l.polling = removalNone, pollingAssumed
	if ctx.Err() == nil {
		l.enter(NoReader, settled, err)
	}
	return false
}
