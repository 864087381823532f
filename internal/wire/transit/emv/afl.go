package emv

import (
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/iso7816"
)

// Place is where a record stands.
type Place struct{ SFI, Number byte }

func (p Place) String() string { return fmt.Sprintf("record %d of SFI %02X", p.Number, p.SFI) }

// ReadCommand returns the READ RECORD that fetches it.
func (p Place) ReadCommand() iso7816.Command {
	return iso7816.Command{INS: iso7816.InsReadRecord, P1: p.Number, P2: p.SFI<<3 | 4, Le: 256}
}

// Bounds of the files that hold 70 templates.
const (
	LastRecordSFI = 10
	MaxRecordSize = 254 // transit security specification, 15.2.1
)

// MaxInlineSignature is the longest signature in a GPO answer. A longer one
// comes in SignatureRecord (transit terminal specification, 8.2.2.3).
const MaxInlineSignature = 128

// SignatureRecord is made by the card, for one transaction.
var SignatureRecord = Place{SFI: 6, Number: 1}

// Listed is a record that an application file locator names.
type Listed struct {
	Place
	Signed bool // it is part of the static data
}

// ParseAFL lists the records of an application file locator, in order
// (transit terminal specification, table 6).
func ParseAFL(afl []byte) ([]Listed, error) {
	if len(afl) == 0 || len(afl)%4 != 0 || len(afl) > 252 {
		return nil, fmt.Errorf("the AFL is %d bytes, not 1 to 63 entries of 4", len(afl))
	}
	var records []Listed
	for ; len(afl) > 0; afl = afl[4:] {
		sfi, first, last, signed := afl[0]>>3, int(afl[1]), int(afl[2]), int(afl[3])
		if sfi == 0 || sfi == 31 || first == 0 || last < first || signed > last-first+1 {
			return nil, fmt.Errorf("AFL entry %X is not SFI x 8, first record, last record, number signed", afl[:4])
		}
		for n := first; n <= last; n++ {
			records = append(records, Listed{Place{sfi, byte(n)}, n < first+signed})
		}
	}
	return records, nil
}

// RecordBody returns what stands inside a record's 70 template.
func RecordBody(record []byte) ([]byte, error) {
	object, rest, err := iso7816.CutTLV(record)
	if err == nil && (object.Tag != Record || len(rest) > 0) {
		err = errors.New("it is not one whole 70 template")
	}
	return object.Value, err
}

// StaticData ends the signed records' bytes with the AIP, if the tag list 9F4A
// asks for it (transit security specification, 7.2.1).
func StaticData(signedRecords []byte, objects Objects) ([]byte, error) {
	switch list := objects.Get(StaticTagList); {
	case len(list) == 0:
		return signedRecords, nil
	case len(list) == 1 && iso7816.Tag(list[0]) == AIP:
		return append(slices.Clip(signedRecords), objects.Get(AIP)...), nil
	default:
		return nil, fmt.Errorf("the static data tag list 9F4A is %X, but may name only 82", list)
	}
}

// QuickSignedData is the terminal's data that fDDA signs: the unpredictable
// number, and in version 01, which has 9F69, also amount, currency and that.
func QuickSignedData(values Objects, authData []byte) []byte {
	if len(authData) == 0 {
		return values.Fit(Unpredictable, 4)
	}
	return slices.Concat(values.Fit(Unpredictable, 4), values.Fit(Amount, AmountSize), values.Fit(Currency, 2), authData)
}

// DefaultDDOL serves a card that has no 9F49.
var DefaultDDOL = iso7816.DOL{{Tag: Unpredictable, Length: 4}}
