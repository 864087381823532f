package psam_test

import (
	"slices"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

func fileCases() []cardcheck.Case {
	noMaintenanceKey := open.then("80E0020007 0002 40 0F0F 0008", "80E0020007 0009 41 0F0F 0202", endMF)
	return slices.Concat(
		cases("SELECT",
			row{"MF", lab.after(), selectMF, "6F15 840E315041592E5359532E4444463031 A503880101 9000", ""},
			row{"MF with no data", lab.after(), "00A4000000", "6F15 840E315041592E5359532E4444463031 A503880101 9000", ""},
			row{"answer waits", lab.after(), selectDF + "00", "610F", ""},
			row{"DF", lab.after(), selectDF, "6F0D 8405F000000001 A5049F080102 9000", ""},
			row{"beginning of a name", lab.after(), "00A4040002 F000", "6F0D 8405F000000001 A5049F080102 9000", ""},
			row{"second name", open.after(createDF, "80E0010205 E000000002"), "00A4040001 E0", "6F0D 8405E000000002 A5049F080102 9000", ""},
			row{"next", open.after(createDF, "80E0010009 2F02 11 00 F000000002", "00A4040001 F0"), "00A4040201 F0", "6F0D 8405F000000002 A5049F080102 9000", ""},
			row{"no next", lab.after(), "00A4040201 F0", "6A82", "no further"},
			row{"binary file", lab.after(), "00A4020002 0004", "6F0A A508 9F0C05 0004 C0 0008 9000", ""},
			row{"record file under P1 00", lab.after(), "00A4000002 0009", "6F0A A508 9F0C05 0009 41 0202 9000", ""},
			row{"internal file", lab.after(), "00A4000002 0018", "6F0A A508 9F0C05 0018 07 0004 9000", ""},
			row{"the MF's 0016 from a DF", lab.after(), "00A4000002 0016", "6F0A A508 9F0C05 0016 00 0006 9000", ""},
			row{"DF under P1 02", lab.after(), "00A4020002 2F01", "6A82", "no file 2F01"},
			row{"key file", lab.after(), "00A4020002 0000", "6A82", "key file"},
			row{"unknown name", lab.after(), "00A4040002 F001", "6A82", "F001"},
			row{"short identifier", lab.after(), "00A4000001 3F", "6700", ""},
			row{"no identifier", lab.after(), "00A40200", "6700", ""},
			row{"no name", lab.after(), "00A40400", "6700", ""},
			row{"by path", lab.after(), "00A4080002 2F01", "6A86", ""},
			row{"blocked", lab.after(challenge, blockDF, reset), selectDF, "6A81", "blocked"},
			row{"file of a blocked DF", lab.after(challenge, blockDF), "00A4020002 0001", "6A81", "blocked"},
			row{"locked", lab.after(challenge, lockDF, selectMF), selectDF, "9303", "locked for good"},
		),
		cases("GET RESPONSE",
			row{"all", waiting, "00C000000F", "6F0D 8405F000000001 A5049F080102 9000", ""},
			row{"part", waiting, "00C0000002", "6F0D 610D", ""},
			row{"Le 00", waiting, "00C0000000", "6C0F", ""},
			row{"nothing waits", lab.after(), "00C0000001", "6F00", ""},
			row{"P1", waiting, "00C001000F", "6A86", ""},
			row{"data", waiting, "00C0000001 00", "6700", ""},
			row{"blank card", blank.after(), "00C0000001", "6A81", ""},
		),
		cases("READ BINARY",
			row{"by SFI", lab.after(), "00B0810203", "020304 9000", ""},
			row{"current file", lab.after("00A4020002 0001"), "00B0000602", "0607 9000", ""},
			row{"the MF's 0016 from a DF", lab.after(), "00B0960006", "010203040506 9000", ""},
			row{"Le 00", lab.after(), "00B0810200", "6C06", ""},
			row{"Le 00 in a large file", open.after("80E0020007 0001 00 0F0F 0400"), "00B0810000", "6CFF", ""},
			row{"past the end", lab.after(), "00B0810603", "6C02", "2 bytes from offset 6"},
			row{"offset outside", lab.after(), "00B0810801", "6B00", "offset 8"},
			row{"records", lab.after(), "00B0850001", "6981", "holds records"},
			row{"no right", lab.after(), readInState1, "6982", "reading file 0008"},
			row{"no current file", lab.after(), "00B0000001", "6986", ""},
			row{"unknown file", lab.after(), "00B0950001", "6A82", "SFI 15"},
			row{"P1", lab.after(), "00B0A10001", "6A86", ""},
			row{"data", lab.after(), "00B0810001 00", "6700", ""},
		),
		cases("READ RECORD",
			row{"by number", lab.after(), "00B2023404", "0202BBBB 9000", ""},
			row{"current record after selection", lab.after("00A4020002 0006"), "00B2000403", "0101AA 9000", ""},
			row{"by identifier", lab.after(), "00B2023004", "0202BBBB 9000", ""},
			row{"wrong Le", lab.after(), "00B2023403", "6C04", "record is 4 bytes"},
			row{"Le 00", lab.after(), "00B2023400", "6C04", ""},
			row{"not yet appended", lab.after(), "00B2022C02", "6A83", "it holds 1"},
			row{"unknown identifier", lab.after(), "00B2033000", "6A83", "identifier 03"},
			row{"binary file", lab.after(), "00B2010C00", "6981", "transparent"},
			row{"no right", lab.after(), "00B2015400", "6982", ""},
			row{"no current file", lab.after(), "00B2010400", "6986", ""},
			row{"unknown file", lab.after(), "00B201F400", "6A82", ""},
			row{"last record", lab.after(), "00B2013100", "6A86", "001"},
			row{"data", lab.after(), "00B2013401 00", "6700", ""},
		),
		cases("UPDATE BINARY",
			row{"plain", lab.after(), "00D6810602 AABB", "9000", ""},
			row{"past the end", lab.after(), "00D6810702 AABB", "6700", "past the end"},
			row{"no data", lab.after(), "00D68100", "6700", ""},
			row{"only a MAC", lab.after(challenge), "04D6820004 00000000", "6700", ""},
			row{"offset outside", lab.after(), "00D6810801 AA", "6B00", ""},
			row{"plain where a MAC is due", lab.after(), "00D6820002 AABB", "6981", "written with a MAC"},
			row{"plain where cipher text is due", lab.after(), "00D6830002 AABB", "6981", "written enciphered"},
			row{"plain with a MAC to a plain file", lab.after(challenge), "04D6810006 AABB EB9E4293", "6981", "in plain"},
			row{"broken block", lab.after(challenge), "04D6840006 AABB 6683AE87", "6700", "not whole blocks of 8"},
			row{"broken SM4 block", sm4.after(challenge), "04D684000C 325D64B8B15FF85F CA5398A7", "6700", "not whole blocks of 16"},
			row{"length byte too large", lab.after(challenge), "04D684000C 786C8788516511FC E0EC9713", "6A80", "length byte says 8"},
			row{"length byte 00", lab.after(challenge), "04D684000C AEF2E65A672FE949 C31463A8", "6A80", "nothing to write"},
			row{"records", lab.after(), "00D6850001 AA", "6981", "holds records"},
			row{"no right", lab.after(), "00D6880001 AA", "6982", "writing file 0008"},
			row{"no challenge", lab.after(), "04D6820006 AABB 9B749758", "6984", "GET CHALLENGE"},
			row{"challenge used up", lab.after(challenge, "00B0810001"), "04D6820006 AABB 9B749758", "6984", ""},
			row{"wrong MAC", lab.after(challenge), "04D6820006 AABB 00000000", "6988", "want 9B749758"},
			row{"wrong MAC before CREATE END", open.after(addMaint, "80E0020007 0002 40 0F0F 0008", challenge), "04D6820006 AABB 00000000", "6988", ""},
			row{"no maintenance key", noMaintenanceKey.after(challenge), "04D6820006 AABB 00000000", "9403", "no maintenance key"},
			row{"no current file", lab.after(), "00D6000001 AA", "6986", ""},
			row{"the MF's 0016 from a DF", lab.after(), "00D6960001 AA", "6A82", "select the MF"},
			row{"P1", lab.after(), "00D6C10001 AA", "6A86", ""},
		),
		cases("APPEND RECORD",
			row{"linear", lab.after(), "00E2002802 B1B2", "9000", ""},
			row{"linear and full", lab.after("00E2002802 B1B2"), "00E2002802 C1C2", "6A84", "is full: it has room for 2"},
			row{"variable and full", lab.after(), "00E2003003 0301DD", "6A84", "no room"},
			row{"wrong length", lab.after(), "00E2003801 AA", "6700", "are 2"},
			row{"binary file", lab.after(), "00E2000801 AA", "6981", "transparent"},
			row{"MAC to a plain file", lab.after(challenge), "04E200280C CD70F6AC739AE9A1 9ABA0F60", "6981", "in plain"},
			row{"no right", lab.after(), "00E2005001 AA", "6982", ""},
			row{"no challenge", lab.after(), "04E2004806 B1B2 00000000", "6984", ""},
			row{"wrong MAC", lab.after(challenge), "04E2004806 B1B2 00000000", "6988", ""},
			row{"length byte too large", lab.after(challenge), "04E200580C 786C8788516511FC 5CD7A0A3", "6A80", ""},
			row{"no maintenance key", noMaintenanceKey.after(challenge), "04E2004806 B1B2 00000000", "9403", ""},
			row{"no current file", lab.after(), "00E2000001 AA", "6986", ""},
			row{"unknown file", lab.after(), "00E200F001 AA", "6A82", ""},
			row{"P2", lab.after(), "00E2002C02 B1B2", "6A86", ""},
		),
		cases("UPDATE RECORD",
			row{"linear", lab.after(), "00DC012C02 B1B2", "9000", ""},
			row{"variable, other length", lab.after(), "00DC013402 0100", "6700", "record 1 of file 0006 is 3"},
			row{"cyclic", lab.after(), "00DC013C02 B1B2", "6981", "cyclic"},
			row{"no such record", lab.after(), "00DC022C02 B1B2", "6A83", ""},
			row{"no right", lab.after(), "00DC015401 AA", "6982", ""},
			row{"no challenge", lab.after(), "04DC014C06 B1B2 00000000", "6984", ""},
			row{"wrong MAC", lab.after(challenge), "04DC014C06 B1B2 00000000", "6988", ""},
			row{"length byte too large", lab.after(challenge), "04DC015C0C 786C8788516511FC DDB0FDAA", "6A80", ""},
			row{"no maintenance key", noMaintenanceKey.after(challenge), "04DC014C06 B1B2 00000000", "9403", ""},
			row{"no current file", lab.after(), "00DC010401 AA", "6986", ""},
			row{"unknown file", lab.after(), "00DC01F401 AA", "6A82", ""},
			row{"P2", lab.after(), "00DC012802 B1B2", "6A86", ""},
		),
	)
}

func waiting(t *testing.T) *cardcheck.Card {
	card := lab.card(t)
	card.ExpectRaw(selectDF, "610F", "")
	return card
}

func TestWriteModes(t *testing.T) {
	tell(t, []story{
		{"plain", lab.then("00D6810602 AABB", "00B0810008 = 000102030405AABB 9000")},
		{"a plain binary file also takes cipher text", lab.then(challenge, "04D681000C 325D64B8B15FF85F 1F1C7427", "00B0810003 = AABB02 9000")},
		{"MAC", lab.then(challenge, "04D6820106 AABB B8EFF4E2", "00B0820004 = 00AABB00 9000")},
		{"MAC over a whole block of plain text", lab.then(challenge, "04D682000C 1122334455667788 D7772C29", "00B0820008 ="+factor1+"9000")},
		{"enciphered, in either class or with a MAC", lab.then("04D6830008 325D64B8B15FF85F", "00D6830208 EE91C0C4EE9BE59F",
			challenge, "04D683040C 24DD8B36DB80C2FD 475D7C9C", "00B0830008 = AABBCCDDEEFF0000 9000")},
		{"both", lab.then(challenge, "04D6840014 95F8000F59BB80B4CE1299E10C59A191 AB4BF038", "00B0840008 ="+factor1+"9000")},
		{"both, padded with zeros", lab.then(challenge, "04D684000C 889D093E377565C6 A07FCAC0", "00B0840002 = AABB 9000")},
		{"both, in SM4", sm4.then(challenge, "04D6840014 2335598BF3D3AE85631CC8838B4AC782 9EA887DF", "00B0840002 = AABB 9000")},
		{"records with a MAC", lab.then(challenge, "04E2004806 B1B2 9BDE02D9", challenge, "04DC014C06 C1C2 9D3F0B21",
			"00B2014C02 = C1C2 9000", "00B2024C02 = B1B2 9000")},
		{"records enciphered", lab.then(challenge, "04E200580C C7C5399D259BA23A A5E50667", challenge, "04DC015C0C 989915557ADC70F8 215C02F0",
			"00B2015C02 = C1C2 9000", "00B2025C03 = B1B2B3 9000")},
		{"secure forms before CREATE END", open.then(addMaint, "80E0020007 0002 40 0F0F 0008", "80E0020007 0004 C0 0F0F 0008",
			challenge, "04D682000C 1122334455667788 D7772C29", challenge, "04D6840014 95F8000F59BB80B4CE1299E10C59A191 AB4BF038", "00B0820008 ="+factor1+"9000", "00B0840008 ="+factor1+"9000")},
	})
}

func TestAnEightByteChallengeIsTheIV(t *testing.T) {
	card := lab.card(t)
	card.Random(factor2)
	card.Must("0084000008", "04D6820006 AABB 3C4635FC")
}

func TestRecords(t *testing.T) {
	tell(t, []story{
		{"a cyclic file drops its oldest", lab.then("00E2003802 C2C2", "00E2003802 C3C3", "00B2013C02 = C3C3 9000", "00B2023C02 = C2C2 9000", "00B2033C02 = 6A83")},
		{"first and next by identifier", lab.then("00B2013000 = 0101AA 9000", "00B2013200 = 0101CC 9000", "00B2000400 = 0101CC 9000", "00B2013200 = 6A83")},
		{"identifier 00 walks the file", lab.then("00B2003200 = 0101AA 9000", "00B2003200 = 0202BBBB 9000", "00B2003200 = 0101CC 9000")},
		{"a wrong Le does not move on", lab.then("00B2003201 = 0101AA 9000", "00B2003201 = 0202BBBB 9000")},
		{"update the current record", lab.then("00B2023000", "00DC000404 0202EEEE", "00B2023404 = 0202EEEE 9000")},
		{"an appended record is current", lab.then("00E2002802 B1B2", "00B2000402 = B1B2 9000")},
		{"selecting a directory leaves no current file", lab.then("00B0810001", selectDF, "00B0000001 = 6986")},
		{"a failed SELECT changes nothing", lab.then("00B0810001", "00A4000002 4444 = 6A82", "00B0000101 = 01 9000")},
	})
}
