package exam

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// quickChecks judge quick pay.
func quickChecks() vocabulary {
	return vocabulary{checks: map[string]check{
		"quick-request":      quickRequest,
		"whole-afl":          wholeAFL,
		"fitted-pdol":        fittedPDOL,
		"no-second-try":      noSecondTry,
		"last-record-unread": func(v *evidence) passenger.Judgement { return lastRecordUnread(v, v.cashRuns(v.tap)) },
		"amount-refused": atAmount(func(r cashRun) passenger.Judgement {
			return passenger.Failed(ForbiddenCommand, "the terminal sent %s for %v, which is its contactless limit", r.opening.Name, r.amount())
		}),
		"amount-online": atAmount(func(r cashRun) passenger.Judgement {
			if ttq := r.sent.Get(emv.TTQ); !emv.TTQWantsOnline.In(ttq) {
				return passenger.Failed(WrongField, "%v is over the floor limit, but the TTQ %X lacks bit 2.8", r.amount(), ttq)
			}
			return passenger.Passed()
		}),
	}}
}

// quickRequest checks the values of the good run that the card takes on trust (transit terminal specification, table 44).
func quickRequest(v *evidence) passenger.Judgement {
	run, _ := v.cashRunOf(v.tap)
	if tvr := run.sent.Get(emv.TVR); !bytes.Equal(tvr, make([]byte, len(tvr))) {
		return passenger.Failed(WrongField, "%s has the TVR %X, which in quick pay is zeros", run.opening.Name, tvr)
	}
	return passenger.Passed()
}

// wholeAFL wants each record of the AFL, and in quick pay their order. One that was read before the opening need not come again.
func wholeAFL(v *evidence) passenger.Judgement {
	run, _ := v.cashRunOf(v.tap)
	line := -1
	for _, listed := range run.afl {
		command := readCommand(listed.Place)
		reads := v.find(run.later, command)
		next := slices.IndexFunc(reads, func(x passenger.Exchange) bool { return x.Line > line || !run.quick() })
		switch {
		case next >= 0:
			line = reads[next].Line
		case len(v.find(run.earlier, command)) > 0:
		case len(reads) > 0:
			return passenger.Failed(MissingCommand, "the terminal read record %d of SFI %02X out of the AFL's order", listed.Number, listed.SFI)
		default:
			return passenger.Failed(MissingCommand, "the terminal did not read record %d of SFI %02X, which the AFL lists", listed.Number, listed.SFI)
		}
	}
	return passenger.Passed()
}

// fittedPDOL compares each value with the one that the good card got, fitted to this card's list.
func fittedPDOL(v *evidence) passenger.Judgement {
	good, runs := v.goodRun().sent, v.cashRuns(v.tap)
	if len(runs) == 0 {
		return passenger.Failed(MissingCommand, "the terminal did not send %s", v.named("80A8"))
	}
	run := runs[len(runs)-1]
	if len(run.sent) == 0 {
		return passenger.Failed(WrongField, "the data of %s does not have the length that the card's PDOL asks for", run.opening.Name)
	}
	for _, tag := range []iso7816.Tag{emv.TTQ, emv.Amount, emv.OtherAmount, emv.Country, emv.TVR, emv.Currency, emv.TransactionType, emv.ExtendedMode, unknownTag} {
		if got, asked := run.sent.Lookup(tag); asked && !bytes.Equal(got, good.Fit(tag, len(got))) {
			return passenger.Failed(WrongField, "%s has %X for tag %v instead of %X", run.opening.Name, got, tag, good.Fit(tag, len(got)))
		}
	}
	return passenger.Passed()
}

// lastRecordUnread looks within the transactions only: outside one, reading that record moves nothing.
func lastRecordUnread(v *evidence, runs []cashRun) passenger.Judgement {
	for _, run := range runs {
		// A refused opening names no record, so the good card's stands in.
		if last := cmp.Or(run.recordFromEnd(1), v.goodRun().recordFromEnd(1)); last != "" && len(v.find(run.later, last)) > 0 {
			return passenger.Failed(ForbiddenCommand, "the terminal went on to the AFL's last record (%s), whose reading debits a card", last)
		}
	}
	return passenger.Passed()
}

func noSecondTry(v *evidence) passenger.Judgement {
	if len(v.cashRuns(v.tap)) > len(v.cashRuns(v.good)) || len(v.pick("805401")) > 0 {
		return passenger.Failed(ForbiddenCommand, "the card failed its authentication, and the terminal tried another payment with it")
	}
	return passenger.Passed()
}

// atAmount judges each transaction for the amount in its argument. A terminal that opens none has refused it, which is safe.
func atAmount(judge func(cashRun) passenger.Judgement) check {
	return func(v *evidence) passenger.Judgement {
		var amount value.Fen
		if err := amount.UnmarshalText([]byte(v.argument)); err != nil && v.err == nil {
			v.err = err
		}
		for _, run := range v.cashRuns(v.tap) {
			if run.amount() != amount {
				return passenger.Undecided("the terminal asked for %v, not %v; have it charge the amount in SOFTCOS_AMOUNT", run.amount(), amount)
			}
			if judgement := judge(run); judgement.Verdict != passenger.Pass {
				return judgement
			}
		}
		return passenger.Passed()
	}
}
