package psam_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

const (
	// fare is a purchase of 2.00, up to the key's version and algorithm.
	fare         = "11223344 0005 000000C8 06 20260101083000"
	cardFactors  = "4990000000000017 09991000FFFFFFFF"
	terminalFile = "80E0020007 0016 00 0F0F 0006"
)

func purchaseCases() []cardcheck.Case {
	withKey := open.then("80D4000017 00 00 62 0F 00 0F 33" + workKey)
	return slices.Concat(
		cases("INIT_SAM_FOR_PURCHASE",
			row{"published", lab.after(), initPurchase + "08", "00000000 BA22E8D4 9000", ""},
			row{"P1 01", lab.after(), "807001" + initPurchase[6:], "00000000 BA22E8D4 9000", ""},
			row{"counter in 0019", withKey.after(terminalFile, "00D6960006 010203040506", "80E0020007 0019 00 0F0F 0004"), initPurchase, "00000000 BA22E8D4 9000", ""},
			row{"no levels", lab.after("80D4000017 07 00 02 0F 00 0F 33" + workKey), "8070000014" + fare + "07 00", "00000000 D51CCABE 9000", ""},
			row{"one level", lab.after("80D4000017 07 00 22 0F 00 0F 33" + workKey), "807000001C" + fare + "07 00" + factor1, "00000000 E18869E3 9000", ""},
			row{"factor missing", lab.after(), "8070000024" + fare + "00 00" + cardFactors, "6700", "takes 24 bytes of factors, not 16"},
			row{"short", lab.after(), "8070000013" + fare + "00", "6700", "19 bytes"},
			row{"no such version", lab.after(), "8070000014" + fare + "09 00", "9403", "it has purchase key 00, purchase key 05"},
			row{"no SM4 key", lab.after(), "8070000014" + fare + "00 04", "9403", "for sm4"},
			row{"no right", lab.after(), "807000002C" + fare + "05 00" + cardFactors + factor1, "6982", ""},
			row{"no terminal number", withKey.after(), initPurchase, "6A82", "0016"},
			row{"no counter", withKey.after(terminalFile), initPurchase, "6A82", "0018 or 0019"},
			row{"counter too short", withKey.after(terminalFile, "80E0020007 0018 00 0F0F 0002"), initPurchase, "6A82", "4 bytes"},
			row{"counter at its maximum", lab.after("00D6980004 FFFFFFFF"), initPurchase, "6985", "maximum"},
			row{"P1", lab.after(), "807002" + initPurchase[6:], "6A86", ""},
		),
		cases("CREDIT_SAM_FOR_PURCHASE",
			row{"published", lab.after(initPurchase), rightMAC2, "9000", ""},
			row{"wrong", lab.after(initPurchase), wrongMAC2, "63C2", "MAC2 is 00000000, want 30D42605"},
			row{"no purchase", lab.after(), rightMAC2, "6901", "INIT_SAM_FOR_PURCHASE"},
			row{"counter moved to its maximum", lab.after(initPurchase, "00D6980004 FFFFFFFF"), rightMAC2, "6985", "maximum"},
			row{"short", lab.after(initPurchase), "8072000003 30D426", "6700", ""},
			row{"P1", lab.after(initPurchase), "8072010004 30D42605", "6A86", ""},
		),
	)
}

func TestPurchaseSession(t *testing.T) {
	const gone, untouched = rightMAC2 + "=6901", "00B0980004 = 00000000 9000"
	failing := func(status string) []string { return []string{initPurchase, wrongMAC2 + "=" + status} }
	tell(t, []story{
		{"a MAC2 counts once", lab.then(initPurchase, rightMAC2, gone, "00B0980004 = 00000001 9000")},
		{"a wrong MAC2 ends it", lab.then(initPurchase, wrongMAC2+"=63C2", gone, untouched)},
		{"a refused INIT ends it", lab.then(initPurchase, "80700000 = 6700", gone)},
		{"selecting a directory ends it", lab.then(initPurchase, selectDF, gone)},
		{"a reset ends it", lab.then(initPurchase, reset, gone)},
		{"other commands keep it", lab.then(initPurchase, untouched, initBoth, encipher, "8072000001 00 = 6700", rightMAC2)},
		{"the counter carries", lab.then("00D6980004 0000FFFF", "80D4000017 07 00 02 0F 00 0F 33"+workKey,
			"8070000014"+fare+"07 00 = 0000FFFF 109CABBE 9000", "8072000004 9DC956F9", "00B0980004 = 00010000 9000")},
		{"a right MAC2 restores the tries", lab.then(failing("63C2")...).then(initPurchase, rightMAC2).then(failing("63C2")...)},
		{"three wrong ones block the DF", lab.then(failing("63C2")...).then(reset, selectDF).then(failing("63C1")...).then(failing("63C0")...).
			then(initPurchase+"=6985", challenge, unblockDF, untouched).then(failing("63C2")...)},
	})
}

func TestInitForPurchaseWritesNothing(t *testing.T) {
	card := lab.card(t)
	card.Mark()
	card.Must(initPurchase)
	card.ExpectImageUnchanged()
}

func TestBuiltInProfileServesBothSuites(t *testing.T) {
	card := cardcheck.Issue(t, "psam")
	run(t, card,
		"00B0960006 = 000000000001 9000",
		"00A4040007 A0000006324D4F = 6F18 8410A0000006324D4F542E435053414D3031 A5049F080102 9000",
		"00A404000C 4D4F542E43505453414D3031 = 6F14 840C4D4F542E43505453414D3031 A5049F080102 9000",
		"00B0970019 = 01 09991000FFFFFFFF 09991000FFFFFFFF 20200101 20991231 9000",
		"8070000024"+fare+"01 00"+cardFactors+"= 00000001 DB5CD82F 9000",
		"8072000004 A0ED5CCF",
		"8070000024"+fare+"01 04"+cardFactors+"= 00000002 298A2441 9000",
		"8070000024"+fare+"41 04"+cardFactors+"= 00000002 298A2441 9000",
		"8072000004 D3FF2590",
		"00D6980004 00000001 = 6982",
	)
	if got := card.Shown("applications.1.files.0018.transaction-number"); got != "3" {
		t.Errorf("show gives the transaction number %s, want 3", got)
	}
}

func TestAWrongMAC2ShowsItsRecipe(t *testing.T) {
	card := cardcheck.Issue(t, "psam")
	card.Must("00A4000002 8011", "8070000024"+fare+"01 00"+cardFactors)
	card.Expect(wrongMAC2, "63C2", "")
	mismatch, ok := errors.AsType[*macrecipe.Mismatch](card.Last.Refusal)
	if !ok {
		t.Fatalf("the refusal has no evidence: %v", card.Last.Refusal)
	}
	secret := mismatch.Recipes[0].Secret
	if got := macrecipe.Join(secret.Path); secret.Name != "purchase" || string(got) != "\x09\x99\x10\x00\xFF\xFF\xFF\xFF\x49\x90\x00\x00\x00\x00\x00\x17" {
		t.Errorf("the key is %s by %X, want purchase by the issuer and then the serial", secret.Name, got)
	}
	if want := "check value FAED77"; !strings.Contains(mismatch.Error(), want) {
		t.Errorf("the evidence lacks %q:\n%v", want, mismatch)
	}
}
