package ecash

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// action reports whether the issuer chose one of the default actions, 9F52.
func (a *Application) action(bit emv.Bit) bool {
	return bit.In(a.state.Objects.Get(emv.DefaultActions))
}

// overCount reports whether the card has that limit and the count exceeds it.
func (a *Application) overCount(count int, tag iso7816.Tag) bool {
	return a.state.Objects.Has(tag) && count > a.state.Objects.Number(tag)
}

func (a *Application) sinceOnline() int { return int(a.state.ATC) - int(a.state.LastOnlineATC) }

// overTotal reports whether this amount would take the offline total past a limit.
func (a *Application) overTotal(t *transaction, tag iso7816.Tag) bool {
	return !a.foreignCurrency(t) && a.overLimit(a.state.Risk.OfflineTotal+t.amount(), tag)
}

// pinUnavailable reports whether the PIN had no tries when the transaction began, and none was offered.
func (a *Application) pinUnavailable(t *transaction) bool {
	return a.noPINTries() && !emv.CVRPINChecked.In(t.cvr())
}

// lower lowers the verdict (AAC < ARQC < TC) if the condition holds, and keeps
// each reason for the verdict that results.
func (o *outcome) lower(condition bool, verdict emv.Verdict, reason string) {
	order := []emv.Verdict{emv.AAC, emv.ARQC, emv.TC}
	switch {
	case !condition:
	case verdict == o.verdict:
		o.reason += "; " + reason
	case slices.Index(order, verdict) < slices.Index(order, o.verdict):
		*o = outcome{verdict, reason}
	}
}

func requested(asked emv.Verdict) outcome { return outcome{asked, "the terminal asked for it"} }

// decideFirst is card risk management. It makes the transaction's changes, and returns the CID.
func (a *Application) decideFirst(t *transaction, asked emv.Verdict, atOpening emv.Objects) byte {
	result := requested(asked)
	result.lower(a.state.State != app.Active, emv.AAC, "electronic cash is "+a.state.State.String())
	emv.CVRLastSDAFailed.SetIf(t.cvr(), a.state.Risk.SDAFailed)
	emv.CVRLastDDAFailed.SetIf(t.cvr(), a.state.Risk.DDAFailed)
	if t.path.Name != emv.CashPath {
		a.checkHistory(t, &result)
		a.checkVelocity(t, &result)
	} else if asked == emv.TC {
		a.checkCashPayment(t, atOpening, &result)
	}
	a.explain(result, firstClause)
	t.firstVerdict = result.verdict
	emv.SetVerdicts(t.cvr(), result.verdict, emv.NotAsked)
	if result.verdict == emv.ARQC {
		t.stage, a.state.Risk.OnlinePending = online, true
		return byte(emv.ARQC)
	}
	if t.stage = decided; result.verdict == emv.TC && t.path.Name == emv.CashPath {
		a.env.Account.Debit(t.amount())
		a.reportDebit("electronic cash payment")
	}
	return a.endOffline(t, result.verdict)
}

// checkCashPayment holds the terminal to the data under which the card chose the cash path.
func (a *Application) checkCashPayment(t *transaction, atOpening emv.Objects, result *outcome) {
	for _, old := range atOpening {
		mayChange := old.Tag == emv.TVR || old.Tag == emv.TSI || old.Tag == emv.Unpredictable
		if now := t.values.Fit(old.Tag, len(old.Value)); !mayChange && !bytes.Equal(now, old.Value) {
			result.lower(true, emv.AAC, fmt.Sprintf("tag %v was %v in GET PROCESSING OPTIONS, and is now %X", old.Tag, old.Value, now))
		}
	}
	// A PDOL without the amount has let any amount through so far.
	result.lower(t.amount() > a.env.Account.Balance || a.overLimit(t.amount(), emv.PaymentLimit), emv.AAC, a.cashObstacle(t))
}

func (a *Application) checkHistory(t *transaction, result *outcome) {
	cvr, risk := t.cvr(), a.state.Risk
	result.lower(emv.CVROnlinePending.SetIf(cvr, risk.OnlinePending), emv.ARQC, "the last online transaction was not completed")
	result.lower(emv.CVRLastAuthFailed.SetIf(cvr, risk.AuthFailed) && a.action(emv.ADAOnlineAfterAuthFailed), emv.ARQC, "issuer authentication failed last time")
	cvr[3] |= risk.ScriptCount << 4
	result.lower(emv.CVRScriptFailed.SetIf(cvr, risk.ScriptFailed) && a.action(emv.ADAOnlineAfterScriptFailed), emv.ARQC, "a script failed last time")
	result.lower(emv.CVRNewCard.SetIf(cvr, a.state.LastOnlineATC == 0) && a.action(emv.ADAOnlineNewCard), emv.ARQC, "the card has never been online")
	if emv.CVRNoPINTries.SetIf(cvr, a.pinUnavailable(t)) {
		result.lower(a.action(emv.ADAOnlineNoPINTries), emv.ARQC, "no PIN tries are left")
		result.lower(a.action(emv.ADADeclineNoPINTries), emv.AAC, "no PIN tries are left")
		if a.action(emv.ADABlockNoPINTries) {
			result.lower(true, emv.AAC, "no PIN tries are left, so the application is now blocked")
			a.block()
		}
	}
}

func (a *Application) checkVelocity(t *transaction, result *outcome) {
	risk := a.state.Risk
	check := func(exceeded bool, reason string) {
		result.lower(emv.CVRLimitExceeded.SetIf(t.cvr(), exceeded), emv.ARQC, reason)
	}
	check(a.overCount(a.sinceOnline(), emv.OfflineCountLower), "the transactions since the last online one exceed 9F58")
	check(a.foreignCurrency(t) && a.overCount(risk.ForeignCurrencyCount+1, emv.ForeignCurrencyLimit), "the offline transactions in other currencies exceed 9F53")
	check(a.differs(t, emv.Country, emv.CardCountry) && a.overCount(risk.ForeignCountryCount+1, emv.ForeignCountryLimit), "the offline transactions abroad exceed 9F72")
	check(a.overTotal(t, emv.OfflineTotalLower), "the offline total exceeds 9F54")
}

// endOffline counts a transaction that ends without the issuer, and returns the CID.
func (a *Application) endOffline(t *transaction, verdict emv.Verdict) byte {
	risk, cid := &a.state.Risk, []byte{byte(verdict)}
	if t.path.Name != emv.CashPath {
		if a.differs(t, emv.Country, emv.CardCountry) {
			risk.ForeignCountryCount++
		}
		if a.foreignCurrency(t) {
			risk.ForeignCurrencyCount++
		} else if verdict == emv.TC {
			risk.OfflineTotal = min(risk.OfflineTotal+t.amount(), emv.MaxAmount)
		}
	}
	if verdict == emv.AAC {
		tvr := t.values.Get(emv.TVR)
		risk.SDAFailed = risk.SDAFailed || emv.TVRSDAFailed.In(tvr)
		risk.DDAFailed = risk.DDAFailed || emv.TVRDDAFailed.In(tvr) || emv.TVRCDAFailed.In(tvr)
		forPIN := emv.CIDNoPINTries.SetIf(cid, t.pinUsedUp && a.action(emv.ADAAdvisePINDecline))
		emv.CIDAdvice.SetIf(cid, forPIN || a.action(emv.ADAAdviseOfflineDecline))
	}
	return cid[0]
}

// decideSecond ends a transaction that asked to go online. It never moves the balance.
func (a *Application) decideSecond(t *transaction, asked emv.Verdict, _ emv.Objects) (cid byte) {
	result := requested(asked)
	if code := string(t.values.Get(emv.ResponseCode)); code == emv.ApprovedOffline || code == emv.DeclinedOffline {
		a.checkWithoutIssuer(t, &result)
		cid = a.endOffline(t, result.verdict)
	} else {
		cid = a.endOnline(t, &result)
	}
	a.explain(result, secondClause)
	emv.SetVerdicts(t.cvr(), t.firstVerdict, result.verdict)
	t.stage = finished
	return cid
}

func (a *Application) checkWithoutIssuer(t *transaction, result *outcome) {
	cvr := t.cvr()
	emv.CVRCouldNotGoOnline.Set(cvr)
	check := func(bit emv.Bit, holds, declines bool, reason string) {
		result.lower(bit.SetIf(cvr, holds) && declines, emv.AAC, reason)
	}
	check(emv.CVRLimitExceeded, a.overCount(a.sinceOnline(), emv.OfflineCountUpper), true, "the transactions since the last online one exceed 9F59")
	check(emv.CVRLimitExceeded, a.overTotal(t, emv.OfflineTotalUpper), true, "the offline total exceeds 9F5C")
	check(emv.CVRNewCard, a.state.LastOnlineATC == 0, a.action(emv.ADADeclineNewCardOffline), "the card has never been online")
	check(emv.CVRNoPINTries, a.pinUnavailable(t), a.action(emv.ADADeclineNoPINOffline), "no PIN tries are left")
}

func (a *Application) endOnline(t *transaction, result *outcome) byte {
	code := t.values.Get(emv.ResponseCode)
	result.lower(!emv.Approves(code), emv.AAC, fmt.Sprintf("the response code 8A is %q", code))
	result.lower(t.issuerCode != nil && !emv.Approves(t.issuerCode), emv.AAC, fmt.Sprintf("the issuer authenticated the response code %q", t.issuerCode))

	failed := t.authTried && t.issuerCode == nil
	missing := emv.CVRNoIssuerAuth.SetIf(t.cvr(), !t.authTried && emv.AIPIssuerAuth.In(t.path.AIP)) &&
		emv.IssuerAuthMandatory.In(a.state.Objects.Get(emv.IssuerAuthOptions))
	approved := result.verdict == emv.TC
	result.lower(missing && a.action(emv.ADADeclineAuthMissing), emv.AAC, "issuer authentication is mandatory, and did not come")
	result.lower(failed && a.action(emv.ADADeclineAuthFailed), emv.AAC, "issuer authentication failed")
	cid := []byte{byte(result.verdict)}
	emv.CIDAdvice.SetIf(cid, approved && result.verdict == emv.AAC && a.action(emv.ADAAdviseAuthDecline))

	switch {
	case failed || missing:
		a.state.Risk.AuthFailed = true
	case result.verdict == emv.TC:
		a.state.Risk, a.state.LastOnlineATC = Risk{}, t.atc
	default:
		a.state.Risk.Flags = Flags{}
	}
	return cid[0]
}
