package cps

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/iso7816"
)

// The names by which the user card's applications are selected, unless they are issued with others.
const (
	NameISD   = "\xA0\x00\x00\x00\x03\x00\x00\x00"
	NameISDGP = "\xA0\x00\x00\x01\x51\x00\x00\x00" // GlobalPlatform's own name for it
	NamePSE   = "1PAY.SYS.DDF01"
	NamePPSE  = "2PAY.SYS.DDF01"
	NamePurse = "\xA0\x00\x00\x06\x32\x01\x01\x05"
	NameCash  = "\xA0\x00\x00\x06\x32\x01\x01\x06"
)

// The lengths of a DF name (ISO/IEC 7816-4), and of the registered identifier with which an AID starts.
const (
	LongestName = 16
	RIDSize     = 5
)

// Finds reports whether a SELECT that sends asked finds name. A part must hold at least the RID.
func Finds(asked, name []byte) bool {
	return bytes.Equal(asked, name) || (len(asked) >= RIDSize && bytes.HasPrefix(name, asked))
}

// CheckName refuses a DF name that SELECT could not reach, since it searches the earlier names first.
func CheckName(name []byte, earlier []iso7816.Hex) error {
	if len(name) == 0 || len(name) > LongestName {
		return fmt.Errorf("the name is %d bytes, want 1 to %d", len(name), LongestName)
	}
	if string(name) == NameISD || string(name) == NameISDGP {
		return fmt.Errorf("%X is the name of the issuer security domain", name)
	}
	if i := slices.IndexFunc(earlier, func(other iso7816.Hex) bool { return Finds(name, other) }); i >= 0 {
		return fmt.Errorf("%X clashes with the name %v, which SELECT would find first", name, earlier[i])
	}
	return nil
}
