package socket

import (
	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
)

// wait is a client's registration, which ends in exactly one notice.
type wait struct {
	changed, cancelled <-chan struct{}
	ended              chan struct{}
	ready              bool // the client has all that it reads before a notice
}

func (c *session) dispatchStates(header pcsclite.Header) error {
	waiting := header.Command == pcsclite.CmdWait || header.Command == pcsclite.CmdStopWaiting
	if waiting && c.minor < pcsclite.MinorWaitWithStates && header.Size == pcsclite.Size[pcsclite.Notice]() {
		if _, err := pcsclite.Read[pcsclite.Notice](c.in); err != nil {
			return err
		}
	} else if header.Size != 0 {
		return errMalformed
	}
	switch header.Command {
	case pcsclite.CmdGetStates:
		c.appendStates(pcsclite.ClassicReaders)
	case pcsclite.CmdCountStates:
		c.out = pcsclite.Append(c.out, uint32(c.stateCount()))
	case pcsclite.CmdAllStates:
		if c.appendStates(c.stateCount()); c.held != nil {
			c.held.changed, c.held.ready = c.seen, true
		}
	case pcsclite.CmdReaderEvents:
		// No reader ever comes or goes. The library asks this while it is registered,
		// and with a count of 0 it does no harm if a notice overtakes the reply.
		c.out = pcsclite.Append(c.out, pcsclite.Notice{})
	case pcsclite.CmdWait:
		c.register()
	case pcsclite.CmdStopWaiting:
		return c.notify(nil, nil)
	default:
		return errMalformed
	}
	return nil
}

func (c *session) stateCount() int { return max(len(c.server.readers.Readers()), 1) }

func (c *session) appendStates(count int) {
	var states []reader.State
	states, c.seen = c.server.readers.States()
	for _, state := range states[:min(len(states), count)] {
		c.out = pcsclite.Append(c.out, encodeState(state))
	}
	c.out = append(c.out, make([]byte, max(count-len(states), 0)*int(pcsclite.Size[pcsclite.State]()))...)
}

func encodeState(state reader.State) pcsclite.State {
	encoded := pcsclite.State{
		Reader: pcsclite.NameOf(state.Name), Events: uint32(state.Events), Flags: pcsclite.FlagAbsent,
		Sharing: int32(state.Handles), Protocol: uint32(state.Protocol),
	}
	encoded.ATRLength = uint32(copy(encoded.ATR[:], state.ATR))
	if state.Exclusive {
		encoded.Sharing = pcsclite.SharingExclusive
	}
	if state.Present {
		encoded.Flags = pcsclite.FlagPresent
	}
	if state.Powered {
		encoded.Flags |= pcsclite.FlagPowered | pcsclite.FlagNegotiable
	}
	return encoded
}

// register waits for a change from the states that the client has last been sent, so that none falls
// between two messages. Under 4:6 it is sent them afterwards, and would read an early notice as their number.
func (c *session) register() {
	w := &wait{ended: make(chan struct{}), ready: c.minor < pcsclite.MinorAnyReaders}
	if c.context != nil {
		w.cancelled = c.context.Cancelled()
	}
	if w.ready && c.minor >= pcsclite.MinorWaitWithStates {
		c.appendStates(pcsclite.ClassicReaders)
	} else if w.ready && c.seen == nil {
		_, c.seen = c.server.readers.States()
	}
	w.changed, c.seen = c.seen, nil
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.wait != nil {
		close(c.wait.ended)
	}
	c.wait, c.held = w, w
}

func (c *session) watch(w *wait) {
	c.waiters.Go(func() {
		select {
		case <-w.changed:
		case <-w.cancelled:
		case <-w.ended:
			return
		case <-c.ctx.Done():
			return
		}
		var result error
		select {
		case <-w.cancelled: // a change can be seen later, and a cancel cannot
			result = reader.Cancelled
		default:
		}
		_ = c.notify(w, result) // the next read fails too
	})
}

// notify ends a wait, or with nil the current one, unless it has had its notice.
func (c *session) notify(w *wait, result error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.wait == nil || (w != nil && w != c.wait) {
		return nil
	}
	close(c.wait.ended)
	c.wait = nil
	_, err := c.conn.Write(pcsclite.Append(nil, pcsclite.Notice{Result: reader.CodeOf(result)}))
	return err
}
