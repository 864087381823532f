package ecash

import (
	"fmt"

	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

const quickClause = clause.Terminal + "8.2.2.5"

// outcome is a verdict with its reason.
type outcome struct {
	verdict emv.Verdict
	reason  string
}

func decline(format string, args ...any) *outcome {
	return &outcome{emv.AAC, fmt.Sprintf(format, args...)}
}

func goOnline(format string, args ...any) *outcome {
	return &outcome{emv.ARQC, fmt.Sprintf(format, args...)}
}

// explain reports a decline or an online request, which the wire shows as 9000.
func (a *Application) explain(result outcome, clause string) {
	switch result.verdict {
	case emv.AAC:
		a.note("declined (AAC): %s (%s)", result.reason, clause)
	case emv.ARQC:
		a.note("asks to go online (ARQC): %s (%s)", result.reason, clause)
	}
}

// quickDecision is the card's risk management in a quick payment.
type quickDecision struct {
	*Application
	t                    *transaction
	options, ttq, ctq    []byte
	mode                 emv.Mode
	funds                value.Fen
	foreign, offlineOnly bool
}

// decide runs the checks in order, and the first result wins. It sets bits of the CVR and CTQ.
func (d *quickDecision) decide() (outcome, error) {
	if result := d.firstChecks(); result != nil {
		return *result, nil
	}
	result, err := d.cardholderCheck()
	if err != nil {
		return outcome{}, err
	}
	if result == nil && !d.offlineOnly {
		result = d.onlineChecks()
	}
	if result == nil {
		result = d.fundsCheck()
	}
	return *result, nil
}

func (d *quickDecision) currency() string {
	return fmt.Sprintf("currency %X is not the card's %X", d.t.values.Fit(emv.Currency, 2), d.state.Objects.Get(emv.CardCurrency))
}

func (d *quickDecision) firstChecks() *outcome {
	switch {
	case d.foreign && d.mode != emv.Plain: // it would free or take money that was never held
		return decline("%s, which a %v needs", d.currency(), d.mode)
	case d.foreign && emv.QuickDeclinesForeign.In(d.options):
		return decline("%s, and 9F68 forbids others", d.currency())
	case d.offlineOnly && d.state.LastOnlineATC == 0 && emv.QuickDeclinesNewCard.In(d.options):
		return decline("the card has never been online, and the terminal is offline only")
	case d.offlineOnly && d.noPINTries() && emv.QuickChecksPINTries.In(d.options):
		emv.CVRNoPINTries.Set(d.t.cvr())
		return decline("no PIN tries are left, and the terminal is offline only")
	}
	return nil
}

func (d *quickDecision) cardholderCheck() (*outcome, error) {
	if len(d.options) < 3 || d.options[2] == 0 {
		return nil, nil
	}
	needed, onlinePIN := d.overLimit(d.t.amount(), emv.CVMLimit), emv.QuickOnlinePIN
	if d.foreign {
		needed, onlinePIN = emv.QuickForeignNeedsCVM.In(d.options), emv.QuickForeignOnlinePIN
	}
	switch {
	case !needed && !emv.TTQWantsCVM.In(d.ttq):
		return nil, nil
	case !d.offlineOnly && emv.TTQOnlinePIN.In(d.ttq) && onlinePIN.In(d.options):
		emv.CTQOnlinePIN.Set(d.ctq)
		return goOnline("the cardholder must give an online PIN"), nil
	case emv.TTQSignature.In(d.ttq) && emv.QuickSignature.In(d.options):
		emv.CTQSignature.Set(d.ctq)
		return nil, nil
	}
	return nil, iso7816.Refuse(iso7816.ConditionsNotMet, clause.Ruling,
		"the cardholder must be verified, and the TTQ %X and the card's options 9F68 %X share no method", d.ttq, d.options)
}

func (d *quickDecision) onlineChecks() *outcome {
	switch {
	case emv.TTQWantsOnline.In(d.ttq):
		return goOnline("the TTQ asks for an online cryptogram")
	case d.foreign && !emv.QuickForeignOffline.In(d.options):
		return goOnline("%s", d.currency())
	case d.state.LastOnlineATC == 0 && emv.QuickNewCardOnline.In(d.options):
		emv.CVRNewCard.Set(d.t.cvr())
		return goOnline("the card has never been online")
	case d.noPINTries() && emv.QuickChecksPINTries.In(d.options):
		emv.CVRNoPINTries.Set(d.t.cvr())
		return goOnline("no PIN tries are left")
	}
	return nil
}

// refer goes online if the terminal can, and otherwise declines.
func (d *quickDecision) refer(format string, args ...any) *outcome {
	if d.offlineOnly {
		return decline(format, args...)
	}
	return goOnline(format, args...)
}

func (d *quickDecision) exceeded(format string, args ...any) *outcome {
	emv.CVRLimitExceeded.Set(d.t.cvr())
	return d.refer(format, args...)
}

func (d *quickDecision) fundsCheck() *outcome {
	amount, objects := d.t.amount(), d.state.Objects
	threshold, _ := objects.Fen(emv.ResetThreshold)
	switch limit := objects.Number(emv.ForeignCurrencyLimit); {
	case d.foreign && d.state.Risk.ForeignCurrencyCount >= limit:
		return d.exceeded("%s, and 9F53 allows %d such payments offline", d.currency(), limit)
	case d.foreign:
	case !emv.QuickSmallAmounts.In(d.options):
		return d.refer("the options 9F68 allow no payment from the balance")
	case d.overLimit(amount, emv.PaymentLimit):
		most, _ := objects.Fen(emv.PaymentLimit)
		return d.exceeded("amount %v exceeds the single-payment limit %v", amount, most)
	case amount == 0 && d.mode != emv.Plain: // a gate lets an empty card in
	case amount > d.funds && d.funds == d.env.Account.Balance:
		return d.exceeded("amount %v exceeds balance %v", amount, d.funds)
	case amount > d.funds:
		return d.exceeded("amount %v exceeds the %v that a %v may use", amount, d.funds, d.mode)
	case !d.offlineOnly && amount > d.funds-threshold:
		return d.exceeded("amount %v would leave less of %v than the reset threshold %v", amount, d.funds, threshold)
	}
	return &outcome{verdict: emv.TC}
}
