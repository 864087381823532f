package reader

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/softcos/softcos/iso7816"
)

// The results expected here are pcscd 1.9.9's; the end-to-end tests compare with the daemon itself.

type testCard struct {
	resets atomic.Int32
	during func() error
}

func (*testCard) ATR() []byte { return iso7816.MustHex("3B80800101") }
func (c *testCard) Reset()    { c.resets.Add(1) }

func (c *testCard) Transmit([]byte) ([]byte, error) {
	if c.during != nil {
		return nil, c.during()
	}
	return []byte{0x90, 0}, nil
}

func withCard() (*Service, *Reader, *testCard) {
	service, card := New("A", "B"), new(testCard)
	service.readers[0].Insert(card)
	return service, service.readers[0], card
}

func connect(t *testing.T, service *Service, mode ShareMode) *Handle {
	t.Helper()
	h, _, err := service.Establish().Connect("A", mode, T0|T1)
	want(t, err, nil)
	return h
}

func want(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func send(h *Handle) error {
	_, err := h.Transmit(T1, []byte{0, 0x84, 0, 0, 4})
	return err
}

func reconnect(h *Handle, how Disposition) error {
	_, err := h.Reconnect(Shared, T0|T1, how)
	return err
}

func TestProtocolsOfAnATR(t *testing.T) {
	for atr, want := range map[string]Protocol{"3B80800101": T0 | T1, "3BE000008131FE45EB": T1, "3B6800000073C84012009000": T0, "3B80": T0, "": T0} {
		if got := offered(iso7816.MustHex(atr)); got != want {
			t.Errorf("%s offers %d, want %d", atr, got, want)
		}
	}
}

func TestRefusedConnections(t *testing.T) {
	service, _, _ := withCard()
	connect(t, service, Shared)
	for _, tt := range []struct {
		name     string
		mode     ShareMode
		protocol Protocol
		want     error
	}{
		{"A", 0, T1, InvalidValue}, {"A", Shared, 0, ProtocolMismatch}, {"A", Shared, T0, ProtocolMismatch}, {"C", Shared, T1, UnknownReader},
		{"B", Shared, T1, NoCard}, {"A", Exclusive, T1, SharingViolation}, {"B", Direct, 0, nil},
	} {
		_, _, err := service.Establish().Connect(tt.name, tt.mode, tt.protocol)
		want(t, err, tt.want)
	}
}

func TestTornCardStaysRemovedUntilReconnected(t *testing.T) {
	service, r, card := withCard()
	h, other := connect(t, service, Shared), connect(t, service, Shared)
	want(t, h.Begin(), nil)
	card.during = func() error { r.Remove(); return iso7816.ErrNoResponse }
	want(t, send(h), RemovedCard)
	want(t, reconnect(h, Leave), NoCard)
	r.Insert(new(testCard))
	want(t, reconnect(other, Reset), nil)
	want(t, send(other), nil)
	want(t, send(h), RemovedCard)
	want(t, reconnect(h, Leave), nil)
	want(t, h.End(Leave), NotTransacted)
}

func TestTransactionsNestAndHoldOthersBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service, _, card := withCard()
		h, other := connect(t, service, Shared), connect(t, service, Shared)
		want(t, errors.Join(h.Begin(), h.Begin(), h.End(Leave)), nil)
		want(t, send(other), SharingViolation)
		var late atomic.Pointer[Handle]
		go func() { late.Store(connect(t, service, Shared)) }()
		if synctest.Wait(); late.Load() != nil {
			t.Fatal("a connection did not wait for the transaction")
		}
		h.context.Release()
		if synctest.Wait(); late.Load() == nil || card.resets.Load() != 1 {
			t.Fatalf("after its program went: handle %v, %d resets", late.Load(), card.resets.Load())
		}
		want(t, send(other), ResetCard)
		want(t, send(late.Load()), nil)
		want(t, send(h), InvalidHandle)
	})
}

func TestIdleCardLosesPower(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service, _, card := withCard()
		h := connect(t, service, Shared)
		want(t, send(h), nil)
		if time.Sleep(time.Minute); card.resets.Load() != 0 {
			t.Fatal("a held card lost its power")
		}
		want(t, h.Disconnect(Leave), nil)
		time.Sleep(time.Second)
		if states, _ := service.States(); card.resets.Load() != 1 || states[0].Powered || states[0].Protocol != 0 {
			t.Fatalf("%d resets, state %+v", card.resets.Load(), states[0])
		}
	})
}

func TestEmptiedServiceLeavesItsCardsAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service, _, card := withCard()
		h := connect(t, service, Shared)
		want(t, errors.Join(send(h), h.Disconnect(Leave)), nil)
		service.Empty()
		if time.Sleep(time.Minute); card.resets.Load() != 0 {
			t.Fatal("the card was reset")
		}
	})
}

func TestStatusChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service, r, card := withCard()
		c, queries := service.Establish(), []Query{{Name: "A"}, {Name: PlugAndPlay}, {Name: "C", Current: FlagIgnore}}
		wait := func() error {
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			err := c.StatusChange(ctx, queries)
			queries[0].Current = queries[0].Event
			return err
		}
		want(t, wait(), nil)
		want(t, wait(), Timeout)
		time.AfterFunc(time.Minute, func() { _ = service.Cancel(c.ID()) })
		want(t, wait(), Cancelled)
		r.events = 0xFFFE
		r.Insert(card) // a tap that takes no time, as the counter wraps
		if want(t, wait(), nil); queries[0].Event != 1<<16|FlagPresent|FlagChanged || queries[1].Event != 2<<16 {
			t.Fatalf("after a tap: %X", queries)
		}
	})
}
