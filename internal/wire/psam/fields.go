package psam

import (
	"bytes"
	"fmt"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

// The PSAM's files (SmartCOS-PSAM 1.3, appendix A and 7.1).
var (
	CardInfo        = decode.Record{{Key: "serial", Size: 10}, {Key: "version", Size: 1}, {Key: "kind", Size: 1}, {Key: "issuer_data", Size: 2}}
	Terminal        = decode.Record{{Key: "terminal", Size: 6}}
	ApplicationInfo = decode.Record{
		{Key: "key_index", Size: 1},
		{Key: "issuer", Size: 8},
		{Key: "receiver", Size: 8},
		{Key: "starts", Size: 4, Format: decode.AsTime},
		{Key: "expires", Size: 4, Format: decode.AsTime},
	}
	Counter        = decode.Record{{Key: "transaction_number", Size: 4, Format: decode.AsNumber}}
	DirectoryEntry = decode.Record{{Key: "data", Size: decode.Rest, Format: psamDirectoryEntry}}
	Data           = decode.Record{{Key: "data", Size: decode.Rest}}
)

// KeyType is the low five bits of a key's usage (SmartCOS-PSAM 1.3, 7.2).
type KeyType byte

// The key types. Those named Card are the masters of a user card's keys.
const (
	MasterKey          KeyType = 0x00
	MaintenanceKey     KeyType = 0x01
	PurchaseKey        KeyType = 0x02
	CardUnblockKey     KeyType = 0x03
	CardReloadKey      KeyType = 0x04
	CardMaintenanceKey KeyType = 0x05
	MACKey             KeyType = 0x06
	EncipherKey        KeyType = 0x07
	MACAndEncipherKey  KeyType = 0x08
	InternalKey        KeyType = 0x09
	SuperPIN           KeyType = 0x0A
	PIN                KeyType = 0x0B
	DecipherKey        KeyType = 0x0C
	ExportKey          KeyType = 0x0D
	ProtectingKey      KeyType = 0x0E
	OtherUnblockKey    KeyType = 0x0F
	SessionKey         KeyType = 0x10
	DSTKKey            KeyType = 0x11
	UnblockKey         KeyType = 0x13
	ReloadKey          KeyType = 0x14
)

var psamKeyTypeNames = [0x20]string{
	MasterKey:          "authentication key",
	MaintenanceKey:     "maintenance key",
	PurchaseKey:        "purchase key",
	CardUnblockKey:     "user card PIN unblock key",
	CardReloadKey:      "user card PIN reload key",
	CardMaintenanceKey: "user card maintenance key",
	MACKey:             "MAC key",
	EncipherKey:        "enciphering key",
	MACAndEncipherKey:  "MAC and enciphering key",
	InternalKey:        "internal authentication key",
	SuperPIN:           "super PIN",
	PIN:                "PIN",
	DecipherKey:        "deciphering key",
	ExportKey:          "export key",
	ProtectingKey:      "protecting key",
	OtherUnblockKey:    "PIN unblock key",
	SessionKey:         "session master key",
	DSTKKey:            "DSTK key",
	UnblockKey:         "PIN unblock key",
	ReloadKey:          "PIN reload key",
}

// KeyTypeOf returns the type of a usage byte.
func KeyTypeOf(usage byte) KeyType { return KeyType(usage & 0x1F) }

// IsPIN tells the types whose value is compared, and is no cipher's key.
func (t KeyType) IsPIN() bool { return t == PIN || t == SuperPIN }

func (t KeyType) String() string {
	if name := psamKeyTypeNames[t&0x1F]; name != "" {
		return name
	}
	return "reserved key"
}

// AsRight reads one byte XY, a right that holds in the security states X to Y.
func AsRight(key string, b []byte) decode.Node {
	switch from, to := b[0]>>4, b[0]&0x0F; {
	case from > to:
		return decode.Hex(key, b).Means("never")
	case to-from == 0x0F:
		return decode.Hex(key, b).Means("always")
	case from == to:
		return decode.Hex(key, b).Means(fmt.Sprintf("in state %X", from))
	default:
		return decode.Hex(key, b).Means(fmt.Sprintf("in states %X to %X", from, to))
	}
}

// AsFileType reads the type byte of CREATE FILE.
var AsFileType = decode.AsBits(
	decode.Bit{Byte: 1, Mask: 0x0F, Want: 0x00, Name: "binary"},
	decode.Bit{Byte: 1, Mask: 0x0F, Want: 0x01, Name: "linear"},
	decode.Bit{Byte: 1, Mask: 0x0F, Want: 0x02, Name: "variable"},
	decode.Bit{Byte: 1, Mask: 0x0F, Want: 0x03, Name: "cyclic"},
	decode.Bit{Byte: 1, Mask: 0x0F, Want: 0x04, Name: "ATR"},
	decode.Bit{Byte: 1, Mask: 0x0F, Want: 0x05, Name: "keys"},
	decode.Bit{Byte: 1, Mask: 0x0F, Want: 0x07, Name: "internal"},
	decode.Bit{Byte: 1, Mask: 0xFF, Want: 0x08, Name: "binary, written with a MAC"},
	decode.Bit{Byte: 1, Mask: 0xC0, Want: 0x40, Name: "written with a MAC"},
	decode.Bit{Byte: 1, Mask: 0xC0, Want: 0x80, Name: "written enciphered"},
	decode.Bit{Byte: 1, Mask: 0xC0, Want: 0xC0, Name: "written enciphered and with a MAC"},
)

// AsName reads a directory's name, and spells it if it is text.
func AsName(key string, b []byte) decode.Node {
	if bytes.ContainsFunc(b, func(r rune) bool { return r < ' ' || r > '~' }) {
		return decode.Hex(key, b)
	}
	return decode.Hex(key, b).Means(string(b))
}

func psamDirectoryEntry(key string, b []byte) decode.Node {
	if name, ok := iso7816.Find(b, 0x4F); ok {
		return decode.Hex(key, b).Means("application " + iso7816.Hex(name).String())
	}
	return decode.Hex(key, b)
}
