package emv

import (
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// The header of a variable extended-application record.
const (
	RecordIDSize   = 2
	RecordLengthAt = 2 // the number of bytes after it
	RecordValidAt  = 3
	RecordKindAt   = 4
	RecordLockAt   = 5
	RecordHeadSize = 6
)

// SuiteParameter is P1 of READ CAPP DATA and APPEND RECORD.
func SuiteParameter(suite keys.Suite) byte {
	if suite == keys.SM4 {
		return 1
	}
	return 0
}

func extendedMAC(name string, key macrecipe.Secret, iv, input []macrecipe.Field) macrecipe.Recipe {
	return macrecipe.Recipe{Name: name, Secret: key, Seed: iv, Input: input, Method: macrecipe.FromIV, Size: ShortMAC}
}

// RecordMAC is the recipe of the MAC of APPEND RECORD and UPDATE CAPP DATA
// CACHE. cmd.Data is without it (transit security specification, 9.2).
func RecordMAC(key macrecipe.Secret, cmd iso7816.Command, atc []byte) macrecipe.Recipe {
	return extendedMAC("the MAC", key,
		[]macrecipe.Field{{Name: "zeros", Value: make([]byte, 6)}, {Name: "ATC", Value: atc, Role: macrecipe.Counter}},
		[]macrecipe.Field{{Name: "header", Value: append(cmd.Header(), byte(len(cmd.Data)+ShortMAC))}, {Name: "data", Value: cmd.Data}})
}

// ReadRMAC is the recipe of the card's MAC over a record that it gives.
func ReadRMAC(key macrecipe.Secret, random, record []byte) macrecipe.Recipe {
	return extendedMAC("the R-MAC", key, []macrecipe.Field{{Name: "terminal random", Value: random}}, []macrecipe.Field{{Name: "record", Value: record}})
}

// UpdateRMAC is the recipe of the card's MAC over its acceptance of an update.
func UpdateRMAC(key macrecipe.Secret, commandMAC []byte) macrecipe.Recipe {
	return extendedMAC("the R-MAC", key,
		[]macrecipe.Field{{Name: "zeros", Value: make([]byte, 4)}, {Name: "command MAC", Value: commandMAC}},
		[]macrecipe.Field{{Name: "status word", Value: []byte{0x90, 0x00}}})
}

// NationalPath returns the national key's factors, first applied first, from a
// card's transit data DF11 (transit security specification, 9.1.3).
func NationalPath(transitData []byte) ([]macrecipe.Field, bool) {
	if len(transitData) < 27 {
		return nil, false
	}
	pan, err := Objects{{PAN, transitData[9:19]}}.CardNumber()
	return []macrecipe.Field{
		{Name: "province", Value: PadDigits(iso7816.Hex(transitData[25:27]).String(), 8)},
		{Name: "issuer", Value: transitData[:8]},
		{Name: "pan", Value: CardFactor(pan, transitData[8])},
	}, err == nil
}
