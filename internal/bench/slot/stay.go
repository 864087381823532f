package slot

import (
	"errors"
	"strings"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/macrecipe"
)

// Stay is a card from one insertion to the next removal. What a reader sends to
// it late never reaches the next, however soon that comes.
type Stay struct {
	slot   *Slot
	device device
	ended  chan struct{}
}

// ATR returns the card's answer to reset. It may be called under the slot's lock.
func (s *Stay) ATR() []byte { return s.device.ATR() }

// UID returns a contactless card's UID, past the faults and the trace.
func (s *Stay) UID() []byte { return s.device.UID() }

// Reset is the slot's Reset, until the slot is released. A reader cuts idle power later than
// that, when a physical card may be at work in another slot.
func (s *Stay) Reset() {
	s.slot.mu.Lock()
	defer s.slot.mu.Unlock()
	if s.slot.stay == s && !s.slot.isReleased() {
		s.slot.reset()
	}
}

// Transmit is the slot's Transmit.
func (s *Stay) Transmit(apdu []byte) ([]byte, error) {
	s.slot.mu.Lock()
	defer s.slot.mu.Unlock()
	return responseOf(s.slot.exchange(apdu, s.slot.stay == s))
}

// Refusal explains the slot's latest exchange as the trace does, if that was refused or spoiled.
func (s *Stay) Refusal() string {
	entry := s.slot.Last()
	if entry.Refusal == nil && entry.Fault == nil {
		return ""
	}
	entry.Events = nil
	if s.slot.History != nil && entry.Refusal != nil && errors.As(entry.Refusal, new(*macrecipe.Mismatch)) { // going through it is slow
		return strings.TrimSpace(s.slot.History.Explain(entry, false).Explanation(""))
	}
	return strings.TrimSpace(new(trace.Explainer).Explain(entry).Explanation(""))
}
