package psam_test

import (
	"slices"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

const (
	changePIN       = "805E010006 1234 FF 56789F"
	reloadPIN       = "805E000007 56789F 2459D900"
	wrongReload     = "805E000007 56789F 00000000"
	pinUnblock      = "842400010C 453F20EEC905F7CA BCD88B20"
	wrongPINUnblock = "842400010C 0000000000000000 00000000"
	superUnblock    = "802C000008 11FF2233 FF 56789F"
	wrongSuperPIN   = "802C000006 9999 FF 56789F"
	newPIN          = "0020000003 56789F"
)

var lockedPIN = lab.then(wrongPIN+"=63C2", wrongPIN+"=63C1", wrongPIN+"=63C0")

func pinCases() []cardcheck.Case {
	onlyPIN := open.then(addPIN, endMF)
	common := func(command, apdu string) []cardcheck.Case {
		return cases(command,
			row{"done", lab.after(challenge), apdu, "9000", ""},
			row{"short", lab.after(), apdu[:8] + "01 12", "6700", ""},
			row{"P2", lab.after(), apdu[:6] + "05" + apdu[8:], "6A86", ""},
			row{"no right", guarded.after(challenge), apdu, "6982", "from 1 to 1"},
			row{"no key file", bare.after(), apdu, "6A82", ""},
			row{"no PIN", keyless.after(), apdu, "9403", "no PIN"},
		)
	}
	return slices.Concat(
		common("VERIFY", rightPIN), common("CHANGE PIN", changePIN), common("RELOAD PIN", reloadPIN),
		common("PIN UNBLOCK", pinUnblock), common("UNBLOCK", superUnblock),
		cases("VERIFY",
			row{"filled with FF", lab.after(), "0020000008 1234FFFFFFFFFFFF", "9000", ""},
			row{"wrong", lab.after(), wrongPIN, "63C2", "the PIN is wrong"},
			row{"only its beginning is right", lab.after(), "0020000003 123456", "63C2", ""},
			row{"long", lab.after(), "0020000007 12345678901234", "6700", "want 2 to 6"},
			row{"locked", lockedPIN.after(), rightPIN, "6983", "the PIN is locked"},
		),
		cases("CHANGE PIN",
			row{"wrong", lab.after(), "805E010005 9999 FF 5678", "63C2", ""},
			row{"locked", lockedPIN.after(), changePIN, "6983", ""},
			row{"no separator", lab.after(), "805E010005 1234 00 5678", "6A80", "no FF"},
			row{"new PIN too short", lab.after(), "805E010005 123456 FF 78", "6A80", "1 bytes"},
		),
		cases("RELOAD PIN",
			row{"SM4", sm4.after(), "805E000006 5678 ADD1EF91", "9000", ""},
			row{"wrong MAC is counted", lab.after(), wrongReload, "6988", ""},
			row{"third wrong MAC is counted", lab.after(wrongReload+"=6988", wrongReload+"=6988"), wrongReload, "9303", ""},
			row{"not decimal", lab.after(), "805E000006 ABCD 3D2266C9", "6A80", "decimal"},
			row{"key locked", onlyPIN.after("80D4000017 01 00 14 0F 00 0F 30" + masterKey), reloadPIN, "6983", ""},
			row{"no key", onlyPIN.after(), reloadPIN, "9403", "type 14"},
		),
		cases("PIN UNBLOCK",
			row{"SM4, type 0F, P2 00", sm4.after(challenge), "8424000014 C4E3B608F7A0446CDB433E8340F3BE6F 3C2AE55E", "9000", ""},
			row{"DES block under SM4", sm4.after(challenge), pinUnblock, "6700", "want 20"},
			row{"wrong PIN", lab.after(challenge), "842400010C 6AD6901794435ABF 1697412C", "6A80", "card's PIN"},
			row{"no challenge", lab.after(), pinUnblock, "6984", ""},
			row{"wrong MAC is counted", lab.after(challenge), wrongPINUnblock, "6988", ""},
			row{"third wrong MAC is counted", lab.after(challenge, wrongPINUnblock+"=6988", challenge, wrongPINUnblock+"=6988", challenge), wrongPINUnblock, "9303", ""},
			row{"no key", onlyPIN.after(challenge), pinUnblock, "9403", "type 13"},
		),
		cases("UNBLOCK",
			row{"wrong", lab.after(), wrongSuperPIN, "63C1", "the super PIN is wrong"},
			row{"locked", lab.after(wrongSuperPIN+"=63C1", wrongSuperPIN+"=63C0"), superUnblock, "6983", ""},
			row{"no separator", lab.after(), "802C000005 1122 00 5678", "6A80", ""},
			row{"no super PIN", onlyPIN.after(), superUnblock, "9403", "no super PIN"},
		),
	)
}

func TestPINs(t *testing.T) {
	tell(t, []story{
		{"change", lab.then(wrongPIN+"=63C2", changePIN, rightPIN+"=63C2", newPIN)},
		{"change keeps the security state", lab.then(challenge, proveMaster, changePIN, superUnblock, readInState1)},
		{"reload", lockedPIN.then(reloadPIN, rightPIN+"=63C2", newPIN)},
		{"unblock by the issuer", lockedPIN.then(challenge, pinUnblock, wrongPIN+"=63C2", rightPIN)},
		{"unblock by the super PIN", lockedPIN.then(wrongSuperPIN+"=63C1", superUnblock, newPIN, wrongSuperPIN+"=63C1")},
		{"three wrong MACs lock the DF", lab.then(wrongReload+"=6988", wrongReload+"=6988", wrongReload+"=9303", reset, selectDF+"=9303")},
	})
}
