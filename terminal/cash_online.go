package terminal

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// goOnline asks the issuer, and ends the transaction by its answer (transit terminal specification, 8.1.2.10).
func (f *cashFull) goOnline(verdict emv.Verdict) (CashReceipt, error) {
	if f.request.TopUp > 0 { // 9F79 has no MAC, and the issuer writes the new balance from it
		if again, err := f.balance(); err != nil || again != f.before {
			return CashReceipt{}, cmp.Or(err, fmt.Errorf("the card gave its balance as %v, and then as %v", f.before, again))
		}
	}
	f.request.Data = f.card.AppendTLV(f.clearingData(), emv.Balance, emv.BalanceLimit, emv.DepositUsed, emv.LoadLogEntry,
		emv.CardCurrency, tagApplicationCurrency)
	grant, err := f.Host.AuthorizeCash(f.request)
	if err != nil {
		err = cashDeclined("the issuer: %w", err)
		if verdict == emv.ARQC {
			_ = f.end(false, "05") // the decline is the outcome, whatever the card says to it
		}
		return CashReceipt{}, err
	}
	if f.receipt.Online = true; grant.Reason != "" {
		f.faults = []error{errors.New("the issuer: " + grant.Reason)}
	} else if f.request.TopUp > 0 {
		f.topUp = f.request.Data
	}
	err = f.obey(grant)
	switch {
	case f.topUp != nil:
		return f.concludeTopUp(err)
	case err != nil:
		return CashReceipt{}, err
	}
	return f.conclude()
}

// concludeTopUp has the issuer settle a top-up that it granted and that ended in err.
func (f *cashFull) concludeTopUp(err error) (CashReceipt, error) {
	balance, lost := f.balance()
	if err == nil && lost == nil {
		deposit, _ := f.card.Fen(emv.DepositUsed)
		if balance == max(f.before+f.request.TopUp-deposit, 0) {
			return f.finish(balance), nil
		}
		err = fmt.Errorf("the card's balance went from %v to %v in a top-up of %v", f.before, balance, f.request.TopUp)
	}
	if lost == nil {
		receipt, outcome := f.settleTopUp(balance)
		if outcome == nil {
			return receipt, nil
		} else if errors.Is(outcome, ErrCashNotTaken) {
			return CashReceipt{}, fmt.Errorf("%w; %w", err, outcome)
		}
	}
	return CashReceipt{}, &CashTornError{Err: cmp.Or(err, lost), tap: f.cashTap}
}

// obey gives the card the issuer's answer: the ARPC, the verdict and the scripts.
func (f *cashFull) obey(grant CashAuthorization) error {
	if len(grant.ARPC) > 0 {
		if emv.AIPIssuerAuth.In(f.card.Get(emv.AIP)) {
			_, err := f.send("EXTERNAL AUTHENTICATE", iso7816.Command{INS: iso7816.InsExternalAuthenticate, Data: slices.Concat(grant.ARPC, []byte(grant.ResponseCode))})
			if err != nil && iso7816.StatusOf(err) == 0 {
				return err
			}
			f.flag(emv.TVRIssuerAuthFailed, err)
		}
		// A card that declines a top-up must not get its script; other scripts are for any card.
		err := f.end(grant.Reason == "" && !f.anyBit(cashDenial), grant.ResponseCode)
		if err != nil && (len(f.request.Scripts) == 0 || !errors.Is(err, ErrCashDeclined)) {
			return err
		}
	}
	for i, apdu := range grant.Commands {
		cmd, _ := iso7816.ParseCommand(apdu)
		f.scripted = true
		if _, err := f.send(fmt.Sprintf("script command %d (%X)", i+1, cmd.Header()), cmd); err != nil {
			return err
		}
	}
	return nil
}

// settleTopUp shows the issuer the card's load log, under its MAC.
func (t *cashTap) settleTopUp(balance Fen) (CashReceipt, error) {
	reversed := fmt.Errorf("%w, so the issuer reversed the top-up of %v", ErrCashNotTaken, t.receipt.Amount)
	entry := t.card.Get(emv.LoadLogEntry)
	switch {
	case !t.scripted:
		return CashReceipt{}, reversed
	case len(entry) != 2:
		return CashReceipt{}, fmt.Errorf("%w: it keeps no load log", ErrCannotTell)
	}
	log, err := t.send("READ RECORD of the whole load log", emv.Place{SFI: entry[0]}.ReadCommand())
	if err != nil {
		return CashReceipt{}, err
	}
	switch taken, err := t.Host.SettleTopUp(t.topUp, log); {
	case err != nil:
		return CashReceipt{}, err
	case !taken:
		return CashReceipt{}, reversed
	}
	return t.finish(balance), nil
}
