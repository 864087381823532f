package vpcd

import (
	"context"
	"errors"
	"net"
	"os"
	"time"
)

// session is one connection of a Link.
type session struct {
	*Link
	wire *wire
	atr  []byte // nil until the card has been in this connection

	spoke, powered, seen bool
	afterPoll            bool // the latest frame was a poll
	firstFrameAt         time.Time
}

func (l *Link) serve(ctx context.Context, conn net.Conn) (spoke bool) {
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	s := &session{Link: l, wire: newWire(conn, patience)}
	err := s.run()
	stop()
	_ = conn.Close()

	l.mu.Lock()
	defer l.mu.Unlock()
	l.conn = nil
	if !l.out && !l.owed && s.spoke && ctx.Err() == nil {
		l.enter(Connecting, false, err)
	} else if !l.out && !l.owed && ctx.Err() == nil {
		l.enter(NoReader, true, err)
	}
	return s.spoke
}

func (s *session) run() error {
	for s.prepareRead() {
		frame, err := s.wire.read()
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			if !s.timedOut() {
				return nil
			}
		case err != nil:
			s.spoke = s.spoke || errors.Is(err, errHalfFrame)
			return err
		case !s.admit(frame):
			return nil
		default:
			if err := s.answer(frame); err != nil {
				return err
			}
		}
	}
	return nil
}

// prepareRead limits the next read while someone may be waiting for the link to settle.
func (s *session) prepareRead() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	var deadline time.Time
	if !s.settled || (!s.spoke && s.state != SlotTaken) {
		deadline = time.Now().Add(patience)
	}
	s.conn = s.wire.conn
	return (!s.owed || !s.blind) && s.conn.SetReadDeadline(deadline) == nil
}

// timedOut settles the link with a reader that does not poll, and reports whether to go on.
func (s *session) timedOut() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.owed || s.out:
		s.forgive()
		return !s.spoke // the reader may yet accept a silent connection, and must not find it dead
	case s.spoke:
		s.enter(Inserted, true, nil)
	default:
		s.enter(SlotTaken, true, nil)
	}
	return true
}

// admit follows what the reader knows, and reports whether the card is there to answer.
func (s *session) admit(frame []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	isPoll, first := len(frame) == 1 && frame[0] == controlATR, !s.spoke
	if s.spoke = true; first {
		s.firstFrameAt = time.Now()
	}
	if s.owed {
		// The driver hides a mere reconnection. It reports a removal when a poll
		// goes unanswered, and has done so by the time of its next poll. Other
		// readers look for a card with whatever they send first.
		looks := isPoll || first
		if !looks || !s.missed || time.Since(s.leftAt) < leastAbsence {
			s.missed = s.missed || looks
			return false
		}
		s.forgive()
	}
	if s.out {
		return false
	}
	// One request for the ATR is part of powering a card; two in a row are polling.
	s.blind, s.afterPoll = (first || s.blind) && (!isPoll || !s.afterPoll), isPoll
	if first || !s.settled {
		s.followInsertion(frame, isPoll)
	}
	return true
}

// followInsertion knows that PC/SC sees a card from the first poll after
// power-on, and has published it by the frame after that.
func (s *session) followInsertion(frame []byte, isPoll bool) {
	switch {
	case s.seen, len(frame) > 1, time.Since(s.firstFrameAt) > patience:
		s.enter(Inserted, true, nil)
	case isPoll && s.powered:
		s.seen = true
		s.enter(Inserted, false, nil)
	default:
		s.settled = false
		s.powered = s.powered || (len(frame) == 1 && (frame[0] == controlPowerOn || frame[0] == controlReset))
	}
}

func (s *session) answer(frame []byte) error {
	if s.atr == nil { // some readers never send power-on
		s.Card.Reset()
		s.atr = s.Card.ATR()
	}
	switch {
	case len(frame) > 1:
		response, err := s.Card.Transmit(frame)
		if err != nil {
			return err
		}
		return s.wire.write(response)
	case len(frame) == 0:
	case frame[0] == controlATR:
		return s.wire.write(s.atr)
	case frame[0] == controlPowerOff, frame[0] == controlPowerOn, frame[0] == controlReset:
		s.Card.Reset()
	}
	return nil
}
