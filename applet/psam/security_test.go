package psam_test

import (
	"slices"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

func securityCases() []cardcheck.Case {
	maintenance := func(command, header, right string) []cardcheck.Case {
		return cases(command,
			row{"done", lab.after(challenge), right, "9000", ""},
			row{"short MAC", lab.after(challenge), header + "03 000000", "6700", ""},
			row{"no right", guarded.after(challenge), right, "6982", "using maintenance key 01"},
			row{"no challenge", lab.after(), right, "6984", ""},
			row{"P2", lab.after(challenge), header[:6] + "02 04 00000000", "6A86", ""},
			row{"no key", bare.after(challenge), right, "9403", "no maintenance key"},
		)
	}
	return slices.Concat(
		maintenance("APPLICATION BLOCK", "841E0000", blockDF),
		maintenance("APPLICATION UNBLOCK", "84180000", unblockDF),
		maintenance("CARD BLOCK", "84160000", blockCard),
		cases("APPLICATION BLOCK",
			row{"SM4", sm4.after(challenge), "841E000004 A428136B", "9000", ""},
			row{"wrong MAC", lab.after(challenge), "841E000004 00000000", "6988", "want 0C48CC81"},
		),
		cases("APPLICATION UNBLOCK",
			row{"wrong MAC is counted", lab.after(challenge), wrongUnblock, "6988", ""},
			row{"third wrong MAC is counted", lab.after(challenge, wrongUnblock+"=6988", challenge, wrongUnblock+"=6988", challenge), wrongUnblock, "9303", ""},
		),
		cases("CARD BLOCK", row{"wrong MAC", lab.after(challenge), "8416000004 00000000", "6988", ""}),
		cases("GET CHALLENGE",
			row{"8 bytes", queued(factor1), "0084000008", factor1 + "9000", ""},
			row{"16 bytes", queued(workKey), "0084000010", workKey + "9000", ""},
			row{"5 bytes", lab.after(), "0084000005", "6700", "Le is 05"},
			row{"P1", lab.after(), "0084010004", "6A86", ""},
		),
		cases("EXTERNAL AUTHENTICATE",
			row{"master", lab.after(challenge), proveMaster, "9000", ""},
			row{"diversified", lab.after(challenge), "0082000210 8054EB018BBE504C" + factor1, "9000", ""},
			row{"SM4", sm4.after(challenge), "0082000008 7819A415FB52C534", "9000", ""},
			row{"transport code", bare.after(challenge), "0082000008 1A84042363A57741", "9000", ""},
			row{"wrong transport code", bare.after(challenge), wrongProof, "63C4", ""},
			row{"transport code with a factor", bare.after(challenge), "0082000010" + workKey, "6700", ""},
			row{"wrong", lab.after(challenge), wrongProof, "63C2", "want C1C126DCB2E1A11C"},
			row{"no limit", open.after("80D4000017 00 00 00 0F 01 0F 00"+masterKey, challenge), wrongProof, "63CF", ""},
			row{"locked", open.after("80D4000017 00 00 00 0F 01 0F 11"+masterKey, challenge, wrongProof+"=63C0", challenge), proveMaster, "6983", ""},
			row{"factor missing", lab.after(challenge), "0082000208 0000000000000000", "6700", "takes 8 bytes of factors, not 0"},
			row{"short", lab.after(challenge), "0082000004 00000000", "6700", ""},
			row{"no right", lab.after(challenge), "0082000308 BE4A8CA665B233CF", "6982", ""},
			row{"no challenge", lab.after(), proveMaster, "6984", ""},
			row{"no key", lab.after(challenge), "0082000908 0000000000000000", "9403", "version 09"},
			row{"no key file", bare.after(challenge), "0082000108 0000000000000000", "6A82", ""},
			row{"P1", lab.after(challenge), "0082010008 0000000000000000", "6A86", ""},
		),
		cases("INTERNAL AUTHENTICATE",
			row{"first key", lab.after(), "0088000008" + factor1, "496BD7A351364453 9000", ""},
			row{"two levels", lab.after(), "0088000218 0102030405060708" + factor1 + factor2, "8921269471DCB7B4 9000", ""},
			row{"SM4, 8 bytes", lab.after(), "0088000410 0102030405060708" + factor1, "605CBED05C8D1CF1 9000", ""},
			row{"SM4, 16 bytes", lab.after(), "0088000418" + masterKey + factor1, "35DBECD87872B72C 9000", ""},
			row{"factor too many", lab.after(), "0088000110" + workKey, "6700", "takes 0 bytes of factors"},
			row{"no right", lab.after(), "0088000308" + factor1, "6982", ""},
			row{"no key", lab.after(), "0088000908" + factor1, "9403", ""},
			row{"no key file", bare.after(), "0088000008" + factor1, "6A82", ""},
			row{"P1", lab.after(), "0088010008" + factor1, "6A86", ""},
		),
	)
}

func queued(random string) func(*testing.T) *cardcheck.Card {
	return func(t *testing.T) *cardcheck.Card {
		card := lab.card(t)
		card.Random(random)
		return card
	}
}

func TestSecurityStates(t *testing.T) {
	const (
		readable, unreadable = readInState1 + "= 0000 9000", readInState1 + "= 6982"
		inState1, inState3   = "80E0020007 0008 00 1111 0002", "80E0020007 0003 00 3333 0002"
	)
	global := open.then("80D4000017 01 00 80 0F 01 0F 33"+masterKey, "80D4000009 01 00 8B 0F 02 0F 33 1234",
		createDF, keyFile, "80D4000017 02 00 00 0F 04 0F 33"+workKey, inState1, inState3, "80E0020007 0007 00 7777 0002", endDF, endMF, selectMF)
	tell(t, []story{
		{"a state replaces the one before", lab.then(unreadable, challenge, proveMaster, readable, rightPIN, unreadable)},
		{"a failed attempt changes nothing", lab.then(challenge, proveMaster, challenge, wrongProof+"=63C2", wrongPIN+"=63C2", readable)},
		{"success restores the tries", lab.then(challenge, wrongProof+"=63C2", challenge, proveMaster, challenge, wrongProof+"=63C2")},
		{"selecting the DF again zeroes its state", lab.then(challenge, proveMaster, "00A4020002 0001", readable, selectDF, unreadable)},
		{"the MF's state is not the DF's", lab.then(selectMF, challenge, proveMaster, selectDF, unreadable)},
		{"the MF's state lasts until reset", open.then(addMaster, inState1, createDF, endMF, selectMF, challenge, proveMaster, selectDF, selectMF, readable, reset, unreadable)},
		{"a DF with no master proves the MF's", open.then(addMaster, createDF, inState1, endDF, challenge, proveMaster, readable)},
		{"a challenge serves once", lab.then(challenge, proveMaster, proveMaster+"=6984", challenge, reset, proveMaster+"=6984")},
		{"global states add up", global.then(challenge, "0082000108 C1C126DCB2E1A11C", selectDF, readable, selectMF, rightPIN, selectDF, "00B0830002",
			challenge, "0082000208 BE4A8CA665B233CF", "00B0870002", reset, selectDF, unreadable)},
		{"a DF reaches the global PIN and key", global.then(selectDF, rightPIN, challenge, "0082000108 C1C126DCB2E1A11C", selectDF, "00B0830002")},
		{"usage 80 in a DF is four levels", open.then(createDF, keyFile, "80D4000017 01 00 80 0F 01 0F 33"+masterKey, challenge, "0082000108 C1C126DCB2E1A11C = 6700")},
	})
}

func TestARefusalTellsThatItLocks(t *testing.T) {
	card := lab.then(challenge, wrongUnblock+"=6988", challenge, wrongUnblock+"=6988", challenge).card(t)
	card.Expect(wrongUnblock, "9303", "want A5C0AA37; 3 wrong ones in a row have locked DF 2F01 for good")
	card = lab.then(initPurchase, wrongMAC2+"=63C2", initPurchase, wrongMAC2+"=63C1", initPurchase).card(t)
	card.Expect(wrongMAC2, "63C0", "want 30D42605; DF 2F01 is now blocked until APPLICATION UNBLOCK")
}

func TestLocks(t *testing.T) {
	tell(t, []story{
		{"block and unblock", lab.then(challenge, blockDF, reset, selectDF+"=6A81", "00B0810001 = 6A81", initPurchase+"=6985",
			challenge, proveMaster, challenge, unblockDF, initPurchase, rightMAC2)},
		{"a right MAC restarts the count", lab.then(challenge, wrongUnblock+"=6988", challenge, wrongUnblock+"=6988", challenge, unblockDF, challenge, wrongUnblock+"=6988")},
		{"the count outlasts a reset", lab.then(challenge, blockDF, challenge, wrongUnblock+"=6988", challenge, wrongUnblock+"=6988", reset, selectDF+"=6A81",
			challenge, wrongUnblock+"=9303", "0084000004 = 9303", unblockDF+"=9303", selectMF, "00B0960006")},
		{"a blocked DF can be locked", lab.then(challenge, blockDF, challenge, lockDF, selectDF+"=9303")},
		{"locks come before SELECT's P1 and length", lab.then(challenge, blockDF, "00A4080002 0001 = 6A81", challenge, lockDF,
			"00A4080002 0001 = 9303", "00A4020001 01 = 9303", "00A4040005 F000000009 = 6A82")},
		{"a blocked card answers nothing", lab.then(challenge, blockCard, "00C0000001 = 6A81", erase+"=6A81", reset, "0084000004 = 6A81")},
	})
}
