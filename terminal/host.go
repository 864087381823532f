// Package terminal is the other side of the transit user card: a reference
// terminal for the purse and electronic cash, and the issuer's host. It reaches
// a card only by Transmit, so it drives plastic as well as softcos.
//
// A refusal by a card is an *iso7816.StatusError within the error returned.
package terminal

import (
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Fen is an amount in hundredths of a yuan, with int64 as its underlying type.
// It prints in yuan.
type Fen = value.Fen

// Host is the issuer's side: it holds the master keys, checks a card's proofs
// and makes the issuer's. It keeps no state. The zero Host has the test keys.
type Host struct {
	Keys keys.Set
	// SM4LeftHalf takes the left half of an SM4 cryptogram, as bank-card software
	// does, where the transit security specification XORs the halves.
	SM4LeftHalf bool
	// PursePaths gives purse keys, by name, other factors than keys.Masters lists,
	// first applied first: keys.ByIssuer, keys.BySerial, or 16 hex digits.
	PursePaths map[string][]keys.Factor
	// CashPaths is the same for the keys of electronic cash. It also takes keys.ByPAN
	// and keys.ByProvince. The issuer and the province come from the card's tag DF11.
	CashPaths map[string][]keys.Factor
	// Versions holds the masters of other generations, by the key version that a purse
	// names, or the key index in 9F10. A master that such a set was not given comes from Keys.
	Versions map[byte]keys.Set
}

// ErrCannotTell is within the error of a Recover that finds no evidence either way on the card.
// It is not safe to start again: leave the transaction to the issuer's records.
var ErrCannotTell = errors.New("the card cannot tell whether the torn transaction took effect")

func (h Host) master(name string, version byte, suite keys.Suite) keys.Key {
	set := h.Versions[version]
	if given := set.Given(); !slices.Contains(given, name) && (suite != keys.SM4 || !slices.Contains(given, name+"-sm")) {
		set = h.Keys
	}
	return set.Key(name, suite)
}

// factorsOf returns the bytes of a key's path, from those that the card has shown.
func factorsOf(name string, paths map[string][]keys.Factor, shown map[keys.Factor][]byte) ([][]byte, error) {
	const size = 8
	path, ok := paths[name]
	if !ok {
		path = keys.PathOf(name)
	}
	factors := make([][]byte, len(path))
	for i, factor := range path {
		if factors[i], ok = shown[factor]; !ok {
			factors[i], _ = iso7816.ParseHex(string(factor))
		}
		if len(factors[i]) != size {
			return nil, fmt.Errorf("the path of key %s has the factor %q, which the card's data does not show: give it as 16 hex digits", name, factor)
		}
	}
	return factors, nil
}
