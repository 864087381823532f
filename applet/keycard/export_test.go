package keycard_test

import (
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
)

const factor = "0102030405060708"

var assorted = []string{
	record02, record03, recordD0, recordE0,
	"040101000002 00 00000000" + someValue, // disabled
	"050101000002 AA 80000000" + someValue, // used up
	"060101000021 AA 00000000" + someValue, // always diversified
	"070101000020 AA 00000000" + someValue, // never diversified
}

func exportCases() []cardcheck.Case {
	locked := holding("key-master", assorted...)
	open := locked.then(unlock)
	export := func(under, key string) string { return apdu("80C24000", "84D40000 A1A2A3A4"+under+"01"+key+"00 00") }
	mac := func(under string) string { return apdu("80324000", "04D69500 A1A2A3A4"+under+"01 AA") }
	copying := func(under, key string) string { return apdu("80C40000", "80D80002"+under+key+"A1A2A3A4") }
	return slices.Concat(
		command("EXPORT KEYS&DATA",
			row{"keys, prefix and suffix", open, exportTwo, exportedTwo + "9000", ""},
			row{"the operator's key is not enough", locked.then(pin, prove(proveF1)), exportTwo, "6982", "key master card's master key"},
			row{"working card without its PIN", holding("key-work", assorted...), exportTwo, "6982", "PIN"},
			row{"reserved bit", open, "80C20400" + exportTwo[8:], "6A86", "reserved"},
			row{"cut short", open, apdu("80C24000", "84D40000 A1A2A3A4 02"+factor), "6700", "inside the protecting key"},
			row{"bytes left over", open, apdu("80C24000", "84D40000 A1A2A3A4 00010102 00 00 FF"), "6700", "1 bytes follow"},
			row{"flag", open, apdu("80C24000", "84D40000 A1A2A3A4 00010102 00 04"), "6A80", "flag is 04"},
			row{"nothing to export", open, apdu("80C24000", "84D40000 A1A2A3A4 00010102 00 00"), "6A80", "0 bytes"},
			row{"too much", open, apdu("80C24000", "84D40000 A1A2A3A4 00010102 0F"+strings.Repeat("0001010300", 15)+"01 08"+factor), "6A80", "248 bytes"},
			row{"no protecting key", open, export("000101E1", "00010103"), "6474", "psam-transport"},
			row{"under the terminal initial key", open, export("000101E0", "00010103"), "6982", "may not protect"},
			row{"under a master key", open, export("000100F2", "00010103"), "6982", "may not protect"},
			row{"under a key that is export only", open, export("00010103", "00010102"), "6484", "usage 5"},
			row{"under too many levels", open, export("02"+factor+factor+"010102", "00010103"), "6473", "cannot take 2 factors"},
			row{"no such key", open, export("00010102", "00010109"), "6479", "type 09"},
			row{"named in the attributes' order", open, export("00010102", "00030101"), "6479", "version, index and type, in that order"},
			row{"a master key", open, export("00010102", "000100F3"), "6982", "may not be exported"},
			row{"the terminal initial key", open, export("00010102", "000101E0"), "6982", "may not be exported"},
			row{"disabled", open, export("00010102", "00010104"), "6484", "status 00"},
			row{"used up", open, export("00010102", "00010105"), "6484", "no uses left"},
			row{"must be diversified", open, export("00010102", "00010106"), "6473", "always diversified"},
			row{"must not be diversified", open, export("00010102", "01"+factor+"010107"), "6473", "never diversified"}),
		command("INST_MAC GENERATE",
			row{"under the operator's key", locked.then(pin, prove(proveF1)), mac919, "4C1F6807 9000", ""},
			row{"working card", holding("key-work", assorted...).then(pin), mac919, "4C1F6807 9000", ""},
			row{"not authenticated", locked.then(pin), mac919, "6982", "EXTERNAL AUTHENTICATE"},
			row{"no key", open, mac("00010109"), "6476", "type 09"},
			row{"a master key", open, mac("000100F2"), "6982", "may not protect"},
			row{"export only", open, mac("00010103"), "6484", "usage 5"},
			row{"levels", open, mac("00010106"), "6485", "always diversified"},
			row{"P2", open, "80324001" + mac919[8:], "6A86", ""},
			row{"cut short", open, apdu("80324000", "04D69500 A1A2A3A4 00010102 02 AA"), "6700", "inside the data"}),
		command("COPYEXPORT KEY",
			row{"to a working card", open, copyD0, copiedD0 + "9000", ""},
			row{"the operator's key is not enough", locked.then(pin, prove(proveF1)), copyD0, "6982", "type F2"},
			row{"to the platform without its PIN", open, platformD0, "6982", "export PIN"},
			row{"no key", open, copying("0100F3", "010109"), "6476", "type 09"},
			row{"no protecting key", open, copying("0100F0", "0101D0"), "6476", "type F0"},
			row{"under the operator's key", open, copying("0100F1", "0101D0"), "6982", "only types F2 and F3"},
			row{"a master key", open, copying("0100F3", "0100F2"), "6982", "never leaves"},
			row{"used up", open, copying("0100F3", "010105"), "6484", "no uses left"},
			row{"must be diversified", open, copying("0100F3", "010106"), "6473", "always diversified"},
			row{"P2", open, "80C40002" + copyD0[8:], "6A86", ""},
			row{"short", open, "80C40000 04 80D80002", "6700", "want 14"}))
}

func serviceCases() []cardcheck.Case {
	const encrypt, mac = "80300000 05 A1A2A3A4 00", "80320000 06 A1A2A3A4 01 AA"
	open, keyless := auth.then(pin), blank(keycardwire.Auth).then(pin)
	disabled := open.then(prove(proveF0), challenge, must(importing("km-auth", "01", "F201000000000000000000")))
	return slices.Concat(
		command("ENCRYPT DATA",
			row{"a challenge", open, encrypt, "08CE2AFFA0624FDA84 9000", ""},
			row{"no PIN", auth, encrypt, "6485", "PIN"},
			row{"no key", keyless, encrypt, "6479", "km-master"},
			row{"disabled", disabled, encrypt, "6484", "status 00"},
			row{"too much", open, apdu("80300000", "A1A2A3A4 F8"+strings.Repeat("00", 248)), "6A80", "at most 247"},
			row{"inner length", open, "80300000 06 A1A2A3A4 02 AA", "6700", "want 7"},
			row{"P1", open, "80300100 05 A1A2A3A4 00", "6A86", ""}),
		command("MAC GENERATE",
			row{"a command", open, "803200002AA1A2A3A425" + importSession[:74], "667A50FB 9000", ""},
			row{"no PIN", auth, mac, "6485", "PIN"},
			row{"no key", keyless, mac, "6479", "km-master"},
			row{"disabled", disabled, mac, "6484", "status 00"},
			row{"nothing", open, "80320000 05 A1A2A3A4 00", "6A80", "no data"},
			row{"short", open, "80320000 02 A1A2", "6700", ""},
			row{"P1", open, "80324000 06 A1A2A3A4 01 AA", "6A86", ""}))
}

func terminalCases() []cardcheck.Case {
	with := func(records ...string) maker { return holding("key-work", records...).then(selected) }
	applicationKey := func(attributes string) string { return attributes + recordD0[22:] }
	ready := with(record02, recordD0, recordE0)
	// MAC1 computed with OpenSSL.
	longHeader := apdu("80C00000", "C1C2C3C4 0301800000000000 E8"+strings.Repeat("00", 232)+"07774925")
	return slices.Concat(
		command("EXPORT KEY",
			row{"among other keys", ready, exportKey, exportedKey + "9000", ""},
			row{"the only enterprise key", with(applicationKey("110101000012AA00000000"), recordE0), exportKey, exportedKey + "9000", ""},
			row{"several enterprise keys", with(record02, record03, recordE0), exportKey, "6476", "2 keys of types 00 to DF"},
			row{"no initial key", with(recordD0), exportKey, "6476", "terminal initial key"},
			row{"no SELECT", ready.then(reset), exportKey, "6982", "SELECT"},
			row{"an earlier random", ready.then(must(selectApp)), exportKey, "6982", "MAC1 is 31C84735"},
			row{"used up", with(applicationKey("D00101000012AA80000001"), recordE0).then(must(exportKey)), exportKey, "6484", "no uses left"},
			row{"initial key is export only", with(recordD0, "E00101000003AA00000000"+recordE0[22:]), exportKey, "6484", "usage 3"},
			row{"may not be diversified", with(applicationKey("D00101000000AA00000000"), recordE0), exportKey, "6473", "never diversified"},
			row{"status before levels", with(applicationKey("D001010000120000000000"), "E00101000011AA00000000"+recordE0[22:]), exportKey, "6484", "status 00"},
			row{"on a master card", master, exportKey, "6E00", "only a working master card"},
			row{"long header", ready, longHeader, "6A80", "at most 231"},
			row{"inner length", ready, apdu("80C00000", "C1C2C3C4"+factor+"02 AA 00000000"), "6700", "want 8 or 19"},
			row{"P1", ready, "80C00100" + exportKey[8:], "6A86", ""}),
		command("EXPORT DATA",
			row{"after the key's last use", with(applicationKey("D00101000012AA80000001"), recordE0).then(must(exportKey)), exportData, "000000000001E8289FB0 9000", ""},
			row{"no key delivered", ready, exportData, "6982", "MAC3 is AB194C04, want 32B71186"},
			row{"SELECT forgets the delivered key", ready.then(must(exportKey), selected), exportData, "6982", "MAC3"},
			row{"wrong MAC", ready.then(must(exportKey)), "80C0000008D1D2D3D400000000", "6982", "want AB194C04"},
			row{"no key", with(recordE0), exportData, "6476", "terminal application key"},
			row{"disabled", with(applicationKey("D001010000120000000000")), exportDataByA, "6484", "status 00"},
			row{"export only", with(applicationKey("D00101000015AA00000000"), recordE0).then(must(exportKey)), exportData, "6484", "usage 5"},
			row{"disabled since the delivery", ready.then(must(exportKey, rightPIN), challenge, must(importing("km-work", "02", "D001010000120000000000"))), exportData, "6484", "status 00"},
			row{"short", ready, "80C0000004D1D2D3D4", "6700", ""},
			row{"P2", ready, "80C00001" + exportData[8:], "6A86", ""}))
}
