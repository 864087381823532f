package transit

import (
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Issued is what an issuer knows of a user card's keys, and the card does not tell.
type Issued struct {
	// Issuer and Serial are the factors of the purse's keys on a card without file 0015.
	Issuer, Serial []byte
	// Paths has the keys whose factors are not the key set's, and Factors their bytes.
	Paths   map[string][]keys.Factor
	Factors map[string][][]byte
	// SecondMasters are the purse's second generation, which answers to SecondIndex and names SecondVersion.
	SecondMasters                            map[string]iso7816.Hex
	SecondIndex, SecondVersion, FirstVersion byte
}
