package terminal

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// Recover finishes a torn transaction on the card that is now presented, whatever that has done
// since, and never charges it (transit terminal specification, C.3). If the card did not complete
// it, the error wraps ErrCashNotTaken, and if the card cannot tell, ErrCannotTell. A decline means that
// the card paid, and then failed a check. After any other error it may be called again.
func (c Cash) Recover(torn *CashTornError) (CashReceipt, error) {
	if torn == nil || torn.tap == nil {
		return CashReceipt{}, errors.New("there is no torn transaction to recover")
	}
	again, err := c.tap(true)
	if err != nil {
		return CashReceipt{}, err
	}
	t := *torn.tap
	t.Card, t.card, t.receipt.Recovered = c.Card, slices.Clone(t.card), true
	if err := again.checkSameCard(&t); err != nil {
		return CashReceipt{}, err
	}
	if err := again.getData(emv.ATC); err != nil {
		return CashReceipt{}, err
	}
	balance, err := again.balance()
	if err != nil {
		return CashReceipt{}, err
	}
	t.receipt.UsedSince = again.card.Number(emv.ATC) != int(t.receipt.ATC)
	if t.topUp != nil {
		return t.settleTopUp(balance)
	}
	return (&cashRecovery{cashTap: &t, again: again, balanceNow: balance}).recoverPayment()
}

// checkSameCard compares the card's number, and what else both taps show of its identity.
func (t *cashTap) checkSameCard(torn *cashTap) error {
	place := torn.panAt
	if place == (emv.Place{}) { // the number is in the record that was lost
		place = torn.records[len(torn.records)-1].Place
	}
	err := t.read(emv.Listed{Place: place})
	if status := iso7816.StatusOf(err); err != nil && status != iso7816.FileNotFound && status != iso7816.RecordNotFound {
		return err
	}
	differs := func(tag iso7816.Tag) bool {
		return t.card.Has(tag) && torn.card.Has(tag) && !bytes.Equal(t.card.Get(tag), torn.card.Get(tag))
	}
	switch {
	case torn.number() == "":
		return fmt.Errorf("%w: it had not given its number when it left", ErrCannotTell)
	case err != nil, t.number() != torn.number(), differs(emv.PANSequence), differs(emv.TransitData):
		return ErrCashOtherCard
	}
	return nil
}

// cashRecovery is a torn payment, beside the tap at which the card came back.
type cashRecovery struct {
	*cashTap
	again      *cashTap
	balanceNow Fen
}

// A witness is one thing on the card that may show whether it paid. It returns
// nil if it did, ErrCashNotTaken if it did not, and ErrCannotTell if that does not show.
type witness func() error

func (r *cashRecovery) recoverPayment() (CashReceipt, error) {
	if r.quick {
		if err := r.read(r.records[len(r.records)-1]); err != nil {
			return CashReceipt{}, err
		}
	}
	verdict := ErrCannotTell
	for _, ask := range []witness{r.bySignature, r.byProof, r.byLog, r.byBalance} {
		if verdict = ask(); !errors.Is(verdict, ErrCannotTell) {
			break
		}
	}
	switch {
	case verdict != nil:
		return CashReceipt{}, verdict
	case r.quick:
		return r.finishQuick()
	}
	// What came of the lost answer is not to be trusted.
	r.card = slices.DeleteFunc(r.card, func(object emv.Object) bool { return object.Tag == emv.Cryptogram })
	return r.finish(r.before - r.receipt.Amount), nil
}

// bySignature goes by fDDA 01. Only the debit stores the 9F69 under which the payment's signature verifies.
func (r *cashRecovery) bySignature() error {
	if r.quick && r.verifyQuick() == nil && r.receipt.Authentication == CashFDDA01 {
		return nil
	}
	return ErrCannotTell
}

// byProof asks for the proof of an extended transaction, which the card keeps until the next.
func (r *cashRecovery) byProof() error {
	const statusNoProof = 0x9406
	if r.mode == emv.Plain {
		return ErrCannotTell
	}
	cmd := iso7816.Command{CLA: 0x80, INS: transitwire.InsGetProof, Data: r.card.Get(emv.ATC), Le: emv.CryptogramSize}
	switch _, err := sendSized(r.Card, "GET TRANS PROVE", cmd, cmd.Le); {
	case iso7816.StatusOf(err) == statusNoProof && !r.receipt.UsedSince:
		return fmt.Errorf("%w: %w", ErrCashNotTaken, err)
	case iso7816.StatusOf(err) != 0:
		return ErrCannotTell
	default:
		return err
	}
}

// byLog looks for the payment's ATC, which no other transaction has. Its absence
// counts only if the card logs such payments, and later ones have not filled the log.
func (r *cashRecovery) byLog() error {
	entries, capacity, err := r.again.readLog()
	if err != nil {
		return err
	}
	later := 0
	for _, entry := range entries {
		switch atc := entry.Number(emv.ATC); {
		case atc == int(r.receipt.ATC):
			return nil
		case atc > int(r.receipt.ATC):
			later++
		}
	}
	if r.quick {
		if err := r.again.getOptional(emv.QuickOptions); err != nil {
			return err
		}
	}
	if later >= capacity || r.receipt.ATC == 0 || (r.quick && !emv.QuickLogs.In(r.again.card.Get(emv.QuickOptions))) {
		return ErrCannotTell
	}
	return fmt.Errorf("%w: its log has no payment with ATC %04X", ErrCashNotTaken, r.receipt.ATC)
}

// readLog returns the payment log's entries. Its capacity is 0 if the card keeps none that holds the ATC.
func (t *cashTap) readLog() (entries []emv.Objects, capacity int, err error) {
	if err := t.getOptional(emv.LogEntry, emv.LogFormat); err != nil {
		return nil, 0, err
	}
	place := t.card.Get(emv.LogEntry)
	format, err := t.list(emv.LogFormat)
	if err != nil || len(place) != 2 || !slices.Contains(format, iso7816.DOLEntry{Tag: emv.ATC, Length: 2}) {
		return nil, 0, err
	}
	for number := 1; number <= int(place[1]); number++ {
		record, err := sendSized(t.Card, "READ RECORD of the log", emv.Place{SFI: place[0], Number: byte(number)}.ReadCommand(), format.Size())
		if iso7816.StatusOf(err) == iso7816.RecordNotFound || (err == nil && transitwire.IsEmptySlot(record)) {
			break
		}
		if err != nil {
			return nil, 0, err
		}
		var entry emv.Objects
		entry.Take(format, record)
		entries = append(entries, entry)
	}
	return entries, int(place[1]), nil
}

// byBalance is the test of appendix C, for a card without a log. It holds only while neither application has been used.
func (r *cashRecovery) byBalance() error {
	if r.receipt.UsedSince {
		return fmt.Errorf("%w: it has been used since, and its log does not reach back to ATC %04X", ErrCannotTell, r.receipt.ATC)
	}
	paid := r.balanceNow == r.before-r.receipt.Amount
	if r.quick && r.Authentication != CashFDDA00 && !paid && errors.Is(r.verifyQuick(), errCashSignature) {
		return fmt.Errorf("%w: its 9F69 is not this payment's", ErrCashNotTaken)
	}
	switch unused, err := r.purseUnused(); {
	case err != nil:
		return err
	case !unused:
		return fmt.Errorf("%w: it keeps no log of it, and its purse may have moved the balance since", ErrCannotTell)
	case paid == (r.balanceNow == r.before), r.mode != emv.Plain:
		return fmt.Errorf("%w: it keeps no log of it, and its balance of %v does not decide", ErrCannotTell, r.balanceNow)
	case !paid:
		return fmt.Errorf("%w: its balance is still %v", ErrCashNotTaken, r.balanceNow)
	}
	return nil
}

// purseUnused reports whether the purse, which shares the balance and has no part in the ATC, has logged nothing since the tear.
func (r *cashRecovery) purseUnused() (bool, error) {
	torn, _ := value.ParseTimeBCD(value.TimeBCD(r.now)) // cards know no time zone
	for _, name := range r.again.others {
		log, err := Purse{Card: r.Card, Name: name, Identity: &PurseCard{}}.Log()
		switch status := iso7816.StatusOf(err); {
		case errors.Is(err, ErrPurseNoLog):
			return false, nil
		case status == iso7816.FileNotFound:
		case err != nil && status == 0:
			return false, err
		case status != 0, len(log) > 0 && !log[0].Time.Before(torn):
			return false, nil
		}
	}
	return true, nil
}
