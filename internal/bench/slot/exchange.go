package slot

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/iso7816"
)

// Interceptor stands between the terminal and the card. Its methods run under the slot's lock.
type Interceptor interface {
	// Before is asked for each command that finds the card in. A Rule with a Kind takes the place of the armed ones.
	Before(apdu []byte) Rule
	// After sees each exchange before it is recorded and answered, and may change its Response and Fault.
	After(entry *trace.Entry)
}

// Intercept sets the slot's Interceptor, or with nil ends it.
func (s *Slot) Intercept(between Interceptor) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.between = between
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
func (s *Slot) Transmit(apdu []byte) ([]byte, error) { return responseOf(s.Exchange(apdu)) }

func responseOf(entry trace.Entry) ([]byte, error) {
	if entry.Response == nil {
		return nil, iso7816.ErrNoResponse
	}
	return bytes.Clone(entry.Response), nil
}

// Exchange is Transmit that returns all that the trace knows.
func (s *Slot) Exchange(apdu []byte) trace.Entry {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.exchange(apdu, s.stay != nil)
}

func (s *Slot) exchange(apdu []byte, present bool) trace.Entry {
	held := s.held.Load()
	entry := trace.Entry{Time: s.now(), Kind: trace.Exchange, Card: held.traced, Command: bytes.Clone(apdu)}
	var rule Rule
	if present {
		s.counts.Commands++
		rule = s.ruleFor(apdu)
	}
	if rule.Kind != "" {
		entry.Fault = rule.fault()
	}
	switch {
	case !present, rule.Kind == trace.Delay && !s.delay(time.Duration(rule.Delay)):
		entry.Fault = &trace.Fault{Kind: trace.Absent, Text: "the card is not in the reader"}
	case rule.Kind == trace.ForceStatus:
		entry.Response = iso7816.Response{Status: rule.Status}.Bytes()
	case rule.Kind != trace.TearBefore:
		s.run(held, &entry, rule)
	}
	if s.between != nil {
		s.between.After(&entry)
	}
	s.last = entry
	s.record(entry)
	if rule.Kind == trace.TearBefore || rule.Kind == trace.TearAfter || present && !held.device.Present() {
		s.remove()
	}
	return entry
}

func (s *Slot) ruleFor(apdu []byte) Rule {
	if s.between != nil {
		if rule := s.between.Before(apdu); rule.Kind != "" {
			return rule
		}
	}
	return s.rules.fire(apdu, s.held.Load().answers.has(apdu))
}

func (s *Slot) run(held *held, entry *trace.Entry, rule Rule) {
	result, err := held.device.Exchange(entry.Command)
	if err != nil {
		entry.Fault = &trace.Fault{Kind: trace.Absent, Text: fmt.Sprintf("the physical card is gone, and may have run the command: %v", err)}
		return
	}
	entry.Refusal, entry.Events, entry.Random, s.pristine = result.Refusal, result.Events, held.takeDrawn(), false
	if slices.ContainsFunc(result.Events, func(event chip.Event) bool { return event.Kind == chip.Debit }) {
		s.counts.Debits++
	}
	entry.Response = result.Bytes()
	if earlier := held.answers.pass(entry.Command, result.Bytes(), rule.Kind == trace.Replay); earlier != nil {
		if entry.Response = bytes.Clone(earlier); entry.Fault == nil {
			entry.Fault = Rule{Kind: trace.Replay}.fault()
		}
	}
	switch rule.Kind {
	case trace.TearAfter:
		entry.Response = nil
	case trace.Corrupt:
		corrupt(entry.Response)
	case trace.Answer:
		entry.Response = bytes.Clone(rule.Answer)
	}
}

// delay waits without the lock, and reports whether the card stayed in.
func (s *Slot) delay(delay time.Duration) bool {
	stay := s.stay
	s.mu.Unlock()
	select {
	case <-time.After(delay):
	case <-stay.ended:
	case <-s.released:
		stay = new(Stay)
	}
	s.mu.Lock()
	return s.stay == stay
}

// Release gives up any delayed command, now and later, so that a server can stop.
func (s *Slot) Release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.isReleased() {
		close(s.released)
	}
}

func (s *Slot) isReleased() bool {
	select {
	case <-s.released:
		return true
	default:
		return false
	}
}
