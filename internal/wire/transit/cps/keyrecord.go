// Package cps holds what the user card and its issuer must agree on during
// personalization: data groupings, key records and the SCP02 secure channel.
package cps

import (
	"fmt"
	"maps"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/keys"
)

// KeyType is what a key is for.
type KeyType byte

// The key types.
const (
	KeyMaster   KeyType = 0x00 // an application's master key, which only WRITE KEY uses
	KeyMaintain KeyType = 0x01
	KeyPurchase KeyType = 0x02
	KeyUnblock  KeyType = 0x03
	KeyLoad     KeyType = 0x05
	KeyUnload   KeyType = 0x06
	KeyUpdate   KeyType = 0x07
	KeyTAC      KeyType = 0x08
	KeyAC       KeyType = 0x10
	KeyMAC      KeyType = 0x11
	KeyEnc      KeyType = 0x12
	KeyCAPPOpen KeyType = 0x13 // the opening key of a file
	KeyCAPP     KeyType = 0x14 // a record's or cyclic file's own key; with SFI 00, the national key
)

var keyNames = map[KeyType]string{
	KeyMaster: "master", KeyMaintain: "maintain", KeyPurchase: "purchase", KeyUnblock: "unblock",
	KeyLoad: "load", KeyUnload: "unload", KeyUpdate: "update", KeyTAC: "tac",
	KeyAC: "ac", KeyMAC: "mac", KeyEnc: "enc", KeyCAPPOpen: "capp-open", KeyCAPP: "capp",
}

// KeyTypes lists the types in order.
func KeyTypes() []KeyType { return slices.Sorted(maps.Keys(keyNames)) }

// String is the name of the type's master in the key set, or "" for an unknown type.
func (t KeyType) String() string { return keyNames[t] }

// OfPurse reports whether the purse alone uses keys of this type.
func (t KeyType) OfPurse() bool { return t > KeyMaster && t < KeyAC }

// MarshalText writes the name.
func (t KeyType) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads the name.
func (t *KeyType) UnmarshalText(text []byte) error {
	var names []string
	for _, candidate := range KeyTypes() {
		if names = append(names, candidate.String()); candidate.String() == value.Name(string(text)) {
			*t = candidate
			return nil
		}
	}
	_, err := value.OneOf(text, names...)
	return err
}

// KeyHeader says which key a record holds.
type KeyHeader struct {
	Type      KeyType    `json:"type"`
	Index     value.Byte `json:"index"`
	Version   value.Byte `json:"version"`
	Algorithm value.Byte `json:"algorithm"` // 04 is SM4, and any other 3DES
	SFI       value.Byte `json:"sfi,omitzero"`
	Record    fs.ID      `json:"record,omitzero"` // the record's identifier; 0 for a cyclic file
}

// Header returns the usual header of a key: index and version 01.
func Header(kind KeyType, suite keys.Suite) KeyHeader {
	header := KeyHeader{Type: kind, Index: 0x01, Version: 0x01}
	if suite == keys.SM4 {
		header.Algorithm = 0x04
	}
	return header
}

// Suite is the cipher that the algorithm id names.
func (h KeyHeader) Suite() keys.Suite { return keys.SuiteOf(byte(h.Algorithm)) }

// Bytes encodes the header. Its last byte, the try limit, is unused.
func (h KeyHeader) Bytes() []byte {
	return []byte{byte(h.Index), byte(h.Version), byte(h.Algorithm), byte(h.Type), byte(h.SFI), byte(h.Record >> 8), byte(h.Record), 0}
}

// Replaces reports whether a key with this header takes the place of one with the other.
func (h KeyHeader) Replaces(other KeyHeader) bool {
	return h.Type == other.Type && h.Suite() == other.Suite() && h.Index == other.Index && h.SFI == other.SFI && h.Record == other.Record
}

// KeyRecord is a key as the card receives and stores it.
type KeyRecord struct {
	KeyHeader
	Key keys.Key `json:"key"`
}

// KeyRecordSize is the length of an encoded KeyRecord.
const KeyRecordSize = 24

// NewKeyRecord returns a record with the usual header. It copies the 16 bytes of secret.
func NewKeyRecord(kind KeyType, suite keys.Suite, secret []byte) KeyRecord {
	return KeyRecord{Header(kind, suite), keys.Key{Suite: suite, Value: slices.Clone(secret)}}
}

// ParseKeyRecord reads a header and a key.
func ParseKeyRecord(b []byte) (KeyRecord, error) {
	if len(b) != KeyRecordSize {
		return KeyRecord{}, fmt.Errorf("a key record is %d bytes, not %d", KeyRecordSize, len(b))
	}
	header := KeyHeader{
		Index: value.Byte(b[0]), Version: value.Byte(b[1]), Algorithm: value.Byte(b[2]),
		Type: KeyType(b[3]), SFI: value.Byte(b[4]), Record: fs.IDOf(b[5:]),
	}
	record := KeyRecord{header, keys.Key{Suite: header.Suite(), Value: slices.Clone(b[8:])}}
	return record, record.Validate()
}

// Validate reports what is impossible in the record.
func (r KeyRecord) Validate() error {
	switch {
	case r.Type.String() == "":
		return fmt.Errorf("%02X is not a key type", byte(r.Type))
	case len(r.Key.Value) != 16 || r.Key.Suite != r.Suite():
		return fmt.Errorf("the %v key must be 16 bytes of %s, as its algorithm id %v says", r.Type, r.Suite(), r.Algorithm)
	case r.SFI > 0x1E, r.Type < KeyCAPPOpen && r.SFI != 0, r.Type == KeyCAPPOpen && r.SFI == 0:
		return fmt.Errorf("a %v key cannot have the SFI %v", r.Type, r.SFI)
	case r.Record != 0 && (r.Type != KeyCAPP || r.SFI == 0):
		return fmt.Errorf("a %v key of SFI %v cannot have the record identifier %v", r.Type, r.SFI, r.Record)
	}
	return nil
}
