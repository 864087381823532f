package cps

import "fmt"

// DGI is a data grouping identifier.
type DGI uint16

// The groupings that any application takes.
const (
	DGIFCI        DGI = 0x9102 // the FCI's A5 template
	DGIProduction DGI = 0x9F66 // the end of the production life cycle data
	DGIEnd        DGI = 0x7FFF // ignored
	DGIState      DGI = 0xBF01 // state and switches
)

// The switches in the second byte of DGI BF01.
const (
	SwitchSM4LeftHalf = 0x01
	SwitchZeroSlots   = 0x02 // unwritten slots of the purse's cyclic files read as zeros
)

// The groupings that make a card unlike a T-Union card. The security domain
// takes DGIWholeFCI, DGIFiles, DGIGuards and files' content for the MF.
const (
	DGINames     DGI = 0xBF03 // the purse's or electronic cash's DF names, each after its length
	DGIWholeFCI  DGI = 0xBF04 // the whole answer to SELECT
	DGISelection DGI = 0xBF05 // the purse's file identifier or 0000, and 01 if files are reached by SFI only
	DGIGuards    DGI = 0xBF06 // an SFI and its guards, for each guarded file
	DGINumber    DGI = 0xBF07 // the card number in BCD, for a purse whose file 0015 is not the standard's
)

// The guards of DGI BF06.
const (
	GuardReadByPIN       = 0x01
	GuardWriteEnciphered = 0x02
)

// The groupings that the purse and electronic cash both take.
const (
	DGIFiles     DGI = 0xA001
	DGIPIN       DGI = 0x8010
	DGIPINTries  DGI = 0x9010
	DGIKeys      DGI = 0x8B01 // key records
	DGIKeyChecks DGI = 0x9B01
)

// The purse's own groupings.
const (
	DGIPublicData    DGI = 0xB001 // file 0015
	DGIHolder        DGI = 0xB002 // file 0016
	DGIManagement    DGI = 0xB003 // file 0017
	DGIPurseKeys     DGI = 0xB0A0
	DGIPurseKeysSM4  DGI = 0xB1A0
	DGISecondLoad    DGI = 0xB0A5
	DGISecondLoadSM4 DGI = 0xB1A5
	DGIMoney         DGI = 0xBF02
)

// RecordDGI names a record of a file, or with number 0 a transparent file's content.
func RecordDGI(sfi, number byte) DGI { return DGI(sfi)<<8 | DGI(number) }

// IsSecret reports whether the grouping's value travels enciphered.
func (d DGI) IsSecret() bool { return d>>12 == 0x8 }

func (d DGI) String() string { return fmt.Sprintf("%04X", uint16(d)) }

// MaxGrouping is the length of the longest value.
const MaxGrouping = 4096

// Grouping is one unit of personalization data. A secret one is in clear here,
// and must be whole blocks of 8 bytes.
type Grouping struct {
	DGI   DGI
	Value []byte
}

// Append appends the identifier, the length and the value.
func (g Grouping) Append(b []byte) []byte {
	b = append(b, byte(g.DGI>>8), byte(g.DGI))
	if n := len(g.Value); n >= 0xFF {
		b = append(b, 0xFF, byte(n>>8))
	}
	return append(append(b, byte(len(g.Value))), g.Value...)
}

// CutHeader reads a grouping's identifier and length, and reports whether b holds both.
func CutHeader(b []byte) (dgi DGI, length int, rest []byte, ok bool) {
	switch {
	case len(b) >= 3 && b[2] != 0xFF:
		return DGI(b[0])<<8 | DGI(b[1]), int(b[2]), b[3:], true
	case len(b) >= 5:
		return DGI(b[0])<<8 | DGI(b[1]), int(b[3])<<8 | int(b[4]), b[5:], true
	}
	return 0, 0, b, false
}

// The kinds of file in DGI A001, whose entries are SFI, kind, two ignored
// bytes, the longest record, and the size or a cyclic or linear file's count and length.
const (
	FileTransparent = 0x00
	FileVariable    = 0x01
	FileCyclic      = 0x02
	FileLinear      = 0x03
	FileNone        = 0xFF // removes the file
	FileEntrySize   = 7
)
