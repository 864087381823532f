package logs

import (
	"io"
	"runtime"
	"strings"
	"testing"
	"time"
)

// purchases is a log of n exchanges that takes no memory itself.
func purchases(n int) io.Reader {
	text := strings.NewReplacer("> ", "09:00:00.120 发送：", "< ", "09:00:00.161 接收：").Replace(arrows(purchaseLog...))
	readers := make([]io.Reader, n/len(purchaseLog))
	for i := range readers {
		readers[i] = strings.NewReader(text)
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
