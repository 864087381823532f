package emv

import (
	"crypto/subtle"
	"fmt"
	"strings"

	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// The first digit of a PIN block.
const (
	ScriptPIN = 0x0
	PlainPIN  = 0x2
)

// PINBlock returns the control digit, the digit count, the digits and F up to 8 bytes.
func PINBlock(control byte, pin string) ([]byte, error) {
	if len(pin) < 4 || len(pin) > 12 || strings.Trim(pin, "0123456789") != "" {
		return nil, fmt.Errorf("a PIN is 4 to 12 decimal digits")
	}
	return append([]byte{control<<4 | byte(len(pin))}, PadDigits(pin, 7)...), nil
}

// ParsePINBlock undoes PINBlock. It ignores the fill, on which hosts differ.
func ParsePINBlock(control byte, block []byte) (string, error) {
	if len(block) != 8 || block[0]>>4 != control || block[0]&0x0F > 12 {
		return "", fmt.Errorf("a PIN block is 8 bytes: %X, the number of digits (4 to 12), the digits, F fill", control)
	}
	pin := iso7816.Hex(block[1:]).String()[:block[0]&0x0F]
	_, err := PINBlock(control, pin)
	return pin, err
}

// MaskPIN XORs a script's PIN block with bytes 5 to 8 of the card's enc key and
// with the old PIN, which may be empty. Done twice, it gives the block back.
func MaskPIN(block []byte, enc keys.Key, oldPIN string) []byte {
	masked := iso7816.MustHex((oldPIN + strings.Repeat("0", 16))[:16])
	subtle.XORBytes(masked, masked, block)
	subtle.XORBytes(masked[4:], masked[4:], enc.Value[4:8])
	return masked
}
