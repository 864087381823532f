package transit_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

const (
	selectMF   = "00A40000 02 3F00"
	selectCity = "00A40400 08 5041592E43495459 00"
	rightPIN   = "00200000 03 123456"
)

// restarted returns a card with the known keys as it comes out of its image.
func restarted(t *testing.T, profile string, settings ...string) *cardcheck.Card {
	t.Helper()
	card := cardcheck.Issue(t, profile, append(settings, knownKeys...)...)
	card.Restart()
	return card
}

func withFiles(t *testing.T, files string, settings ...string) *cardcheck.Card {
	t.Helper()
	card := restarted(t, "t-union-sm", append(settings, "purse-files="+files)...)
	card.Must(selectPurse)
	return card
}

func afterChallenge(card *cardcheck.Card, apdu, want, reason string) {
	card.Random("8293A4B5")
	card.Must("0084000004")
	card.Expect(apdu, want, reason)
}

func pay(card *cardcheck.Card) {
	card.Random("1A2B3C4D")
	card.Must(initPurchase)
	card.Expect(debitPurchase, purchaseTAC+purchaseMAC2+"9000", "")
}

func outline(card *cardcheck.Card) string {
	return decode.Outline(chip.Inspect(card.Card).Describe(false), "")
}

func TestPurseOfOtherNames(t *testing.T) {
	const template = "A525 9F080102 9F0C1E" + publicData + "9000"
	card := restarted(t, "t-union", "purse-names=5041592E43495459,A00000000386980701,D156", "purse-id=1001")
	card.Expect("805C000204", "6985", "select 5041592E43495459 first")
	converse(card,
		exchange{selectPurse, "6A82"},
		exchange{selectCity, "6F31 8408 5041592E43495459" + template},
		exchange{"00A40400 05 A000000003", "6F32 8409 A00000000386980701" + template},
		exchange{"00A40402 05 A000000003", "6A82"},
		exchange{"00A40400 02 D156", "6F2B 8402 D156" + template},
		exchange{"00A40400 04 5041592E", "6A82"},
		exchange{"00A40000 02 1002", "6A82"})
	for _, byID := range []string{"00A40000 02 1001", "00A40100 02 1001", "00A40200 02 1001"} {
		card.Must(selectMF)
		card.Expect(byID, "6F31 8408 5041592E43495459"+template, "")
	}
	pay(card)
	if listed := card.Must(selectPPSE).String(); !strings.Contains(listed, "4F085041592E43495459") || strings.Contains(listed, "A000000632010105") {
		t.Errorf("the PPSE lists %s", listed)
	}
	expectShown(t, card, map[string]string{"purse.aid": "5041592E43495459", "purse.names.count": "3", "purse.id": "1001"})
}

func TestCashOfOtherNames(t *testing.T) {
	card := restarted(t, "transit", "cash.names=A000000333010106,A000000333010101")
	card.Expect(selectCash, "6A82", "")
	for _, step := range []exchange{{"00A40400 05 A000000333", "8408A000000333010106"}, {"00A40402 05 A000000333", "8408A000000333010101"}} {
		if fci := card.Must(step.apdu).String(); !strings.Contains(fci, step.want) {
			t.Errorf("%s: the FCI is %s", step.apdu, fci)
		}
		card.Expect("80CA9F79 00", "9F7906 000000010000 9000", "")
	}
	card.Expect("00A40402 05 A000000333", "6A82", "")
	const label = "500A4D4F545F545F43415348"
	card.Must(selectPSE)
	card.Expect("00B2010C00", "701B 6119 4F08A000000333010106"+label+"870101 9000", "")
	card.Expect("00B2020C00", "701B 6119 4F08A000000333010101"+label+"870102 9000", "")
}

func TestWholeFCIs(t *testing.T) {
	const own, mf = "6F0E 8405 A000000632 A505 9F08020030", "6F10 840E 335041592E5359532E4444463031"
	card := restarted(t, "transit", "purse-fci="+own, "mf-fci="+mf, "state=blocked")
	converse(card,
		exchange{selectPurse, own + "6283"},
		exchange{selectMF, mf + "9000"},
		exchange{"00A40400 0E 335041592E5359532E4444463031", mf + "9000"},
		exchange{selectPSE, "6F1E 840E 315041592E5359532E4444463031 A50C 880101 5F2D027A68 9F110101 9000"})
	restarted(t, "t-union", "mf-fci=none").Expect(selectMF, "6F1E 840E 315041592E5359532E4444463031 A50C 880101 5F2D027A68 9F110101 9000", "")
}

func TestFilesBySFIOnly(t *testing.T) {
	card := restarted(t, "t-union", "select-by-id=false", `mf-files=[{sfi: "05", kind: transparent, size: 1}]`)
	card.Expect("00A40000 02 0005", "6A82", "by its SFI only")
	card.Must("00B0850000", selectPurse)
	card.Expect("00A40000 02 0015", "6A82", "by its SFI only")
	card.Expect("00B0950000", publicData+"9000", "")
}

func TestAnyFileInAnyKind(t *testing.T) {
	shapes := []struct{ fields, binary, record string }{
		{"kind: transparent, size: 3, content: AB", "AB0000 9000", "6981"},
		{"kind: linear, size: 2, record-size: 2, records: [ABCD]", "6981", "ABCD 9000"},
		{"kind: variable, size: 9, records: [ABCDEF]", "6981", "ABCDEF 9000"},
		{"kind: cyclic, size: 2, record-size: 2, records: [ABCD]", "6981", "ABCD 9000"},
		{"kind: none", "6A82", "6A82"},
	}
	for _, sfi := range []byte{0x15, 0x16, 0x17, 0x18, 0x19, 0x1A, 0x1E} {
		for _, shape := range shapes {
			entry := `[{sfi: "` + iso7816.Hex{sfi}.String() + `", ` + shape.fields + "}]"
			t.Run(entry, func(t *testing.T) {
				card := withFiles(t, entry)
				card.Expect(iso7816.Hex{0x00, 0xB0, 0x80 | sfi, 0, 0}.String(), shape.binary, "")
				card.Expect(iso7816.Hex{0x00, 0xB2, 1, sfi<<3 | 4, 0}.String(), shape.record, "")
				pay(card)
				card.Restart()
				expectShown(t, card, map[string]string{"balance": "98.00", "number": "3104990000000000017"})
				card.Must(selectCash)
				if sfi == 0x1A && !strings.Contains(shape.fields, "variable") {
					card.Expect("00B201D400", "27017D010100"+zeros(122)+"9000", "") // electronic cash keeps the shared file
				}
			})
		}
	}
}

func TestResizedFilesKeepTheirContent(t *testing.T) {
	card := withFiles(t, `[{sfi: "15", size: 32}, {sfi: "17", size: 11}, {sfi: "18", size: 12}, {sfi: "19", size: 96}, {sfi: 1A, size: 4000}]`)
	converse(card,
		exchange{selectPurse, "6F33 8408 A000000632010105 A527 9F080102 9F0C20" + publicData + "0000 9000"},
		exchange{"00B0970000", "00000156 1000 1000 0001 01 9000"},
		exchange{"00B20CC400", zeros(23) + "9000"},
		exchange{"00B20DC400", "6A83"},
		exchange{"00B202CC00", "022E" + zeros(46) + "9000"},
		exchange{"00B207D400", "27076D010100" + zeros(106) + "9000"})
}

func TestLogOfAnotherRecordSize(t *testing.T) {
	for size, want := range map[string]string{"9": "", "24": "06" + terminalNumber + when + "00"} {
		card := withFiles(t, `[{sfi: "18", record-size: `+size+`}]`)
		pay(card)
		card.Expect("00B201C400", "0001 000000 000000C8"+want+"9000", "")
	}
}

func TestCAPPPurchaseWritesLinearAndCyclicFiles(t *testing.T) {
	card := withFiles(t, `[{sfi: "17", kind: linear, size: 1, record-size: 3, records: ["010203"]}, {sfi: 1A, kind: cyclic, size: 2, record-size: 2}]`)
	card.Random("1A2B3C4D")
	card.Must(initCAPP, "80DC01BC 02 0909", "80DC00D0 02 0708", debitCAPP)
	converse(card, exchange{"00B201BC00", "090900 9000"}, exchange{"00B201D400", "0708 9000"}, exchange{"00B202D400", "0000 9000"})
}

func TestShowGuessesNoFields(t *testing.T) {
	card := withFiles(t, `[{sfi: "15", size: 32, content: "0102"}, {sfi: 1A, kind: cyclic, size: 1, record-size: 2, records: ["2701"]}, {sfi: 1E, kind: none}]`,
		"applications.cash=false")
	expectShown(t, card, map[string]string{"purse.file_0015.data": "0102" + zeros(30), "purse.file_001a.1.data": "2701", "number": ""})
	for _, guessed := range []string{"public data", "trips", "fares"} {
		if strings.Contains(strings.ToLower(outline(card)), guessed) {
			t.Errorf("show has %q:\n%s", guessed, outline(card))
		}
	}
}

func TestFileThatAsksForThePIN(t *testing.T) {
	card := withFiles(t, `[{sfi: "15", read: pin}, {sfi: 1E, read: pin}]`)
	locked := func() {
		t.Helper()
		card.Expect("00B0950000", "6982", "send VERIFY first")
		card.Expect("00B201F400", "6982", "11.3.2.2")
	}
	card.Expect(selectPurse, "6F10 8408 A000000632010105 A504 9F080102 9000", "") // or the FCI would give 0015 away
	locked()
	card.Must(rightPIN, "00A40000 02 0015")
	converse(card, exchange{"00B0000000", publicData + "9000"}, exchange{"00B201F400", zeros(48) + "9000"}, exchange{"00200000 02 0000", "63C2"})
	locked()
	card.Must(rightPIN, selectPurse)
	locked()
	card.Must(rightPIN)
	card.Reset()
	card.Must(selectPurse)
	locked()
	card.Must(rightPIN, selectCash)
	card.Expect("00B201F400", "6982", "")
	expectShown(t, card, map[string]string{"purse.guards.2.sfi": "1E", "purse.guards.2.read": "pin"})
}

// The cipher texts are OpenSSL's des-ede-ecb and sm4-ecb of the length, the data and 80 00.., and the MACs are OpenSSL's too.
func TestFileThatAsksForEncipheredWrites(t *testing.T) {
	const files = `[{sfi: "05", kind: transparent, size: 8, write: enciphered},
		{sfi: "06", kind: linear, size: 2, record-size: 2, records: ["0000"], write: enciphered}]`
	for _, tt := range []struct{ name, apdu, read, want string }{
		{"3DES", "04D68501 0C 4D2B62228F9C433E DA3C4AA5", "00B0850000", "00CAFEBABE000000"},
		{"SM4", "04D68501 14 D134E5D860BA8A405E5C0C461CCE2F9B 3F178BFC", "00B0850000", "00CAFEBABE000000"},
		{"a whole block", "04D68500 0C 3BECF6AA2E05BDE5 311A1D63", "00B0850000", "0102030405060700"},
		{"UPDATE RECORD", "04DC0134 0C 3D0923112D469E45 D91046D3", "00B2013400", "AABB"},
		{"APPEND RECORD", "04E20030 0C D374AF72F7DE43F7 B56D0265", "00B2023400", "CCDD"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			for _, card := range []*cardcheck.Card{withFiles(t, files), restarted(t, "t-union-sm", "mf-files="+files)} {
				afterChallenge(card, tt.apdu, "9000", "")
				card.Expect(tt.read, tt.want+"9000", "")
			}
		})
	}
	card := withFiles(t, files)
	card.Mark()
	for _, rightlySigned := range []string{
		"04D68501 08 CAFEBABE B31DFFDB", "04D68500 0C 0102030405060708 E41F3385", "04DC0134 06 AABB CE0698E3", // in clear
		"04D68500 0C 6B55B4FAACFD3E33 B4892423", // filled with zeros alone
	} {
		afterChallenge(card, rightlySigned, "6A80", "only data enciphered")
	}
	card.Must(initCAPP)
	card.Expect("80DC0134 02 AABB", "6982", "only enciphered data")
	card.ExpectImageUnchanged()
}

func TestFilesInTheMF(t *testing.T) {
	const files = `mf-files=[{sfi: "05", kind: transparent, size: 5, content: "01"}, {sfi: "06", kind: linear, size: 1, record-size: 2, read: pin}]`
	for _, pse := range []string{"true", "false"} {
		card := restarted(t, "transit", files, "applications.pse="+pse)
		converse(card, exchange{"00A40000 02 0005", "9000"}, exchange{"00B0000000", "0100000000 9000"}, exchange{"00D68500 01 FF", "6982"})
		afterChallenge(card, "04D68501 08 CAFEBABE B31DFFDB", "9000", "")
		afterChallenge(card, "04E20030 06 CCDD B6FBCCFB", "9000", "")
		afterChallenge(card, "04E20030 06 CCDD B6FBCCFB", "6A84", "")
		afterChallenge(card, "04E20030 06 CCDD 00000000", "6988", "")
		converse(card, exchange{"00B2013400", "6982"}, exchange{rightPIN, "9000"}, exchange{"00B2013400", "CCDD 9000"}, exchange{"805C000204", "6985"})
		card.Must(selectPurse)
		card.Expect("00B0850000", "6A82", "")
		expectShown(t, card, map[string]string{"mf.file_0005.data": "01CAFEBABE", "purse.maintain_failures": "1"})
	}
}

func TestDecoderKnowsAPurseWithoutItsName(t *testing.T) {
	const entry = "0001 000000 000000C8 06" + terminalNumber + when + "9000"
	type step struct{ apdu, answer, name, field string }
	for name, steps := range map[string][]step{
		"by its FCI": {
			{selectCity, "6F2D 8408 5041592E43495459 A521 9F0C1E" + publicData + "9000", "SELECT", "serial"},
			{"00B201C400", entry, "READ RECORD", "amount"},
			{"00B0970003", "010203 9000", "READ BINARY", "data"},
		},
		"with a longer 0015": {
			{selectCity, "6F2F 8408 5041592E43495459 A523 9F0C20" + publicData + "0000 9000", "SELECT", "data"},
			{"00B095001E", publicData + "9000", "READ BINARY", "data"},
			{"00B201D400", "0102030405060708 9000", "READ RECORD", "data"},
		},
		"by its identifier": {
			{"00A40000 02 3F01", "9000", "SELECT", ""},
			{"00B0950000", publicData + "9000", "READ BINARY", "serial"},
			{"805A0006 02 0001", "1122334455667788 9000", "GET TRANSACTION PROVE", "mac"},
		},
		"without a SELECT": {
			{"00B2012C00", "5A0112 9000", "READ RECORD", "data"},
			{"805C000204", "00000001 9000", "GET BALANCE", "balance"},
			{"00B201C400", entry, "READ RECORD", "amount"},
			{"00B201C400", zeros(23) + "9000", "READ RECORD", "slot"},
		},
	} {
		decoder := transitwire.NewDecoder()
		for _, s := range steps {
			cmd, err := iso7816.ParseCommand(iso7816.MustHex(s.apdu))
			if err != nil {
				t.Fatal(err)
			}
			answer := iso7816.MustHex(s.answer)
			decoded := decoder.Decode(cmd, iso7816.Response{Data: answer[:len(answer)-2], Status: iso7816.OK})
			if _, found := decode.Find(decoded.Response, s.field); decoded.Name != s.name || (s.field != "" && !found) {
				t.Errorf("%s: %s decodes as %q with\n%swant %q with %s", name, s.apdu, decoded.Name, decode.Outline(decoded.Response, ""), s.name, s.field)
			}
		}
	}
}
