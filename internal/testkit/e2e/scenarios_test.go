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
	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/reader/socket"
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

func throughPCSCD(t *testing.T) func([]*slot.Slot) ([]play.Wire, func(), error) {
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

// ownWire reaches a slot through pyscard, libpcsclite and the built-in service, which sees each move as it is made.
type ownWire struct{ *testbed.Client }

func (ownWire) Settle() error { return nil }

func throughBuiltinPCSC(t *testing.T) func([]*slot.Slot) ([]play.Wire, func(), error) {
	return func(slots []*slot.Slot) ([]play.Wire, func(), error) {
		names := make([]string, len(slots))
		for i := range names {
			names[i] = server.DriverName(i)
		}
		readers := reader.New(names...)
		service, err := socket.Listen(readers, nil)
		if err != nil {
			return nil, nil, err
		}
		wires := make([]play.Wire, len(slots))
		for i, card := range slots {
			card.Follow(server.Seat(readers.Readers()[i]))
			wires[i] = ownWire{testbed.NewClient(t, service.Path, i)}
		}
		return wires, func() { _ = service.Close() }, nil
	}
}

func TestEveryScenarioThroughPCSC(t *testing.T) { underEachService(t, everyScenarioThroughPCSC) }

func everyScenarioThroughPCSC(t *testing.T, pcsc string) {
	testbed.NeedPCSC(t)
	through := throughBuiltinPCSC
	if pcsc == "pcscd" {
		through = throughPCSCD
	}
	for _, name := range play.Builtins() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scenario, err := play.Load(name)
			if err == nil {
				err = scenario.Run(play.Options{Connect: through(t)})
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
