package trace

import (
	"context"
	"io"
	"slices"
	"sync"
)

const (
	historyLength = 500
	// backlogBytes is what a feed may fall behind before it drops entries.
	backlogBytes = 16 << 20
	// lazyBytes is what a lazy feed collects before it wakes its reader anyway.
	lazyBytes = 64 << 10
)

// Hub passes entries from cards to feeds, and never makes a card wait. The zero Hub is ready.
type Hub struct {
	mu      sync.Mutex
	history []Entry // a ring, whose oldest entry is at next
	next    int
	feeds   []*Feed
}

// Feed is one reader's queue.
type Feed struct {
	hub  *Hub
	lazy bool
	wake chan struct{}

	// Under the hub's lock:
	queue          []Entry
	bytes, dropped int
}

// Record takes an entry.
func (h *Hub) Record(entry Entry) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.history) < historyLength {
		h.history = append(h.history, entry)
	} else {
		h.history[h.next], h.next = entry, (h.next+1)%historyLength
	}
	for _, feed := range h.feeds {
		feed.push(entry)
	}
}

// Follow returns a feed of the recent entries and all that come. A lazy one
// wakes its reader only for a refusal or fault, and so costs a card less.
func (h *Hub) Follow(lazy bool) *Feed {
	h.mu.Lock()
	defer h.mu.Unlock()
	feed := &Feed{hub: h, lazy: lazy, wake: make(chan struct{}, 1)}
	for _, entry := range slices.Concat(h.history[h.next:], h.history[:h.next]) {
		feed.push(entry)
	}
	h.feeds = append(h.feeds, feed)
	return feed
}

// Explain explains an exchange that was just recorded, in the light of the recent ones.
func (h *Hub) Explain(exchange Entry, showKeys bool) Line {
	h.mu.Lock()
	history := slices.Concat(h.history[h.next:], h.history[:h.next])
	h.mu.Unlock()
	explainer := Explainer{ShowKeys: showKeys}
	for _, entry := range history {
		if len(entry.Command) > 0 && len(exchange.Command) > 0 && &entry.Command[0] == &exchange.Command[0] {
			break
		}
		entry.Refusal = nil // a diagnosis is slow
		explainer.Explain(entry)
	}
	return explainer.Explain(exchange)
}

func (f *Feed) push(entry Entry) {
	if f.dropped > 0 || f.bytes > backlogBytes {
		f.dropped++
		return
	}
	f.queue, f.bytes = append(f.queue, entry), f.bytes+entry.size()
	if !f.lazy || entry.Refusal != nil || entry.Fault != nil || f.bytes > lazyBytes {
		select {
		case f.wake <- struct{}{}:
		default:
		}
	}
}

func (f *Feed) take() []Entry {
	f.hub.mu.Lock()
	defer f.hub.mu.Unlock()
	entries := f.queue
	if f.dropped > 0 {
		entries = append(entries, Entry{Time: entries[len(entries)-1].Time, Kind: Dropped, Count: f.dropped})
	}
	f.queue, f.bytes, f.dropped = nil, 0, 0
	return entries
}

// Copy writes the feed until ctx ends, then what is still queued, and closes the feed.
func (f *Feed) Copy(ctx context.Context, out io.Writer, format Format, showKeys bool) error {
	defer f.close()
	explainer, buffer := Explainer{ShowKeys: showKeys}, slices.Clone(format.Start)
	for {
		ended, entries := ctx.Err() != nil, f.take()
		for i, entry := range entries {
			if buffer = format.Append(buffer, explainer.Explain(entry)); len(buffer) > lazyBytes && i < len(entries)-1 {
				if _, err := out.Write(buffer); err != nil {
					return err
				}
				buffer = buffer[:0]
			}
		}
		if len(buffer) > 0 {
			if _, err := out.Write(buffer); err != nil {
				return err
			}
		}
		if buffer = buffer[:0]; ended {
			return nil
		}
		select {
		case <-f.wake:
		case <-ctx.Done():
		}
	}
}

func (f *Feed) close() {
	f.hub.mu.Lock()
	defer f.hub.mu.Unlock()
	f.hub.feeds = slices.DeleteFunc(f.hub.feeds, func(feed *Feed) bool { return feed == f })
}
