// Package reader is the one model of card readers: what is in each, and the
// rules of PC/SC by which programs share them. It knows no socket and no card
// type. Where PC/SC leaves a rule open, it follows pcscd.
//
// A Service has the readers. Whoever owns the cards calls Reader.Insert and
// Reader.Remove; each program gets a Context, and from that its Handles. All
// of them are safe for concurrent use.
package reader

import (
	"slices"
	"sync"
	"time"
)

// Card is what a reader holds, from one Insert to the next Remove.
type Card interface {
	// ATR is called by Insert, and after each Reset.
	ATR() []byte
	// Reset clears all that is volatile.
	Reset()
	// Transmit answers an APDU. An error means that the card has left.
	Transmit(apdu []byte) ([]byte, error)
}

// Explaining is a Card that can tell why it refused its latest command, or "" if it did not.
type Explaining interface{ Refusal() string }

// Contactless is a Card that may have a UID, which it tells without a command.
type Contactless interface{ UID() []byte }

// idlePower is how long a card that no program holds keeps its power, as under pcscd.
const idlePower = 600 * time.Millisecond

// Service is a fixed set of readers.
type Service struct {
	readers []*Reader

	mu       sync.Mutex // never held while a card works
	turn     sync.Cond  // a card or a transaction has become free, or a context has ended
	changed  chan struct{}
	contexts map[uint32]*Context
	lastID   uint32
}

// New returns empty readers with those names.
func New(names ...string) *Service {
	s := &Service{changed: make(chan struct{}), contexts: map[uint32]*Context{}}
	s.turn.L = &s.mu
	for _, name := range names {
		s.readers = append(s.readers, &Reader{service: s, name: name, events: 1})
	}
	return s
}

// Readers returns the readers in order.
func (s *Service) Readers() []*Reader { return slices.Clone(s.readers) }

// Empty takes every card out, and waits until no call is with one. Without it an idle card may yet be reset.
func (s *Service) Empty() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.readers {
		for r.remove(); r.busy; {
			s.turn.Wait()
		}
	}
}

func (s *Service) named(name string) *Reader {
	if i := slices.IndexFunc(s.readers, func(r *Reader) bool { return r.name == name }); i >= 0 {
		return s.readers[i]
	}
	return nil
}

// announce wakes all that wait for a change of presence or sharing.
func (s *Service) announce() {
	close(s.changed)
	s.changed = make(chan struct{})
	s.turn.Broadcast()
}

// Reader is one reader.
type Reader struct {
	service *Service
	name    string

	// Under the service's lock:
	card      Card // the latest, which may have left
	present   bool
	powered   bool
	busy      bool // a call is with the card
	touched   bool // it has had a command since it came
	atr       []byte
	protocol  Protocol
	events    uint16
	handles   []*Handle
	exclusive bool
	holder    *Handle // of the transaction
	depth     int     // of its nesting
	idle      *time.Timer
}

// Name returns the reader's name.
func (r *Reader) Name() string { return r.name }

// Insert puts a fresh card in, in the place of any that is there.
func (r *Reader) Insert(card Card) {
	atr := card.ATR()
	r.service.mu.Lock()
	defer r.service.mu.Unlock()
	r.remove()
	r.card, r.atr, r.present, r.powered, r.touched = card, atr, true, true, false
	r.count()
	r.idleLater()
}

// Remove takes the card out. It waits for nothing, so a card may call it in the middle of a command.
func (r *Reader) Remove() {
	r.service.mu.Lock()
	defer r.service.mu.Unlock()
	r.remove()
}

func (r *Reader) remove() {
	if !r.present {
		return
	}
	r.present, r.powered, r.atr, r.protocol, r.holder, r.depth = false, false, nil, 0, nil, 0
	for _, h := range r.handles {
		h.warning = RemovedCard
	}
	r.count()
}

// count skips 0, which libpcsclite takes to mean that the caller does not count.
func (r *Reader) count() {
	r.events = max(r.events+1, 1)
	r.service.announce()
}

// Refusal tells why the reader's latest card refused or lost its latest command, or "" if it did not.
func (r *Reader) Refusal() string {
	r.service.mu.Lock()
	card, explains := r.card.(Explaining)
	r.service.mu.Unlock()
	if !explains {
		return ""
	}
	return card.Refusal()
}

// UID returns the UID of the reader's card: NoCard if there is none, and Unsupported for a contact card.
func (r *Reader) UID() ([]byte, error) {
	r.service.mu.Lock()
	card, ok := r.card.(Contactless)
	present := r.present
	r.service.mu.Unlock()
	if !present {
		return nil, NoCard
	}
	if ok {
		if uid := card.UID(); len(uid) > 0 {
			return uid, nil
		}
	}
	return nil, Unsupported
}

// use lends the card to work, without the lock. The reader must not be busy.
// It reports whether the card has stayed in.
func (r *Reader) use(work func(Card)) bool {
	card, events := r.card, r.events
	r.busy = true
	r.service.mu.Unlock()
	work(card)
	r.service.mu.Lock()
	r.busy = false
	r.service.turn.Broadcast()
	return r.events == events
}

// reset restarts the card, and warns every handle but those that have yet to hear of a removal.
func (r *Reader) reset(powered bool) {
	if !r.present {
		return
	}
	for _, h := range r.handles {
		if h.warning == 0 {
			h.warning = ResetCard
		}
	}
	r.restart(powered)
}

func (r *Reader) restart(powered bool) {
	r.powered, r.protocol = powered, 0
	var atr []byte
	if r.use(func(card Card) { card.Reset(); atr = card.ATR() }) {
		r.atr = atr
	}
}

// idleLater cuts the power soon, unless a program holds the card by then.
func (r *Reader) idleLater() {
	switch {
	case len(r.handles) > 0 || !r.powered:
	case r.idle == nil:
		r.idle = time.AfterFunc(idlePower, r.cutIdlePower)
	default:
		r.idle.Reset(idlePower)
	}
}

func (r *Reader) cutIdlePower() {
	r.service.mu.Lock()
	defer r.service.mu.Unlock()
	switch {
	case len(r.handles) > 0 || !r.powered:
	case r.busy:
		r.idleLater()
	case r.touched:
		r.touched = false
		r.restart(false)
	default: // nothing of ours to forget, and the card may be at work through another kind of reader
		r.powered, r.protocol = false, 0
	}
}
