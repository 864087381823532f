package transit_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

// cashOnImage moves a card to an image file, with electronic cash selected.
// unsaved sends a command while the file cannot be written.
func cashOnImage(t *testing.T, issued *cardcheck.Card) (card *cardcheck.Card, unsaved func(apdu string)) {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "cards")
	path := filepath.Join(folder, "card.json")
	if err := errors.Join(os.Mkdir(folder, 0o700), issued.Save(path, false)); err != nil {
		t.Fatal(err)
	}
	opened, err := applet.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = opened.Close() })
	card = cardcheck.Wrap(t, opened)
	card.Must(selectCash)
	return card, func(apdu string) {
		t.Helper()
		if err := os.Rename(folder, folder+"-away"); err != nil {
			t.Skipf("this system cannot take an open image away: %v", err)
		}
		card.Mark()
		card.Expect(apdu, "6581", "nothing changed")
		cashEqual(t, "the number of debits", len(cashEvents(card, chip.Debit)), 0)
		card.ExpectImageUnchanged()
		if err := os.Rename(folder+"-away", folder); err != nil {
			t.Fatal(err)
		}
	}
}

func TestCashCommitThatCannotBeSaved(t *testing.T) {
	const fDDA00 = "28000000"
	for name, before := range map[string][]string{
		"quick pay":          {cashValues{fen: 100}.gpo()},
		"nothing but a log":  {cashValues{ttq: fDDA00}.gpo()},
		"a fare, and record": {faresGPO("01", 100), faresVectors[0].update.apdu},
		"pre-authorization":  {faresRead("2701"), faresGPO("02", 100), faresVectors[0].update.apdu},
	} {
		t.Run(name, func(t *testing.T) {
			card, unsaved := cashOnImage(t, faresWith()(t))
			card.Must(before...)
			unsaved(cashLastRecord)
			card.Expect("80CA9F7900", "9F7906000000010000 9000", "")
			card.Expect(cashLastRecord, "6985", "could not be saved") // a second read must not pass for a commit
			card.Expect("805A0000020001", "9406", "")
			card.ExpectImageUnchanged()

			card.Must(selectCash, cashValues{fen: 100}.gpo(), cashLastRecord)
			expectShown(t, card, map[string]string{"balance": "99.00", "cash.atc": "2", "cash.log.count": "1"})
		})
	}
}

func TestCashStepThatCannotBeSaved(t *testing.T) {
	one := cashValues{fen: 1}
	card, unsaved := cashOnImage(t, cashCard(t, "transit"))
	unsaved(one.gpo())
	card.Must(cashLastRecord, cashFullGPO)
	expectShown(t, card, map[string]string{"balance": "100.00", "cash.atc": "1"})
	unsaved(one.first("80"))
	card.Expect(one.second("40", "00"), "6985", "could not be saved")
}

func TestCashOutlastsMalformedCommands(t *testing.T) {
	const malformed = "00B2012C05 00"
	one := cashValues{fen: 1}
	for name, tt := range map[string]struct {
		card    *cardcheck.Card
		apdus   []string
		balance string
	}{
		"quick pay": {cashCard(t, "transit"), []string{one.gpo(), cashLastRecord, cashLastRecord}, "99.99"},
		"top-up": {cashCard(t, "transit", cashPublished...), []string{
			cashFullGPO, cashDDA, one.first("80"), cashPublishedARPC, one.second("40", "01"), cashScript("04DA9F79", "000000015000"),
		}, "150.00"},
	} {
		for _, apdu := range tt.apdus {
			tt.card.Expect(malformed, "6700", "")
			tt.card.Must(apdu)
		}
		cashEqual(t, "the balance after "+name, tt.card.Shown("balance"), tt.balance)
	}
}
