package transit_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
)

// cashAfter returns a card that has been sent the APDUs, whatever it answered.
func cashAfter(start setup, apdus ...string) setup {
	return func(t *testing.T) *cardcheck.Card {
		card := start(t)
		for _, apdu := range apdus {
			card.Send(apdu)
		}
		return card
	}
}

func cashWith(settings ...string) setup {
	return func(t *testing.T) *cardcheck.Card { return cashCard(t, "transit", settings...) }
}

func cashOnlineWith(settings ...string) setup {
	return func(t *testing.T) *cardcheck.Card { return cashOnline(t, settings...) }
}

func cashTransactionCases() map[string][]row {
	const rightPIN, wrongPIN = "0020008008 26123456FFFFFFFF", "0020008008 26123457FFFFFFFF"
	fresh, online, one := cashWith(), cashOnlineWith(), cashValues{fen: 1}
	opened := cashAfter(fresh, cashFullGPO)
	bare := []string{"cash.contactless.fci=50", "cash.contactless.discretionary=none"}
	const bareFCI = "6F18 8408A000000632010106 A50C 500A4D4F545F545F43415348"
	return map[string][]row{
		"SELECT": {
			{"active", cashWith(bare...), selectCash, bareFCI + "9000", ""},
			{"blocked", cashWith(append(bare, "state=blocked")...), selectCash, bareFCI + "6283", "blocked"},
			{"card blocked", cashAfter(online, cashScript("84160000", "")), selectCash, "6A81", "CARD BLOCK"},
		},
		"GET PROCESSING OPTIONS": {
			{"full, contactless", fresh, cashFullGPO, "7716 82027D00 9410 08010200100105001801020120010100 9000", ""},
			{"cash, contact", cashWith("interface=t0"), one.contactGPO(), "8016 7C00 0801020010010200200101002801010038010501 9000", ""},
			{"P1", fresh, "80A80100028300", "6A86", "want 0000"},
			{"no tag 83", fresh, "80A80000028400", "6A80", "tag 83"},
			{"no data", fresh, "80A8000000", "6700", "not tag 83"},
			{"short", fresh, "80A80000028300", "6700", "asks for 37"},
			{"amount not BCD", fresh, strings.Replace(one.gpo(), "000000000001", "00000000000A", 1), "6A80", "not decimal"},
			{"twice", opened, cashFullGPO, "6985", "select the application again"},
			{"no path in the TTQ", fresh, cashValues{ttq: "08000000"}.gpo(), "6985", "neither quick pay"},
			{"path not issued", cashWith("cash.paths.quick.afl-rsa=none"), one.gpo(), "6985", "without the quick path"},
			{"last ATC", cashWith("atc=65535"), one.gpo(), "6985", "FFFF"},
			{"blocked", cashWith("state=blocked"), one.gpo(), "6985", "blocked"},
			{"only SM keys", cashWith("algorithms.3des=false", "algorithms.sm4=true"), cashValues{sm: "00"}.gpo(), "6985", "DF69"},
			{"no ac key", cashWith("card-keys.ac=none"), one.gpo(), "6A88", "no 3des ac key"},
			{"wrong class", fresh, "00A80000028300", "6E00", "80"},
			{"unknown instruction", fresh, "80EE000000", "6D00", "EE"},
		},
		"READ RECORD": {
			{"by number", fresh, "00B2012400", "7008 9F140100 9F230100 9000", ""},
			{"by identifier", fresh, "00B2012000", "6A86", "SFI x 8 + 4"},
			{"no file", fresh, "00B201FC00", "6A82", "SFI 1F"},
			{"no signature record", fresh, "00B2013400", "6A82", "SFI 06"},
			{"no record", fresh, "00B2022400", "6A83", "no record 2"},
			{"empty log", fresh, "00B2015C00", "6A83", "holds 0"},
			{"a wrong Le commits nothing", cashAfter(fresh, one.gpo()), "00B2012C05", "6C16", "22 bytes"},
		},
		"READ BINARY": {
			{"added file", cashWith("cash.files.10.kind=transparent", "cash.files.10.size=3", "cash.files.10.content=AABB"), "00B0900000", "AABB00 9000", ""},
			{"no file", fresh, "00B0840000", "6A82", "SFI 04"},
			{"record file", fresh, "00B09A0000", "6981", "holds records"},
		},
		"GET DATA": {
			{"balance", fresh, "80CA9F7900", "9F7906000000010000 9000", ""},
			{"pending balance", cashAfter(fresh, one.gpo()), "80CA9F5D00", "9F5D06000000009999 9000", ""},
			{"after a SELECT", cashAfter(fresh, one.gpo(), selectCash), "80CA9F7900", "9F7906000000010000 9000", ""},
			{"ATC", opened, "80CA9F3600", "9F36020001 9000", ""},
			{"PIN tries", fresh, "80CA9F1700", "9F170103 9000", ""},
			{"log entry", fresh, "80CA9F4D00", "9F4D020B0A 9000", ""},
			{"9F5D not issued as 1", cashWith("cash.tags.9F5D=00"), "80CA9F5D00", "6A88", "9F5D"},
			{"in a record", fresh, "80CA005A00", "6A88", "005A"},
		},
		"INTERNAL AUTHENTICATE": {
			{"signs", cashAfter(cashWith("algorithms.sm4=true"), cashValues{sm: "01", ttq: ttqFull}.gpo()), cashDDA, "8045 1503020001" + // TestCashSignaturesVerifyWithOpenSSL verifies such signatures
				"6A10D9B52A8D59FBDCB4A5DAEF7531CA3AF816713CF6D31581AAD13DC915F7CA9C4CA5032C2ACDBE7A67233EAF662D8A2B354551650D092444F85F5DD69B7882 9000", ""},
			{"no transaction", fresh, cashDDA, "6985", "GET PROCESSING OPTIONS first"},
			{"quick pay", cashAfter(fresh, one.gpo()), cashDDA, "6985", "quick payment"},
			{"after GENERATE AC", online, cashDDA, "6985", "out of order"},
			{"short", opened, "00880000031E78EE", "6700", "DDOL"},
		},
		"VERIFY": {
			{"right", opened, rightPIN, "9000", ""},
			{counts + "wrong", opened, wrongPIN, "63C2", "tries left: 2"},
			{"used up now", cashAfter(opened, wrongPIN, wrongPIN, wrongPIN), rightPIN, "6983", "in this transaction"},
			{"used up before", cashAfter(cashWith("pin-tries=0"), cashFullGPO), rightPIN, "6984", "before this transaction"},
			{"malformed", opened, "0020008008 23123FFFFFFFFFFF", "6A80", "4 to 12"},
			{"no PIN", cashAfter(cashWith("pin=none"), cashFullGPO), rightPIN, "6A88", "without a PIN"},
			{"after GENERATE AC", online, rightPIN, "6985", "out of order"},
		},
		"GENERATE AC": {
			{"ARQC", cashAfter(cashWith(cashPublished...), cashFullGPO, cashDDA), one.first("80"), "801E 80 0240 5D016C91005E7CC2 07000103A04002010A010000001000D1F61152 9000", ""},
			{"reserved type", opened, one.first("C0"), "6A86", "C000"},
			{"CDOL2 first", opened, one.second("40", "00"), "6700", "CDOL1"},
			{"second ARQC", online, one.second("80", "00"), "6985", "not an ARQC"},
			{"third", cashAfter(online, one.second("40", "00")), one.second("40", "00"), "6985", "has ended"},
			{"CDA not offered", cashAfter(cashWith("interface=t1"), one.contactGPO()), one.first("50"), "6985", "does not offer"},
		},
		"EXTERNAL AUTHENTICATE": {
			{"right", online, cashPublishedARPC, "9000", ""},
			{counts + "another code", online, "008200000A 21415243527CE78F 3030", "6300", "want C01B237749040E2B"},
			{"twice", cashAfter(online, cashPublishedARPC), cashPublishedARPC, "6985", "one EXTERNAL"},
			{"before an ARQC", opened, cashPublishedARPC, "6985", "out of order"},
		},
	}
}

// A refused script changes the card: it is counted as failed.
func cashScriptCases(t *testing.T) map[string][]row {
	online, topUp := cashOnlineWith(), cashScript("04DA9F79", "000000015000")
	locked := cashOnlineWith("state=locked")
	aac := iso7816.Hex(locked(t).Last.Data[5:13]).String()
	cases := map[string][]row{
		"PUT DATA": {
			{"top-up", online, "04DA9F790A0000000150004E24FAEA", "9000", ""},
			{"to the limit", online, cashScript("04DA9F79", "000000100000"), "9000", ""},
			{"past the limit", online, cashScript("04DA9F79", "000000100001"), "6A80", "exceeds the balance limit 1000.00"},
			{"not BCD", online, cashScript("04DA9F78", "00000000000A"), "6A80", "decimal"},
			{"not writable", online, cashScript("04DA9F36", "0000"), "6A80", "cannot write tag 9F36"},
			{"short value", online, cashScript("04DA9F79", "0150"), "6700", "want 10"},
			{"wrong MAC", online, "04DA9F790A0000000150004E24FAEB", "6988", "want 4E24FAEA"},
			{"after a wrong MAC", cashAfter(online, "04DA9F790A0000000150004E24FAEB"), topUp, "6985", "wrong MAC"},
			{"after a wrong ARPC", cashAfter(online, "008200000A 00000000000000003030"), topUp, "6985", "issuer authentication failed"},
			{"no secure messaging", online, "00DA9F7906000000015000", "6E00", "04"},
		},
		"UPDATE RECORD": {
			{"longest", online, cashScript("04DC020C", "7081F8 9F1F81F4"+strings.Repeat("31", 244)), "9000", ""},
			{"no file", online, cashScript("04DC01D4", "7000"), "6A82", "SFI 1A"},
			{"no record", online, cashScript("04DC030C", "7000"), "6A83", "no record 3"},
			{"not a template", online, cashScript("04DC020C", "5A0112"), "6A80", "70 template"},
			{"wrong MAC", online, "04DC020C06 7000 00000000", "6988", "script MAC"},
		},
		"APPLICATION UNBLOCK": {
			{"locked", locked, cashScriptAfter(aac, "84180000", ""), "6985", "for good"},
		},
		"PIN CHANGE/UNBLOCK": {
			{"new PIN", online, "84240002144752AAEDF8C7A444CA4E6114050D1077C57D91AE", "9000", ""},
			{"garbage", online, cashScript("84240002", zeros(16)), "6A80", "does not decipher"},
			{"P2", online, cashScript("84240003", ""), "6A86", "0003"},
		},
	}
	for command, header := range map[string]string{"APPLICATION BLOCK": "841E0000", "APPLICATION UNBLOCK": "84180000", "CARD BLOCK": "84160000", "PIN CHANGE/UNBLOCK": "84240000"} {
		cases[command] = append(cases[command], row{"right", online, cashScript(header, ""), "9000", ""}, row{"wrong MAC", online, header + "0400000000", "6988", "script MAC"})
	}
	for _, rows := range cases {
		for i := range rows {
			rows[i].name = counts + rows[i].name
		}
	}
	cases["PUT DATA"] = append(cases["PUT DATA"], row{"before GENERATE AC", cashAfter(cashWith(), cashFullGPO), topUp, "6985", "out of order"})
	return cases
}

func TestCashCommands(t *testing.T) {
	cases := append(casesOf(cashTransactionCases()), casesOf(cashScriptCases(t))...)
	cardcheck.Run(t, cases)
	cardcheck.MatchDocs(t, "../../docs/ecash.md", cases)
}
