package exam

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/text/value"
)

// expectation is one thing that must hold of a tap. It has one of the fields of the first group.
type expectation struct {
	Order    []string `yaml:"order,omitempty,flow"`    // these are sent in this order, with any others between
	Directly []string `yaml:"directly,omitempty,flow"` // each of the second comes straight after one of the first
	Sent     string   `yaml:"sent,omitempty"`
	Never    string   `yaml:"never,omitempty"`
	Each     string   `yaml:"each,omitempty"`     // has a Field that Is, IsNot or is As another
	Differs  string   `yaml:"differs,omitempty"`  // its Field is not what it was in the first tap
	Requires string   `yaml:"requires,omitempty"` // if this is not sent, the case does not apply
	Money    string   `yaml:"money,omitempty"`
	Verdict  string   `yaml:"verdict,omitempty"`
	Card     settings `yaml:"card,omitempty"` // fields of the card afterwards
	Check    string   `yaml:"check,omitempty"`

	Times   value.Count `yaml:"times,omitempty"`
	Field   string      `yaml:"field,omitempty"`
	Bit     string      `yaml:"bit,omitempty"` // byte and bit, both from 1: "1.6"
	Is      string      `yaml:"is,omitempty"`
	IsNot   string      `yaml:"is-not,omitempty"`
	As      string      `yaml:"as,omitempty"`
	AsField string      `yaml:"as-field,omitempty"`

	// After and Until narrow the exchanges that count. After may be "fault".
	After string `yaml:"after,omitempty"`
	Until string `yaml:"until,omitempty"`
	// If and Unless make the expectation depend on another exchange of the tap.
	If     string `yaml:"if,omitempty"`
	Unless string `yaml:"unless,omitempty"`
	Basis  Basis  `yaml:"basis,omitempty"` // in the place of the case's
}

const afterFault = "fault"

var bitShape = regexp.MustCompile(`^([1-9]\d?)\.([1-8])$`)

func countTrue(conditions ...bool) (n int) {
	for _, condition := range conditions {
		if condition {
			n++
		}
	}
	return n
}

func (e expectation) check(w vocabulary) error {
	if countTrue(e.Order != nil, e.Directly != nil, e.Sent != "", e.Never != "", e.Each != "", e.Differs != "", e.Requires != "",
		e.Money != "", e.Verdict != "", e.Card != nil, e.Check != "") != 1 {
		return errors.New("expect: each entry needs one of order, directly, sent, never, each, differs, requires, money, verdict, card and check")
	}
	after := e.After
	if after == afterFault {
		after = ""
	}
	patterns := slices.Concat(e.Order, e.Directly, []string{e.Sent, e.Never, e.Each, e.Differs, e.Requires, e.As, after, e.Until, e.If, e.Unless})
	return errors.Join(e.checkCompanions(), e.checkWords(w), w.checkPatterns(patterns...), w.checkVariables(e.Is, e.IsNot, e.Check), e.Card.check(w))
}

func (e expectation) checkCompanions() error {
	switch {
	case e.Directly != nil && len(e.Directly) != 2, e.Order != nil && len(e.Order) < 2:
		return errors.New(`expect: "directly" takes two commands, and "order" two or more`)
	case e.Times != 0 && e.Sent == "":
		return errors.New(`expect: "times" goes with "sent"`)
	case (e.Field != "") != (e.Each != "" || e.Differs != ""):
		return errors.New(`expect: "field" goes with "each" and "differs", and only with them`)
	case countTrue(e.Is != "", e.IsNot != "", e.As != "") != countTrue(e.Each != ""), e.AsField != "" && e.As == "":
		return errors.New(`expect: "each" needs one of "is", "is-not" and "as", which go with nothing else`)
	case e.Bit != "" && (!bitShape.MatchString(e.Bit) || e.Is != "set" && e.Is != "clear"):
		return errors.New(`expect: a bit is written as byte and bit, such as "1.6", and "is" is then set or clear`)
	case e.After+e.Until != "" && (e.Money+e.Verdict != "" || e.Card != nil):
		return errors.New(`expect: "after" and "until" do not go with money, verdict and card, which are of the whole tap`)
	}
	return nil
}

func (e expectation) checkWords(w vocabulary) (err error) {
	switch name, _, _ := strings.Cut(e.Check, " "); {
	case e.Money != "":
		_, err = value.OneOf([]byte(e.Money), "none", "once", "fare")
	case e.Verdict != "":
		_, err = value.OneOf([]byte(e.Verdict), "approved", "declined", "as-paid")
	case e.Check != "":
		err = known("check", w.checks, name)
	}
	if err != nil {
		return fmt.Errorf("expect: %w", err)
	}
	return nil
}

// evidence is what an expectation looks at.
type evidence struct {
	*lesson
	taps []*passenger.Tap // all of the case's
	tap  *passenger.Tap
	// exchanges are the tap's, between After and Until.
	exchanges []passenger.Exchange
	argument  string // the text after a check's name
	err       error  // the first formula or pattern that could not be filled in
}

// pick returns the exchanges in view that fit a pattern.
func (v *evidence) pick(text string) []passenger.Exchange { return v.pickFrom(v.exchanges, text) }

func (v *evidence) pickFrom(exchanges []passenger.Exchange, text string) []passenger.Exchange {
	p, err := v.pattern(text)
	v.err = cmp.Or(v.err, err)
	return p.pick(v.lesson, exchanges)
}

// fill is expand for the middle of a check.
func (v *evidence) fill(text string) string {
	expanded, err := v.expand(text)
	v.err = cmp.Or(v.err, err)
	return expanded
}

// narrow sets the exchanges in view. Where After never came, there are none.
func (v *evidence) narrow(e expectation) {
	v.exchanges = v.tap.Exchanges
	from := func(marks []passenger.Exchange) int {
		return slices.IndexFunc(v.exchanges, func(x passenger.Exchange) bool { return len(marks) > 0 && x.Line == marks[0].Line })
	}
	if e.After != "" {
		at := slices.IndexFunc(v.exchanges, func(x passenger.Exchange) bool { return x.Fault != nil })
		if e.After != afterFault {
			at = from(v.pick(e.After))
		}
		if v.exchanges = v.exchanges[at+1:]; at < 0 {
			v.exchanges = nil
		}
	}
	if e.Until != "" {
		if at := from(v.pick(e.Until)); at >= 0 {
			v.exchanges = v.exchanges[:at]
		}
	}
}

func (v *evidence) judge(e expectation) passenger.Judgement {
	if e.If != "" && len(v.pickFrom(v.tap.Exchanges, e.If)) == 0 || e.Unless != "" && len(v.pickFrom(v.tap.Exchanges, e.Unless)) > 0 {
		return passenger.Passed()
	}
	switch v.narrow(e); {
	case e.Order != nil:
		return v.order(e.Order)
	case e.Directly != nil:
		return v.directly(e.Directly[0], e.Directly[1])
	case e.Sent != "":
		return v.sentTimes(e.Sent, int(e.Times))
	case e.Never != "":
		return v.never(e.Never)
	case e.Each != "":
		return v.each(e)
	case e.Differs != "":
		return v.differs(e.Differs, e.Field)
	case e.Requires != "":
		if len(v.pick(e.Requires)) == 0 {
			v.err = cmp.Or(v.err, notApplicable("with this case's card the terminal does not send %s", v.fill(e.Requires)))
		}
		return passenger.Passed()
	case e.Money != "":
		return v.money(value.Name(e.Money))
	case e.Verdict != "":
		return v.verdict(value.Name(e.Verdict))
	case e.Card != nil:
		return v.card(e.Card)
	}
	name, argument, _ := strings.Cut(e.Check, " ")
	v.argument = v.fill(argument)
	return v.words.checks[name](v)
}
