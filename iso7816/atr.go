package iso7816

import (
	"errors"
	"fmt"
	"math/bits"
	"strings"
)

// Interface is the way in which a card talks to its reader.
type Interface string

// The interfaces. PC/SC presents a contactless card as T=1.
const (
	Contactless Interface = "contactless"
	T0          Interface = "t0"
	T1          Interface = "t1"
)

// UnmarshalText reads an interface's name; "T=0" and "T=1" will do too.
func (i *Interface) UnmarshalText(text []byte) error {
	name := Interface(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(string(text))), "=", ""))
	if name != Contactless && name != T0 && name != T1 {
		return fmt.Errorf("%q is not an interface: want contactless, t0 or t1", text)
	}
	*i = name
	return nil
}

// ATR returns the answer to reset of a card that has none of its own.
func (i Interface) ATR() []byte {
	switch i {
	case T0:
		return []byte{0x3B, 0x68, 0x00, 0x00, 0x00, 0x73, 0xC8, 0x40, 0x12, 0x00, 0x90, 0x00}
	case T1:
		return []byte{0x3B, 0xE0, 0x00, 0x00, 0x81, 0x31, 0xFE, 0x45, 0xEB}
	default: // PC/SC part 3, 3.1.3.2.3.1, with no historical bytes
		return []byte{0x3B, 0x80, 0x80, 0x01, 0x01}
	}
}

// CheckATR reports what makes an answer to reset malformed (ISO/IEC 7816-3, 8.2).
func CheckATR(atr []byte) error {
	if len(atr) < 2 || len(atr) > 33 {
		return fmt.Errorf("an ATR is 2 to 33 bytes, not %d", len(atr))
	}
	if atr[0] != 0x3B && atr[0] != 0x3F {
		return fmt.Errorf("an ATR starts with 3B or 3F, not %02X", atr[0])
	}
	last, hasCheckByte := 1, false
	for {
		present := atr[last] >> 4
		last += bits.OnesCount8(present)
		if present&0x08 == 0 {
			break
		}
		if last >= len(atr) {
			return errors.New("the ATR ends inside its interface bytes")
		}
		hasCheckByte = hasCheckByte || atr[last]&0x0F != 0
	}
	want := last + 1 + int(atr[1]&0x0F)
	if hasCheckByte {
		want++
	}
	if len(atr) != want {
		return fmt.Errorf("the ATR is %d bytes, but its format bytes announce %d", len(atr), want)
	}
	var sum byte
	for _, v := range atr[1 : len(atr)-1] {
		sum ^= v
	}
	if hasCheckByte && sum != atr[len(atr)-1] {
		return fmt.Errorf("the ATR's check byte is %02X, want %02X", atr[len(atr)-1], sum)
	}
	return nil
}
