package iso7816

import (
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"
)

// Hex is a byte string that reads and prints as upper-case hexadecimal.
type Hex []byte

// ParseHex reads hexadecimal in either case, with or without a 0x prefix and
// with any spaces, colons or hyphens between the digits.
func ParseHex(text string) (Hex, error) {
	digits := make([]byte, 0, len(text))
	for word := range strings.FieldsFuncSeq(text, isHexSeparator) {
		for _, r := range strings.TrimPrefix(strings.TrimPrefix(word, "0x"), "0X") {
			if '！' <= r && r <= '～' { // full-width forms, as a Chinese keyboard types them
				r -= '！' - '!'
			}
			if !strings.ContainsRune("0123456789abcdefABCDEF", r) {
				return nil, fmt.Errorf("%q is not a hex digit", r)
			}
			digits = append(digits, byte(r))
		}
	}
	if len(digits)%2 != 0 {
		return nil, fmt.Errorf("odd number of hex digits (%d)", len(digits))
	}
	return hex.AppendDecode(Hex{}, digits)
}

// MustHex is ParseHex for literals. It panics on bad text.
func MustHex(text string) Hex {
	b, err := ParseHex(text)
	if err != nil {
		panic(fmt.Sprintf("iso7816.MustHex(%q): %v", text, err))
	}
	return b
}

func isHexSeparator(r rune) bool { return unicode.IsSpace(r) || r == ':' || r == '-' }

// AppendText appends the upper-case digits to b.
func (h Hex) AppendText(b []byte) ([]byte, error) {
	const digits = "0123456789ABCDEF"
	for _, v := range h {
		b = append(b, digits[v>>4], digits[v&0x0F])
	}
	return b, nil
}

// MarshalText returns the upper-case digits.
func (h Hex) MarshalText() ([]byte, error) { return h.AppendText(make([]byte, 0, 2*len(h))) }

// UnmarshalText reads what ParseHex reads.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = ParseHex(string(text))
	return err
}

func (h Hex) String() string {
	text, _ := h.MarshalText()
	return string(text)
}
