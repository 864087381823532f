package card

import (
	"bytes"
	"encoding/json"
	"testing"
)

func TestIndentedMatchesTheStandardLibrary(t *testing.T) {
	compact := []byte(`{"a":[],"b":{},"c":[1,{"d":null},[true]],"e":"x\\\",{:[\\","f":""}`)
	var want bytes.Buffer
	if err := json.Indent(&want, compact, "", "  "); err != nil {
		t.Fatal(err)
	}
	if got := string(indented(compact)); got != want.String()+"\n" {
		t.Errorf("got\n%s", got)
	}
}
