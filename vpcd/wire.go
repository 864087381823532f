// Package vpcd speaks the wire protocol of vsmartcard's virtual reader driver,
// through which a software card appears in PC/SC. Link is the card's end, and
// Reader the driver's.
//
// Each frame is a 2-byte big-endian length and a payload. The reader speaks
// first: one byte is a control, and anything longer a command APDU.
package vpcd

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"time"
)

// DefaultAddress is where the driver waits for the card of its first slot. Each further slot takes the next port.
const DefaultAddress = "127.0.0.1:35963"

const (
	controlPowerOff = 0x00
	controlPowerOn  = 0x01
	controlReset    = 0x02
	controlATR      = 0x04 // also the presence poll, so it must disturb nothing

	maxPayload = 0xFFFF
)

var errHalfFrame = errors.New("the other end sent half a frame")

type wire struct {
	conn net.Conn
	in   *bufio.Reader
	out  []byte
	// stall bounds the wait for the next byte of a frame; 0 leaves the deadline alone.
	stall time.Duration
}

func newWire(conn net.Conn, stall time.Duration) *wire {
	return &wire{conn: conn, in: bufio.NewReaderSize(promptlyAcking(conn), 512), stall: stall}
}

// read returns the next frame's payload. An error between frames loses no bytes.
func (w *wire) read() ([]byte, error) {
	if _, err := w.in.Peek(1); err != nil {
		return nil, err
	}
	var header [2]byte
	if err := w.readRest(header[:]); err != nil {
		return nil, err
	}
	payload := make([]byte, binary.BigEndian.Uint16(header[:]))
	return payload, w.readRest(payload)
}

func (w *wire) readRest(b []byte) error {
	for got := 0; got < len(b); {
		if w.stall > 0 && w.in.Buffered() == 0 {
			_ = w.conn.SetReadDeadline(time.Now().Add(w.stall)) // a dead connection fails in the read
		}
		n, err := w.in.Read(b[got:])
		if got += n; err != nil && got < len(b) {
			return fmt.Errorf("%w (%d of %d bytes): %s", errHalfFrame, got, len(b), err.Error())
		}
	}
	return nil
}

// write sends a frame in one piece. It never sends an empty one, which hangs the driver.
func (w *wire) write(payload []byte) error {
	if len(payload) == 0 || len(payload) > maxPayload {
		return fmt.Errorf("a frame holds 1 to %d bytes, not %d", maxPayload, len(payload))
	}
	w.out = append(binary.BigEndian.AppendUint16(w.out[:0], uint16(len(payload))), payload...)
	_, err := w.conn.Write(w.out)
	return err
}
