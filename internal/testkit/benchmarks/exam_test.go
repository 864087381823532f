//go:build linux

package benchmarks

import (
	"context"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/exam"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/internal/testkit/testbed"
)

// BenchmarkExam compares a whole exam, from reading the cases to the score, with the time for which the terminal
// ran. That includes the card's time away, and the cards' own answers.
func BenchmarkExam(b *testing.B) {
	b.Run("Python,exits", func(b *testing.B) {
		examine(b, false, testbed.Python, filepath.Join(testbed.Root(), "examples", "purchase_port.py"))
	})
	b.Run("C,resident", func(b *testing.B) {
		validator := filepath.Join(b.TempDir(), "validator")
		testbed.Expect(b, testbed.Command(b, testbed.Need(b, "cc", "gcc"), "-Iclients/c", "examples/validator.c", "clients/c/softcos.c", "-o", validator), 0)
		examine(b, true, validator)
	})
}

func examine(b *testing.B, resident bool, words ...string) {
	start, running := time.Now(), time.Duration(0)
	cards, err := cardsource.OpenAll([]cardsource.Request{{Source: "transit"}, {Source: "psam"}}, cardsource.Options{})
	must(b, err)
	p := &passenger.Passenger{Server: server.Config{Now: time.Now}, Readers: &server.Readers{Away: server.DefaultAway}, Terminal: passenger.Terminal{
		Resident: resident, Approved: regexp.MustCompile("^APPROVED"), Declined: regexp.MustCompile("^DECLINED"),
		Timeout: time.Minute, Linger: time.Second, Away: server.DefaultAway,
		Program: func(ctx context.Context, site passenger.Site) (subprocess.End, error) {
			defer func(started time.Time) { running += time.Since(started) }(time.Now())
			return passenger.Process(words)(ctx, site)
		},
	}}
	p.Deck, err = passenger.NewDeck(cards, cardsource.Options{}, "")
	must(b, err)
	cases, err := exam.Load()
	must(b, err)
	found, err := (&exam.Exam{Passenger: p, Cases: cases}).Run(b.Context())
	if must(b, err); found.Score.Passed == 0 || found.Score.Failed > 0 {
		b.Fatalf("the score is %+v: %s", found.Score, found.NoScore)
	}
	whole := time.Since(start)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(found.Cases)), "cases")
	b.ReportMetric(float64(whole)/1e3, "work-µs")
	b.ReportMetric(float64(running)/1e3, "reference-µs")
	b.ReportMetric(float64(whole)/float64(running), "ratio")
}
