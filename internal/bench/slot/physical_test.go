//go:build linux

package slot_test

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/reader/pcsclite"
	"github.com/softcos/softcos/internal/testkit/pcscclient"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

// onDesk returns a served card, and a slot that holds it as a physical one.
func onDesk(t *testing.T) (served, physical *slot.Slot) {
	bench, socket := pcscclient.Offer(t, server.Readers{}, "t-union")
	t.Setenv(pcsclite.Variable, socket)
	request := cardsource.Request{Source: "reader:0"}
	if _, err := cardsource.Open(request, cardsource.Options{}); err == nil || bench.Slot(0).Counts().Commands > 0 {
		t.Fatal("a physical card is opened without Spend")
	}
	card, err := cardsource.Open(request, cardsource.Options{Spend: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = card.Close() })
	return bench.Slot(0), slot.New(card, time.Now, func(trace.Entry) {})
}

func balanceOf(card *slot.Slot) string {
	node, _ := decode.Find(card.Describe(false), "balance")
	return node.Value
}

func TestAPhysicalCardsMoneyIsFollowedOrGivenUp(t *testing.T) {
	served, physical := onDesk(t)
	psam, err := cardsource.Open(cardsource.Request{Source: "psam"}, cardsource.Options{})
	if err != nil {
		t.Fatal(err)
	}
	till := terminal.Purse{Card: physical, PSAM: psam.Card}
	_, paying := till.Purchase(250)
	_, loading := till.Load(1000)
	if _, tooMuch := till.Purchase(99900); errors.Join(paying, loading) != nil || tooMuch == nil {
		t.Fatal(paying, loading, tooMuch)
	}
	if got, truth := balanceOf(physical), balanceOf(served); got != "107.50" || truth != got || physical.Counts().Debits != 1 {
		t.Errorf("the slot has %s and %+v, and the card %s", got, physical.Counts(), truth)
	}
	if _, err := (terminal.Cash{Card: physical}).Pay(100); err != nil {
		t.Fatal(err)
	}
	if got := balanceOf(physical); got != "" || !physical.Source().Physical.Spent().Unseen {
		t.Errorf("after electronic cash the slot claims the balance %q", got)
	}
}

func TestAPhysicalCardComesBackWhateverCrossesItsTaps(t *testing.T) {
	served, physical := onDesk(t)
	var hands sync.WaitGroup
	for _, act := range []func(){served.Tap, physical.Tap, physical.Reset, func() { _, _ = physical.Transmit(iso7816.MustHex("805C000204")) }} {
		hands.Go(func() {
			for range 100 {
				act()
				time.Sleep(2 * time.Millisecond) // so that the watcher's looks fall among them
			}
		})
	}
	hands.Wait()
	for end := time.Now().Add(time.Minute); time.Now().Before(end); time.Sleep(10 * time.Millisecond) {
		if _, err := physical.Transmit(iso7816.MustHex("805C000204")); err == nil {
			return
		}
	}
	t.Error("the card lies on its reader, and the slot stays empty")
}
