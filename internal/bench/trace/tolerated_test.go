package trace_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/cardtest"
	"github.com/softcos/softcos/internal/bench/trace"
)

func TestWhatOnlyOurCardsTakeIsNoted(t *testing.T) {
	const sign = "80700000 24 11223344 0000 000000C8 06 %s 0100 4990000000000017 09991000FFFFFFFF 08"
	roomy := []string{"mf.files.0005.type=00", "mf.files.0005.size=200"}
	for _, tt := range []struct {
		profile  string
		settings []string
		commands []string
		note     string
	}{
		{"transit", nil, []string{selectPurse, "805C000204", "805C000200", "805C0002", "00B0950004"}, ""},
		{"transit", nil, []string{selectPurse, "80500102 0B 01 000000C8 000000000001 08"}, "Le is 08, short of the answer's 15 bytes"},
		{"psam", nil, []string{"00A40000028011", strings.Replace(sign, "%s", "20280229235959", 1)}, ""},
		{"psam", nil, []string{"00A40000028011", strings.Replace(sign, "%s", "20260229090000", 1)}, "20260229090000 is an impossible date"},
		{"psam", nil, []string{"00A40000028011", strings.Replace(sign, "%s", "07EA0101090000", 1)}, "07EA0101090000 is an impossible date"},
		{"psam", roomy, []string{"00D685006E" + strings.Repeat("00", 110)}, ""},
		{"psam", roomy, []string{"00D685006F" + strings.Repeat("00", 111)}, "this writes 111 bytes, and the PSAM's manual allows 110"},
	} {
		card := cardtest.New(t, tt.profile, tt.settings...)
		for _, command := range tt.commands {
			card.Send(command)
		}
		text := card.Trace()
		if _, note, _ := strings.Cut(text, "note: "); !strings.HasPrefix(note, tt.note) || (note == "") != (tt.note == "") || strings.Contains(text, "REFUSED") {
			t.Errorf("want the note %q in\n%s", tt.note, text)
		}
	}
}

func TestAnswerThatWiresharkTakesForAnATRSaysSo(t *testing.T) {
	line := trace.Line{Kind: trace.Exchange, Card: "card", Command: []byte{0x00, 0x84, 0x00, 0x00, 0x04}, Response: []byte{0x3B, 1, 2, 3, 0x90, 0x00}, Status: 0x9000}
	if file := string(trace.Pcapng().Append(nil, line)); !strings.Contains(file, "an answer with status 9000, which Wireshark takes for an ATR") {
		t.Errorf("the packets are %q", file)
	}
}
