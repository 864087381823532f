package physical

import (
	"bytes"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/iso7816"
)

// Card is the card in one reader, held for this program alone. It is not safe for concurrent use.
type Card struct {
	system service
	name   string
	atr    []byte
	gone   error // why there is no connection, or nil
}

// taken holds the names of the readers that this program has open.
var taken sync.Map

// Open takes the card in a reader, given by its number from 0, its name or a part of that, and powers it anew.
func Open(which string) (*Card, error) {
	system, err := establish()
	if err != nil {
		return nil, err
	}
	card, err := open(system, which)
	if err != nil {
		system.release()
	}
	return card, err
}

func open(system service, which string) (*Card, error) {
	readers, err := system.readers()
	if err != nil {
		return nil, err
	}
	chosen, err := choose(readers, which)
	if err != nil {
		return nil, err
	}
	if _, twice := taken.LoadOrStore(chosen.Name, true); twice {
		return nil, fmt.Errorf("the reader %q is named twice", chosen.Name)
	}
	card := &Card{system: system, name: chosen.Name}
	// Systems look at each card that comes, and let go of it within a moment.
	const patience, pause = 2 * time.Second, 50 * time.Millisecond
	for end := time.Now().Add(patience); errors.Is(card.connect(), reader.SharingViolation) && time.Now().Before(end); {
		time.Sleep(pause)
	}
	if card.gone != nil {
		taken.Delete(chosen.Name)
		return nil, fmt.Errorf("%s: %w", chosen.Name, card.gone)
	}
	return card, nil
}

func (c *Card) connect() error {
	if c.gone = c.system.connect(c.name); c.gone == nil {
		c.Reset()
	}
	return c.gone
}

// lose ends the connection if a call has failed.
func (c *Card) lose(err error) {
	if c.gone = err; err != nil {
		c.system.disconnect()
	}
}

// Reader returns the reader's name.
func (c *Card) Reader() string { return c.name }

// ATR returns the latest answer to reset.
func (c *Card) ATR() []byte { return bytes.Clone(c.atr) }

// Reset cuts the card's power, and restores it. A failure shows in the next Transmit or Check.
func (c *Card) Reset() {
	if c.Check() == nil { // reconnecting would hide that another card has taken this one's place
		c.lose(c.system.repower())
	}
	_ = c.Check()
}

// Check sends the card nothing, and tells why it is gone, if it is.
func (c *Card) Check() error {
	if c.gone == nil {
		atr, err := c.system.atr()
		if c.lose(err); err == nil {
			c.atr = atr
		}
	}
	return c.gone
}

// Retake takes the card that is in the reader now, after the one before has gone, and reports whether there is one.
func (c *Card) Retake() bool { return c.gone == nil || c.connect() == nil }

// Transmit sends a command as it is. An error wraps iso7816.ErrNoResponse, and the card is gone until Retake.
func (c *Card) Transmit(apdu []byte) ([]byte, error) {
	if c.gone == nil {
		answer, err := c.system.transmit(apdu)
		if err == nil && len(answer) >= 2 {
			return answer, nil
		}
		if err == nil {
			err = errors.New("the reader delivered no status word")
		}
		c.lose(err)
	}
	return nil, fmt.Errorf("%w: %w", iso7816.ErrNoResponse, c.gone)
}

var errClosed = errors.New("the reader is closed")

// Close resets the card, and lets other programs have it. Nothing may follow.
func (c *Card) Close() {
	if c.gone == nil {
		c.lose(errClosed)
	}
	c.system.release()
	taken.Delete(c.name)
}
