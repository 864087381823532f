package hostapi_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/hostapi"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

// With path none, a master is the card's key. The load and the purchase are a physical card's log, from
// github.com/klks/fmcos-python. The other values were computed with OpenSSL.
func TestPurseActions(t *testing.T) {
	const (
		public   = "09991000FFFFFFFF02010310499000000000001720200101204012310000"
		card     = " card=" + public + " path=none"
		load     = card + " amount=81.92 terminal=001122334455 time=20161216105800 response=0000000000000100C903814D03976C22"
		purchase = card + " amount=0.01 terminal=001122334455 time=20161216134600"
		unload   = card + " amount=25 terminal=310000000042 time=20260302100000 response=000027100000010092A3B4C51877EED1"
		update   = card + " amount=8 terminal=310000000042 time=20260303110000 response=0000271000000000000100D6E7F8092B9D25A5"
		secured  = card + " challenge=8293A4B5"
	)
	var host terminal.Host
	for name, master := range map[string]string{
		"load": "00112233445566778899AABBCCDDEEFF", "tac": "00112233445566778899AABBCCDDEEFF", "tac-sm": "C0C1C2C3C4C5C6C70F1E2D3C4B5A6978",
		"unload": "B0B1B2B3B4B5B6B7192A3B4C5D6E7F80", "update": "D0D1D2D3D4D5D6D7213243546576879A",
		"maintain": "F0F1F2F3F4F5F6F733445566778899AA", "unblock": "90919293949596972435465768798A9B",
	} {
		host.Keys, _ = host.Keys.With(name, iso7816.MustHex(master))
	}
	for _, tt := range []struct{ call, key, want string }{ // without a key, want is part of the error
		{"load" + load, "apdu", "805200000B201612161058008AFA571804"},
		{"load" + load + "9000", "balance", "81.92"},
		{"load" + strings.Replace(load, "81.92", "81.93", 1), "", "MAC1 03976C22 does not verify"},
		{"load" + load + "6985", "", "response: 18 bytes, want 16"},
		{"tac type=load tac=FA00066D" + load, "verified", "true"},
		{"tac type=load tac=FA00066D" + strings.Replace(load, "03976C22", "00000000", 1), "verified", "true"}, // as under another load key
		{"tac type=02 tac=FA00066E" + load, "", "TAC FA00066E does not verify"},
		{"tac sequence=00000000 tac=8AF270DC66B54A6B9000" + purchase, "verified", "true"},
		{"tac sequence=00000000 tac=8AF270DC type=capp-purchase" + purchase, "", "does not verify"},
		{"tac tac=8AF270DC" + purchase, "", "sequence"},
		{"tac amount=2 terminal=310000000042 time=20260304120000 sequence=00010205 tac=D0366B90 algorithm=sm4" + card, "verified", "true"},
		{"tac amount=2 terminal=310000000042 time=20260304120000 sequence=00010205 tac=D0366B90 response=00002710000000000001040A1B2C3D" + card, "verified", "true"},
		{"unload" + unload, "apdu", "805403000B202603021000005BA9531204"},
		{"mac3 mac3=01B944AE" + unload, "verified", "true"},
		{"overdraft" + update, "apdu", "805800000E000320202603031100009264633F04"},
		{"tac type=overdraft tac=909E73F1" + update, "verified", "true"},
		{"tac type=overdraft tac=909E73F1" + strings.Replace(update, "000027100000000000", "0000290400000001F4", 1), "verified", "true"}, // the same outcome from a limit of 5.00
		{"maintain command=block algorithm=sm4" + secured, "apdu", "841E0000048FACB110"},
		{"maintain command=unblock" + secured, "apdu", "8418000004910A023B"},
		{"maintain command=04D69602 data=D5C5C8FD" + secured, "apdu", "04D6960208D5C5C8FD465DD273"},
		{"maintain command=00D69602" + secured, "", "CLA 04 or 84"},
		{"maintain command=block algorithm=aes" + secured, "", "3des and sm4"},
		{"reload-pin pin=2468" + card, "apdu", "805E000006246843B47DA9"},
		{"reload-pin pin=2468 path=issuer,serial card=6F318408A000000632010105A5259F0801029F0C1E" + public + "9000", "mac", "E6DBA28C"},
		{"reload-pin pin=24" + card, "", "4 to 12"},
		{"reload-pin pin=2468 card=0999", "", "card: 2 bytes"},
		{"unblock-pin pin=123456" + secured, "apdu", "842400010C136647CE4450EFBF1BD82C6E"},
	} {
		nodes, err := callPurseAction(host, strings.Fields(tt.call))
		if node, _ := decode.Find(nodes, tt.key); tt.key != "" && node.Value != tt.want {
			t.Errorf("%s: %s is %q (%v), want %q", tt.call, tt.key, node.Value, err, tt.want)
		}
		if tt.key == "" && (err == nil || !strings.Contains(err.Error(), tt.want)) {
			t.Errorf("%s: the error is %v, want one that says %q", tt.call, err, tt.want)
		}
	}
}

func callPurseAction(host terminal.Host, words []string) ([]decode.Node, error) {
	found, err := textcall.Find(hostapi.Actions(), words[0])
	if err != nil {
		return nil, err
	}
	var args []textcall.Arg
	for _, word := range words[1:] {
		name, text, _ := strings.Cut(word, "=")
		args = append(args, textcall.Arg{Name: name, Text: text})
	}
	run, err := found.Bind(args)
	if err != nil {
		return nil, err
	}
	return run(host)
}
