package psam_test

import (
	"slices"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
)

const (
	wrongCode = "80E0000018 0000000000000000 11 01 315041592E5359532E4444463031"
	erase     = "800E000008 FFFFFFFFFFFFFFFF"
)

var lockedByCodes = blank.then(wrongCode+"=63C4", wrongCode+"=63C3", wrongCode+"=63C2", wrongCode+"=63C1", wrongCode+"=63C0")

func lifeCycleCases() []cardcheck.Case {
	return slices.Concat(
		cases("Any command",
			row{"unknown instruction", lab.after(), "805C000204", "6D00", "no instruction 5C"},
			row{"instruction before the locks", blank.after(), "805C000204", "6D00", ""},
			row{"wrong class", lab.after(), "80B0810001", "6E00", "takes 00"},
			row{"GET RESPONSE in another class", lab.after(), "80C0000001", "6E00", ""},
			row{"no MF", blank.after(), "0084000004", "6A81", "create the MF first"},
			row{"transport codes used up", lockedByCodes.after(), createMF, "6A81", "5 wrong transport codes"},
			row{"card blocked", lab.after(challenge, blockCard, reset), selectMF, "6A81", "CARD BLOCK"},
			row{"blocked, file command", lab.after(challenge, blockDF), "00B0810001", "6A81", "DF 2F01 is blocked"},
			row{"blocked, other command", lab.after(challenge, blockDF), rightPIN, "6985", "DF 2F01 is blocked"},
			row{"locked", lab.after(challenge, lockDF), "0084000004", "9303", "locked for good"},
			row{"image not writable", lab.unsavable(selectDF), "00D6810001 FF", "6581", "nothing changed"},
			row{"OUT KEY on a PSAM", lab.after(), "80F6800108" + factor1, "6D00", ""},
			row{"MAC1 on a mother card", mother.after(), initPurchase, "6D00", ""},
			row{"MAC2 on a mother card", mother.after(), rightMAC2, "6D00", ""},
			row{"INIT_FOR_DESCRYPT on a mother card", mother.after(), "801A0601", "6D00", ""},
			row{"DES CRYPT on a mother card", mother.after(), "80FA000008" + factor1, "6D00", ""},
		),
		cases("CREATE FILE",
			row{"MF", blank.after(), createMF, "9000", ""},
			row{"wrong transport code", blank.after(), wrongCode, "63C4", "transport code is wrong"},
			row{"MF with a short name", blank.after(), "80E000000E FFFFFFFFFFFFFFFF 11 01 31323334", "6700", "14 bytes, want 15 to 26"},
			row{"second MF", open.after(), createMF, "6A80", "already has an MF"},
			row{"DF before the MF", blank.after(), createDF, "6A81", "blank"},
			row{"DF", open.after(), createDF, "9000", ""},
			row{"DF with a long name", open.after(), "80E0010015 2F01 11 00 F000000001020304050607080910111213", "6700", "want 9 to 20"},
			row{"DF without the right", bare.after(), createDF, "6982", "from 1 to 1, but the MF is in state 0"},
			row{"DF's identifier taken", open.after(createDF), "80E0010009 2F01 11 00 F000000002", "6A80", "2F01 is in use"},
			row{"DF with the key file's identifier", open.after(), "80E0010009 0000 11 00 F000000002", "6A80", "0000 is in use"},
			row{"DF's name taken", open.after(createDF), "80E0010009 2F02 11 00 F000000001", "6A80", "already has the name"},
			row{"DF under a blocked MF", open.after(addMaint, createDF, selectMF, challenge, blockDF, selectDF), "80E0010009 2F02 11 00 F000000002", "6A81", "the MF is blocked"},
			row{"second name", open.after(createDF), "80E0010205 F000000002", "9000", ""},
			row{"second name of a finished DF", lab.after(), "80E0010205 F000000002", "6901", "before its CREATE END"},
			row{"second name of the MF", open.after(), "80E0010205 F000000002", "6901", ""},
			row{"second name taken", open.after(createDF), "80E0010205 F000000001", "6A80", "already has the name"},
			row{"second name too short", open.after(createDF), "80E0010204 F0000000", "6700", ""},
			row{"file", open.after(), "80E0020007 0001 00 0F0F 0008", "9000", ""},
			row{"short description", open.after(), "80E0020006 0001 00 0F0F 00", "6700", "want 7"},
			row{"file without the right", lab.after(), "80E0020007 0101 00 0F0F 0008", "6982", "DF 2F01 is in state 0"},
			row{"file with the right", lab.after(challenge, proveMaster), "80E0020007 0101 00 0F0F 0008", "9000", ""},
			row{"identifier taken", open.after(), "80E0020007 0000 00 0F0F 0008", "6A80", "0000 is in use"},
			row{"identifier of the MF", open.after(createDF), "80E0020007 3F00 00 0F0F 0008", "6A80", "3F00 is in use"},
			row{"unknown type", open.after(), "80E0020007 0001 06 0F0F 0008", "6A80", "type is 06"},
			row{"no bytes", open.after(), "80E0020007 0001 00 0F0F 0000", "6A80", "1 to 32767 bytes, not 0"},
			row{"too many bytes", open.after(), "80E0020007 0001 02 0F0F 8000", "6A80", "not 32768"},
			row{"no records", open.after(), "80E0020007 0001 03 0F0F 0008", "6A80", "0 records"},
			row{"second key file", open.after(), "80E0020007 0001 05 0F0F 0100", "6A80", "already has a key file"},
			row{"key file with no room", blank.after(createMF), "80E0020007 0000 05 0F0F 0018", "6A80", "at least one key"},
			row{"long ATR file", open.after(), "80E0020007 0001 04 0F0F 000C", "6A80", "1 to 11 bytes"},
			row{"second ATR file", open.after("80E0020007 0001 04 0F0F 0001"), "80E0020007 0002 04 0F0F 0001", "6A80", "already has an ATR file"},
			row{"ATR file in a DF", open.after(createDF), "80E0020007 0001 04 0F0F 0001", "6A81", "belongs in the MF"},
			// 16,384 less the MF (10 + 14) and a file's header (10) is 16,350, or 3FDE.
			row{"all the space", blank.after(createMF), "80E0020007 0001 00 0F0F 3FDE", "9000", ""},
			row{"one byte more", blank.after(createMF), "80E0020007 0001 00 0F0F 3FDF", "6A84", "needs 16361 bytes, but 16360"},
			row{"no space for a DF", blank.after(createMF, "80E0020007 0001 00 0F0F 3FD0"), createDF, "6A84", "needs 15 bytes, but 14"},
			row{"no space for keys", blank.after(createMF, "80E0020007 0001 01 0F0F FF40"), "80E0020007 0000 05 0F0F 0100", "6A84", "needs 35 bytes, but 30"},
			row{"unknown P1", open.after(), "80E0030002 3F00", "6A86", "0300"},
		),
		cases("CREATE END",
			row{"MF", open.after(), endMF, "9000", ""},
			row{"DF under the MF's P1", open.after(createDF), "80E0000102 2F01", "9000", ""},
			row{"twice", bare.after(), endMF, "6901", "has had its CREATE END"},
			row{"unknown directory", open.after(), endDF, "6A82", "2F01"},
			row{"no identifier", open.after(), "80E00001", "6700", ""},
		),
		cases("ERASE",
			row{"blank", blank.after(), erase, "9000", ""},
			row{"unfinished", open.after(), erase, "9000", ""},
			row{"finished", lab.after(), erase, "6982", "the MF is in state 0"},
			row{"wrong code", open.after(), "800E000008 0000000000000000", "63C4", "transport code"},
			row{"short code", open.after(), "800E000001 FF", "6700", ""},
			row{"P1", open.after(), "800E010008 FFFFFFFFFFFFFFFF", "6A86", ""},
		),
	)
}

func TestLifeCycle(t *testing.T) {
	tell(t, []story{
		{"a right code restores the tries", blank.then(wrongCode+"=63C4", wrongCode+"=63C3", erase, wrongCode+"=63C4")},
		{"issuing goes on after a reset", open.then(createDF, reset, selectDF, "80E0020007 0001 40 1010 0002", "00D6810002 AABB", "00B0810002 = AABB 9000",
			endDF, "00B0810002 = 6982")},
		{"the new file is current, and CREATE END keeps it so", open.then(createDF, "80E0020007 1234 00 0F0F 0002", endDF, endMF, "00B0000002 = 0000 9000")},
		{"a DF made from another goes under the MF, by the MF's state", lab.then(selectMF, challenge, proveMaster, selectDF,
			"80E0010009 2F02 11 00 F000000002", "00A4040005 F000000002")},
		{"type 08 is written with a MAC", open.then(addMaint, "80E0020007 0002 08 0F0F 0002", endMF,
			"00D6820002 AABB = 6981", challenge, "04D6820006 AABB 9B749758", "00B0820002 = AABB 9000")},
	})
}

func TestEraseGivesTheFactoryState(t *testing.T) {
	card := blank.card(t)
	run(t, card, lab.then(selectMF, challenge, proveMaster, erase, selectMF+"=6A81").steps...)
	card.ExpectImageUnchanged()
	run(t, card, createMF, endMF, createDF+"=6982") // the state of the old MF is gone
}

func TestATR(t *testing.T) {
	serial := []string{"chip-serial=0102030405060708"}
	psam, motherCard := recipe{settings: serial}, recipe{settings: append(serial, "mother=true")}
	for _, tt := range []struct {
		name string
		recipe
		want, state string
	}{
		{"blank", psam, "3B6C0002 13 02 8638 0102030405060708", "blank"},
		{"being issued", psam.then(createMF), "3B6C0002 13 22 8638 0102030405060708", "issuing"},
		{"finished", psam.then(createMF, endMF), "3B6C0002 13 62 8638 0102030405060708", "active"},
		{"locked while blank", psam.then(lockedByCodes.steps...), "3B6C0002 13 12 8638 0102030405060708", "locked"},
		{"blocked unfinished", psam.then(createMF, keyFile, addMaint, challenge, blockCard), "3B6C0002 13 12 8638 0102030405060708", "locked"},
		{"blocked finished", psam.then(createMF, keyFile, addMaint, endMF, challenge, blockCard), "3B6C0002 13 72 8638 0102030405060708", "locked"},
		{"mother", motherCard.then(createMF, endMF), "3B6C0002 13 63 8638 0102030405060708", "active"},
		{"ATR file", psam.then(createMF, "80E0020007 0001 04 0F0F 0003", "00D6810003 414243"), "3B630002 414243", "issuing"},
		{"T=1", recipe{settings: []string{"interface=t1"}}, "3BE00000 8131FE45EB", "blank"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			card := tt.card(t)
			if got := card.ATR(); !slices.Equal(got, iso7816.MustHex(tt.want)) || iso7816.CheckATR(got) != nil {
				t.Errorf("the ATR is %X, want %s", got, tt.want)
			}
			if got := card.Shown("state"); got != tt.state {
				t.Errorf("the state is %s, want %s", got, tt.state)
			}
		})
	}
}

func TestAFailedWriteLeavesNoTrace(t *testing.T) {
	run(t, blank.unsavable()(t), createMF+"=6581", selectMF+"=6A81")
	run(t, open.unsavable()(t), createDF+"=6581", selectDF+"=6A82", "80E0020007 0001 00 0F0F 0008 = 6581", "00B0000001 = 6986")
	run(t, open.unsavable()(t), erase+"=6581", selectMF)
	run(t, lab.unsavable(selectDF, challenge, wrongProof+"=63C2")(t), challenge, proveMaster+"=6581", readInState1+"=6982")
}

func TestAMalformedCommandKeepsTheSession(t *testing.T) {
	lab.then(challenge, proveMaster, "00B0 = 6700", readInState1, initPurchase, "00B0 = 6700", "00B0000002 = 0000 9000", rightMAC2).card(t)
}
