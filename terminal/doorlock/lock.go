package doorlock

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/wire/lock/lockclient"
	"github.com/softcos/softcos/iso7816"
)

// Lock is the reference lock: a System with a list of the cards that open it.
// It is not safe for concurrent use.
type Lock struct {
	System
	// Cards holds the numbers of the authorized cards, 16 digits each.
	Cards []string
}

func (l *Lock) add(card Card) {
	if !slices.Contains(l.Cards, card.Number) {
		l.Cards = append(l.Cards, card.Number)
	}
}

// Revoke takes a card's number off the list, as for a lost card.
func (l *Lock) Revoke(number string) {
	l.Cards = slices.DeleteFunc(l.Cards, func(listed string) bool { return listed == number })
}

// Authorize is System.Authorize, and then puts the card on the list (7.2.1).
func (l *Lock) Authorize(card iso7816.Transmitter, grant Grant) (Card, error) {
	authorized, err := l.System.Authorize(card, grant)
	if err == nil {
		l.add(authorized)
	}
	return authorized, err
}

// Enroll verifies a card that was authorized elsewhere, and puts it on the list.
func (l *Lock) Enroll(card iso7816.Transmitter) (Card, error) {
	proved, err := l.verify(card, InUse)
	if err != nil {
		return Card{}, err
	}
	l.add(proved.card())
	return proved.card(), nil
}

// Erase is System.Erase, and then takes the card off the list.
func (l *Lock) Erase(card iso7816.Transmitter) (Card, error) {
	erased, err := l.System.Erase(card)
	if err == nil {
		l.Revoke(erased.Number)
	}
	return erased, err
}

// Unlock opens the lock for a listed card that proves its IAK (7.3). With any error it stays shut.
func (l *Lock) Unlock(card iso7816.Transmitter) (*Visit, error) {
	link, err := l.open(card, InUse)
	if err != nil {
		return nil, err
	}
	visit := &Visit{Card: link.card()}
	if !slices.Contains(l.Cards, visit.Card.Number) {
		return nil, fmt.Errorf("%w: its CID is %s", ErrNotListed, visit.Card.Number)
	}
	if visit.buffer, err = link.authenticate(); err != nil {
		return nil, err
	}
	return visit, nil
}

// Visit is a card that has just opened a lock. Its buffer of 192 bytes stays
// open until it refuses a command or gets any other (6.5.10, 6.5.11).
type Visit struct {
	Card   Card
	buffer *lockclient.Buffer
}

// ReadBuffer returns n bytes from offset.
func (v *Visit) ReadBuffer(offset, n int) ([]byte, error) { return v.buffer.Read(offset, n) }

// WriteBuffer overwrites bytes from offset.
func (v *Visit) WriteBuffer(offset int, data []byte) error { return v.buffer.Write(offset, data) }
