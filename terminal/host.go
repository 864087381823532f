// Package terminal is the other side of the transit user card: a reference
// terminal for the purse and electronic cash, and the issuer's host. It reaches
// a card only by Transmit, so it drives plastic as well as softcos.
//
// A refusal by a card is an *iso7816.StatusError within the error returned.
package terminal

import (
	"github.com/softcos/softcos/internal/text/value"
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
	// PursePaths gives purse keys, by name, other factors than keys.Masters
	// lists: keys.ByIssuer and keys.BySerial, first applied first.
	PursePaths map[string][]keys.Factor
}
