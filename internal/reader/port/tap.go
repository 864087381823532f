package port

import (
	"errors"
	"fmt"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/iso7816"
)

const eitherProtocol = reader.T0 | reader.T1

// tap is one connection's use of one reader, through the reader calls.
type tap struct {
	*session
	index    int
	handle   *reader.Handle
	protocol reader.Protocol
	begun    bool   // until then a command needs no reset before it
	seen     uint16 // the reader's count of events at the latest wait or reset; 0 before
	reason   string
}

func (c *session) answerReaderCall(r request) reply {
	const waitSize = 5
	if (r.call == callWait && len(r.body) != waitSize) || (r.call != callWait && r.call != callTransmit && len(r.body) != 0) {
		return badCall(r)
	}
	if int(r.reader) >= len(c.readers) {
		missing := failure(resultNoCard, "there is no reader %d: they count from 0, and softcos has %d", r.reader, len(c.readers))
		if r.call == callReason {
			missing.result = 0
		}
		return missing
	}
	t := c.taps[r.reader]
	if t == nil {
		t = &tap{session: c, index: int(r.reader)}
		c.taps[r.reader] = t
	}
	switch r.call {
	case callWait:
		return t.wait(r.body[0] != 0, be.Uint32(r.body[1:]))
	case callReset:
		return t.reset()
	case callUID:
		return t.uid()
	case callTransmit:
		return t.transmit(r.body)
	}
	return t.explain()
}

// explain tells an empty reader only if no command has failed: a terminal that polls must not lose that reason.
func (t *tap) explain() reply {
	if t.reason == "" && !t.state().Present {
		return reply{body: t.empty().body}
	}
	return reply{body: []byte(t.reason)}
}

func (t *tap) state() reader.State {
	states, _ := t.service.States()
	return states[t.index]
}

// wait takes a swapped card for one that has left, or a busy terminal would wait for ever on the next passenger.
func (t *tap) wait(present bool, milliseconds uint32) reply {
	ctx, cancel := t.within(milliseconds)
	defer cancel()
	for {
		states, changed := t.service.States()
		state := states[t.index]
		swapped := t.seen != 0 && t.seen != state.Events
		if t.seen = state.Events; state.Present == present || (swapped && !present) {
			return reply{}
		}
		if ctx.Err() != nil {
			return reply{result: resultTimeout}
		}
		t.blocking(func() {
			select {
			case <-changed:
			case <-ctx.Done():
			}
		})
	}
}

func (t *tap) connect() (err error) {
	t.begun = true
	if t.handle == nil {
		t.blocking(func() {
			t.handle, t.protocol, err = t.own.Connect(t.readers[t.index].Name(), reader.Shared, eitherProtocol)
		})
	}
	return err
}

func (t *tap) reset() reply {
	var state reader.State
	err := t.connect()
	if err == nil {
		t.protocol, err = t.reconnect(t.handle, reader.Shared, eitherProtocol, reader.Reset)
	}
	if err == nil {
		err = t.inTurn(t.handle, func() (err error) { state, err = t.handle.Status(); return err })
	}
	if errors.Is(err, reader.NoCard) {
		return t.empty()
	} else if err != nil {
		return t.lost(err)
	}
	t.seen = state.Events
	return reply{body: state.ATR}
}

func (t *tap) uid() reply {
	uid, err := t.readers[t.index].UID()
	if errors.Is(err, reader.NoCard) { // a contact card's is empty
		return t.empty()
	}
	return reply{body: uid}
}

func (t *tap) transmit(command []byte) reply {
	if !t.begun {
		if err := t.connect(); err != nil {
			return t.lost(err)
		}
	}
	if t.handle == nil {
		return t.lost(reader.RemovedCard)
	}
	var answer []byte
	if err := t.inTurn(t.handle, func() (err error) { answer, err = t.handle.Transmit(t.protocol, command); return err }); err != nil {
		return t.lost(err)
	}
	if isRefusal(answer) {
		t.reason = t.readers[t.index].Refusal()
	}
	return reply{body: answer}
}

func isRefusal(answer []byte) bool {
	if len(answer) < 2 {
		return true
	}
	status := iso7816.Status(be.Uint16(answer[len(answer)-2:]))
	return status != iso7816.OK && status.SW1() != iso7816.MoreData(0).SW1()
}

func (t *tap) empty() reply {
	if t.state().Unused {
		return failure(resultNoCard, "reader %d has never held a card: it is for card %[1]d of softcos's command line, counted from 0", t.index)
	}
	return failure(resultNoCard, "reader %d is empty", t.index)
}

func (t *tap) lost(err error) reply {
	switch {
	case t.state().Unused:
		t.reason = string(t.empty().body)
	case errors.Is(err, reader.RemovedCard), errors.Is(err, reader.NoCard):
		t.reason = fmt.Sprintf("the card has left reader %d; reset the next one to begin a tap", t.index)
	case errors.Is(err, reader.ResetCard):
		t.reason = fmt.Sprintf("another connection has reset the card in reader %d; reset it to begin again", t.index)
	default:
		t.reason = err.Error()
	}
	return reply{resultNoCard, []byte(t.reason)}
}
