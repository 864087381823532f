// Package setting reads the name and value of a --set or a table's cell as offices
// write them, and as "softcos show" prints them.
package setting

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
)

// Name is a field of a profile, and how its values are written.
type Name struct {
	Field    string
	cardType string
	inFen    bool
}

var unitApart = strings.NewReplacer("(", " (", "（", " (")

// Parse finds the field that a name means on a type of card. One that it does not know stays as it is.
func Parse(cardType, typed string) Name {
	name := Name{Field: value.Name(unitApart.Replace(typed)), cardType: cardType}
	for _, unit := range []string{"-(分)", "-(fen)", "-fen", "/分"} {
		if field, ok := strings.CutSuffix(name.Field, unit); ok && slices.Contains(amounts, fieldFor(cardType, field)) {
			name.Field, name.inFen = field, true
		}
	}
	for _, unit := range []string{"-(元)", "-(yuan)", "-yuan", "/元"} {
		name.Field = strings.TrimSuffix(name.Field, unit)
	}
	name.Field = fieldFor(cardType, name.Field)
	return name
}

func fieldFor(cardType, name string) string {
	for _, names := range []map[string]string{otherNames[cardType], otherNames[anyCard]} {
		if field, ok := names[name]; ok {
			return field
		}
	}
	return name
}

// OtherNames lists the names, besides the fields' own, that Parse knows on a type of card.
func OtherNames(cardType string) []string {
	return slices.Concat(slices.Sorted(maps.Keys(otherNames[cardType])), slices.Sorted(maps.Keys(otherNames[anyCard])))
}

var codeWithMeaning = regexp.MustCompile(`^([[:xdigit:]]+) ?\(.*\)$`)

// Value returns text as a profile would have it.
func (n Name) Value(text string) (string, error) {
	text = value.Plain(text)
	if slices.Contains(freeText, n.Field) {
		return text, nil
	}
	clean := value.Clean(text)
	if n.inFen {
		var hundredths value.Fen // of a fen: a spreadsheet may well write 1,250.00
		if strings.ContainsAny(clean, "¥元") || hundredths.UnmarshalText([]byte(strings.TrimSuffix(clean, "分"))) != nil || hundredths%100 != 0 {
			return "", fmt.Errorf("%q is not an amount in fen: want a whole number, such as 1250", text)
		}
		return (hundredths / 100).String(), nil
	}
	if code, ok := codes[n.Field][value.Name(clean)]; ok {
		return code, nil
	}
	if strings.HasSuffix(clean, ")") {
		if parts := codeWithMeaning.FindStringSubmatch(clean); parts != nil {
			text = parts[1]
		}
	}
	if n.Field == "number" && n.cardType == "transit" {
		return withoutPadding(text), nil
	}
	if clean == "无" {
		return "none", nil
	}
	return text, nil
}

// withoutPadding takes the card's number from the purse's serial, which is that after a 0.
func withoutPadding(text string) string {
	const serialDigits = 20
	var digits value.Digits
	if digits.UnmarshalText([]byte(text)) == nil && len(digits) == serialDigits && digits[0] == '0' {
		return string(digits[1:])
	}
	return text
}
