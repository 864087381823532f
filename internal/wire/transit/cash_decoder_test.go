package transit_test

import (
	"slices"
	"testing"

	"github.com/softcos/softcos/internal/core/decode"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

func TestCashDecoderFollowsTheCardsLists(t *testing.T) {
	decoder := transitwire.NewCashDecoder()
	for _, tt := range []struct{ apdu, answer, path, want string }{
		{"00A4040008A00000063201010600", "6F13 A511 9F3806 9F6604 9F0206 BF0C05 DF4D020C0A", "fci_6f.proprietary_a5.pdol_9f38", "9F66049F0206 (9F66:4 9F02:6)"},
		{"80A800000C830A 28000080 000000000200", "", "ttq_9f66", "28000080 (quick pay, offline only, fDDA 01)"},
		{"80A800000C830A 40000000 000000000200", "8006 6100 08010100", "aip_82", "6100 (SDA, DDA, CDA)"},
		{"80A80000048302 4000", "", "data", "4000"},
		{"00B2010C00", "700E 8C029505 8D028A02 5A0112 5A0134", "record_70.pan_5a_2", "34"},
		{"80AE800005 0840008000", "", "tvr_95", "0840008000 (DDA failed, expired, over the floor limit)"},
		{"80AE800005 0000000000", "8013 80 0001 0102030405060708 07010103A0302801", "issuer_data_9f10.cvr", "03A03028 (first ARQC, limit exceeded, new card, a script failed, script commands: 2)"},
		{"80AE400002 5933", "", "response_code_8a", "Y3"},
		{"04DA9F790A 000000015000 4E24FAEA", "", "balance_9f79", "150.00"},
		{"00B2006400", "0240 01 9F79 000000001000 000000015000 140701 120000 0240 01020304", "loads.1.new_balance", "150.00"},
		{"80B400B00A 9990 1122334455667788", "999004010100AA 01020304", "record.data", "AA"},
	} {
		cmd, _ := iso7816.ParseCommand(iso7816.MustHex(tt.apdu))
		decoded := decoder.Decode(cmd, iso7816.Response{Data: iso7816.MustHex(tt.answer), Status: iso7816.OK})
		nodes := slices.Concat(decoded.Command, decoded.Response)
		if got, _ := decode.Find(nodes, tt.path); got.Shown() != tt.want {
			t.Errorf("%s: %s is %q, want %q, in\n%s", tt.apdu, tt.path, got.Shown(), tt.want, decode.Outline(nodes, ""))
		}
	}
}
