package logs_test

import (
	"bytes"
	"io"
	"testing"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/logs/explain"
	"github.com/softcos/softcos/internal/bench/logs/imitate"
)

// FuzzExplain takes any bytes through the reader, and on through the packages that work on its records.
func FuzzExplain(f *testing.F) {
	for _, seed := range logs.Seeds(f) {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, log []byte) {
		summary, err := explain.WriteText(io.Discard, bytes.NewReader(log), explain.Options{})
		if err == nil && summary.Exchanges == 0 && summary.Dump == "" {
			t.Error("a log without an exchange was taken")
		}
		if contents, _, err := imitate.Gather(bytes.NewReader(log)); err == nil {
			contents.Describe()
		}
	})
}
