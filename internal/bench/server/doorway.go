package server

import (
	"context"
	"sync"
	"time"

	"github.com/softcos/softcos/internal/bench/slot"
)

// doorway stands between a slot and its readers, and keeps a card that has left away for a
// while. Most programs watch for presence, and would miss a tap that takes no time.
type doorway struct {
	mu      sync.Mutex
	away    time.Duration
	readers []func(*slot.Stay)
	shown   *slot.Stay
	leftAt  time.Time
	coming  *arrival
}

// arrival is a card that waits to be shown.
type arrival struct {
	timer *time.Timer
	over  chan struct{} // closed once it is shown, or has left again
}

// add adds a reader, which hears where the card is now and then of each move.
func (d *doorway) add(reader func(*slot.Stay)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.readers = append(d.readers, reader)
	reader(d.shown)
}

func (d *doorway) setAway(away time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.away = away
}

func (d *doorway) showing() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.shown != nil
}

// follow is the slot's watcher.
func (d *doorway) follow(stay *slot.Stay) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.endArrival()
	if stay == nil && d.shown != nil && len(d.readers) > 0 {
		d.leftAt = time.Now()
	}
	rest := time.Until(d.leftAt.Add(d.away))
	if stay == nil || rest <= 0 {
		d.show(stay)
		return
	}
	coming := &arrival{over: make(chan struct{})}
	d.coming, coming.timer = coming, time.AfterFunc(rest, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.coming == coming {
			d.show(stay)
			d.endArrival()
		}
	})
}

func (d *doorway) endArrival() {
	if d.coming != nil {
		d.coming.timer.Stop()
		close(d.coming.over)
		d.coming = nil
	}
}

func (d *doorway) show(stay *slot.Stay) {
	d.shown = stay
	for _, reader := range d.readers {
		reader(stay)
	}
}

// settle waits until the readers have been told of the slot's latest move.
func (d *doorway) settle(ctx context.Context) error {
	for {
		d.mu.Lock()
		coming := d.coming
		d.mu.Unlock()
		if coming == nil {
			return nil
		}
		select {
		case <-coming.over:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
