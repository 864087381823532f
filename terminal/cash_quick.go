package terminal

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// QuickPay takes an amount from a contactless card's balance, offline, and
// verifies the card by fDDA (transit terminal specification, 8.2).
func (c Cash) QuickPay(amount Fen) (CashReceipt, error) {
	t, err := c.quickTap()
	if err != nil {
		return CashReceipt{}, err
	}
	return t.quickPay(amount, nil)
}

func (c Cash) quickTap() (*cashTap, error) {
	if !slices.Contains([]CashAuthentication{"", CashFDDA00, CashFDDA01}, c.Authentication) {
		return nil, fmt.Errorf("quick pay authenticates by %s or %s, not by %s", CashFDDA00, CashFDDA01, c.Authentication)
	}
	t, err := c.tap(false)
	if err != nil {
		return nil, err
	}
	if !t.asks(emv.TTQ) { // transit terminal specification, 7.6.1
		return nil, errors.New("the card's PDOL does not ask for 9F66: quick pay needs a contactless card")
	}
	ttq := make([]byte, 4)
	emv.TTQQuick.Set(ttq)
	emv.TTQOfflineOnly.Set(ttq)
	emv.TTQFDDA01.SetIf(ttq, c.Authentication != CashFDDA00)
	t.own.Set(emv.TTQ, ttq)
	t.quick = true
	// Recovery needs the balance from before GET PROCESSING OPTIONS, whose 9F5D is the one after.
	t.before, err = t.balance()
	return t, err
}

// quickPay runs the payment. update, if not nil, caches records once the card has approved.
func (t *cashTap) quickPay(amount Fen, update func() error) (CashReceipt, error) {
	err := t.setAmount(amount)
	if err == nil {
		err = t.approveQuick()
	}
	if err == nil && update != nil {
		err = update()
	}
	if err != nil {
		return CashReceipt{}, err
	}
	last := len(t.records) - 1
	for _, record := range t.records[:last] {
		if err := t.read(record); err != nil {
			return CashReceipt{}, err
		}
		if fault := t.cardFault(); fault != nil {
			return CashReceipt{}, cashDeclined("%w", fault)
		}
	}
	if fault := t.expiryFault(t.records[last]); fault != nil { // the last record debits the card
		return CashReceipt{}, cashDeclined("%w", fault)
	}
	const statusNotUpdated = 0x6974
	if err := t.read(t.records[last]); iso7816.StatusOf(err) == statusNotUpdated {
		return CashReceipt{}, err
	} else if err != nil {
		return CashReceipt{}, &CashTornError{Err: err, tap: t}
	}
	return t.finishQuick()
}

// approveQuick goes by 9F10, since a decline has no AFL and a pre-authorization no cryptogram.
func (t *cashTap) approveQuick() error {
	const name = "GET PROCESSING OPTIONS"
	t.own.Set(emv.ExtendedMode, []byte{byte(t.mode)})
	if err := t.processingOptions(); err != nil {
		return err
	}
	iad, err := t.issuerData(name)
	if err != nil {
		return err
	}
	if iad.Verdict() != emv.TC {
		return fmt.Errorf("%w; amount %v, balance %v", cashCardDeclined(iad), t.receipt.Amount, t.before)
	}
	if fault := t.cardFault(); fault != nil {
		return cashDeclined("%w", fault)
	}
	if !emv.AIPDDA.In(t.card.Get(emv.AIP)) {
		return cashDeclined("the AIP does not offer fDDA")
	}
	if t.records, err = emv.ParseAFL(t.card.Get(emv.AFL)); err != nil || t.mode == emv.PreAuthorize {
		return err
	}
	return t.require(name, emv.Cryptogram, emv.CryptogramSize)
}

// balanceAfter is what the card says that the payment leaves, or else what a plain one would.
func (t *cashTap) balanceAfter() Fen {
	if available, ok := t.card.Fen(emv.Available); ok {
		return available
	}
	if iad, err := emv.ParseIAD(t.card.Get(emv.IssuerData)); err == nil && iad.HasBalance() {
		fen, _ := value.ParseBCD(iad.Whole().Balance())
		return Fen(fen)
	}
	return max(t.before-t.receipt.Amount, 0)
}

// finishQuick judges a payment whose records are all read.
func (t *cashTap) finishQuick() (CashReceipt, error) {
	fault := t.verifyQuick()
	if t.receipt.UsedSince && errors.Is(fault, errCashSignature) && t.Authentication != CashFDDA00 {
		t.receipt.Authentication, fault = "", nil // a later payment has replaced the 9F69 that was signed
	}
	if fault = cmp.Or(t.cardFault(), t.expiryFault(emv.Listed{}), fault); fault != nil {
		return CashReceipt{}, cashDeclined("%w", fault)
	}
	return t.finish(t.balanceAfter()), nil
}
