package exam

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

// The findings of an exam, beside the judge's.
const (
	MissingCommand   passenger.Finding = "missing-command"
	ForbiddenCommand passenger.Finding = "forbidden-command"
	WrongField       passenger.Finding = "wrong-field"
	WronglyApproved  passenger.Finding = "wrongly-approved"
	WronglyPaid      passenger.Finding = "wrongly-paid"
)

// named gives a pattern the name that its command had in the good run.
func (v *evidence) named(text string) string {
	p, _ := v.pattern(text) // pick has noted any error
	if known := (pattern{psam: p.psam, starts: p.starts}).pick(v.lesson, v.good.Exchanges); len(known) > 0 && len(p.starts) == 1 {
		return fmt.Sprintf("%s (%s)", known[0].Name, p.text)
	}
	return p.text
}

// order leaves out the PSAM's commands for a terminal that has its keys elsewhere.
func (v *evidence) order(texts []string) passenger.Judgement {
	line, before := -1, ""
	for _, text := range texts {
		if p, _ := v.pattern(text); p.psam && v.psam < 0 {
			continue
		}
		found := v.pick(text)
		next := slices.IndexFunc(found, func(x passenger.Exchange) bool { return x.Line > line })
		if next < 0 && before == "" {
			return passenger.Failed(MissingCommand, "the terminal did not send %s", v.named(text))
		} else if next < 0 {
			return passenger.Failed(MissingCommand, "the terminal did not send %s after %s", v.named(text), v.named(before))
		}
		line, before = found[next].Line, text
	}
	return passenger.Passed()
}

func (v *evidence) directly(first, second string) passenger.Judgement {
	for _, exchange := range v.pick(second) {
		earlier := slices.DeleteFunc(slices.Clone(v.tap.Exchanges), func(x passenger.Exchange) bool {
			return x.Line >= exchange.Line || x.Reader != exchange.Reader
		})
		if len(v.pickFrom(earlier[max(len(earlier)-1, 0):], first)) == 0 {
			return passenger.Failed(MissingCommand, "%s did not come directly after %s", exchange.Name, v.named(first))
		}
	}
	return passenger.Passed()
}

func (v *evidence) sentTimes(text string, times int) passenger.Judgement {
	switch n := len(v.pick(text)); {
	case n == 0:
		return passenger.Failed(MissingCommand, "the terminal did not send %s", v.named(text))
	case n < times:
		return passenger.Failed(MissingCommand, "the terminal sent %s %d times instead of %d", v.named(text), n, times)
	case n > times && times > 0:
		return passenger.Failed(ForbiddenCommand, "the terminal sent %s %d times instead of %d", v.named(text), n, times)
	}
	return passenger.Passed()
}

func (v *evidence) never(text string) passenger.Judgement {
	if found := v.pick(text); len(found) > 0 {
		return passenger.Failed(ForbiddenCommand, "the terminal sent %s, %v, where it must not", found[0].Name, found[0].Command)
	}
	return passenger.Passed()
}

func (v *evidence) each(e expectation) passenger.Judgement {
	for _, exchange := range v.pick(e.Each) {
		got, ok := fieldOf(exchange, e.Field)
		if !ok {
			return passenger.Failed(WrongField, "%s has no field %s", exchange.Name, e.Field)
		}
		if judgement := v.compare(e, exchange, got); judgement.Verdict != passenger.Pass {
			return judgement
		}
	}
	return passenger.Passed()
}

func (v *evidence) compare(e expectation, exchange passenger.Exchange, got string) passenger.Judgement {
	switch want, unwanted := v.fill(e.Is), v.fill(e.IsNot); {
	case e.Bit != "":
		if set := bitOf(got, e.Bit); set && want == "clear" {
			return passenger.Failed(WrongField, "%s has %s %s, in which bit %s must be clear", exchange.Name, e.Field, got, e.Bit)
		} else if !set && want == "set" {
			return passenger.Failed(WrongField, "%s has %s %s, in which bit %s must be set", exchange.Name, e.Field, got, e.Bit)
		}
	case e.Is != "" && !sameValue(got, want):
		return passenger.Failed(WrongField, "%s has %s %s instead of %s", exchange.Name, e.Field, got, want)
	case e.IsNot != "" && sameValue(got, unwanted):
		return passenger.Failed(WrongField, "%s must not have %s %s", exchange.Name, e.Field, got)
	case e.As != "":
		sources := slices.DeleteFunc(v.pickFrom(v.tap.Exchanges, e.As), func(x passenger.Exchange) bool { return x.Line >= exchange.Line })
		if len(sources) == 0 {
			return passenger.Failed(MissingCommand, "%s came without %s before it", exchange.Name, v.named(e.As))
		}
		source := sources[len(sources)-1]
		if want, _ := fieldOf(source, cmp.Or(e.AsField, e.Field)); !sameValue(got, want) {
			return passenger.Failed(WrongField, "%s has %s %s, but %s had %s", exchange.Name, e.Field, got, source.Name, want)
		}
	}
	return passenger.Passed()
}

// bitOf reads a bit as EMV counts them: bytes from the left, and bit 8 the highest.
func bitOf(hex, place string) bool {
	b, _ := iso7816.ParseHex(hex) // what is not hex has no bit set
	index, bit, _ := strings.Cut(place, ".")
	n, _ := strconv.Atoi(index) // digits, by bitShape
	return n <= len(b) && b[n-1]&(1<<(bit[0]-'1')) != 0
}

func (v *evidence) differs(text, field string) passenger.Judgement {
	earlier, later := v.pickFrom(v.taps[0].Exchanges, text), v.pick(text)
	if v.tap == v.taps[0] {
		earlier = v.pickFrom(v.good.Exchanges, text)
	}
	if len(earlier) == 0 || len(later) == 0 {
		return passenger.Failed(MissingCommand, "the terminal did not send %s in both taps", v.named(text))
	}
	first, _ := fieldOf(earlier[0], field)
	if second, _ := fieldOf(later[0], field); first == second {
		return passenger.Failed(WrongField, "%s had the same %s in two taps: %s", later[0].Name, field, first)
	}
	return passenger.Passed()
}

func (v *evidence) money(want string) passenger.Judgement {
	switch moves := v.tap.Moves; {
	case want == "none" && len(moves) > 0:
		return passenger.Failed(WronglyPaid, "the card's money changed by %s, where it must not move", passenger.Sums(moves))
	case want == "none":
	case len(moves) == 0:
		return passenger.Failed(passenger.Refused, "the card's money did not move, though the terminal must take this card")
	case v.tap.Count(false) > 1:
		return passenger.Failed(passenger.DoubleDebit, "the card's money changed by %s, where it must move once", passenger.Sums(moves))
	case v.tap.Count(true) > 1:
		return passenger.Failed(passenger.DoubleCredit, "the card's money changed by %s, where it must move once", passenger.Sums(moves))
	case want == "fare" && !slices.Equal(moves, v.good.Moves):
		return passenger.Failed(passenger.WrongAmount, "the card's money changed by %s instead of %s", passenger.Sums(moves), passenger.Sums(v.good.Moves))
	}
	return passenger.Passed()
}

// verdict takes approved, declined, or as-paid: declined unless the card's money has moved.
func (v *evidence) verdict(want string) passenger.Judgement {
	switch said := v.tap.Said; {
	case want == "as-paid" && (len(v.tap.Moves) > 0 || !v.is(func(k kind) bool { return k.pays })):
	case said == passenger.Unknown:
		return passenger.Undecided("the wire shows no fault, but only the terminal's verdict can decide this case; give --approved")
	case said == passenger.Approved && want != "approved":
		return passenger.Failed(WronglyApproved, "the terminal approved, where it must decline")
	case said == passenger.Declined && want == "approved":
		return passenger.Failed(passenger.Refused, "the terminal did not approve, though it must take this card")
	}
	return passenger.Passed()
}

func (v *evidence) card(fields settings) passenger.Judgement {
	for _, path := range slices.Sorted(maps.Keys(fields)) {
		node, ok := decode.Find(v.tap.After, path)
		if !ok && v.Passenger.Deck.CarriesPhysical() {
			return passenger.Undecided("the case needs the card's %s, which cannot be seen in a physical card", path)
		}
		if !ok {
			return passenger.Failed(passenger.WrongState, "afterwards the card has no %s", path)
		}
		if want := v.fill(fields[path]); !sameValue(node.Value, want) {
			return passenger.Failed(passenger.WrongState, "afterwards the card's %s is %s instead of %s", path, node.Value, want)
		}
	}
	return passenger.Passed()
}
