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

// The 3DES transaction is published at cnblogs.com/1024Planet/p/6256545.html, with the ARPC for
// response code 01. The SM4 one is at codetd.com/article/219619. All other MACs were computed with OpenSSL.
const (
	cashDOL     = "dol=9F0206 9F0306 9F1A02 9505 5F2A02 9A03 9C01 9F3704"
	cashOpened  = "data=8006 7D00 08010100 9000;data=700D 5A076228000100001F 5F340101 9000;" + cashDOL
	cashSent    = cashOpened + ";dol-data=000000000001 000000000000 0156 0080046000 0156 140701 00 1E78EEBC"
	cashARQC    = cashSent + ";generate-ac=801E 80 0240 5D016C91005E7CC2 07000103A04002010A010000001000D1F61152 9000"
	cashSM4ARQC = "data=570888660100000304D4 82027D00 9F36020001 9F100807000103A0000004;" + cashDOL + ";dol-data=000000000000 000000000000 0156 0000000800 0156 160518 00 412AB4B6;data=9F2608"
	cashLoadLog = "0240 01 9F79 000000001000 000000015000 140701 120000 0240 33559EDF"
)

func cashCall(name, ac, args string) (nodes []decode.Node, err error) {
	var host terminal.Host
	for key, master := range map[string]string{"ac": ac, "mac": "12B1AC4AF070CC35612BFE2D30AB600D", "enc": "D30F45EABC12AC3EF56B0C0D7F8654DE"} {
		host.Keys, _ = host.Keys.With(key, iso7816.MustHex(master))
	}
	var typed []textcall.Arg
	for arg := range strings.SplitSeq(args, ";") {
		name, text, _ := strings.Cut(arg, "=")
		typed = append(typed, textcall.Arg{Name: name, Text: text})
	}
	found, _ := textcall.Find(hostapi.Actions(), name)
	call, err := found.Bind(typed)
	if err != nil {
		return nil, err
	}
	return call(host)
}

func TestCashActions(t *testing.T) {
	const des, sm4 = "F0C34A8124CEE0A91A0B034AA97D6EAC", "F23BF4AE92B554C116139D4F67322667"
	const balance = ";data=9F7906000000001000"
	for _, tt := range []struct{ action, ac, args, path, want string }{
		{"cryptogram", des, cashARQC, "type", "ARQC"},
		{"cryptogram", des, cashARQC, "balance", "10.00"},
		{"cryptogram", des, strings.Replace(cashARQC, "D1F61152", "D1F61153", 1), "", "the MAC in 9F10 D1F61153 does not verify"},
		{"cryptogram", des, strings.Replace(cashARQC, "5F340101", "9F110101", 1), "", "absent, and were taken as zeros: 5F34"},
		{"cryptogram", des, cashSent, "", "lacks the ATC"},
		{"cryptogram", des, cashOpened, "", "dol-data: 0 bytes, but dol asks for 29"},
		{"cryptogram", des, "data=5A05", "", "data: tag 5A announces"},
		{"cryptogram", sm4, cashSM4ARQC + "179E0D01A7D1791D", "", "would match under sm4-cryptogram: left"},
		{"authorize", des, cashARQC + ";response-code=01", "tlv", "8A023031910A21415243527CE78F3031"},
		{"authorize", des, cashARQC + balance + ";top-up=140;any-amount=true", "tlv", "8A023030910AC01B237749040E2B30307211860F04DA9F790A0000000150004E24FAEA"},
		{"authorize", des, cashARQC + ";script=change-pin 654321", "commands.1", "84240002144752AAEDF8C7A444CA4E6114050D1077C57D91AE"},
		{"authorize", des, cashARQC + balance + "9F7706000000014999;top-up=140;any-amount=true", "response_code", "61"},
		{"authorize", des, cashARQC + balance + ";top-up=140;response-code=05", "commands.count", "0"},
		{"authorize", des, cashARQC + ";top-up=0.01", "", "needs the balance"},
		{"authorize", des, cashARQC + ";data=9F7906000000001001;top-up=0.01", "", "the card's 9F10 only 10.00"},
		{"authorize", des, cashARQC + balance + ";top-up=5000", "", "the top-up is 5000.00, but the card's cryptogram is for 0.01"},
		{"authorize", des, cashARQC + balance + ";top-up=0.01", "commands.count", "1"},
		{"authorize", des, cashARQC + balance + "9F51020840;top-up=0.01", "", "in currency 0156, but the card's is 0840"},
		{"authorize", des, cashARQC + balance + ";top-up=0.01;script=put-data 9F79 5000.00", "", "would overwrite the top-up"},
		{"authorize", des, cashARQC + ";script=put-data 9F79 15", "", "want 6"},
		{"authorize", des, cashARQC + ";script=", "", "want one of"},
		{"authorize", sm4, cashSM4ARQC + "179E0D01A7D1791D;sm4-cryptogram=left", "arpc", "DC16134D6FF5CF97"},
		{"authorize", sm4, cashSM4ARQC + "94C9DA0B14854F12;script=put-data 9F79 150.00", "tlv", "8A023030910A5E4FAC760797A7D930307215861304DA9F790E00000001500061EA22147052B886"},
		{"authorize", sm4, cashSM4ARQC + "94C9DA0B14854F12;script=change-pin 654321", "commands.1", "8424000218DE85B3E8CE87A7A25C12D4BE166A4268FFE6AF548DA72485"},
		{"settle-top-up", des, cashARQC + ";load-log=" + cashLoadLog + "9000", "taken", "true"},
		{"settle-top-up", des, cashARQC + ";load-log=0240 00 FDD65002", "reversed", "true"},
		{"settle-top-up", des, cashARQC + ";load-log=0240 00 00000000", "", "load log's MAC 00000000 does not verify"},
		{"settle-top-up", des, cashARQC + ";load-log=0240 01 00000000", "", "7 bytes"},
		{"open-record", des, "data=5A0112 9F36020001;sfi=16;record=999000;master=00", "", "must be 16 bytes"},
	} {
		nodes, err := cashCall(tt.action, tt.ac, tt.args)
		got, _ := decode.Find(nodes, tt.path)
		if (tt.path == "") != (err != nil) || (err != nil && !strings.Contains(err.Error(), tt.want)) || (err == nil && got.Value != tt.want) {
			t.Errorf("%s %s: got %q, %v; want %q", tt.action, tt.args, got.Value, err, tt.want)
		}
	}
}
