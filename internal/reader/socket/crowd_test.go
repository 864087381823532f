//go:build linux

package socket_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
	"github.com/softcos/softcos/internal/testkit/pcscclient"
)

var crowdTime = flag.Duration("crowd", 2*time.Second, "how long 16 clients share cards that are tapped")

// crowd counts what its clients did. A stuck call fails by the client's own deadline.
type crowd struct {
	socket                       string
	answers, removals, cancelled atomic.Int64
	wakings, sessions            atomic.Int64
}

// work connects, transacts and leaves, sometimes without a word.
func (w *crowd) work(minor uint32, random *rand.Rand) error {
	c := pcscclient.Establish(w.socket, minor)
	defer func() { _ = c.Close() }()
	w.sessions.Add(1)
	reply := c.Connect(server.DriverName(random.IntN(2)), reader.Shared, reader.T1)
	if reply.Result == uint32(reader.NoCard) {
		return c.Err
	}
	if random.IntN(3) == 0 {
		pcscclient.Call(c, pcsclite.CmdBegin, pcsclite.Target{ID: reply.Handle})
	}
	for range random.IntN(20) {
		switch err := transmit(c, reply.Handle); {
		case err == nil:
			w.answers.Add(1)
		case errors.Is(err, reader.RemovedCard), errors.Is(err, reader.ResetCard):
			w.removals.Add(1)
			pcscclient.Call(c, pcsclite.CmdReconnect, pcsclite.Reconnect{Handle: reply.Handle, Mode: 2, Protocols: 2})
		case !errors.Is(err, reader.SharingViolation):
			return err
		}
	}
	if random.IntN(2) == 0 {
		pcscclient.Call(c, pcsclite.CmdDisconnect, pcsclite.Dispose{Handle: reply.Handle, Disposition: random.Uint32N(3)})
	}
	return c.Err
}

// cancel has a wait cancelled or timed out, in a race with the changes.
func (w *crowd) cancel(c *pcscclient.Client, random *rand.Rand) error {
	c.Register()
	if random.IntN(2) == 0 {
		_ = c.Await(0) // a change may come first
		return c.Err
	}
	err := pcscclient.Cancel(w.socket, c.Context)
	// The library of 4:3 may cancel before the wait has been read, as with pcscd; the next change then ends it.
	if c.Await(time.Second) == reader.Cancelled {
		w.cancelled.Add(1)
	}
	return errors.Join(err, c.Err)
}

// watch reports each count of the first reader's events that it sees, and never looks without a notice.
func (w *crowd) watch(ctx context.Context, c *pcscclient.Client, seen chan<- uint32) {
	defer close(seen)
	defer context.AfterFunc(ctx, func() { _ = c.Close() })()
	for last := uint32(0); c.Err == nil; w.wakings.Add(1) {
		if events := c.Register()[0].Events; events != last && c.Err == nil {
			last = events
			seen <- events
		}
		if c.Await(time.Minute) == reader.Timeout {
			return
		}
	}
}

func held() (heap uint64, goroutines int) {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc, runtime.NumGoroutine()
}

func TestSixteenClientsWhileCardsAreTapped(t *testing.T) {
	bench, socket := pcscclient.Offer(t, server.Readers{}, "transit", "transit")
	w := &crowd{socket: socket}
	ctx, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	var watchers []chan uint32
	for i := range uint32(16) {
		minor, random := pcsclite.OldestMinor+i%4, rand.New(rand.NewPCG(uint64(i), 0))
		c, round := establish(t, socket, minor), func() error { return w.work(minor, random) }
		switch i / 4 {
		case 0:
			seen := make(chan uint32, 4)
			watchers = append(watchers, seen)
			go w.watch(t.Context(), c, seen)
			continue
		case 1:
			round = func() error { return w.cancel(c, random) }
		}
		clients.Go(func() {
			for ctx.Err() == nil {
				if err := round(); err != nil {
					t.Errorf("client %d: %v", i, err)
					return
				}
			}
		})
	}

	// Each move waits until all four watchers have heard of it, so one lost event stops the test.
	events, moves, start := uint32(2), 0, time.Now()
	move := func() {
		for i, seen := range watchers {
			if got := <-seen; got != events {
				t.Fatalf("the 4:%d watcher saw event %d, want %d", pcsclite.OldestMinor+i, got, events)
			}
		}
		if moves++; bench.Slot(0).Present() {
			bench.Slot(0).Remove()
		} else {
			bench.Slot(0).Insert()
		}
		events = max((events+1)&0xFFFF, 1)
	}
	var heaps []uint64
	for len(heaps) < 6 || min(w.cancelled.Load(), w.answers.Load(), w.removals.Load()) == 0 {
		move()
		bench.Slot(1).Tap()
		if time.Since(start) > *crowdTime*time.Duration(len(heaps)+1)/6 {
			heap, goroutines := held()
			if heaps = append(heaps, heap>>10); goroutines > 200 || t.Failed() {
				t.Fatalf("there are %d goroutines", goroutines)
			}
		}
	}
	stop()
	clients.Wait()
	for range 1000 { // now no other change can wake a watcher that has missed one
		move()
	}
	report := fmt.Sprintf("%d moves, %d wakings, %d cancels, %d sessions, %d answers, %d warnings; heap %v KiB",
		moves, w.wakings.Load(), w.cancelled.Load(), w.sessions.Load(), w.answers.Load(), w.removals.Load(), heaps)
	if t.Log(report); slices.Max(heaps) > heaps[0]+2048 {
		t.Error("the heap grows")
	}
}
