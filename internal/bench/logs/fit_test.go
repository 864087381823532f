package logs

import (
	"slices"
	"strings"
	"testing"
)

func TestAnswersAreHeldAgainstTheirCommands(t *testing.T) {
	const readsRecord = "00B201C400 " + logEntry + "9000"
	for _, tt := range []struct {
		name, log string
		want      []string
		doubt     string
	}{
		{"a return code", "send 805C000204\nrecv 0000|000027109000\nsend 00B201C400\nrecv 0000|" + logEntry + "9000\nsend 00B0850000\nrecv 0000|6A82\n",
			[]string{balance, readsRecord, missing}, "such as 0000, was left out"},
		{"a length", "send 00A4040008A00000063201010500\nrecv 35" + fci + "9000\nsend 00B201C400\nrecv 19" + logEntry + "9000\n",
			[]string{selects, readsRecord}, "such as 35, was left out"},
		{"one reader's code", arrows("80720000048FA4AB2F 009000", balance, readsRecord), []string{credits, balance, readsRecord}, "was left out"},
		{"the status word first", arrows("805C000204 900000002710", "00B201C400 9000"+logEntry, missing),
			[]string{balance, readsRecord, missing}, "status word first"},
		{"padding is no status word first", arrows("80720000048FA4AB2F 90000000"), []string{"80720000048FA4AB2F "}, "does not end in a status word"},
		{"a reader's unknown bytes", arrows("805C000204 A233000027109000"), []string{"805C000204 A233000027109000"}, "6 bytes where 4 are due"},
		{"a lost row", arrows("00A4040008A00000063201010500 " + fci[:32] + "9000"), []string{"00A4040008A00000063201010500 " + fci[:32] + "9000"},
			"16 bytes where 51 are due"},
		{"a number that ends as an answer does", "send 00E4000000\n终端号：000000009000\nrecv 9000\n", []string{"00E4000000 9000"}, "a clearer line"},
		{"a file that ends early", arrows("00B0960010 0000000000019000"), []string{"00B0960010 0000000000019000"}, ""},
	} {
		got, reading := readAll(t, tt.log)
		doubts := strings.Join(reading.Doubts(), "\n")
		if !slices.Equal(got, tt.want) || !strings.Contains(doubts, tt.doubt) || (tt.doubt == "" && doubts != "") {
			t.Errorf("%s gives\n%q\n%s", tt.name, got, doubts)
		}
	}
}
