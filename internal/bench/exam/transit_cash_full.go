package exam

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/wire/transit/emv"
)

// fullChecks judge top-ups and payments by the full flow.
func fullChecks() vocabulary {
	return vocabulary{checks: map[string]check{
		"online-order":          onlineOrder,
		"top-up-amount":         topUpAmount,
		"good-tvr-lacks":        goodTVRLacks,
		"failed-authentication": failedAuthentication,
	}}
}

// onlineOrder follows the transit terminal specification, 8.1.2.10.6 and 8.1.2.12.4.
func onlineOrder(v *evidence) passenger.Judgement {
	run, _ := v.cashRunOf(v.tap)
	v.exchanges = run.later
	steps := []string{"80AE #1", "80AE #2", "04DA9F79"}
	if emv.AIPIssuerAuth.In(run.card.Get(emv.AIP)) {
		steps = slices.Insert(steps, 1, "0082")
	}
	if judgement := v.order(steps); judgement.Verdict != passenger.Pass {
		return judgement
	}
	first := v.pick("80AE")[0]
	answer, _ := emv.ParseCryptogramAnswer(first.Data) // without a CID it is no ARQC
	script := v.pick("04DA9F79")[0]
	switch verdict := emv.VerdictOf(answer.Fit(emv.CID, 1)[0]); {
	case verdict != emv.ARQC:
		return passenger.Failed(WrongField, "the top-up followed the card's %v, and only an ARQC asks the issuer", verdict)
	case len(v.pick("0082")) > 1:
		return v.sentTimes("0082", 1)
	case script.Line < v.pick("80AE #2")[0].Line:
		return passenger.Failed(ForbiddenCommand, "the terminal sent %s before the second %s", script.Name, first.Name)
	}
	return passenger.Passed()
}

// topUpAmount compares the credit with the amount under the card's cryptogram, where the terminal named one.
func topUpAmount(v *evidence) passenger.Judgement {
	run, _ := v.cashRunOf(v.tap)
	scripts, amount := v.pick("04DA9F79"), run.amount()
	if first := v.find(run.later, "80AE #1"); len(first) > 0 { // its amount overrides the opening's (8.1.2.9.5)
		amount, _ = run.listed(emv.CDOL1, dataOf(first[0])).Fen(emv.Amount)
	}
	if len(scripts) == 0 || len(v.tap.Moves) != 1 {
		return passenger.Passed()
	}
	switch move := v.tap.Moves[0]; {
	case move == passenger.Move{Credit: true, Amount: amount}, amount == 0 && move.Credit && move.Amount > 0:
		return passenger.Passed()
	case v.tap.Balance() == amount.String():
		return passenger.Failed(passenger.WrongAmount, "%s carries the amount, %v, where it must carry the new balance", scripts[0].Name, amount)
	}
	return passenger.Failed(passenger.WrongAmount, "the card's money changed by %s, but its cryptogram was for %v; the new balance must be 9F79 plus that amount",
		passenger.Sums(v.tap.Moves), amount)
}

// goodTVRLacks keeps a terminal that sets a bit for every card, as one without the CA's key does, from passing by it.
func goodTVRLacks(v *evidence) passenger.Judgement {
	if !bitShape.MatchString(v.argument) {
		v.err = fmt.Errorf("good-tvr-lacks: %q is not a bit such as 1.4", v.argument)
		return passenger.Passed()
	}
	for _, asked := range v.sent("80AE #1") {
		if tvr, _ := fieldOf(asked, "95"); bitOf(tvr, v.argument) {
			return passenger.Undecided("the good card got TVR bit %s too; give a card that this terminal holds valid, under a CA whose key it has", v.argument)
		}
	}
	return passenger.Passed()
}

// failedAuthentication judges the full flow with a card whose dynamic signature is wrong, by the method that the terminal chose.
// One that ends before GENERATE AC has accepted nothing.
func failedAuthentication(v *evidence) passenger.Judgement {
	const withCDA = "80AE10|80AE50|80AE90"
	for _, run := range v.cashRuns(v.tap) {
		v.exchanges = run.later
		asked := v.pick("80AE")
		if len(asked) == 0 {
			continue
		}
		tvr, shown := run.listed(emv.CDOL1, dataOf(asked[0])).Lookup(emv.TVR)
		switch signed := v.pick(withCDA); {
		case len(signed) > 0:
			return failedCDA(v, signed[0])
		case !shown:
			return passenger.Undecided("the card's CDOL1 does not ask for the TVR; give a profile in which it does")
		case emv.TVRDDAFailed.In(tvr):
		case len(v.pick("0088")) > 0:
			return passenger.Failed(WrongField, "the card's signature is wrong, but %s has the TVR %X, without bit 1.4", asked[0].Name, tvr)
		case !emv.TVRNoAuthentication.In(tvr):
			return passenger.Failed(WrongField, "the terminal did not authenticate the card, but %s has the TVR %X, without bit 1.8", asked[0].Name, tvr)
		case run.paid() && !v.loads(run):
			return passenger.Failed(WronglyPaid, "the terminal took a payment offline from a card that it had not authenticated")
		default:
			v.err = notApplicable("the terminal leaves the card's authentication to the issuer, and its TVR says so")
		}
	}
	return passenger.Passed()
}

// failedCDA follows the transit terminal specification, table 36.
func failedCDA(v *evidence, signed passenger.Exchange) passenger.Judgement {
	if judgement := v.never("04DA"); judgement.Verdict != passenger.Pass {
		return judgement
	}
	answer, _ := emv.ParseCryptogramAnswer(signed.Data) // without a CID it is no ARQC
	if emv.VerdictOf(answer.Fit(emv.CID, 1)[0]) != emv.ARQC {
		return v.verdict("declined")
	}
	if second := v.pick("80AE #2"); len(second) == 0 || emv.VerdictOf(second[0].Command[2]) != emv.AAC {
		return passenger.Failed(MissingCommand, "the signature of the card's ARQC is wrong, but the terminal did not then ask for an AAC")
	}
	return passenger.Passed()
}
