package port

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/softcos/softcos/iso7816"
)

// Client is one reader of a reader port, for terminals written in tests. It is an iso7816.Transmitter.
// Its error for an empty reader or a lost card wraps iso7816.ErrNoResponse. Only Close is safe beside another call.
type Client struct {
	conn   net.Conn
	in     *bufio.Reader
	reader uint16
}

// Dial connects to the reader with that number, counted from 0.
func Dial(address, token string, reader int) (*Client, error) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return nil, err
	}
	c := &Client{conn: conn, in: bufio.NewReader(conn), reader: uint16(reader)}
	if _, err := c.exchange(appendFrame([]byte(magic), uint32(callHello)<<16|version, []byte(token))); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return c, nil
}

var errTimeout = errors.New("the wait timed out")

// Wait reports whether a card was present, or had left, within the patience. A negative one has no end.
func (c *Client) Wait(present bool, patience time.Duration) (bool, error) {
	body, milliseconds := []byte{0}, uint32(forever)
	if present {
		body[0] = 1
	}
	if patience >= 0 {
		milliseconds = uint32(min(patience.Milliseconds(), forever))
	}
	_, err := c.call(callWait, be.AppendUint32(body, milliseconds))
	if errors.Is(err, errTimeout) {
		return false, nil
	}
	return err == nil, err
}

// Reset begins a tap, and returns the card's ATR.
func (c *Client) Reset() ([]byte, error) { return c.call(callReset, nil) }

// UID returns a contactless card's UID.
func (c *Client) UID() ([]byte, error) { return c.call(callUID, nil) }

// Transmit sends a command. After a removal it fails until the next Reset.
func (c *Client) Transmit(apdu []byte) ([]byte, error) { return c.call(callTransmit, apdu) }

// Reason says why the card last refused a command, or why one last failed.
func (c *Client) Reason() (string, error) {
	reason, err := c.call(callReason, nil)
	return string(reason), err
}

// Close hangs up.
func (c *Client) Close() error { return c.conn.Close() }

func (c *Client) call(call call, body []byte) ([]byte, error) {
	return c.exchange(appendFrame(nil, uint32(call)<<16|uint32(c.reader), body))
}

func (c *Client) exchange(frame []byte) ([]byte, error) {
	if _, err := c.conn.Write(frame); err != nil {
		return nil, err
	}
	word, body, err := readFrame(c.in, maxBody)
	switch {
	case err != nil:
		return nil, err
	case result(word) == resultNoCard:
		return nil, fmt.Errorf("%w: %s", iso7816.ErrNoResponse, body)
	case result(word) == resultTimeout:
		return nil, errTimeout
	case word != 0:
		return nil, errors.New(string(body))
	}
	return body, nil
}
