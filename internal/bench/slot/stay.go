package slot

import (
	"strings"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

// Stay is a card from one insertion to the next removal. What a reader sends to
// it late never reaches the next, however soon that comes.
type Stay struct {
	slot  *Slot
	card  *card.Card
	ended chan struct{}
}

// ATR returns the card's answer to reset. It may be called under the slot's lock.
func (s *Stay) ATR() []byte { return s.card.ATR() }

// UID returns a contactless card's UID, past the faults and the trace.
func (s *Stay) UID() []byte {
	if s.card.Interface() != iso7816.Contactless {
		return nil
	}
	return s.card.Exchange([]byte{0xFF, iso7816.InsGetData, 0, 0, 0}).Data
}

// Reset is the slot's Reset.
func (s *Stay) Reset() {
	s.slot.mu.Lock()
	defer s.slot.mu.Unlock()
	if s.slot.stay == s {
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
	return strings.TrimSpace(new(trace.Explainer).Explain(entry).Explanation(""))
}
