package transit_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// faresSigned adds the 3DES MAC for an ATC. TestFaresVectors pins the construction.
func faresSigned(key string, atc int, header, data string) string {
	input := iso7816.MustHex(withLc(header, data+"00000000"))
	mac := keys.Key{Suite: keys.TripleDES, Value: iso7816.MustHex(key)}.MAC(iso7816.MustHex(fmt.Sprintf("%016X", atc)), input[:len(input)-4])
	return cashAPDU(header, data, fmt.Sprintf("%X", mac[:4]))
}

func faresUpdate(atc int, p2, record string) string {
	return faresSigned(faresVectors[0].national, atc, "84DE00"+p2, record)
}

// faresAppend brings the regional key of the vectors.
func faresAppend(p2, record string) string {
	return faresSigned(faresVectors[0].opening, 0, "04E200"+p2, "BF98CC1854DBD3703F1D8204DB3F9018"+record)
}

func faresWith(settings ...string) setup { return cashWith(slices.Concat(faresCard, settings)...) }

func faresRecord(id string) string { return id + "7D010100" + zeros(122) }

func faresRead(id string) string { return "80B400D002" + id }

func faresGPO(mode string, fen int) string { return cashValues{mode: mode, fen: fen}.gpo() }

// faresHeld returns a card with a pre-authorization of 1.00 on each record.
func faresHeld(ids ...string) setup {
	start := faresWith()
	for i, id := range ids {
		start = start.then("", faresRead(id), faresGPO("02", 100), faresUpdate(i+1, "D0", faresRecord(id)), cashLastRecord, selectCash)
	}
	return start
}

func faresCases() map[string][]row {
	v, fresh := faresVectors[0], faresWith()
	const regional, small = "99900A01010020270105000005", "999003010100"
	cyclic := faresWith("cash.files.1D.kind=cyclic", "cash.files.1D.size=2", "cash.files.1D.record-size=4")
	pending, metro := fresh.then("", faresGPO("01", 100)), faresRecord("2701")
	updated := pending.then("", v.update.apdu)
	proven := updated.then("", cashLastRecord, selectCash)
	locked := faresWith().then("", faresGPO("01", 0), faresUpdate(1, "D0", "27017D010101"+zeros(122)), cashLastRecord, selectCash, faresGPO("01", 100))
	return map[string][]row{
		"APPEND RECORD": {
			{"variable", fresh, faresAppend("B0", regional), "9000", ""},
			{"cyclic", cyclic, faresAppend("E8", "01020304"), "9000", ""},
			{"P1", fresh, "04E202B001 00", "6A86", "01 (SM4)"},
			{"short", fresh, faresAppend("B0", "9990"), "6700", "at least 23"},
			{"blocked", faresWith("state=blocked"), faresAppend("B0", regional), "6985", "blocked"},
			{"no file", fresh, faresAppend("A0", regional), "6A82", "SFI 14"},
			{"a log", fresh, faresAppend("58", regional), "6A82", "SFI 0B"},
			{"the trip file has the national key", fresh, faresAppend("F0", zeros(48)), "6985", "has a key already"},
			{"cyclic twice", cyclic.then("", faresAppend("E8", "01020304")), faresAppend("E8", "01020304"), "6985", "has a key already"},
			{"no SM4 key", fresh, faresVectors[1].opens.apdu, "6A88", "no sm4 opening key"},
			{"another ATC", fresh, v.opens.apdu, "6988", "the MAC is BED17990"},
			{"not the cyclic length", cyclic, faresAppend("E8", "010203"), "6700", "are 4"},
			{"over the longest", faresWith("cash.files.16.record-size=12"), faresAppend("B0", regional), "6700", "at most 12"},
			{"no room", faresWith("cash.files.16.size=12"), faresAppend("B0", regional), "6A84", "no room"},
			{"length byte", fresh, faresAppend("B0", "999004010100"), "6A80", "says 4, but 3"},
		},
		"READ CAPP DATA": {
			{"with a random", fresh, v.read.apdu, v.read.want, ""},
			{"without", fresh, faresRead("270D"), "270D1B010100" + zeros(24) + "9000", ""},
			{"never the cached", updated, faresRead("2701"), metro + "9000", ""},
			{"the next", fresh.then("", faresAppend("B0", regional), faresAppend("B0", small), "80B400B0029990"), "80B400B1029990", small + "9000", ""},
			{"no next", fresh.then("", faresRead("2701")), "80B400D1022701", "6A83", "after record 1"},
			{"SFI 0", fresh, "80B40000022701", "6A86", "SFI x 8"},
			{"a random without R-MAC", faresWith("cash.tags.DF61=02"), v.read.apdu, "6700", "offers no R-MAC"},
			{"no file", fresh, "80B400A0022701", "6A82", "SFI 14"},
			{"cyclic", fresh, "80B400F0022701", "6981", "READ RECORD"},
			{"no record", fresh, faresRead("2799"), "6A83", "2799"},
			{"no SM4 key", fresh, faresVectors[1].read.apdu, "6A88", "no sm4 key"},
		},
		"GET PROCESSING OPTIONS": {
			{"the full path ignores DF60", fresh, cashValues{mode: "03", ttq: ttqFull}.gpo(), "7716 82027D00 9410 08010200100105001801020120010100 9000", ""},
			{"no record read", fresh, faresGPO("02", 100), "6985", "READ CAPP DATA first"},
			{"a fourth", faresHeld("2704", "2705", "2706").then("", faresRead("2707")), faresGPO("02", 100), "6971", "3 pre-authorizations"},
			{"twice", faresHeld("2704", "2705", "2706").then("", faresRead("2705")), faresGPO("02", 100), "6972", "record 2705 of file 1A"},
			{"none to complete", faresHeld("2704").then("", faresRead("2705")), faresGPO("03", 100), "6973", "no pre-authorization"},
		},
		"UPDATE CAPP DATA CACHE": {
			{"R-MAC", pending, v.update.apdu, v.update.want, ""},
			{"after GET DATA", pending.then("", "80CA9F3600"), v.update.apdu, v.update.want, ""},
			{"no R-MAC after a read without a random", fresh.then("", faresRead("2701"), faresGPO("01", 0)), v.update.apdu, "9000", ""},
			{"no R-MAC offered", faresWith("cash.tags.DF61=02").then("", faresGPO("01", 0)), v.update.apdu, "9000", ""},
			{"the read's algorithm", faresWith("algorithms.sm4=true").then("", v.read.apdu, cashValues{mode: "01", sm: "01"}.gpo()), v.update.apdu, v.update.want, ""},
			{"the transaction's algorithm", faresWith("algorithms.sm4=true").then("", cashValues{mode: "01", sm: "01"}.gpo()), v.update.apdu, "6988", "want 20A745B4"},
			{"no payment", fresh, v.update.apdu, "6985", "no payment is pending"},
			{"a plain payment", fresh.then("", faresGPO("04", 100)), v.update.apdu, "6985", "no payment is pending"},
			{"a declined payment", fresh.then("", faresGPO("01", 10001)), v.update.apdu, "6985", "no payment is pending"},
			{"after a read", pending.then("", "00B2011400"), v.update.apdu, "6985", "must follow"},
			{"after a refusal", pending.refused(faresUpdate(1, "D0", faresRecord("2799")), "6A83"), v.update.apdu, "6985", "spoiled"},
			{"no file", pending, faresUpdate(1, "A0", metro), "6A82", "SFI 14"},
			{"no record", pending, faresUpdate(1, "D0", faresRecord("2799")), "6A83", "2799"},
			{"no key", faresWith("card-keys.capp=none").then("", faresGPO("01", 0)), v.update.apdu, "6A88", "record 2701 of file 1A has no"},
			{"wrong MAC", pending, strings.Replace(v.update.apdu, "209DACD8", "209DACD9", 1), "6988", "want 209DACD8"},
			{"replayed", proven.then("", faresGPO("01", 100)), v.update.apdu, "6988", "the MAC is 209DACD8"},
			{"locked", locked, faresUpdate(2, "D0", metro), "9407", "lock flag is 01"},
			{"longer", pending, faresUpdate(1, "D0", metro+"00"), "6A84", "holds 128"},
			{"longer than a trip", pending, faresUpdate(1, "F0", zeros(49)), "6A84", "holds 48"},
			{"shorter", pending, faresUpdate(1, "D0", "27017D010100"), "6A80", "all 128"},
			{"length byte", pending, faresUpdate(1, "D0", "27017C010100"+zeros(122)), "6A80", "7C"},
		},
		"READ RECORD": {
			{"commits", fresh.then("A1A2A3A4", faresGPO("01", 100), v.update.apdu), cashLastRecord, "7014 9F7406454343303031 9F6908 01 A1A2A3A4 0000 82 9000", ""},
			{"nothing cached", pending, cashLastRecord, "6974", "must update a record"},
			{"stays refused", pending.refused(cashLastRecord, "6974"), cashLastRecord, "6974", "must update a record"},
			{"an update was refused", updated.refused(faresUpdate(2, "F0", "01"), "6988"), cashLastRecord, "6974", "was refused"},
			{"not the hold's record", fresh.then("", faresRead("2704"), faresGPO("02", 100), v.update.apdu), cashLastRecord, "6974", "record 2704"},
		},
		"GET TRANS PROVE": {
			{"a pre-authorization", faresHeld("2704"), "805A0000020001 08", zeros(8) + "9000", ""},
			{"outlasts a plain payment", faresHeld("2704").then("", faresGPO("00", 1), cashLastRecord), "805A0000020001 08", zeros(8) + "9000", ""},
			{"not committed", updated, "805A0000020001 08", "9406", "no extended transaction"},
			{"another ATC", proven, "805A0000020002 08", "9406", "ATC 0001, not 0002"},
		},
	}
}

func TestFaresCommands(t *testing.T) {
	cases := casesOf(faresCases())
	cardcheck.Run(t, cases)
	cardcheck.MatchDocs(t, "../../docs/fares.md", cases)
}

func TestFaresCommit(t *testing.T) {
	card := faresWith()(t)
	tc := cashTag(t, card.Must(faresGPO("01", 250)), 0x9F26)
	card.Must(faresUpdate(1, "F0", "AA"), faresUpdate(1, "F0", "BB"), cashLastRecord, cashLastRecord)
	converse(card, exchange{"00B201F400", "BB" + zeros(47) + "9000"}, exchange{"00B202F400", "6A83"}, exchange{"805A000002000108", tc + "9000"})
	cashEqual(t, "the balance", card.Shown("balance"), "97.50")

	// A cyclic file that READ RECORD has read can hold a pre-authorization too.
	answer := card.Must(selectCash, "00B201F400", faresGPO("02", 1000))
	if _, ok := iso7816.Find(answer, 0x9F26); ok {
		t.Errorf("a pre-authorization has a cryptogram: %v", answer)
	}
	card.Must(faresUpdate(2, "F0", "CC"), cashLastRecord)
	expectShown(t, card, map[string]string{"balance": "87.50", "holds.1.sfi": "1E", "holds.1.amount": "10.00"})
	answer = card.Must(selectCash, cashFullGPO, cashValues{}.first("80"))
	cashEqual(t, "the balance in GENERATE AC's 9F10", answer[23:28].String(), "0000009750")

	receipt, err := cashTerminal(t, card).TopUp(100)
	cashEqual(t, "the top-up's result", fmt.Sprint(receipt.Balance, err), "88.50 <nil>")
}

func TestFaresPutData(t *testing.T) {
	card := cashOnline(t, "balance=0", "overdraft=5", "overdrawn=2")
	aac := iso7816.Hex(card.Last.Data[5:13]).String()
	card.Expect(cashScriptAfter(aac, "04DADF62", "000000000199"), "6A80", "below the 2.00 in use")
	card.Must(cashScriptAfter(aac, "04DADF62", "000000000200"), cashScriptAfter(aac, "04DADF61", "83"))
	cashEqual(t, "DF61 in the FCI", cashTag(t, card.Must(selectCash), 0xDF61), "83")
	converse(card, exchange{"80CADF6100", "DF610183 9000"}, exchange{"80CADF6200", "DF6206000000000200 9000"})
}

func TestFaresTerminalRefusesAWithdrawnRecord(t *testing.T) {
	card := faresWith().then("", faresGPO("01", 0), faresUpdate(1, "D0", "27017D000100"+zeros(122)), cashLastRecord)(t)
	card.Mark()
	if _, err := cashTerminal(t, card, faresCard[0]).GateIn(terminal.Gate{}); err == nil || !strings.Contains(err.Error(), "record 2701 of file 1A has been withdrawn") {
		t.Errorf("got %v, want a refusal of the withdrawn record", err)
	}
	card.ExpectImageUnchanged()
}
