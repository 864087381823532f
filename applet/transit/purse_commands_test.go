package transit_test

import (
	"maps"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

const (
	terminalNumber = " 310000000042"
	when           = " 20260301081500 "

	initLoad     = "80500002 0B 01 00001388" + terminalNumber
	initPurchase = "80500102 0B 01 000000C8" + terminalNumber
	initCAPP     = "80500302 0B 01 00000000" + terminalNumber
	initUpdate   = "80500402 07 01" + terminalNumber
	initUnload   = "80500502 0B 01 000009C4" + terminalNumber

	// These finish those on a fresh card whose random is 1A2B3C4D.
	creditLoad    = "80520000 0B" + when + "A5C6081D"
	debitPurchase = "80540100 0F 00010203" + when + "22E86468"
	debitCAPP     = "80540100 0F 00010203" + when + "AD51C6E9"
	updateLimit   = "80580000 0E 000320" + when + "58C99A97"
	debitUnload   = "80540300 0B" + when + "0FFD5F38"

	purchaseTAC  = "ECBE1C91"
	purchaseMAC2 = "ACCF6B16"

	// These follow the challenge 8293A4B5.
	block       = "841E0000 04 169CC02C"
	unblock     = "84180000 04 910A023B"
	blockCard   = "84160000 04 49039298"
	lockMetro   = "04DC01D0 0A 27017D010101 00A3A7F3"
	reopenMetro = "04DC01D0 0A 27017D010100 80E6607D"
)

var (
	fresh      = purseWith()
	drawn      = fresh.then("1A2B3C4D")
	challenged = fresh.challenged()
	inCAPP     = drawn.then("", initCAPP)
	paid       = drawn.then("", initPurchase, debitPurchase)
	overdrawn  = purseWith("balance=0", "overdraft=20", "overdrawn=8.01")
	blocked    = purseWith("state=blocked")
	locked     = purseWith("state=locked")
	noMaintain = purseWith("card-keys.maintain=none").challenged()
	noPIN      = purseWith("pin=none")
	noTries    = purseWith("pin-tries=0")
	// twoWrong has had two wrong MACs under the maintain key.
	twoWrong = challenged.refused("841E0000 04 00000000", "6988").challenged().refused("841E0000 04 00000000", "6988").challenged()
)

func transactionRows() map[string][]row {
	return map[string][]row{
		"INITIALIZE FOR LOAD": {
			{"success", drawn, initLoad, "00002710 0000 01 00 1A2B3C4D EA81F014 9000", ""},
			{"unknown index", fresh, "80500002 0B 07 00001388" + terminalNumber, "9403", "index 07: the card has 01"},
			{"no tac key", purseWith("card-keys.tac=none"), initLoad, "9403", "no tac key"},
			{"counter full", purseWith("online-counter=65535"), initLoad, "9402", "65535"},
			{"one fen past the limit", fresh, "80500002 0B 01 00015F91" + terminalNumber, "6985", "to 1000.01"},
			{"amount that would wrap", fresh, "80500002 0B 01 FFFFFFFF" + terminalNumber, "6985", "past its limit"},
			{"short", fresh, "80500002 0A 01 00001388 3100000000", "6700", "10 bytes, want 11"},
		},
		"CREDIT FOR LOAD": {
			{"success", drawn.then("", initLoad), creditLoad, "E4049189 9000", ""},
			{"alone", fresh, creditLoad, "6901", "INITIALIZE FOR LOAD first"},
			{"in a purchase", drawn.then("", initPurchase), creditLoad, "6901", "a purchase is open"},
			{"wrong MAC2", drawn.then("", initLoad), "80520000 0B" + when + "00000000", "9302", "MAC2 is 00000000"},
			{"P1", fresh, "80520100 0B" + when + "00000000", "6A86", "want 0000"},
		},
		"INITIALIZE FOR PURCHASE": {
			{"whole balance", drawn, "80500102 0B 01 00002710" + terminalNumber, "00002710 0000 000000 01 00 1A2B3C4D 9000", ""},
			{"into the overdraft", overdrawn.then("1A2B3C4D"), "80500102 0B 01 000004AF" + terminalNumber, "000004AF 0000 0007D0 01 00 1A2B3C4D 9000", ""},
			{"one fen over", fresh, "80500102 0B 01 00002711" + terminalNumber, "9401", "100.01 exceeds balance 100.00"},
			{"key before balance", fresh, "80500102 0B 07 FFFFFFFF" + terminalNumber, "9403", "index 07"},
			{"no SM4 key", fresh, "80500102 0B 41 00000001" + terminalNumber, "9403", "index 41"},
			{"counter before balance", purseWith("offline-counter=65535", "balance=0"), initPurchase, "9402", "maximum"},
			{"deposit book", fresh, "80500101 0B 01 00000001" + terminalNumber, "6A86", "0101"},
			{"T=0", purseWith("interface=t0"), initPurchase + " 0F", "610F", ""},
			{"in the MF", fresh.then("", "00A40000 02 3F00"), initPurchase, "6985", "select A000000632010105 first"},
		},
		"INITIALIZE FOR CAPP PURCHASE": {
			{"nothing from an empty purse", purseWith("balance=0").then("1A2B3C4D"), initCAPP, "00000000 0000 000000 01 00 1A2B3C4D 9000", ""},
			{"one fen over", purseWith("balance=0"), "80500302 0B 01 00000001" + terminalNumber, "9401", "0.01 exceeds"},
			{"unknown index", fresh, "80500302 0B 00 00000000" + terminalNumber, "9403", "index 00"},
			{"counter full", purseWith("offline-counter=65535"), initCAPP, "9402", "maximum"},
		},
		"UPDATE CAPP DATA CACHE": {
			{"by identifier", inCAPP, "80DC02C8 04 022E00AA", "9000", ""},
			{"by number", inCAPP, "80DC02D4 06 27027D010100", "9000", ""},
			{"cyclic, mode 3", inCAPP, "80DC00F3 01 03", "9000", ""},
			{"in a plain purchase", drawn.then("", initPurchase), "80DC02C8 04 022E00AA", "6901", "CAPP PURCHASE"},
			{"no file", inCAPP, "80DC0128 01 01", "6A82", "SFI 05"},
			{"no current file", inCAPP, "80DC0100 01 01", "6986", "no SFI"},
			{"transparent", inCAPP, "80DC01A8 01 01", "6981", "not a CAPP file"},
			{"the log", inCAPP, "80DC00C0 01 01", "6981", "not a CAPP file"},
			{"no record", inCAPP, "80DC77D0 02 2777", "6A83", "identifier 77"},
			{"locked", challenged.then("1A2B3C4D", lockMetro, initCAPP), "80DC01D0 06 27017D010100", "9407", "lock flag 01"},
			{"too long", inCAPP, withLc("80DC01C8", "012E"+zeros(47)), "6A84", "49 bytes"},
			{"too long for the trip log", inCAPP, withLc("80DC00F0", zeros(49)), "6A84", "holds 48"},
			{"other identifier", inCAPP, "80DC01D0 06 27027D010100", "6A80", "identifier 02"},
			{"cyclic by number", inCAPP, "80DC01F4 01 03", "6A86", "00F0"},
			{"mode 3, not cyclic", inCAPP, "80DC01D3 02 2701", "6A86", "not cyclic"},
			{"empty", inCAPP, "80DC01D0", "6700", "no record"},
		},
		"DEBIT FOR PURCHASE": {
			{"success", drawn.then("", initPurchase), debitPurchase, purchaseTAC + purchaseMAC2 + "9000", ""},
			{"replay", paid, debitPurchase, "6901", "no transaction is open"},
			{"replay on the same random", paid.then("1A2B3C4D", initPurchase), debitPurchase, "9302", "MAC1"},
			{"in a load", drawn.then("", initLoad), debitPurchase, "6901", "a load is open"},
			{"cash withdrawal", fresh, "80540200 0F" + zeros(15), "6A86", "0200"},
		},
		"DEBIT FOR CAPP PURCHASE": {
			{"nothing cached", inCAPP, debitCAPP, "2CE26327 984410C7 9000", ""},
			{"wrong MAC1", inCAPP.then("", "80DC02C8 04 022E00AA"), debitPurchase, "9302", "want AD51C6E9"},
			{"after a refused record", inCAPP.refused("80DC77D0 02 2777", "6A83"), debitCAPP, "6901", "no transaction"},
		},
		"INITIALIZE FOR UNLOAD": {
			{"needs no tac key", purseWith("card-keys.tac=none").then("92A3B4C5"), initUnload, "00002710 0000 01 00 92A3B4C5 1877EED1 9000", ""},
			{"not from the overdraft", overdrawn, "80500502 0B 01 00000001" + terminalNumber, "9401", "cannot be unloaded"},
			{"no key", purseWith("card-keys.unload=none"), initUnload, "9403", "none at all"},
			{"counter full", purseWith("online-counter=65535"), initUnload, "9402", "maximum"},
		},
		"DEBIT FOR UNLOAD": {
			{"success", drawn.then("", initUnload), debitUnload, "B3FFD4A8 9000", ""},
			{"in a load", drawn.then("", initLoad), debitUnload, "6901", "INITIALIZE FOR UNLOAD"},
			{"wrong MAC2", drawn.then("", initUnload), "80540300 0B" + when + "00000000", "9302", "MAC2"},
		},
		"INITIALIZE FOR UPDATE": {
			{"P2 01", fresh.then("D6E7F809"), "80500401 07 01" + terminalNumber, "00002710 0000 000000 01 00 D6E7F809 2B9D25A5 9000", ""},
			{"unknown index", fresh, "80500402 07 02" + terminalNumber, "9403", "no update key"},
			{"counter full", purseWith("online-counter=65535"), initUpdate, "9402", "maximum"},
		},
		"UPDATE OVERDRAW LIMIT": {
			{"success", drawn.then("", initUpdate), updateLimit, "2A2A6D3A 9000", ""},
			{"alone", fresh, updateLimit, "6901", "INITIALIZE FOR UPDATE"},
			{"wrong MAC2", drawn.then("", initUpdate), "80580000 0E 000321" + when + "00000000", "9302", "MAC2"},
			{"below the debt", overdrawn.then("1A2B3C4D", initUpdate), updateLimit, "9401", "8.00 is less than the 8.01"},
		},
		"GET TRANSACTION PROVE": {
			{"success", paid, "805A0006 02 0001", purchaseMAC2 + purchaseTAC + "9000", ""},
			{"counter before the increment", paid, "805A0006 02 0000", "9406", "after the increment"},
			{"other type", paid, "805A0009 02 0001", "9406", "no transaction of type 09"},
			{"unknown type", paid, "805A0001 02 0001", "6A86", ""},
		},
		"GET BALANCE": {
			{"available", overdrawn, "805C0002 04", "000004AF 9000", ""},
			{"overdraft limit", overdrawn, "805C0102 04", "000007D0 9000", ""},
			{"overdrawn", overdrawn, "805C0202 04", "00000321 9000", ""},
			{"own money, without Le", overdrawn, "805C0302", "00000000 9000", ""},
			{"balance limit", overdrawn, "805C0402 04", "000186A0 9000", ""},
			{"all", overdrawn, "805C0502 10", "00000000 000186A0 00000321 000007D0 9000", ""},
			{"deposit book", fresh, "805C0001 04", "6A86", "0001"},
			{"T=0 with Le 00", purseWith("interface=t0"), "805C0002 00", "6C04", ""},
			{"CLA", fresh, "005C0002 04", "6E00", "takes 80"},
			{"blocked", blocked, "805C0002 04", "6985", "the purse is blocked"},
			{"locked", locked, "805C0002 04", "6985", "the purse is locked"},
			{"card blocked", challenged.then("", blockCard), "805C0002 04", "6A81", "CARD BLOCK"},
		},
	}
}

func fileRows() map[string][]row {
	return map[string][]row{
		"Any command": {
			{"unknown INS", fresh, "80CA9F79 00", "6D00", "a command of electronic cash, which this card lacks"},
			{"INS before the block", blocked, "80FF0000", "6D00", ""},
			{"malformed", fresh, "805C0002 04 00", "6700", "Lc announces"},
		},
		"SELECT": {
			{"whole name", fresh, selectPurse, purseFCI + "9000", ""},
			{"prefix", fresh.then("", selectPPSE), "00A40400 05 A000000632", purseFCI + "9000", ""},
			{"no next", fresh, "00A40402 05 A000000632", "6A82", "no further"},
			{"prefix too short", fresh, "00A40400 04 A0000006", "6A82", "at least 5"},
			{"a deleted application", fresh, selectCash, "6A82", ""},
			{"a file", fresh, "00A40200 02 001A", "9000", ""},
			{"no such file", fresh, "00A40000 02 0005", "6A82", "0005"},
			{"the MF", fresh, "00A40000 00", "6F1E 840E 315041592E5359532E4444463031 A50C 880101 5F2D027A68 9F110101 9000", ""},
			{"blocked", blocked, selectPurse, purseFCI + "6283", "blocked"},
			{"P1", fresh, "00A40800 02 3F00", "6A86", ""},
			{"card blocked", challenged.then("", blockCard), selectPPSE, "6A81", ""},
		},
		"READ BINARY": {
			{"by SFI", fresh, "00B09500 00", publicData + "9000", ""},
			{"current file", fresh.then("", "00A40000 02 0017"), "00B00004 07", "1000 1000 0001 01 9000", ""},
			{"an SFI makes its file current", fresh.then("", "00B09500 01"), "00B0001C 00", "0000 9000", ""},
			{"no current file", fresh.then("", "00B09500 01", selectPurse), "00B00000 00", "6986", ""},
			{"no file", fresh, "00B08500 00", "6A82", "SFI 05"},
			{"in the MF", fresh.then("", "00A40000"), "00B09500 00", "6A82", "it is the MF, so select the purse"},
			{"record file", fresh, "00B09800 00", "6981", "holds records"},
			{"offset", fresh, "00B0951E 00", "6B00", "offset 30"},
			{"Le past the end", fresh, "00B0950A 15", "6C14", "20 bytes"},
		},
		"READ RECORD": {
			{"by identifier", fresh, "00B20DD0 00", "270D1B010100" + zeros(24) + "9000", ""},
			{"by number", fresh, "00B202CC 30", "022E" + zeros(46) + "9000", ""},
			{"never written", fresh, "00B201C4 00", "6A83", "holds 0"},
			{"no file", fresh, "00B2010C 00", "6A82", ""},
			{"no current file", fresh, "00B20104 00", "6986", ""},
			{"transparent", fresh, "00B201AC 00", "6981", "transparent"},
			{"wrong Le", fresh, "00B201D4 30", "6C80", "128 bytes"},
			{"mode 5", fresh, "00B201C5 00", "6A86", "C5"},
		},
		"GET CHALLENGE": {
			{"eight bytes, blocked", blocked.then("0102030405060708"), "00840000 08", "0102030405060708 9000", ""},
			{"Le", fresh, "00840000 10", "6700", "Le is 10, want 04 or 08"},
		},
		"UPDATE BINARY": secured("04D6960A", "01",
			row{"success", challenged, "04D69602 08 D5C5C8FD 465DD273", "9000", ""},
			row{"CLA 84", challenged, "84D69602 08 D5C5C8FD 0A6F8E6D", "9000", ""},
			row{"8-byte challenge", fresh.then("0102030405060708", "0084000008"), "04D69602 06 D5C5 B7369732", "9000", ""},
			row{"stale challenge", challenged.then("", "805C000204"), "04D69602 08 D5C5C8FD 465DD273", "6984", "directly before"},
			row{"no file", fresh, "04D68500 05 0100000000", "6A82", ""},
			row{"no current file", fresh, "04D60000 05 0100000000", "6986", ""},
			row{"record file", fresh, "04D69A00 05 0100000000", "6981", ""},
			row{"no MAC", fresh, "00D69600 01 01", "6982", "CLA 04"},
			row{"offset", challenged, "04D69637 05 01 175EFD00", "6B00", "offset 55"},
			row{"past the end", challenged, "04D69636 06 0102 1DCF4259", "6700", "past the end"},
		),
		"UPDATE RECORD": secured("04DC01C8", "01",
			row{"ignores the lock", challenged.then("", lockMetro).challenged(), reopenMetro, "9000", ""},
			row{"no file", fresh, "04DC0128 05 0100000000", "6A82", ""},
			row{"no current file", fresh, "04DC0100 05 0100000000", "6986", ""},
			row{"transparent", fresh, "04DC01A8 05 0100000000", "6981", ""},
			row{"no MAC", fresh, "00DC01C8 01 01", "6982", "CLA 04"},
			row{"cyclic", challenged, "04DC01F4 05 01 CAF663B6", "6982", "only a transaction"},
			row{"no record", challenged, "04DC03C8 05 03 39BC71FA", "6A83", ""},
			row{"too long", challenged, "04DC0DD0 23 270D0000000000000000000000000000000000000000000000000000000000 D48E9F83", "6A84", "holds 30"},
			row{"other identifier", challenged, "04DC01C8 06 022E DB3AAE0F", "6A80", "identifier 02"},
		),
		"APPEND RECORD": secured("04E200C8", "030100",
			row{"local", challenged, "04E200C8 08 030200AA A8B926AE", "9000", ""},
			row{"national, CLA 84", challenged, "84E200D0 0B 271304010100AA EB86B441", "9000", ""},
			row{"CLA 84 without a challenge", fresh, "84E200D0 0B 271304010100AA EB86B441", "6984", "GET CHALLENGE"},
			row{"no file", fresh, "04E20028 05 0100000000", "6A82", ""},
			row{"no current file", fresh, "04E20000 05 0100000000", "6986", ""},
			row{"transparent", fresh, "04E200A8 05 0100000000", "6981", ""},
			row{"no MAC", fresh, "00E200C8 03 030100", "6982", ""},
			row{"identifier taken", challenged, "04E200C8 07 020100 DF1F5E77", "6A80", "already has"},
			row{"half a header", challenged, "04E200D0 08 27130101 E538510D", "6A80", "header"},
			row{"length byte", challenged, "04E200C8 08 030500AA 12948363", "6A80", "says 5, but 2"},
			row{"full", challenged.then("", "04E200D0 CF 2713C8"+zeros(200)+"FC60BF1A").challenged(),
				"04E200D0 CF 2714C8" + zeros(200) + "F261F8BE", "6A84", "no room"},
		),
	}
}

// secured adds the refusals of secure messaging to the rows of a command under the maintain key.
func secured(header, data string, rows ...row) []row {
	wrong := withLc(header, data+"00000000")
	return append(rows,
		row{"no challenge", fresh, wrong, "6984", "GET CHALLENGE"},
		row{"no key", noMaintain, wrong, "6A88", "no maintain key"},
		row{counts + "wrong MAC", challenged, wrong, "6988", "wrong MAC 1 in a row"},
		row{counts + "third wrong MAC", twoWrong, wrong, "9303", "locked the purse"},
	)
}

func maintenanceRows() map[string][]row {
	const wrongUnblock = "84180000 04 00000000"
	return map[string][]row{
		"APPLICATION BLOCK": secured("841E0000", "",
			row{"success", challenged, block, "9000", ""},
			row{"again", blocked.challenged(), block, "9000", ""},
			row{"locked", locked.challenged(), block, "9303", "for good"},
			row{"P2", challenged, "841E0002 04 00000000", "6A86", ""},
		),
		"APPLICATION UNBLOCK": {
			{"success", blocked.challenged(), unblock, "9000", ""},
			{"not blocked", challenged, unblock, "9000", ""},
			{"no challenge", blocked, unblock, "6984", ""},
			{"no key", purseWith("card-keys.unblock=none").challenged(), unblock, "6A88", "no unblock key"},
			{counts + "the maintain key", blocked.challenged(), "84180000 04 FF9F3BE2", "6988", "want 910A023B"},
			{counts + "third wrong MAC", challenged.refused(wrongUnblock, "6988").challenged().refused(wrongUnblock, "6988").challenged(), wrongUnblock, "9303", "9.6.3"},
			{"locked", challenged.then("", "841E0001 04 0EBE284E").challenged(), unblock, "9303", "for good"},
		},
		"CARD BLOCK": secured("84160000", "",
			row{"success", challenged, blockCard, "9000", ""},
			row{"blocked purse", blocked.challenged(), blockCard, "6985", "blocked"},
		),
		"VERIFY": {
			{"right", fresh, "00200000 03 123456", "9000", ""},
			{"odd digits", purseWith("pin=12345"), "00200000 03 12345F", "9000", ""},
			{counts + "wrong", fresh, "00200000 02 1234", "63C2", "tries left: 2"},
			{counts + "filled with FF", fresh, "00200000 04 123456FF", "63C2", ""},
			{"no tries", noTries, "00200000 03 123456", "6983", ""},
			{"no PIN", noPIN, "00200000 03 123456", "6A88", "without a PIN"},
			{"too long", fresh, "00200000 08 26123456FFFFFFFF", "6700", "2 to 6"},
		},
		"CHANGE PIN": {
			{"success", fresh, "805E0100 07 123456 FF 98765F", "9000", ""},
			{counts + "wrong", fresh, "805E0100 06 123457 FF 9876", "63C2", ""},
			{"no tries", noTries, "805E0100 06 123456 FF 9876", "6983", ""},
			{"no PIN", noPIN, "805E0100 06 123456 FF 9876", "6A88", ""},
			{"new PIN of letters", fresh, "805E0100 06 123456 FF 98AB", "6A80", "4 to 12 digits"},
			{"new PIN filled with FF", fresh, "805E0100 07 123456 FF 9876FF", "6A80", "4 to 12 digits"},
			{"no separator", fresh, "805E0100 05 123456 9876", "6A80", "no FF"},
		},
		"RELOAD PIN": {
			{"success", noTries, "805E0000 06 2468 43B47DA9", "9000", ""},
			{counts + "wrong MAC", fresh, "805E0000 06 2468 00000000", "9302", "want 43B47DA9"},
			{counts + "third wrong MAC", twoWrong, "805E0000 06 2468 00000000", "9303", ""},
			{"no PIN", noPIN, "805E0000 06 2468 43B47DA9", "6A88", ""},
			{"three digits", fresh, "805E0000 06 246F F15F1218", "6A80", ""},
		},
		"PIN UNBLOCK": secured("84240001", zeros(8),
			row{"success", noTries.challenged(), "84240001 0C 136647CE4450EFBF 1BD82C6E", "9000", ""},
			row{"not the PIN", noTries.challenged(), "84240000 0C BAB875E8811A9F59 72F31259", "6A80", "not the card's PIN"},
			row{"no PIN", noPIN.challenged(), "84240001 0C 136647CE4450EFBF 1BD82C6E", "6A88", "without a PIN"},
		),
	}
}

func TestPurseCommands(t *testing.T) {
	table := transactionRows()
	maps.Copy(table, fileRows())
	maps.Copy(table, maintenanceRows())
	guarded := purseWith(`purse-files=[{sfi: "05", kind: transparent, size: 8, read: pin, write: enciphered}, {sfi: "19", read: pin, write: enciphered}]`)
	for command, r := range map[string]row{
		"READ BINARY":            {"before the PIN", guarded, "00B0850000", "6982", "VERIFY"},
		"READ RECORD":            {"before the PIN", guarded, "00B201CC00", "6982", "VERIFY"},
		"UPDATE BINARY":          {"in clear", guarded.challenged(), "04D68501 08 CAFEBABE B31DFFDB", "6A80", "only data enciphered"},
		"UPDATE CAPP DATA CACHE": {"enciphered file", guarded.then("", initCAPP), "80DC01CC 01 01", "6982", "only enciphered data"},
	} {
		table[command] = append(table[command], r)
	}
	cases := casesOf(table)
	cardcheck.Run(t, cases)
	cardcheck.MatchDocs(t, "../../docs/purse.md", cases)
}
