//go:build linux

package e2e

import (
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/vpcd"
)

// pcscWire reaches a slot through pyscard, libpcsclite, pcscd and the vpcd driver.
type pcscWire struct {
	*testbed.Client
	ctx  context.Context
	link *vpcd.Link
}

func (w pcscWire) Settle() error { return w.link.Settle(w.ctx) }

func (w pcscWire) Transmit(apdu []byte) ([]byte, error) {
	answer, err := w.Client.Transmit(apdu)
	if errors.Is(err, iso7816.ErrNoResponse) {
		err = errors.Join(err, w.Settle())
	}
	return answer, err
}

func throughPCSC(t *testing.T) func([]*slot.Slot) ([]play.Wire, func(), error) {
	return func(slots []*slot.Slot) ([]play.Wire, func(), error) {
		daemon, err := pcscd.Start(len(slots))
		if err != nil {
			return nil, nil, err
		}
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		var seen sync.WaitGroup
		links := make([]*vpcd.Link, len(slots))
		for i, card := range slots {
			seen.Add(1)
			done := sync.OnceFunc(seen.Done)
			links[i] = &vpcd.Link{Card: card, Connect: daemon.Connect(i), Notify: func(state vpcd.State, _ error) {
				if state == vpcd.Inserted {
					done()
				}
			}}
			card.Watch(server.Mirror(links[i]))
			running.Go(func() { links[i].Run(ctx) })
		}
		seen.Wait()
		wires := make([]play.Wire, len(slots))
		for i, link := range links {
			client := testbed.NewClient(t, daemon.Socket, i)
			// pcscd cuts the power of a card that no client holds.
			wires[i], err = pcscWire{client, ctx, link}, errors.Join(err, client.Reset())
		}
		return wires, func() { stop(); running.Wait(); daemon.Stop() }, err
	}
}

func TestEveryScenarioThroughPCSC(t *testing.T) {
	t.Parallel()
	testbed.NeedPCSC(t)
	for _, name := range play.Builtins() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scenario, err := play.Load(name)
			if err == nil {
				err = scenario.Run(play.Options{Connect: throughPCSC(t)})
			}
			if err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestEveryScenarioOverVPCDSockets(t *testing.T) {
	t.Parallel()
	for _, name := range play.Builtins() {
		testbed.Expect(t, testbed.Softcos(t, "demo", name), 0, "Every step went as expected")
	}
}
