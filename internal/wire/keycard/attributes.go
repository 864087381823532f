// Package keycard holds what the key cards and their terminals share of the key
// management card specification: roles, key attributes, cryptograms and requests.
package keycard

import (
	"encoding/binary"
	"fmt"

	"github.com/softcos/softcos/iso7816"
)

// KeyType is the first byte of a key's attributes. The specification names the
// keys and gives no codes, so these are a ruling. 00 to DF are the enterprise's own.
type KeyType byte

// The types that have a fixed meaning.
const (
	TerminalApplicationKey KeyType = 0xD0
	TerminalInitialKey     KeyType = 0xE0
	TransportKey           KeyType = 0xE1
	AuthCardKey            KeyType = 0xF0
	OperatorKey            KeyType = 0xF1
	MasterCardKey          KeyType = 0xF2
	WorkingCardKey         KeyType = 0xF3
)

// IsEnterprise reports whether keys of the type are generated and exported.
func IsEnterprise(t KeyType) bool { return t < TerminalInitialKey }

// IsMaster reports whether a card has at most one key of the type, which guards the card itself.
func IsMaster(t KeyType) bool { return AuthCardKey <= t && t <= WorkingCardKey }

// TypeNames says what the fixed types stand for.
var TypeNames = map[uint16]string{
	uint16(TerminalApplicationKey): "terminal application key",
	uint16(TerminalInitialKey):     "terminal initial key",
	uint16(TransportKey):           "transport key",
	uint16(AuthCardKey):            "authentication card's master key",
	uint16(OperatorKey):            "operator's master key",
	uint16(MasterCardKey):          "key master card's master key",
	uint16(WorkingCardKey):         "working master card's master key",
}

// Usage says whether a key is diversified before use, and whether it may
// encipher and MAC or only be exported (table 8-2-8).
type Usage byte

// The usages.
const (
	Undiversified Usage = iota
	Diversified
	EitherWay
	ExportUndiversified
	ExportDiversified
	ExportEitherWay
)

// UsageNames says what the usages stand for.
var UsageNames = map[Usage]string{
	Undiversified:       "never diversified",
	Diversified:         "always diversified",
	EitherWay:           "diversified or not",
	ExportUndiversified: "never diversified, export only",
	ExportDiversified:   "always diversified, export only",
	ExportEitherWay:     "diversified or not, export only",
}

// Sizes and values of a key record.
const (
	AttributesSize = 11
	KeySize        = 16
	RecordSize     = AttributesSize + KeySize
	Usable         = 0xAA
	MaxUses        = 1<<31 - 1
	MaxRecords     = 255
)

// Ref names a key in a command.
type Ref struct {
	Version, Index byte
	Type           KeyType
}

func (r Ref) String() string {
	return fmt.Sprintf("type %02X, version %02X, index %02X", r.Type, r.Version, r.Index)
}

// AppendRef adds a ref as commands carry it, which is not the order of the attributes.
func AppendRef(b []byte, r Ref) []byte { return append(b, r.Version, r.Index, byte(r.Type)) }

// RefOf reads the first three bytes of b.
func RefOf(b []byte) Ref { return Ref{Version: b[0], Index: b[1], Type: KeyType(b[2])} }

// MasterRef names a card's master key of that type.
func MasterRef(t KeyType) Ref { return Ref{Version: 1, Type: t} }

// Attributes is all that a card knows of a key but its value (table 8-2-2).
type Attributes struct {
	Type           KeyType
	Version, Index byte
	Algorithm      byte // 00 for 3DES, the only one
	Transfer       byte // import and export key index; stored, and not enforced
	Levels         byte // the most levels of diversification, up to 15
	Usage          Usage
	Status         byte // AA for a usable key
	Limited        bool // Uses counts down, and the key stops at 0
	Uses           uint32
}

// MasterAttributes returns the attributes with which a master key is delivered.
func MasterAttributes(t KeyType) Attributes { return Attributes{Type: t, Version: 1, Status: Usable} }

// AttributesOf reads the first 11 bytes of b.
func AttributesOf(b []byte) Attributes {
	return Attributes{
		Type: KeyType(b[0]), Version: b[1], Index: b[2], Algorithm: b[3], Transfer: b[4],
		Levels: b[5] >> 4, Usage: Usage(b[5] & 0x0F), Status: b[6],
		Limited: b[7]&0x80 != 0, Uses: binary.BigEndian.Uint32(b[7:]) & MaxUses,
	}
}

// Ref returns the name of the key in commands.
func (a Attributes) Ref() Ref { return Ref{Version: a.Version, Index: a.Index, Type: a.Type} }

// Bytes returns the 11 bytes that READ KEYINFO gives.
func (a Attributes) Bytes() []byte {
	counter := min(a.Uses, MaxUses)
	if a.Limited {
		counter |= MaxUses + 1
	}
	head := []byte{byte(a.Type), a.Version, a.Index, a.Algorithm, a.Transfer, a.Levels<<4 | byte(a.Usage)&0x0F, a.Status}
	return binary.BigEndian.AppendUint32(head, counter)
}

// MarshalText writes Bytes in hex.
func (a Attributes) MarshalText() ([]byte, error) { return iso7816.Hex(a.Bytes()).MarshalText() }

// UnmarshalText reads what MarshalText writes.
func (a *Attributes) UnmarshalText(text []byte) error {
	b, err := iso7816.ParseHex(string(text))
	if err != nil {
		return err
	}
	if len(b) != AttributesSize {
		return fmt.Errorf("a key's attributes are %d bytes, not %d", AttributesSize, len(b))
	}
	*a = AttributesOf(b)
	return nil
}

// FactorRange returns the fewest and the most factors with which a key may be used.
func FactorRange(a Attributes) (fewest, most int) {
	switch a.Usage {
	case Undiversified, ExportUndiversified:
		return 0, 0
	case Diversified, ExportDiversified:
		return 1, int(a.Levels)
	default:
		return 0, int(a.Levels)
	}
}
