// Package slot is one card on the test bench: in or out of the reader, with its
// faults, snapshots and trace. It knows no sockets.
package slot

import (
	"bytes"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

// Slot holds a card. It is safe for concurrent use.
type Slot struct {
	card      *card.Card
	inspector chip.Inspector
	traced    *trace.Card
	record    func(trace.Entry)
	now       func() time.Time
	released  chan struct{}

	mu       sync.Mutex
	left     chan struct{} // closed when the card leaves; nil while it is out
	pristine bool          // no command has come since the last reset
	rules    rules
	watch    func(present bool)
	last     trace.Entry
	counts   Counts
}

// Counts is what a slot has seen.
type Counts struct{ Commands, Debits int }

// New puts a card in a slot. record hears of all that happens, and must not block or call the slot.
func New(source cardsource.Card, now func() time.Time, record func(trace.Entry)) *Slot {
	inspector := chip.Inspect(source.Card)
	s := &Slot{card: source.Card, inspector: inspector, record: record, now: now, released: make(chan struct{}), traced: &trace.Card{
		Name: source.Name, Type: source.Type(), Source: source.Source, Settings: source.Settings,
		Keys: source.Keys, NewDecoder: inspector.NewDecoder,
	}}
	s.Insert()
	return s
}

// Name returns the card's name.
func (s *Slot) Name() string { return s.traced.Name }

// Card returns the card itself, past the slot's faults.
func (s *Slot) Card() *card.Card { return s.card }

// Describe decodes the card, under its name.
func (s *Slot) Describe(showKeys bool) []decode.Node {
	return append([]decode.Node{decode.Text("name", s.Name())}, s.inspector.Describe(showKeys)...)
}

// Watch sets who hears, under the slot's lock, of each removal and insertion.
func (s *Slot) Watch(watch func(present bool)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watch = watch
}

// Present reports whether the card is in.
func (s *Slot) Present() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.left != nil
}

// Remove takes the card out, which cuts its power.
func (s *Slot) Remove() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remove()
}

func (s *Slot) remove() {
	if s.left == nil {
		return
	}
	close(s.left)
	s.left = nil
	s.card.Reset()
	s.note(trace.Removed, nil)
	if s.watch != nil {
		s.watch(false)
	}
}

// Insert puts the card in.
func (s *Slot) Insert() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.insert()
}

func (s *Slot) insert() {
	if s.left != nil {
		return
	}
	s.left, s.pristine = make(chan struct{}), true
	s.note(trace.Inserted, s.card.ATR())
	if s.watch != nil {
		s.watch(true)
	}
}

// Tap takes the card out, if it is in, and presents it anew.
func (s *Slot) Tap() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remove()
	s.insert()
}

func (s *Slot) note(kind trace.Kind, atr []byte) {
	s.record(trace.Entry{Time: s.now(), Kind: kind, Card: s.traced, Response: atr})
}

// ATR returns the card's answer to reset.
func (s *Slot) ATR() []byte { return s.card.ATR() }

// Reset resets the card. Readers repeat it freely, so only one that matters is traced.
func (s *Slot) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.card.Reset()
	if !s.pristine && s.left != nil {
		s.note(trace.Reset, nil)
	}
	s.pristine = true
}

// Arm adds a rule.
func (s *Slot) Arm(rule Rule) error {
	if err := rule.Check(); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.rules) >= maxRules {
		return fmt.Errorf("the card already has the limit of %d rules waiting", maxRules)
	}
	rule.Times = max(rule.Times, 1)
	s.rules = append(s.rules, rule)
	return nil
}

// Rules returns the rules that have yet to fire.
func (s *Slot) Rules() []Rule {
	s.mu.Lock()
	defer s.mu.Unlock()
	return append([]Rule{}, s.rules...)
}

// Disarm drops all rules.
func (s *Slot) Disarm() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rules = nil
}

// Transmit sends a command to the card, through the rules. A card that is out
// or torn gives iso7816.ErrNoResponse.
func (s *Slot) Transmit(apdu []byte) ([]byte, error) {
	response := s.Exchange(apdu).Response
	if response == nil {
		return nil, iso7816.ErrNoResponse
	}
	return bytes.Clone(response), nil
}

// Exchange is Transmit that returns all that the trace knows.
func (s *Slot) Exchange(apdu []byte) trace.Entry {
	s.mu.Lock()
	defer s.mu.Unlock()
	entry := trace.Entry{Time: s.now(), Kind: trace.Exchange, Card: s.traced, Command: bytes.Clone(apdu)}
	var rule Rule
	if s.left != nil {
		s.counts.Commands++
		rule = s.rules.fire(apdu)
	}
	if rule.Kind != "" {
		entry.Fault = rule.fault()
	}
	switch {
	case s.left == nil, rule.Kind == trace.Delay && !s.hold(time.Duration(rule.Delay)):
		entry.Fault = &trace.Fault{Kind: trace.Absent, Text: "the card is not in the reader"}
	case rule.Kind == trace.ForceStatus:
		entry.Response = iso7816.Response{Status: rule.Status}.Bytes()
	case rule.Kind != trace.TearBefore:
		s.run(&entry, rule.Kind)
	}
	s.last = entry
	s.record(entry)
	if rule.Kind == trace.TearBefore || rule.Kind == trace.TearAfter {
		s.remove()
	}
	return entry
}

func (s *Slot) run(entry *trace.Entry, fault trace.FaultKind) {
	result := s.card.Exchange(entry.Command)
	entry.Refusal, entry.Events, entry.Random, s.pristine = result.Refusal, result.Events, s.inspector.TakeDrawn(), false
	if slices.ContainsFunc(result.Events, func(event chip.Event) bool { return event.Kind == chip.Debit }) {
		s.counts.Debits++
	}
	if fault != trace.TearAfter {
		entry.Response = result.Bytes()
	}
	if fault == trace.Corrupt {
		corrupt(entry.Response)
	}
}

// hold waits without the lock, and reports whether the card stayed in.
func (s *Slot) hold(delay time.Duration) bool {
	left := s.left
	s.mu.Unlock()
	select {
	case <-time.After(delay):
	case <-left:
	case <-s.released:
		left = make(chan struct{})
	}
	s.mu.Lock()
	return s.left == left
}

// Release gives up any delayed command, now and later, so that a server can stop. Call it once.
func (s *Slot) Release() { close(s.released) }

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

// Restore gives the card the state of an image. A card that is in is presented anew.
func (s *Slot) Restore(image []byte) error {
	from, err := applet.Decode(image)
	if err != nil {
		return err
	}
	return s.RestoreFrom(from)
}

// RestoreFrom is Restore from a card.
func (s *Slot) RestoreFrom(from *card.Card) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.card.Restore(from); err != nil {
		return err
	}
	s.note(trace.Restored, nil)
	if s.left != nil {
		s.remove()
		s.insert()
	}
	return nil
}
