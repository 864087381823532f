package reader

import (
	"maps"
	"math"
	"slices"
)

// ShareMode is how a handle shares its reader.
type ShareMode uint32

// The share modes.
const (
	Exclusive ShareMode = 1
	Shared    ShareMode = 2
	Direct    ShareMode = 3 // needs no card
)

// maxHandles is pcscd's limit for one context.
const maxHandles = 200

// Context is one program's use of the service.
type Context struct {
	service *Service
	id      uint32

	// Under the service's lock:
	handles   map[uint32]*Handle
	cancelled chan struct{} // closed by the next Cancel
	released  bool
}

// Establish returns a new context. Release it when its program goes, however it goes.
func (s *Service) Establish() *Context {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := &Context{service: s, id: s.newID(), handles: map[uint32]*Handle{}, cancelled: make(chan struct{})}
	s.contexts[c.id] = c
	return c
}

// newID returns a number that is not 0, fits a signed 32-bit type, and comes again only after all others.
func (s *Service) newID() uint32 {
	for {
		if s.lastID = s.lastID%math.MaxInt32 + 1; s.contexts[s.lastID] == nil {
			return s.lastID
		}
	}
}

// ID returns the context's number.
func (c *Context) ID() uint32 { return c.id }

// Cancel ends the waits that the context with that number is in now, if any.
func (s *Service) Cancel(id uint32) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.contexts[id]
	if c == nil {
		return InvalidHandle
	}
	c.cancel()
	return nil
}

func (c *Context) cancel() {
	close(c.cancelled)
	c.cancelled = make(chan struct{})
}

// Cancelled returns a channel that the context's next Cancel, or its Release, closes.
func (c *Context) Cancelled() <-chan struct{} {
	c.service.mu.Lock()
	defer c.service.mu.Unlock()
	return c.cancelled
}

// Release ends the context with its waits and handles, and resets a card that it
// held alone or in a transaction. It may be repeated.
func (c *Context) Release() {
	s := c.service
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.released {
		return
	}
	c.released = true
	close(c.cancelled)
	delete(s.contexts, c.id)
	s.turn.Broadcast()
	for _, h := range slices.Collect(maps.Values(c.handles)) {
		h.abandon()
	}
}

// Handle returns the context's handle with that number.
func (c *Context) Handle(id uint32) (*Handle, error) {
	c.service.mu.Lock()
	defer c.service.mu.Unlock()
	if h := c.handles[id]; h != nil {
		return h, nil
	}
	return nil, InvalidHandle
}

func checkMode(mode ShareMode, wanted Protocol) error {
	switch {
	case mode != Direct && wanted&(T0|T1|Raw|anyOld) == 0:
		return ProtocolMismatch
	case mode < Exclusive || mode > Direct:
		return InvalidValue
	}
	return nil
}

// Connect returns a handle to a reader's card, and the protocol in use. It waits for another handle's transaction to end.
func (c *Context) Connect(name string, mode ShareMode, wanted Protocol) (*Handle, Protocol, error) {
	if err := checkMode(mode, wanted); err != nil {
		return nil, 0, err
	}
	s := c.service
	r := s.named(name)
	if r == nil {
		return nil, 0, UnknownReader
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for !c.released && !r.exclusive && r.holder != nil {
		s.turn.Wait()
	}
	switch {
	case c.released:
		return nil, 0, InvalidHandle
	case r.exclusive:
		return nil, 0, SharingViolation
	case len(c.handles) >= maxHandles:
		return nil, 0, NoMemory
	}
	defer r.idleLater()
	if err := r.negotiate(mode, wanted); err != nil {
		return nil, 0, err
	}
	if mode == Exclusive && len(r.handles) > 0 {
		return nil, 0, SharingViolation
	}
	h := &Handle{context: c, reader: r, id: s.newID()}
	c.handles[h.id], r.handles, r.exclusive = h, append(r.handles, h), mode == Exclusive
	s.announce()
	return h, r.protocol, nil
}
