package explain

import (
	_ "embed"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"
)

// purchase is a log of ten exchanges, with times.
//
//go:embed testdata/purchase.txt
var purchase string

// purchases is a log of n exchanges that takes no memory itself.
func purchases(n int) io.Reader {
	readers := make([]io.Reader, n/strings.Count(purchase, "发送"))
	for i := range readers {
		readers[i] = strings.NewReader(purchase)
	}
	return io.MultiReader(readers...)
}

// BenchmarkExplainScales reports how many times as long 100,000 exchanges take as 10,000,
// and all the memory that the process has had from the system.
func BenchmarkExplainScales(b *testing.B) {
	took := func(n int) time.Duration {
		start := time.Now()
		if summary, err := WriteText(io.Discard, purchases(n), Options{}); err != nil || summary.Exchanges != n || summary.Right != n/2 {
			b.Fatalf("%d exchanges give %+v, %v", n, summary, err)
		}
		return time.Since(start)
	}
	var small, large time.Duration
	for b.Loop() {
		for i := range 10 { // as much work at each size, so that both meet the same noise
			if small += took(10_000); i == 4 {
				large += took(100_000)
			}
		}
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(10*float64(large)/float64(small), "times")
	b.ReportMetric(large.Seconds()/float64(b.N), "s/100k")
	b.ReportMetric(float64(memory.Sys)/1e6, "MB")
}
