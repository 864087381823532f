package trace_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/cardtest"
	"github.com/softcos/softcos/internal/bench/trace"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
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

func TestHubExplainsAnExchangeByThoseBeforeIt(t *testing.T) {
	var hub trace.Hub
	card, psam := &trace.Card{NewDecoder: transitwire.NewDecoder}, &trace.Card{NewDecoder: psamwire.NewDecoder}
	var last trace.Entry
	for _, e := range []struct {
		card            *trace.Card
		command, answer string
	}{
		{card, "805001020B01000000C80000000000010F", "0000271000000000000100112233449000"},
		{psam, "80700000141122334400000000006406202601010900000100", "00000001254466119000"},
		{card, "805401000F00000001202601010900002544661108", "9302"},
	} {
		last = trace.Entry{Kind: trace.Exchange, Card: e.card, Command: iso7816.MustHex(e.command), Response: iso7816.MustHex(e.answer)}
		hub.Record(last)
	}
	if cause := hub.Explain(last, false).LikelyCause; !strings.HasPrefix(cause, "the amount differs") {
		t.Errorf("the cause is %q", cause)
	}
}
