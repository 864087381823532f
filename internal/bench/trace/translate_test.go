package trace

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/language"
)

func TestLineInChinese(t *testing.T) {
	line := Line{
		Kind: Exchange, Card: "balance", Name: "GET RESPONSE", Command: []byte{0, 0xC0, 0, 0}, Response: []byte{0x69, 0x85}, Status: 0x6985,
		Refused: true, Reason: "no answer waits for GET RESPONSE", Clause: "ISO/IEC 7816-4", Fault: &Fault{Kind: Delay, Text: "no answer"},
		ResponseFields: decode.Object{decode.Group("record",
			decode.Money("balance", 100), decode.AsText("holder", []byte("no answer")), decode.Text("state", "blocked"), decode.Flag("tac", true),
		)},
	}
	english := line.Text()
	text := string(Text().In(language.Chinese).Append(nil, line))
	for _, want := range []string{"[balance] GET RESPONSE\n", "6985  拒绝\n", "      余额    1.00\n", "      持卡人  no answer\n", "    是\n", "故障：无响应\n", "（ISO/IEC 7816-4）\n"} {
		if !strings.Contains(text, want) || strings.Contains(text, "waits") || strings.Contains(text, "blocked") {
			t.Errorf("want %q and no English in\n%s", want, text)
		}
	}
	if line.Text() != english {
		t.Error("translating changed the line itself")
	}
	if object, _ := json.Marshal(line.In(language.Chinese)); !strings.Contains(string(object), `{"record":{"balance_fen":100,"holder":"no answer",`) {
		t.Errorf("the keys changed: %s", object)
	}
	for _, format := range []func() Format{JSONLines, Pcapng} {
		if got, want := format().In(language.Chinese).Append(nil, line), format().Append(nil, line); string(got) != string(want) {
			t.Errorf("a format for programs changed: %q", got)
		}
	}
}
