package slot

import (
	"crypto/sha256"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/trace"
)

// maxSnapshots is how many a slot knows again when they are restored.
const maxSnapshots = 10_000

// Snapshot returns the card's image, and marks the place in the trace, so that a
// replay can follow a restore to it although the trace holds no keys.
func (s *Slot) Snapshot() ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.held.Load().checkState(); err != nil {
		return nil, err
	}
	image := s.Card().Image()
	if sum := sha256.Sum256(image); s.snapshots[sum] == 0 {
		if s.snapshots == nil || len(s.snapshots) == maxSnapshots {
			s.snapshots = map[[sha256.Size]byte]int{}
		}
		s.taken++
		s.snapshots[sum] = s.taken
		s.note(trace.Entry{Kind: trace.Snapshot, Origin: &trace.Origin{Snapshot: s.taken}})
	}
	return image, nil
}

// Restore gives the card the state of an image. A card that is in is presented anew.
func (s *Slot) Restore(image []byte) error {
	from, err := applet.Decode(image)
	if err != nil {
		return err
	}
	return s.RestoreFrom(from)
}

// RestoreFrom is Restore from a card.
func (s *Slot) RestoreFrom(from *card.Card) error { return s.RestoreFile(from, "") }

// RestoreFile is RestoreFrom that tells the trace which file the card was read from.
func (s *Slot) RestoreFile(from *card.Card, file string) error {
	image := from.Image()
	s.mu.Lock()
	defer s.mu.Unlock()
	origin := trace.Origin{Snapshot: s.snapshots[sha256.Sum256(image)], File: file}
	if origin.Snapshot == 0 {
		origin.Image = image
	}
	return s.restore(from, origin)
}

// RestoreServed brings the slot's own card back, and gives it the state that it was served with.
func (s *Slot) RestoreServed(served *card.Card) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.restoreServed(served)
}

func (s *Slot) restoreServed(served *card.Card) error {
	if err := s.own.checkState(); err != nil {
		return err
	}
	if s.held.Load() != s.own {
		if s.stay != nil {
			defer s.insert()
		}
		s.swap(s.own)
	}
	return s.restore(served, trace.Origin{Served: true})
}

// Renew is RestoreServed that also forgets the rules, counts and answers, and leaves the card in.
// A physical card is only presented anew.
func (s *Slot) Renew(served *card.Card) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rules, s.counts, s.last, s.own.answers = nil, Counts{}, trace.Entry{}, answers{}
	defer s.insert()
	if s.own.source.Physical == nil {
		return s.restoreServed(served)
	}
	if s.remove(); s.held.Load() != s.own {
		s.swap(s.own)
	}
	return nil
}

func (s *Slot) restore(from *card.Card, origin trace.Origin) error {
	if err := s.held.Load().checkState(); err != nil {
		return err
	}
	if err := s.Card().Restore(from); err != nil {
		return err
	}
	s.note(trace.Entry{Kind: trace.Restored, Origin: &origin})
	if s.stay != nil {
		s.remove()
		s.insert()
	}
	return nil
}

// Swap takes the card out, and presents another under the slot's name and rules.
// The one that leaves keeps its state, and can be presented again.
func (s *Slot) Swap(next cardsource.Card) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if next.Card == s.own.source.Card && next.Physical == s.own.source.Physical {
		s.swap(s.own)
	} else {
		s.swap(hold(next, s.Name()))
	}
	s.insert()
}

// SwapBack is Swap for the slot's own card.
func (s *Slot) SwapBack() { s.Swap(s.own.source) }

func (s *Slot) swap(next *held) {
	s.remove()
	s.held.Store(next)
	next.reset()
	origin := trace.Origin{Served: next == s.own}
	if !origin.Served && next.source.Physical == nil {
		origin.Image = next.source.Image()
	}
	s.note(trace.Entry{Kind: trace.Swapped, Origin: &origin})
}
