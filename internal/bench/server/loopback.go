package server

import (
	"context"
	"errors"
	"net"
	"sync"

	"github.com/softcos/softcos/vpcd"
)

// Loopback is a reader of our own, which reaches one card over a vpcd socket on
// loopback and needs no PC/SC.
type Loopback struct {
	listener *net.TCPListener
	reader   *vpcd.Reader // nil until the card has dialled
	stop     context.CancelFunc
	link     sync.WaitGroup
}

// NewLoopback opens a port, and has the card dial it.
func NewLoopback(card vpcd.Card) (*Loopback, error) {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	l := &Loopback{listener: listener, stop: stop}
	link := &vpcd.Link{Card: card, Connect: vpcd.Dial(l.Address())}
	l.link.Go(func() { link.Run(ctx) })
	return l, nil
}

// Address is where the reader listens.
func (l *Loopback) Address() string { return l.listener.Addr().String() }

func (l *Loopback) connect() error {
	if l.reader != nil {
		return nil
	}
	conn, err := l.listener.Accept()
	if err != nil {
		return err
	}
	l.reader = vpcd.NewReader(conn)
	return l.reader.PowerOn()
}

// Transmit sends a command. After a tear the card dials again.
func (l *Loopback) Transmit(apdu []byte) ([]byte, error) {
	if err := l.connect(); err != nil {
		return nil, err
	}
	response, err := l.reader.Transmit(apdu)
	if err != nil {
		_ = l.reader.Close() // the card has hung up already
		l.reader = nil
	}
	return response, err
}

// Reset resets the card, and waits until it has done so.
func (l *Loopback) Reset() error {
	if err := l.connect(); err != nil {
		return err
	}
	if err := l.reader.Reset(); err != nil {
		return err
	}
	_, err := l.reader.ATR()
	return err
}

// Settle returns at once, since this reader does not poll.
func (l *Loopback) Settle() error { return nil }

// Close ends the link and closes the port.
func (l *Loopback) Close() error {
	l.stop()
	l.link.Wait()
	if l.reader != nil {
		return errors.Join(l.reader.Close(), l.listener.Close())
	}
	return l.listener.Close()
}
