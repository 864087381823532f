package exam

import (
	"cmp"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/iso7816"
)

// reaches wants the command in its argument, if the good card got it.
// Like reads, it keeps a refusal from counting as a pass if it came before the card's defect could show, and so had another cause.
func reaches(v *evidence) passenger.Judgement {
	if v.argument == "" || len(v.pick(v.argument)) > 0 {
		return passenger.Passed()
	}
	return turnedAwayBefore(v.pickFrom(v.good.Exchanges, v.argument))
}

// reads wants an answer with one of the tags in its argument, if the good card gave one.
func reads(v *evidence) passenger.Judgement {
	var shown []passenger.Exchange
	for text := range strings.FieldsSeq(v.argument) {
		var tag iso7816.Tag
		v.err = cmp.Or(v.err, tag.UnmarshalText([]byte(text)))
		shows := func(x passenger.Exchange) bool { return x.Reader == v.held && answersWith(x, tag) }
		if slices.ContainsFunc(v.exchanges, shows) {
			return passenger.Passed()
		}
		if at := slices.IndexFunc(v.good.Exchanges, shows); at >= 0 {
			shown = append(shown, v.good.Exchanges[at])
		}
	}
	return turnedAwayBefore(shown)
}

func turnedAwayBefore(missed []passenger.Exchange) passenger.Judgement {
	if len(missed) == 0 {
		return passenger.Passed()
	}
	return passenger.Undecided("the terminal turned the card away before %s (%v), which would have shown what is wrong with it. "+
		"If it remembers cards or failures from one run to the next, clear its state with --before", missed[0].Name, missed[0].Command[:4])
}
