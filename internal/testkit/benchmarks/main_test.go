//go:build linux

package benchmarks

import (
	"flag"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
)

func TestMain(m *testing.M) {
	if flag.Parse(); flag.Lookup("test.bench").Value.String() == "" {
		os.Exit(m.Run())
	}
	os.Exit(testbed.Isolated(m))
}

var (
	selectPurse = iso7816.MustHex("00A4040008A00000063201010500")
	getBalance  = iso7816.MustHex("805C000204")
)

// measure does a round of work, and returns how long one piece of it took.
type measure func() time.Duration

// repeated is the measure of n calls.
func repeated(n int, work func()) measure {
	return func() time.Duration {
		start := time.Now()
		for range n {
			work()
		}
		return time.Since(start) / time.Duration(n)
	}
}

// medians runs the measures in turn, after a round that does not count.
func medians(rounds int, measures ...measure) []time.Duration {
	times := make([][]time.Duration, len(measures))
	for range rounds + 1 {
		for i, measure := range measures {
			times[i] = append(times[i], measure())
		}
	}
	results := make([]time.Duration, len(measures))
	for i := range times {
		results[i] = slices.Sorted(slices.Values(times[i][1:]))[rounds/2]
	}
	return results
}

// compare reports the work, the reference and their ratio.
func compare(b *testing.B, rounds int, work, reference measure) {
	times := medians(rounds, work, reference)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(times[0])/1e3, "work-µs")
	b.ReportMetric(float64(times[1])/1e3, "reference-µs")
	b.ReportMetric(float64(times[0])/float64(times[1]), "ratio")
}

func must(b *testing.B, err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}

func fresh(b *testing.B, profile string, settings ...string) *card.Card {
	opened, err := cardsource.Open(cardsource.Request{Source: profile, Settings: settings}, cardsource.Options{})
	must(b, err)
	return opened.Card
}

// send returns the data of a command that must succeed.
func send(b *testing.B, card iso7816.Transmitter, apdu []byte) []byte {
	resp, err := iso7816.Exchange(card, apdu)
	if err != nil || resp.Status != iso7816.OK {
		b.Fatalf("%X: %v, %v", apdu, resp.Status, err)
	}
	return resp.Data
}
