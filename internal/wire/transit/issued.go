package transit

import (
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Issued is what an issuer knows of a user card's keys, and the card does not tell.
type Issued struct {
	// Issuer and Serial are the factors of the purse's keys.
	Issuer, Serial []byte
	// Paths has the keys whose factors are not the key set's, and Factors the bytes of each factor.
	Paths   map[string][]keys.Factor
	Factors map[keys.Factor][]byte
	// SecondMasters are the purse's second generation, which answers to SecondIndex and names SecondVersion.
	SecondMasters                            map[string]iso7816.Hex
	SecondIndex, SecondVersion, FirstVersion byte
}
