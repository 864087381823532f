package slot

import (
	"fmt"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/iso7816"
)

// held is a card with what the slot knows of it.
type held struct {
	source  cardsource.Card
	device  device
	traced  *trace.Card
	answers answers
}

// device is a card at work, of either kind.
type device interface {
	ATR() []byte
	UID() []byte
	Reset()
	Present() bool
	// Exchange fails only if the card has left.
	Exchange(apdu []byte) (card.Result, error)
}

// software is a device that never leaves by itself.
type software struct{ *card.Card }

func (software) Present() bool { return true }

func (s software) Exchange(apdu []byte) (card.Result, error) { return s.Card.Exchange(apdu), nil }

func (s software) UID() []byte {
	if s.Interface() != iso7816.Contactless {
		return nil
	}
	return s.Card.Exchange([]byte{0xFF, iso7816.InsGetData, 0, 0, 0}).Data
}

func hold(source cardsource.Card, name string) *held {
	traced := &trace.Card{Name: name, Type: source.Type(), Source: source.Source, Settings: source.Settings, Keys: source.Keys}
	if source.Physical != nil {
		traced.NewDecoder = source.Physical.NewDecoder
		return &held{source: source, device: source.Physical, traced: traced}
	}
	inspector := chip.Inspect(source.Card)
	traced.NewDecoder, traced.Describe = inspector.NewDecoder, inspector.Describe
	return &held{source: source, device: software{source.Card}, traced: traced}
}

func (h *held) reset() {
	h.device.Reset()
	h.answers.interrupt()
}

// takeDrawn returns the random bytes that the latest command drew, where they can be known.
func (h *held) takeDrawn() []byte {
	if h.source.Physical != nil {
		return nil
	}
	return chip.Inspect(h.source.Card).TakeDrawn()
}

// checkState refuses to save or restore a physical card.
func (h *held) checkState() error {
	if h.source.Physical != nil {
		return fmt.Errorf("%s is a physical card, whose state can be neither saved nor restored", h.traced.Name)
	}
	return nil
}
