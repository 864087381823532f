package ceremony

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/keys"
)

// Combine joins the custodians' components, of 16 bytes each, into the code
// value by XOR. It refuses components of which some would not count (transit
// security specification, 13.4.2.1), and a weak result. DES ignores the last
// bit of each byte, and so do these checks.
func Combine(components ...[]byte) (keys.Key, error) {
	if len(components) < 2 {
		return keys.Key{}, fmt.Errorf("a ceremony needs the components of at least 2 custodians, and has %d", len(components))
	}
	code := make([]byte, keycardwire.KeySize)
	for i, component := range components {
		if len(component) != keycardwire.KeySize {
			return keys.Key{}, fmt.Errorf("component %d is %d hex digits, want 32", i+1, 2*len(component))
		}
		subtle.XORBytes(code, code, component)
	}
	switch idle := cancelling(components); {
	case len(idle) == 1:
		return keys.Key{}, fmt.Errorf("component %s is all zeros but for parity bits, so it adds nothing to the others", idle[0])
	case len(idle) == 2:
		return keys.Key{}, fmt.Errorf("components %s and %s are the same but for parity bits, so they cancel out", idle[0], idle[1])
	case len(idle) > 2:
		return keys.Key{}, fmt.Errorf("of the components, numbers %s cancel out: their XOR is all zeros but for parity bits", strings.Join(idle, ", "))
	}
	if err := checkCode(keycardwire.Key(code)); err != nil {
		return keys.Key{}, err
	}
	return keycardwire.Key(code), nil
}

// cancelling returns the numbers of some components whose XOR is zero, or nil. It is Gaussian elimination.
func cancelling(components [][]byte) (numbers []string) {
	// A row is a sum of components, followed by a flag for each that is in it.
	var rows [][]byte
	for i, component := range components {
		row := append(keycardwire.WithoutParity(component), make([]byte, len(components))...)
		row[keycardwire.KeySize+i] = 1
		for _, earlier := range rows {
			if at := firstSet(earlier); row[at]&(1<<bits.TrailingZeros8(earlier[at])) != 0 {
				subtle.XORBytes(row, row, earlier)
			}
		}
		if firstSet(row) < keycardwire.KeySize {
			rows = append(rows, row)
			continue
		}
		for j, flag := range row[keycardwire.KeySize:] {
			if flag != 0 {
				numbers = append(numbers, strconv.Itoa(j+1))
			}
		}
		return numbers
	}
	return nil
}

func firstSet(row []byte) int { return slices.IndexFunc(row, func(b byte) bool { return b != 0 }) }

// weakHalves are DES's 4 weak and 12 semi-weak keys, without their parity bits.
var weakHalves = []uint64{
	0x0000000000000000, 0xFEFEFEFEFEFEFEFE, 0xE0E0E0E0F0F0F0F0, 0x1E1E1E1E0E0E0E0E,
	0x001E001E000E000E, 0x1E001E000E000E00, 0x00E000E000F000F0, 0xE000E000F000F000,
	0x00FE00FE00FE00FE, 0xFE00FE00FE00FE00, 0x1EE01EE00EF00EF0, 0xE01EE01EF00EF00E,
	0x1EFE1EFE0EFE0EFE, 0xFE1EFE1EFE0EFE0E, 0xE0FEE0FEF0FEF0FE, 0xFEE0FEE0FEF0FEF0,
}

// checkCode refuses a code value that is no 3DES key, or a weak one.
func checkCode(code keys.Key) error {
	if err := checkKey("the code value", code); err != nil {
		return err
	}
	const half = keycardwire.KeySize / 2
	bare := keycardwire.WithoutParity(code.Value)
	switch left, right := bare[:half], bare[half:]; {
	case slices.Contains(weakHalves, binary.BigEndian.Uint64(left)) || slices.Contains(weakHalves, binary.BigEndian.Uint64(right)):
		return errors.New("the code value is weak: one of its halves is a weak or semi-weak DES key; choose other components")
	case bytes.Equal(left, right):
		return errors.New("the code value is weak: its halves are the same, which makes 3DES single DES; choose other components")
	}
	return nil
}
