package pcscclient

import (
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/reader/pcsclite"
)

// Offer offers fresh cards in this process until the test ends, and returns their PC/SC socket.
func Offer(t testing.TB, readers server.Readers, profiles ...string) (bench *server.Server, socket string) {
	t.Helper()
	requests := make([]cardsource.Request, len(profiles))
	for i, profile := range profiles {
		requests[i].Source = profile
	}
	cards, err := cardsource.OpenAll(requests, cardsource.Options{})
	if err != nil {
		t.Fatal(err)
	}
	bench = server.New(server.Config{Cards: cards, Hub: new(trace.Hub), Now: time.Now})
	offer, err := bench.Offer(t.Context(), readers)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := offer.Stop(); err != nil {
			t.Error(err)
		}
	})
	if socket = offer.Variable(pcsclite.Variable); socket == "" {
		t.Skip("this system has no PC/SC socket")
	}
	return bench, socket
}
