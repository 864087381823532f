package decode_test

import (
	"encoding/json"
	"testing"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

func sampleNodes() []decode.Node {
	record := decode.Record{
		{Key: "amount", Size: 2, Format: decode.AsFen},
		{Key: "kind", Size: 1, Format: decode.AsCode(map[uint16]string{3: "entry"})},
		{Key: "holder_name", Size: decode.Rest, Format: decode.AsText},
		{Key: "day", Size: 4, Format: decode.AsTime},
	}
	return []decode.Node{decode.List("trips", decode.Group("trip", record.Decode(iso7816.MustHex("00C8 03 BDBB1B00 20401231"))...)), decode.List("loads")}
}

func TestNodesAsJSON(t *testing.T) {
	const want = `{"trips":[{"amount_fen":200,"kind":"03","kind_meaning":"entry","holder_name":"交\u001b","day":"2040-12-31"}],"loads":[]}`
	if got, err := json.Marshal(decode.Object(sampleNodes())); err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestOutlineEscapesControlCharacters(t *testing.T) {
	const want = `trips
  trip 1
    amount       2.00
    kind         03 (entry)
    holder name  "交\x1b"
    day          2040-12-31
loads  none
`
	if got := decode.Outline(sampleNodes(), ""); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestFind(t *testing.T) {
	for path, want := range map[string]string{"Trips.1.holder-name": "交\x1b", "trips.count": "1", "trips.2.amount": "", "trips.1.fare": ""} {
		if got, ok := decode.Find(sampleNodes(), path); ok != (want != "") || got.Value != want {
			t.Errorf("%s: got %q, %v", path, got.Value, ok)
		}
	}
}
