package exam

import (
	"bytes"
	"slices"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// fareChecks judge segmented fares and pre-authorizations.
func fareChecks() vocabulary {
	return vocabulary{checks: map[string]check{
		"record-randoms":  recordRandoms,
		"macs-from-psam":  macsFromPSAM,
		"record-factors":  recordFactors,
		"takes-segmented": takesSegmented,
		"transfer":        transfer,
		"completes":       completes,
		"no-extended-payment": func(v *evidence) passenger.Judgement {
			return lastRecordUnread(v, slices.DeleteFunc(v.cashRuns(v.tap), func(r cashRun) bool { return r.mode() == emv.Plain }))
		},
	}}
}

// inFCI returns a data object that the tap's card gave when it was selected.
func (v *evidence) inFCI(tag iso7816.Tag) []byte {
	for _, selection := range v.find(v.tap.Exchanges, "00A4") {
		if content, ok := iso7816.Find(selection.Data, tag); ok {
			return content
		}
	}
	return nil
}

// recordRandoms wants a random in READ CAPP DATA exactly if the card announces an R-MAC (transit terminal specification, 8.3.2.1 b).
func recordRandoms(v *evidence) passenger.Judgement {
	const randomSize = 8
	announced := emv.SupportsRMAC.In(v.inFCI(emv.ExtendedSupport))
	for _, read := range v.pick("80B4") {
		switch random := len(dataOf(read)) == emv.RecordIDSize+randomSize; {
		case announced && !random:
			return passenger.Failed(WrongField, "%s has no random of 8 bytes, though the card's DF61 announces an R-MAC", read.Name)
		case !announced && random:
			return passenger.Failed(WrongField, "%s has a random, though the card's DF61 announces no R-MAC", read.Name)
		}
	}
	return passenger.Passed()
}

// macsFromPSAM holds if the terminal was given no PSAM: its own is then out of sight.
func macsFromPSAM(v *evidence) passenger.Judgement {
	if !slices.ContainsFunc(v.Passenger.Deck.Cards, func(card cardsource.Card) bool { return card.Type() == "psam" }) {
		return passenger.Passed()
	}
	for _, update := range v.pick("84DE") {
		data := dataOf(update)
		mac := data[max(len(data)-emv.ShortMAC, 0):]
		made := func(x passenger.Exchange) bool {
			return x.Reader != v.held && x.Line < update.Line && bytes.Contains(x.Data, mac)
		}
		if !slices.ContainsFunc(v.tap.Exchanges, made) {
			return passenger.Failed(MissingCommand, "the MAC %X of %s did not come from the PSAM. If the terminal has another, leave this one out", mac, update.Name)
		}
	}
	return passenger.Passed()
}

// recordFactors checks that the PSAM gets this card's factors wherever it got the good card's.
func recordFactors(v *evidence) passenger.Judgement {
	old, _ := emv.NationalPath(v.goodRun().card.Get(emv.TransitData))
	now, _ := emv.NationalPath(v.inFCI(emv.TransitData))
	var wanted [][]byte
	for _, derivation := range v.sent("psam 801A") {
		factors := dataOf(derivation)
		for i := range min(len(old), len(now)) {
			factors = bytes.ReplaceAll(factors, old[i].Value, now[i].Value)
		}
		wanted = append(wanted, factors)
	}
	for _, derivation := range v.pick("psam 801A") {
		got := dataOf(derivation)
		alike := slices.IndexFunc(wanted, func(factors []byte) bool { return len(factors) == len(got) })
		if alike >= 0 && !slices.ContainsFunc(wanted, func(factors []byte) bool { return bytes.Equal(factors, got) }) {
			return passenger.Failed(WrongField, "%s has the factors %X, but this card's are %X", derivation.Name, got, wanted[alike])
		}
	}
	return passenger.Passed()
}

// takesSegmented also finds the terminal that looked like one for quick pay only because the good card did not announce more.
func takesSegmented(v *evidence) passenger.Judgement {
	run, _ := v.cashRunOf(v.tap)
	switch segmented, known := run.mode() == emv.Segmented, v.goodRun().mode() == emv.Segmented; {
	case segmented && !known:
		return passenger.Undecided("the terminal takes segmented fares only from a card that announces them; run the exam again with --set cash.tags.DF61=83")
	case !known:
		v.err = notApplicable("the terminal takes no segmented fare")
	case !segmented:
		return passenger.Failed(passenger.Refused, "the terminal opened no segmented fare, though the card's DF61 announces them")
	}
	return passenger.Passed()
}

// transfer compares the fare after an old trip, in the first tap, with the good card's, and with this tap's, after a recent trip.
func transfer(v *evidence) passenger.Judgement {
	late, opened := v.cashRunOf(v.taps[0])
	soon, openedSoon := v.cashRunOf(v.tap)
	switch {
	case !opened:
		return passenger.Failed(passenger.Refused, "the terminal did not take a card whose last trip was two days ago")
	case late.amount() < v.fare:
		return passenger.Failed(passenger.WrongAmount, "two days after the card's last trip the terminal asked for %v instead of %v", late.amount(), v.fare)
	case !openedSoon || soon.amount() >= late.amount():
		return passenger.Undecided("a bus ride five minutes earlier earned no discount. If this terminal gives one, copy the case with a trip that earns it")
	}
	return passenger.Passed()
}

// completes judges the tap after a pre-authorization (transit terminal specification, 8.4.2.1 f and g).
func completes(v *evidence) passenger.Judgement {
	holds := func(card []decode.Node) int {
		list, _ := decode.Find(card, "holds")
		return len(list.Children)
	}
	runs := v.cashRuns(v.tap)
	switch {
	case len(runs) == 0:
		return passenger.Undecided("the terminal left the card with the hold alone. If another terminal completes it, examine that one with an image of such a card")
	case !slices.ContainsFunc(runs, func(r cashRun) bool { return r.mode() == emv.Complete }):
		return passenger.Failed(WrongField, "the card has this terminal's hold, but %s has DF60 %02X instead of 03", runs[0].opening.Name, byte(runs[0].mode()))
	case holds(v.tap.After) >= holds(v.tap.Before):
		return passenger.Failed(passenger.WrongState, "the terminal opened a completion, but the card still has the hold")
	}
	return passenger.Passed()
}
