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

	stage        stage
	firstFrameAt time.Time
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
	spoke = s.stage != stageSilent
	if l.present() && ctx.Err() == nil {
		if spoke {
			l.enter(Connecting, pending, err)
		} else {
			l.enter(NoReader, settled, err)
		}
	}
	return spoke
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
			if s.stage == stageSilent && errors.Is(err, errHalfFrame) {
				s.stage = stageSpoken
			}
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
	if s.progress == pending || (s.stage == stageSilent && s.state != SlotTaken) {
		deadline = time.Now().Add(patience)
	}
	s.conn = s.wire.conn
	return !s.hiding() && s.conn.SetReadDeadline(deadline) == nil
}

// timedOut settles the link with a reader that does not poll, and reports whether to go on.
func (s *session) timedOut() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case !s.present():
		s.forgive()
		return s.stage == stageSilent // the reader may yet accept a silent connection, and must not find it dead
	case s.stage != stageSilent:
		s.enter(Inserted, settled, nil)
	default:
		s.enter(SlotTaken, settled, nil)
	}
	return true
}

// admit follows what the reader knows, and reports whether the card is there to answer.
func (s *session) admit(frame []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	isPoll, first := len(frame) == 1 && frame[0] == controlATR, s.stage == stageSilent
	if first {
		s.stage, s.firstFrameAt = stageSpoken, time.Now()
		if s.state == SlotTaken {
			s.enter(Connecting, s.progress, nil)
		}
	}
	if s.removal != removalNone {
		// The driver hides a mere reconnection. It reports a removal when a poll
		// goes unanswered, and has done so by the time of its next poll. Other
		// readers look for a card with whatever they send first.
		if looks := isPoll || first; !looks {
			return false
		}
		if s.removal == removalOwed || time.Since(s.leftAt) < leastAbsence {
			s.removal = removalMissed
			return false
		}
		s.forgive()
	}
	if s.position == cardOut {
		return false
	}
	s.polling = s.polling.after(isPoll, first)
	if first || s.progress == pending {
		s.followInsertion(frame, isPoll)
	}
	return true
}

// followInsertion knows that PC/SC sees a card from the first poll after
// power-on, and has published it by the frame after that.
func (s *session) followInsertion(frame []byte, isPoll bool) {
	switch {
	case s.stage == stageSeen, len(frame) > 1, time.Since(s.firstFrameAt) > patience:
		s.enter(Inserted, settled, nil)
	case isPoll && s.stage == stagePowered:
		s.stage = stageSeen
		s.enter(Inserted, pending, nil)
	default:
		s.progress = pending
		if len(frame) == 1 && (frame[0] == controlPowerOn || frame[0] == controlReset) {
			s.stage = stagePowered
		}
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
