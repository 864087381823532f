// Package fs holds the files of ISO/IEC 7816-4: transparent, linear, variable
// and cyclic elementary files with their access conditions, the directories
// around them, and the ways in which commands address both.
//
// Refusals are *iso7816.StatusError with the standard's usual status words.
package fs

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

// Kind is the structure of an elementary file.
type Kind string

// The structures.
const (
	Transparent Kind = "transparent"
	Linear      Kind = "linear"   // records of one length
	Variable    Kind = "variable" // records of any length
	Cyclic      Kind = "cyclic"   // records of one length; record 1 is the newest
)

// File is an elementary file.
type File struct {
	ID    ID     `json:"id"`
	SFI   byte   `json:"sfi,omitzero"` // 0 if it has no short identifier
	Kind  Kind   `json:"kind"`
	Read  Access `json:"read"`
	Write Access `json:"write"`
	// Proprietary is whatever else a card type keeps about the file, as in tag 85 of an FCP.
	Proprietary iso7816.Hex `json:"proprietary,omitempty"`
	// RecordSize is the length of each linear or cyclic record, and the limit
	// of a variable one (0 for none).
	RecordSize int `json:"record_size,omitzero"`
	// Capacity counts records in a linear or cyclic file, and bytes in a variable one.
	Capacity int           `json:"capacity,omitzero"`
	Data     iso7816.Hex   `json:"data,omitempty"`    // a transparent file, whole
	Records  []iso7816.Hex `json:"records,omitempty"` // record 1 first
}

// ID is a file identifier.
type ID uint16

// MF is the identifier of the master file.
const MF ID = 0x3F00

// IDOf reads the first two bytes of b.
func IDOf(b []byte) ID { return ID(b[0])<<8 | ID(b[1]) }

// Bytes encodes the identifier.
func (id ID) Bytes() []byte { return []byte{byte(id >> 8), byte(id)} }

func (id ID) String() string { return fmt.Sprintf("%04X", uint16(id)) }

// MarshalText writes four hex digits.
func (id ID) MarshalText() ([]byte, error) { return iso7816.Hex(id.Bytes()).MarshalText() }

// UnmarshalText reads four hex digits.
func (id *ID) UnmarshalText(text []byte) error {
	b, err := iso7816.ParseHex(string(text))
	if err != nil || len(b) != 2 {
		return fmt.Errorf("%q is not a file identifier: want 4 hex digits, such as 0015", text)
	}
	*id = IDOf(b)
	return nil
}

// Validate reports what a damaged image has made impossible in the file.
func (f *File) Validate() error {
	switch {
	case f == nil:
		return fmt.Errorf("a file is missing")
	case !slices.Contains([]Kind{Transparent, Linear, Variable, Cyclic}, f.Kind):
		return fmt.Errorf("file %v has the unknown kind %q", f.ID, f.Kind)
	case f.Capacity < 0 || f.Capacity > 0xFFFF || f.RecordSize < 0 || f.RecordSize > 0xFFFF || len(f.Data) > 0xFFFF:
		return fmt.Errorf("file %v has an impossible size", f.ID)
	case f.Kind == Transparent && len(f.Records) > 0, f.Kind != Transparent && len(f.Data) > 0:
		return fmt.Errorf("file %v holds content that does not fit its kind, %s", f.ID, f.Kind)
	case f.Kind == Cyclic && f.Capacity == 0, f.used() > f.Capacity:
		return fmt.Errorf("file %v holds more than its capacity of %d", f.ID, f.Capacity)
	}
	for i, record := range f.Records {
		if f.checkLength(record) != nil {
			return fmt.Errorf("record %d of file %v cannot be %d bytes", i+1, f.ID, len(record))
		}
	}
	return nil
}

// RequireTransparent refuses a record file with 6981.
func (f *File) RequireTransparent() error {
	if f.Kind != Transparent {
		return iso7816.Refuse(iso7816.WrongFileStructure, clause.ISO, "file %v holds records, so a binary command does not fit it", f.ID)
	}
	return nil
}

// ReadBinary returns n bytes from offset, or with n = 0 up to 256 to the end.
// The result points into the file.
func (f *File) ReadBinary(offset, n int) ([]byte, error) {
	rest, err := f.from(offset)
	if err != nil {
		return nil, err
	}
	if n > len(rest) {
		return nil, iso7816.Refuse(iso7816.WrongLe(len(rest)), clause.ISO, "Le is %d, but file %v has %d bytes from offset %d", n, f.ID, len(rest), offset)
	}
	if n == 0 {
		n = min(len(rest), 256)
	}
	return rest[:n:n], nil
}

// UpdateBinary overwrites bytes from offset.
func (f *File) UpdateBinary(offset int, data []byte) error {
	rest, err := f.from(offset)
	if err != nil {
		return err
	}
	if len(data) > len(rest) {
		return iso7816.Refuse(iso7816.WrongLength, clause.ISO, "%d bytes from offset %d run past the end of file %v, which has %d", len(data), offset, f.ID, len(f.Data))
	}
	copy(rest, data)
	return nil
}

func (f *File) from(offset int) ([]byte, error) {
	if err := f.RequireTransparent(); err != nil {
		return nil, err
	}
	if offset < 0 || offset >= len(f.Data) {
		return nil, iso7816.Refuse(iso7816.WrongOffset, clause.ISO, "offset %d is outside file %v, which has %d bytes", offset, f.ID, len(f.Data))
	}
	return f.Data[offset:], nil
}

// RequireRecords refuses a transparent file with 6981.
func (f *File) RequireRecords() error {
	if f.Kind == Transparent {
		return iso7816.Refuse(iso7816.WrongFileStructure, clause.ISO, "file %v is transparent, so a record command does not fit it", f.ID)
	}
	return nil
}

// Record returns a record by its number, from 1. The result points into the file.
func (f *File) Record(number int) ([]byte, error) {
	if err := f.RequireRecords(); err != nil {
		return nil, err
	}
	if number < 1 || number > len(f.Records) {
		return nil, iso7816.Refuse(iso7816.RecordNotFound, clause.ISO, "file %v has no record %d: it holds %d", f.ID, number, len(f.Records))
	}
	return slices.Clip(f.Records[number-1]), nil
}

// FindRecord returns the number of the first record after record `after` that
// has id at that offset.
func (f *File) FindRecord(id []byte, offset, after int) (int, error) {
	if err := f.RequireRecords(); err != nil {
		return 0, err
	}
	for i := after; i < len(f.Records); i++ {
		if record := f.Records[i]; len(record) >= offset && bytes.HasPrefix(record[offset:], id) {
			return i + 1, nil
		}
	}
	if after > 0 {
		return 0, iso7816.Refuse(iso7816.RecordNotFound, clause.ISO, "file %v has no record with identifier %X after record %d", f.ID, id, after)
	}
	return 0, iso7816.Refuse(iso7816.RecordNotFound, clause.ISO, "file %v has no record with identifier %X", f.ID, id)
}

// UpdateRecord replaces a record with a copy of data.
func (f *File) UpdateRecord(number int, data []byte) error {
	old, err := f.Record(number)
	if err != nil {
		return err
	}
	if err := f.checkLength(data); err != nil {
		return err
	}
	if f.Kind == Variable && f.used()-len(old)+len(data) > f.Capacity {
		return f.full(data)
	}
	f.Records[number-1] = bytes.Clone(data)
	return nil
}

// AppendRecord adds a copy of data: as the last record, or as record 1 of a
// cyclic file, whose oldest drops out.
func (f *File) AppendRecord(data []byte) error {
	const maxVariableRecords = 254 // record numbers 00 and FF are reserved
	if err := f.RequireRecords(); err != nil {
		return err
	}
	if err := f.checkLength(data); err != nil {
		return err
	}
	record := iso7816.Hex(bytes.Clone(data))
	switch {
	case f.Kind == Cyclic:
		f.Records = slices.Insert(f.Records[:min(len(f.Records), f.Capacity-1)], 0, record)
	case f.Kind == Linear && f.used() >= f.Capacity:
		return iso7816.Refuse(iso7816.NoSpace, clause.ISO, "file %v is full: it has room for %d records", f.ID, f.Capacity)
	case f.Kind == Variable && (len(f.Records) >= maxVariableRecords || f.used()+len(data) > f.Capacity):
		return f.full(data)
	default:
		f.Records = append(f.Records, record)
	}
	return nil
}

func (f *File) checkLength(record []byte) error {
	switch {
	case len(record) == 0:
		return iso7816.Refuse(iso7816.WrongLength, clause.ISO, "a record cannot be empty")
	case f.Kind != Variable && len(record) != f.RecordSize:
		return iso7816.Refuse(iso7816.WrongLength, clause.ISO, "the record is %d bytes, but those of file %v are %d", len(record), f.ID, f.RecordSize)
	case f.RecordSize > 0 && len(record) > f.RecordSize:
		return iso7816.Refuse(iso7816.WrongLength, clause.ISO, "the record is %d bytes, but those of file %v are at most %d", len(record), f.ID, f.RecordSize)
	}
	return nil
}

// used is in the unit of Capacity.
func (f *File) used() int {
	if f.Kind != Variable {
		return len(f.Records)
	}
	n := 0
	for _, record := range f.Records {
		n += len(record)
	}
	return n
}

func (f *File) full(record []byte) error {
	return iso7816.Refuse(iso7816.NoSpace, clause.ISO, "file %v has no room for a record of %d bytes: its %d records take %d of its %d",
		f.ID, len(record), len(f.Records), f.used(), f.Capacity)
}
