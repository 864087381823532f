// Package slot is one reader's card on the test bench: in or out of the reader,
// with its faults, snapshots and trace. It knows no sockets.
package slot

import (
	"crypto/sha256"
	"sync"
	"sync/atomic"
	"time"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
)

// Slot holds a card. It is safe for concurrent use.
type Slot struct {
	// History, if set before the slot is used, lets a wrong MAC be explained by what the other cards were sent.
	History *trace.Hub

	own      *held
	held     atomic.Pointer[held] // own, or a guest; changed under mu
	record   func(trace.Entry)
	now      func() time.Time
	released chan struct{}

	mu        sync.Mutex
	stay      *Stay // nil while the card is out
	pristine  bool  // no command has come since the last reset
	rules     rules
	between   Interceptor
	watchers  []func(*Stay)
	snapshots map[[sha256.Size]byte]int
	taken     int // snapshots
	last      trace.Entry
	counts    Counts
}

// Counts is what a slot has seen.
type Counts struct{ Commands, Debits int }

// New puts a card in a slot. record hears of all that happens, and must not block or call the slot.
func New(source cardsource.Card, now func() time.Time, record func(trace.Entry)) *Slot {
	s := &Slot{own: hold(source, source.Name), record: record, now: now, released: make(chan struct{})}
	s.held.Store(s.own)
	s.Insert()
	if source.Physical != nil {
		source.Physical.Reset() // an earlier slot may have held it
		source.Physical.Watch(s.followHand)
	}
	return s
}

// followHand moves the slot's own card as a person has moved it on its physical reader.
func (s *Slot) followHand(present bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.held.Load() != s.own:
	case present:
		s.insert()
	default:
		s.remove()
	}
}

// Name returns the name of the slot's own card, by which any other in its place goes too.
func (s *Slot) Name() string { return s.own.traced.Name }

// Card returns the card itself, past the slot's faults; nil for a physical one.
func (s *Slot) Card() *card.Card { return s.Source().Card }

// Source returns the card that the slot holds now, of either kind.
func (s *Slot) Source() cardsource.Card { return s.held.Load().source }

// ATR returns the card's answer to reset.
func (s *Slot) ATR() []byte { return s.held.Load().device.ATR() }

// Describe decodes the card, under its name.
func (s *Slot) Describe(showKeys bool) []decode.Node {
	return append([]decode.Node{decode.Text("name", s.Name())}, s.Source().Describe(showKeys)...)
}

// Follow adds one who hears, under the slot's lock, where the card is now and then of each move: nil means out.
func (s *Slot) Follow(watch func(*Stay)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watchers = append(s.watchers, watch)
	watch(s.stay)
}

// Watch is Follow for one who needs only to know whether the card is in.
func (s *Slot) Watch(watch func(present bool)) { s.Follow(func(stay *Stay) { watch(stay != nil) }) }

// Present reports whether the card is in.
func (s *Slot) Present() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stay != nil
}

// Remove takes the card out, which cuts its power.
func (s *Slot) Remove() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remove()
}

func (s *Slot) remove() {
	if s.stay == nil {
		return
	}
	close(s.stay.ended)
	s.held.Load().reset()
	s.note(trace.Entry{Kind: trace.Removed})
	s.move(nil)
}

// Insert puts the card in, unless it is a physical one that has left its reader.
func (s *Slot) Insert() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.insert()
}

func (s *Slot) insert() {
	device := s.held.Load().device
	if s.stay != nil || !device.Present() {
		return
	}
	s.pristine = true
	s.note(trace.Entry{Kind: trace.Inserted, Response: s.ATR()})
	s.move(&Stay{slot: s, device: device, ended: make(chan struct{})})
}

func (s *Slot) move(stay *Stay) {
	s.stay = stay
	for _, watch := range s.watchers {
		watch(stay)
	}
}

// Tap takes the card out, if it is in, and presents it anew.
func (s *Slot) Tap() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remove()
	s.insert()
}

func (s *Slot) note(entry trace.Entry) {
	entry.Time, entry.Card = s.now(), s.held.Load().traced
	s.record(entry)
}

// Reset resets the card. Readers repeat it freely, so only one that matters is traced.
func (s *Slot) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reset()
}

func (s *Slot) reset() {
	s.held.Load().reset()
	if !s.pristine && s.stay != nil {
		s.note(trace.Entry{Kind: trace.Reset})
	}
	s.pristine = true
}

// Last returns the latest exchange.
func (s *Slot) Last() trace.Entry {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.last
}

// Counts returns how many commands and debits there have been.
func (s *Slot) Counts() Counts {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.counts
}
