package vpcd

import (
	"fmt"
	"net"

	"github.com/softcos/softcos/iso7816"
)

// Reader is the driver's end of a connection to a card. It needs no PC/SC, and
// is not safe for concurrent use.
type Reader struct{ wire *wire }

// NewReader takes over a connection, whichever end dialled.
func NewReader(conn net.Conn) *Reader { return &Reader{newWire(conn, 0)} }

// PowerOn powers the card.
func (r *Reader) PowerOn() error { return r.wire.write([]byte{controlPowerOn}) }

// PowerOff cuts the card's power.
func (r *Reader) PowerOff() error { return r.wire.write([]byte{controlPowerOff}) }

// Reset resets the card.
func (r *Reader) Reset() error { return r.wire.write([]byte{controlReset}) }

// ATR asks for the answer to reset, as a presence poll does.
func (r *Reader) ATR() ([]byte, error) { return r.ask([]byte{controlATR}) }

// Transmit sends a command APDU. If the card leaves, the error is iso7816.ErrNoResponse.
func (r *Reader) Transmit(apdu []byte) ([]byte, error) {
	if len(apdu) < 2 || len(apdu) > maxPayload {
		return nil, fmt.Errorf("vpcd carries commands of 2 to %d bytes, not %d", maxPayload, len(apdu))
	}
	return r.ask(apdu)
}

func (r *Reader) ask(payload []byte) (answer []byte, err error) {
	if err = r.wire.write(payload); err == nil {
		answer, err = r.wire.read()
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", iso7816.ErrNoResponse, err)
	}
	return answer, nil
}

// Close closes the connection.
func (r *Reader) Close() error { return r.wire.conn.Close() }
