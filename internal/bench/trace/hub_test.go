package trace_test

import (
	"context"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

func tracedCard(t *testing.T, hub *trace.Hub) *slot.Slot {
	t.Helper()
	card, err := cardsource.Open(cardsource.Request{Source: "transit"}, cardsource.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return slot.New(card, time.Now, hub.Record)
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// A feed that nobody reads stands for a stalled trace file or page.
func TestAMillionCommandsLeaveMemoryFlatBehindAStalledReader(t *testing.T) {
	var hub trace.Hub
	stalled, card := hub.Follow(false), tracedCard(t, &hub)
	var apdus [][]byte
	for apdu := range strings.FieldsSeq(selectPurse + " 805001020B01000000C80000000000010F 805C000204 0084000008 00B201C400 00B095001E 00 FFCA000000") {
		apdus = append(apdus, iso7816.MustHex(apdu))
	}
	send := func(count int) {
		for i := range count {
			if _, err := card.Transmit(apdus[i%len(apdus)]); err != nil {
				t.Fatal(err)
			}
		}
	}
	send(100_000)
	before := liveHeap()
	send(900_000)
	if after := liveHeap(); after > before+1<<20 {
		t.Errorf("the heap grew from %d to %d bytes", before, after)
	}
	ended, end := context.WithCancel(t.Context())
	end()
	var last trace.Line
	keepLast := trace.Format{Append: func(file []byte, line trace.Line) []byte { last = line; return file }}
	if err := stalled.Copy(ended, io.Discard, keepLast, false); err != nil || last.Kind != trace.Dropped || last.Count < 900_000 {
		t.Errorf("the trace ends with %+v, %v; want a count of what was dropped", last, err)
	}
}

func TestALateReaderGetsTheRecentPastInOrder(t *testing.T) {
	var hub trace.Hub
	card := tracedCard(t, &hub)
	for i := range 600 {
		_, _ = card.Transmit([]byte{0x00, 0xEE, byte(i >> 8), byte(i)})
	}
	ended, end := context.WithCancel(t.Context())
	end()
	var text strings.Builder
	if err := hub.Follow(false).Copy(ended, &text, trace.JSONLines(), false); err != nil {
		t.Fatal(err)
	}
	if lines := strings.Split(strings.TrimSpace(text.String()), "\n"); len(lines) != 500 || !strings.Contains(lines[0], "00EE0064") || !strings.Contains(lines[499], "00EE0257") {
		t.Errorf("got %d lines, from %s", len(lines), lines[0])
	}
}
