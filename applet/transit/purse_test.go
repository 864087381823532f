package transit_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

func TestWhatEndsATransaction(t *testing.T) {
	for _, tt := range []struct {
		apdu string
		kept bool
	}{
		{"00B0950000", true}, {"00B201D400", true}, {"00B201D401", true}, {"805C000204", true}, {"0084000004", true},
		{"00200000 03 123456", true}, {"FFCA000000", true},
		{"00B201C400", false}, {"805A0006 02 0001", false}, {"00200000 02 0000", false}, {"805E0100 06 123456 FF 9876", false},
		{selectPurse, false}, {"00A40000 02 0015", false}, {"00A40000 02 7777", false}, {"80FF0000", false}, {"80", false},
		{"80500000 08 0102030405060708", false}, {"80500102 0B 01 FFFFFFFF" + terminalNumber, false},
	} {
		t.Run(tt.apdu, func(t *testing.T) {
			card := drawn.then("", initPurchase)(t)
			card.Send(tt.apdu)
			if tt.kept {
				card.Expect(debitPurchase, purchaseTAC+purchaseMAC2+"9000", "")
			} else {
				card.Expect(debitPurchase, "6901", "")
			}
		})
	}
}

func TestCacheIsWrittenOnlyByTheDebit(t *testing.T) {
	card := inCAPP(t)
	card.Mark()
	card.Must("80DC01C8 05 012E00AAAA", "80DC01CC 04 012E00BB", "80DC02C8 04 022E00CC", "80DC00F0 01 02", "80DC00F0 01 06")
	card.Expect("00B201C800", "012E"+zeros(46)+"9000", "")
	card.ExpectImageUnchanged()
	card.Must(debitCAPP)
	if events := card.Last.Events; len(events) != 1 || events[0].Kind != chip.Debit {
		t.Errorf("a debit of 0 reported %v, want one debit", events)
	}
	card.Restart()
	converse(card,
		exchange{selectPurse, purseFCI + "9000"},
		exchange{"00B201C800", "012E00BB" + zeros(44) + "9000"},
		exchange{"00B202C800", "022E00CC" + zeros(44) + "9000"},
		exchange{"00B201F400", "06" + zeros(47) + "9000"},
		exchange{"00B202F400", "6A83"},
	)
}

func TestLogsWrapAndTheCounterEnds(t *testing.T) {
	card := cardcheck.Issue(t, "transit", "offline-counter=65504")
	purse := terminal.Purse{Card: card, PSAM: cardcheck.Issue(t, "psam")}
	for i := range byte(31) {
		if _, err := purse.CAPPPurchase(terminal.Fen(i), terminal.PurseRecord{SFI: 0x1E, Data: []byte{i}}); err != nil {
			t.Fatal(err)
		}
	}
	expectShown(t, card, map[string]string{
		"balance": "95.35", "purse.log.count": "10", "purse.log.1.counter": "65535", "purse.log.10.amount": "0.21",
		"trips.count": "30", "trips.1.kind": "1E", "trips.30.kind": "01",
	})
	card.Expect(initCAPP, "9402", "")
	card.Must(initLoad)
}

func TestLoadRepaysTheOverdraftBeforeItMeetsTheLimit(t *testing.T) {
	card := cardcheck.Issue(t, "transit", "balance=0", "overdraft=20", "overdrawn=8")
	purse := terminal.Purse{Card: card}
	if _, err := purse.Load(1008_01); err == nil {
		t.Fatal("a load to 1000.01 went through")
	}
	if _, err := purse.Load(1008_00); err != nil {
		t.Fatal(err)
	}
	card.Expect("805C050210", "000186A0 000186A0 00000000 000007D0 9000", "")
}

func TestWrongMACsCountInARowAcrossResets(t *testing.T) {
	const wrong = "841E0000 04 00000000"
	card := twoWrong(t)
	send := func(apdu, want string) {
		t.Helper()
		card.Restart()
		card.Send(selectPurse)
		card.Random("8293A4B5")
		card.Must("0084000004")
		card.Expect(apdu, want, "")
	}
	send("84180000 04 00000000", "6988") // the unblock key has a count of its own
	send(reopenMetro, "9000")
	send(wrong, "6988")
	send(wrong, "6988")
	send(wrong, "9303")
	send(unblock, "9303")
	card.Expect(selectPurse, purseFCI+"6283", "locked")
}

func TestBlockingThePurseLeavesElectronicCash(t *testing.T) {
	card := cardcheck.Issue(t, "transit")
	purse := terminal.Purse{Card: card}
	if err := purse.Block(false); err != nil {
		t.Fatal(err)
	}
	card.Must(selectCash)
	card.Expect("80CA9F7900", "9F7906 000000010000 9000", "")
}

func TestCardBlockSparesOnlyGetUID(t *testing.T) {
	card := challenged.then("", blockCard)(t)
	card.Restart()
	for _, apdu := range []string{selectPurse, selectPPSE, selectISD, "00A40000", "0084000004", "00C0000000", "80FF0000"} {
		card.Expect(apdu, "6A81", "")
	}
	card.Expect("FFCA000000", "5C000017 9000", "")
	expectShown(t, card, map[string]string{"state": "card-blocked"})
}

func TestT0GivesTheWarningAfterTheFCI(t *testing.T) {
	card := cardcheck.Issue(t, "transit", "interface=t0", "state=blocked")
	card.ExpectRaw(selectPurse, "6133", "")
	card.ExpectRaw("00C0000033", purseFCI+"6283", "blocked")
}

func TestFCIFollowsFile0015(t *testing.T) {
	card := challenged.then("", "04D69518 08 20501231 54C2AED3")(t)
	card.Expect(selectPurse, strings.Replace(purseFCI, "20401231", "20501231", 1)+"9000", "")
}

func TestSM4KeysAnswerToTheirIndexPlus40(t *testing.T) {
	for _, tt := range []struct{ setting, index, key string }{
		{"algorithms.3des=true", "01", "0100"},
		{"algorithms.3des=true", "41", "0104"},
		{"algorithms.3des=false", "01", "0104"},
		{"algorithms.3des=false", "41", "0104"},
		{"key-index=41", "41", "0100"},
		{"key-index=41", "01", "0104"},
	} {
		card := selectedPurse(t, "transit-sm", tt.setting)
		card.Random("1A2B3C4D")
		card.Expect("80500102 0B"+tt.index+"00000001"+terminalNumber, "00002710 0000 000000"+tt.key+"1A2B3C4D 9000", "")
	}
}

func TestMaintenanceTakesEitherSuite(t *testing.T) {
	card := selectedPurse(t, "transit-sm", "pin-tries=0")
	for _, apdu := range []string{
		"84240001 14 915D013B6EE0150292094B1A7EFCAEBC 79408436",
		"805E0000 06 2468 B03F31CB",
		block,
		"84180000 04 182C233B",
	} {
		card.Random("8293A4B5")
		card.Must("0084000004", apdu)
	}
	card.Must("00200000 02 2468")
}

func TestWrongMaintenanceMACNamesBothSuites(t *testing.T) {
	card := selectedPurse(t, "transit-sm")
	card.Expect("805E0000 06 2468 00000000", "9302", "want 43B47DA9, or B03F31CB under the card's further sm4 key")
	if got := card.Last.Refusal.Clause; got != "softcos ruling" {
		t.Errorf("RELOAD PIN cites %q, but no specification has it", got)
	}
}

func TestWrongMAC1CarriesItsEvidence(t *testing.T) {
	card := drawn.then("", initPurchase)(t)
	card.Expect("80540100 0F 00010203"+when+"00000000", "9302", "")
	mismatch, ok := errors.AsType[*macrecipe.Mismatch](card.Last.Refusal)
	if !ok {
		t.Fatalf("the refusal %v has no evidence", card.Last.Refusal)
	}
	recipe := mismatch.Recipes[0]
	got := fmt.Sprintf("%s %X, %d others", recipe.Secret.Name, macrecipe.Join(recipe.Secret.Path), len(recipe.Others))
	if want := "purchase 09991000FFFFFFFF4990000000000017, 6 others"; got != want {
		t.Errorf("the evidence is %s, want %s", got, want)
	}
}

func TestDamagedImagesAreRefused(t *testing.T) {
	image := string(paid(t).Image())
	for _, tt := range []struct{ old, damaged, cause string }{
		{`"balance_fen": 9800`, `"balance_fen": -1`, "impossible amount"},
		{`"digits": "123456"`, `"digits": "12"`, "PIN"},
		{`"algorithm": "00"`, `"algorithm": "04"`, "16 bytes of sm4"},
		{`"life": "personalized"`, `"life": "alive"`, `"alive"`},
		{`"keydata": "000000FFFFFF`, `"keydata": "`, "KEYDATA"},
		{`"data": "09991000`, `"data": "`, "file 0015"},
		{`"sfi": 24`, `"sfi": 7`, "file 0018"},
		{`"sfi": 30`, `"sfi": 7`, "shared files"},
		{`"tac": "` + purchaseTAC, `"tac": "`, "proof"},
		{`"default_uid": "5C`, `"default_uid": "`, "UID"},
	} {
		if !strings.Contains(image, tt.old) {
			t.Fatalf("the image has no %s", tt.old)
		}
		if _, err := applet.Decode([]byte(strings.Replace(image, tt.old, tt.damaged, 1))); err == nil || !strings.Contains(err.Error(), tt.cause) {
			t.Errorf("with %s the error is %v, want one that says %q", tt.damaged, err, tt.cause)
		}
	}
}

func BenchmarkInitializeForPurchase(b *testing.B) {
	card := cardcheck.Issue(b, "transit")
	card.Must(selectPurse)
	apdu := iso7816.MustHex(initPurchase)
	for b.Loop() {
		card.Exchange(apdu)
	}
}
