package terminal

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// checkTopUp holds a top-up to the money that the card's cryptogram covers.
func (c *cashCase) checkTopUp(request CashRequest) error {
	setsBalance := func(script CashScript) bool {
		return script.Command.INS == iso7816.InsPutData && iso7816.Tag(script.Command.P1P2()) == emv.Balance
	}
	currency := cashYuan
	for _, tag := range []iso7816.Tag{tagApplicationCurrency, emv.CardCurrency} {
		if c.objects.Has(tag) {
			currency = c.objects.Number(tag)
		}
	}
	switch paid := c.objects.Number(emv.Currency); {
	case slices.ContainsFunc(request.Scripts, setsBalance):
		return errors.New("a script that puts tag 9F79 would overwrite the top-up")
	case request.AnyAmount:
	case request.TopUp != c.proof.Amount:
		return fmt.Errorf("the top-up is %v, but the card's cryptogram is for %v; any-amount allows that", request.TopUp, c.proof.Amount)
	case paid != 0 && paid != currency:
		return fmt.Errorf("the top-up is in currency %04X, but the card's is %04X; any-amount allows that", paid, currency)
	}
	return nil
}

// topUp returns the script that sets the new balance, or declines. That starts
// from 9F79, since the balance in 9F10 would credit pre-authorized amounts twice.
func (c *cashCase) topUp(amount Fen, answer *CashAuthorization) ([]CashScript, error) {
	const overLimit = "61"
	balance, ok := c.objects.Fen(emv.Balance)
	if !ok {
		return nil, errors.New("a top-up needs the balance, tag 9F79, as GET DATA gave it")
	}
	withHolds := balance
	if c.proof.HasBalance {
		if withHolds = c.proof.Balance; balance > withHolds {
			return nil, fmt.Errorf("tag 9F79 says %v, but the card's 9F10 only %v", balance, withHolds)
		}
	}
	limit, ok := c.objects.Fen(emv.BalanceLimit)
	if !ok {
		limit = emv.MaxAmount
	}
	deposit, _ := c.objects.Fen(emv.DepositUsed)
	if amount > emv.MaxAmount-balance || withHolds+max(amount-deposit, 0) > limit {
		answer.ResponseCode, answer.Reason = overLimit, fmt.Sprintf("a top-up of %v would take the card's %v past its limit of %v", amount, withHolds, limit)
		return nil, nil
	}
	return []CashScript{cashPutData(emv.Balance, emv.BCD(balance+amount))}, nil
}

// SettleTopUp tells whether the card took a top-up that the issuer granted. If
// not, it is to be reversed. data is the request's, and loadLog is the card's
// answer to READ RECORD 0 of its load log (00 B2 00 64 00), once the transaction has ended.
func (h Host) SettleTopUp(data, loadLog []byte) (taken bool, err error) {
	const head, usualCapacity = 3, 10
	c, err := h.checkedCashCase(data)
	if err != nil {
		return false, err
	}
	size, end := emv.LoadLogHead+emv.LoadLogSummary.Size(), len(loadLog)-emv.ShortMAC
	if end < head || end != head+size*int(loadLog[2]) {
		return false, fmt.Errorf("the load log is %d bytes, not ATC (2), count (1), %d for each load and a MAC (4)", len(loadLog), size)
	}
	// Without a transaction the card MACs its log in 3DES, if it can.
	recipe := emv.LoadLogMAC(c.secret("mac", keys.TripleDES), loadLog[:end])
	if !recipe.Matches(loadLog[end:]) && !emv.LoadLogMAC(c.secret("mac", keys.SM4), loadLog[:end]).Matches(loadLog[end:]) {
		return false, cashMismatch(recipe, loadLog[end:], "")
	}
	if bytes.Compare(loadLog[:2], c.atc()) < 0 {
		return false, fmt.Errorf("the load log was read at ATC %X, before the top-up at %X", loadLog[:2], c.atc())
	}
	for load := range slices.Chunk(loadLog[head:end], size) { // the newest first
		if transitwire.IsEmptySlot(load[size-2:]) {
			return false, fmt.Errorf("%w: its load log holds no ATC", ErrCannotTell)
		}
		if order := bytes.Compare(load[size-2:], c.atc()); order <= 0 {
			return order == 0, nil
		}
	}
	capacity := usualCapacity
	if entry := c.objects.Get(emv.LoadLogEntry); len(entry) == 2 {
		capacity = int(entry[1])
	}
	if int(loadLog[2]) >= capacity {
		return false, fmt.Errorf("%w: the load log is full of later loads, so it no longer tells about ATC %X", ErrCannotTell, c.atc())
	}
	return false, nil
}
