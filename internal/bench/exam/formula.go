package exam

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
)

const cardPrefix = "card."

var (
	reference = regexp.MustCompile(`\{[^{}]*\}`)
	span      = regexp.MustCompile(`^(\d{1,4})([dmy])$`)
	// formula is a name, then terms to add or subtract, then a form for a date.
	formula = regexp.MustCompile(`^([\w.-]+)((?: [+-] [\w.-]+)*)(?: as (month|month-end|year))?$`)
)

// checkVariables refuses a formula that no lesson could fill in.
func (w vocabulary) checkVariables(texts ...string) error {
	for _, ref := range reference.FindAllString(strings.Join(texts, " "), -1) {
		parts := formula.FindStringSubmatch(ref[1 : len(ref)-1])
		if parts == nil {
			return fmt.Errorf("%s is not a formula such as {fare - 0.01} or {today + 1m as month}; signs need spaces around them", ref)
		}
		for term := range strings.FieldsSeq(parts[1] + parts[2]) {
			if strings.ContainsAny(term[:1], "+-0123456789") || strings.HasPrefix(term, cardPrefix) {
				continue
			}
			if err := known(ref, w.variables, term); err != nil {
				return err
			}
		}
	}
	return nil
}

// expand fills in each {formula}.
func (l *lesson) expand(text string) (expanded string, err error) {
	expanded = reference.ReplaceAllStringFunc(text, func(ref string) (result string) {
		if err == nil {
			result, err = l.evaluate(formula.FindStringSubmatch(ref[1 : len(ref)-1]))
		}
		return result
	})
	return expanded, err
}

func (l *lesson) evaluate(parts []string) (string, error) {
	text, err := l.term(parts[1])
	for terms := strings.Fields(parts[2]); err == nil && len(terms) > 0; terms = terms[2:] {
		var operand string
		if operand, err = l.term(terms[1]); err == nil {
			text, err = add(text, terms[0] == "-", operand)
		}
	}
	if err != nil {
		return "", err
	}
	if strings.HasPrefix(text, "-") {
		return "", notApplicable("{%s} is less than nothing", parts[0])
	}
	if parts[3] == "" {
		return text, nil
	}
	day, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return "", fmt.Errorf("{%s}: %s is not a date", parts[0], text)
	}
	switch parts[3] {
	case "year":
		return day.Format("2006"), nil
	case "month":
		return day.Format("2006-01"), nil
	}
	return monthEnd(day).Format(time.DateOnly), nil
}

func (l *lesson) term(name string) (string, error) {
	if path, ok := strings.CutPrefix(name, cardPrefix); ok {
		if node, ok := decode.Find(l.good.Before, path); ok && node.IsLeaf() {
			return node.Value, nil
		}
		if l.Passenger.Deck.CarriesPhysical() {
			return "", cannotJudge("the case needs the card's %s, which cannot be seen in a physical card", path)
		}
		return "", fmt.Errorf(`the card has no field %s; "softcos show" lists them`, path)
	}
	if give, ok := l.words.variables[name]; ok {
		return give(l)
	}
	return name, nil
}

// add adds days, months or years to a date, or money to money.
func add(text string, minus bool, operand string) (string, error) {
	sign := 1
	if minus {
		sign = -1
	}
	day, notDate := time.Parse(time.DateOnly, text)
	if parts := span.FindStringSubmatch(operand); notDate == nil && parts != nil {
		n, _ := strconv.Atoi(parts[1]) // digits, by the expression
		if parts[2] == "d" {
			return day.AddDate(0, 0, sign*n).Format(time.DateOnly), nil
		}
		if parts[2] == "y" {
			n *= 12
		}
		first := day.AddDate(0, 0, 1-day.Day()).AddDate(0, sign*n, 0)
		return first.AddDate(0, 0, min(day.Day(), monthEnd(first).Day())-1).Format(time.DateOnly), nil
	}
	var sum, amount value.Fen
	size, negative := strings.CutPrefix(text, "-")
	if sum.UnmarshalText([]byte(size)) != nil || amount.UnmarshalText([]byte(operand)) != nil {
		return "", fmt.Errorf("cannot add %s to %s: want yuan with yuan, or a date with a span such as 1d, 1m or 1y", operand, text)
	}
	if negative {
		sum = -sum
	}
	return (sum + value.Fen(sign)*amount).String(), nil
}

func monthEnd(day time.Time) time.Time {
	return time.Date(day.Year(), day.Month()+1, 0, 0, 0, 0, 0, time.UTC)
}
