// Package value holds the scalars that users type in profiles, scenarios,
// tables and flags. Each reads its usual spellings and names what it refuses.
package value

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/softcos/softcos/iso7816"
)

// Clean turns full-width digits and letters into ASCII, drops zero-width
// characters and trims spaces.
func Clean(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, width.Fold.String(text)))
}

// Plain is for text that is kept as typed. It undoes only what cannot be seen, and
// comes with a paste from a web page: no-break spaces and zero-width characters.
func Plain(text string) string {
	const wideSpace = '\u3000' // pads a Chinese name of two characters, on purpose
	return strings.Map(func(r rune) rune {
		switch {
		case r <= unicode.MaxASCII, r == wideSpace:
			return r
		case unicode.Is(unicode.Zs, r):
			return ' '
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, text)
}

// Escaped spells out the characters that would steer a terminal, as \x1b. Lines and tabs stay.
func Escaped(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) || r == '\n' || r == '\t' {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// Name is Clean for the name of a field, key or column: lower case, with
// hyphens between words.
func Name(text string) string {
	words := strings.FieldsFunc(strings.ToLower(Clean(text)), func(r rune) bool { return r == '_' || unicode.IsSpace(r) })
	return strings.Join(words, "-")
}

// Byte is one byte, written in hex.
type Byte byte

// UnmarshalText reads one or two hex digits.
func (b *Byte) UnmarshalText(text []byte) error {
	digits := strings.TrimPrefix(strings.ToLower(Clean(string(text))), "0x")
	n, err := strconv.ParseUint(digits, 16, 8)
	if err != nil || len(digits) > 2 {
		return fmt.Errorf("%q is not one byte in hex, such as 01", text)
	}
	*b = Byte(n)
	return nil
}

// MarshalText writes two hex digits.
func (b Byte) MarshalText() ([]byte, error) { return iso7816.Hex{byte(b)}.MarshalText() }

func (b Byte) String() string { return iso7816.Hex{byte(b)}.String() }

// Count is a whole number, written in decimal whatever zeros lead it.
type Count uint32

// UnmarshalText reads decimal digits.
func (c *Count) UnmarshalText(text []byte) error {
	n, err := strconv.ParseUint(Clean(string(text)), 10, 32)
	if err != nil {
		return fmt.Errorf("%q is not a decimal number from 0 to 4294967295", text)
	}
	*c = Count(n)
	return nil
}

// Switch is a yes or no.
type Switch bool

// UnmarshalText reads true, false, yes, no, on, off, 1, 0, 是 and 否.
func (s *Switch) UnmarshalText(text []byte) error {
	switch strings.ToLower(Clean(string(text))) {
	case "true", "yes", "y", "on", "1", "是":
		*s = true
	case "false", "no", "n", "off", "0", "否":
		*s = false
	default:
		return fmt.Errorf("%q is neither true nor false", text)
	}
	return nil
}

// Digits is a string of decimal digits, such as a card number, kept as typed.
type Digits string

// UnmarshalText reads digits, which spaces or hyphens may group.
func (d *Digits) UnmarshalText(text []byte) error {
	digits := strings.NewReplacer(" ", "", "\u00A0", "", "-", "").Replace(Clean(string(text)))
	if _, err := strconv.ParseFloat(digits, 64); err == nil && strings.ContainsAny(digits, "eE") {
		return fmt.Errorf("%q was rounded by a spreadsheet: format the cell as text and enter the digits again", text)
	}
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return fmt.Errorf("%q is not a string of decimal digits", text)
	}
	*d = Digits(digits)
	return nil
}

// BCD packs the digits two to a byte, after a leading zero if their number is odd.
func (d Digits) BCD() []byte { return iso7816.MustHex(strings.Repeat("0", len(d)%2) + string(d)) }

// inChinese gives the choices that a word can mean, the likeliest first. A lock card has only "locked".
var inChinese = map[string][]string{
	"正常": {"active"}, "启用": {"active"}, "已启用": {"active"}, "激活": {"active"}, "已激活": {"active"}, "有效": {"active"},
	"锁定": {"blocked", "locked"}, "已锁定": {"blocked", "locked"}, "锁卡": {"blocked", "locked"},
	"临时锁定": {"blocked"}, "应用锁定": {"blocked"}, "永久锁定": {"locked"}, "锁死": {"locked"}, "无": {"none"},
}

// OneOf returns the choice that text spells, for a type's UnmarshalText.
func OneOf[T ~string](text []byte, choices ...T) (T, error) {
	typed := Name(string(text))
	for _, meaning := range append([]string{typed}, inChinese[typed]...) {
		if slices.Contains(choices, T(meaning)) {
			return T(meaning), nil
		}
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return "", fmt.Errorf("%q is not one of %s", text, strings.Join(names, ", "))
}
