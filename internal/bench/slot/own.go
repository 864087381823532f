package slot

import "github.com/softcos/softcos/internal/bench/cardsource"

// Own returns the card that the slot was made with, whichever it holds now.
func (s *Slot) Own() cardsource.Card {
	traced := s.own.traced
	request := cardsource.Request{Source: traced.Source, Name: traced.Name, Settings: traced.Settings}
	return cardsource.Card{Card: s.own.card, Request: request, Keys: traced.Keys}
}
