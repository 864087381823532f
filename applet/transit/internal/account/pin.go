package account

import (
	"errors"
	"strings"

	"github.com/softcos/softcos/iso7816"
)

// PIN is the card's one PIN. Without digits, the card has none.
type PIN struct {
	Digits string `json:"digits,omitempty"`
	Tries  int    `json:"tries"` // left
	Limit  int    `json:"try_limit"`
}

// Issued reports whether the card has a PIN.
func (p *PIN) Issued() bool { return p.Digits != "" }

// Try compares digits with the PIN. A match restores the tries, and a miss uses
// one. The caller has refused a PIN that is not issued or has no tries.
func (p *PIN) Try(digits string) bool {
	if digits != p.Digits {
		p.Tries--
		return false
	}
	p.Tries = p.Limit
	return true
}

// Set replaces the PIN and restores the tries.
func (p *PIN) Set(digits string) { p.Digits, p.Tries = digits, p.Limit }

// IsPIN reports whether text is 4 to 12 decimal digits.
func IsPIN(text string) bool {
	return len(text) >= 4 && len(text) <= 12 && strings.Trim(text, "0123456789") == ""
}

// ParsePINBlock reads the 8 bytes 2, count, digits, F fill.
func ParsePINBlock(block []byte) (digits string, ok bool) {
	if len(block) != 8 || block[0]>>4 != 2 {
		return "", false
	}
	digits = strings.TrimRight(iso7816.Hex(block[1:]).String(), "F")
	return digits, len(digits) == int(block[0]&0x0F) && IsPIN(digits)
}

func (p *PIN) validate() error {
	if (p.Issued() && !IsPIN(p.Digits)) || p.Tries < 0 || p.Tries > p.Limit || p.Limit > 0xFF {
		return errors.New("the PIN must be 4 to 12 digits, with no more tries than its limit")
	}
	return nil
}
