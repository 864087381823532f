package terminal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// Recover finishes a torn transaction on the card that is now presented, and
// never charges it (transit terminal specification, C.3). If the card did not
// complete it, the error wraps ErrCashNotTaken. After any other error that is
// not a decline, the outcome is still open, and it may be called again.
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
	err = again.read(emv.Listed{Place: t.panAt})
	if status := iso7816.StatusOf(err); err != nil && status != iso7816.FileNotFound && status != iso7816.RecordNotFound {
		return CashReceipt{}, err
	}
	if !again.card.Has(emv.PAN) || !bytes.Equal(again.card.Get(emv.PAN), t.card.Get(emv.PAN)) {
		return CashReceipt{}, ErrCashOtherCard
	}
	if err := again.getData(emv.ATC); err != nil {
		return CashReceipt{}, err
	}
	balance, err := again.balance()
	if err != nil {
		return CashReceipt{}, err
	}
	// Appendix C's test. Where the card keeps a proof, that is asked instead,
	// since the balance hides a fare of 0 and moves with the purse.
	var unchanged error
	if atc := again.card.Get(emv.ATC); !bytes.Equal(atc, t.card.Get(emv.ATC)) || balance != t.before-t.receipt.Amount {
		unchanged = fmt.Errorf("%w: its ATC is %X and its balance %v, not %X and %v", ErrCashNotTaken, atc, balance, t.card.Get(emv.ATC), t.before-t.receipt.Amount)
	}
	switch {
	case t.topUp != nil:
		return t.settleTopUp(balance)
	case t.quick:
		return t.recoverQuick(unchanged)
	case unchanged != nil:
		return CashReceipt{}, unchanged
	}
	return t.finish(balance), nil
}

func (t *cashTap) recoverQuick(unchanged error) (CashReceipt, error) {
	const statusNoProof = 0x9406
	if t.mode != emv.Plain {
		_, err := t.send("GET TRANS PROVE", iso7816.Command{CLA: 0x80, INS: transitwire.InsGetProof, Data: t.card.Get(emv.ATC), Le: emv.CryptogramSize})
		if iso7816.StatusOf(err) == statusNoProof {
			err = fmt.Errorf("%w: %w", ErrCashNotTaken, err)
		}
		if err != nil {
			return CashReceipt{}, err
		}
	}
	if err := t.read(t.records[len(t.records)-1]); err != nil {
		return CashReceipt{}, err
	}
	receipt, err := t.finishQuick()
	switch {
	case t.mode != emv.Plain:
	case errors.Is(err, errCashSignature) && t.Authentication != CashFDDA00:
		// Only the commit stores the 9F69 under which an fDDA 01 signature verifies.
		return CashReceipt{}, cmp.Or(unchanged, fmt.Errorf("%w: its 9F69 is not this payment's", ErrCashNotTaken))
	case unchanged != nil && receipt.Authentication != CashFDDA01:
		return CashReceipt{}, unchanged
	}
	return receipt, err
}
