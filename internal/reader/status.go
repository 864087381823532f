package reader

import (
	"bytes"
	"context"
	"errors"
)

// State is what anyone may know of a reader.
type State struct {
	Name             string
	Present, Powered bool
	Unused           bool // it has never held a card
	// Events rises at each removal and insertion. It starts at 1, and skips 0.
	Events    uint16
	Handles   int
	Exclusive bool
	ATR       []byte
	Protocol  Protocol // 0 until a program has settled it
}

func (r *Reader) state() State {
	return State{
		Name: r.name, Present: r.present, Powered: r.powered, Unused: r.card == nil, Events: r.events,
		Handles: len(r.handles), Exclusive: r.exclusive, ATR: bytes.Clone(r.atr), Protocol: r.protocol,
	}
}

// States returns each reader's state, and a channel that the next change of presence or sharing closes.
func (s *Service) States() ([]State, <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	states := make([]State, len(s.readers))
	for i, r := range s.readers {
		states[i] = r.state()
	}
	return states, s.changed
}

// Flags is a reader's state as SCardGetStatusChange tells it. The upper 16 bits count events.
type Flags uint32

// The flags, which are the same in pcsc-lite and on Windows. None means that the caller knows nothing yet.
const (
	FlagIgnore    Flags = 0x001
	FlagChanged   Flags = 0x002
	FlagUnknown   Flags = 0x004
	FlagEmpty     Flags = 0x010
	FlagPresent   Flags = 0x020
	FlagExclusive Flags = 0x080
	FlagInUse     Flags = 0x100
)

// PlugAndPlay is the name under which a program waits for readers to come or go.
const PlugAndPlay = `\\?PnP?\Notification`

// Query is one reader of a StatusChange, which fills in Event and ATR.
type Query struct {
	Name           string
	Current, Event Flags
	ATR            []byte
}

// StatusChange is SCardGetStatusChange, for programs whose library does not work
// it out from States. It returns once a reader is not as its query has it. When
// ctx passes its deadline it gives Timeout, but it always looks once.
func (c *Context) StatusChange(ctx context.Context, queries []Query) error {
	cancelled := c.Cancelled()
	for {
		states, changed := c.service.States()
		watched, news := false, false
		for i := range queries {
			query := &queries[i]
			query.answer(states)
			watched, news = watched || query.Current&FlagIgnore == 0, news || query.Event&FlagChanged != 0
		}
		if news || !watched {
			return nil
		}
		select {
		case <-changed:
		case <-cancelled:
			return Cancelled
		case <-ctx.Done():
			return endOfWait(ctx)
		}
	}
}

func (q *Query) answer(states []State) {
	const compared = FlagUnknown | FlagEmpty | FlagPresent | FlagExclusive | FlagInUse
	q.Event, q.ATR = FlagUnknown, nil
	for _, state := range states {
		if state.Name == q.Name {
			q.Event, q.ATR = state.flags(), state.ATR
		}
	}
	counted := q.Current>>16 != 0
	switch {
	case q.Current&FlagIgnore != 0:
		q.Event, q.ATR = FlagIgnore, nil
	case q.Name == PlugAndPlay: // Windows counts the readers here
		if q.Event = Flags(len(states)) << 16; counted && q.Current>>16 != q.Event>>16 {
			q.Event |= FlagChanged
		}
	case (q.Current^q.Event)&compared != 0, counted && q.Current>>16 != q.Event>>16:
		q.Event |= FlagChanged
	}
}

func (s State) flags() Flags {
	flags := Flags(s.Events) << 16
	switch {
	case !s.Present:
		return flags | FlagEmpty
	case s.Exclusive:
		flags |= FlagExclusive
	case s.Handles > 0:
		flags |= FlagInUse
	}
	return flags | FlagPresent
}

// Await waits until the reader has a card, or has none, and returns its state then. It always looks once.
func (r *Reader) Await(ctx context.Context, present bool) (State, error) {
	for {
		r.service.mu.Lock()
		state, changed := r.state(), r.service.changed
		r.service.mu.Unlock()
		if state.Present == present {
			return state, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return state, endOfWait(ctx)
		}
	}
}

func endOfWait(ctx context.Context) Code {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return Timeout
	}
	return Cancelled
}
