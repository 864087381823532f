package layout

import (
	"bytes"
	"fmt"

	"github.com/softcos/softcos/iso7816"
)

// The PSAM's files (SmartCOS-PSAM 1.3, appendix A and 7.1).
var (
	PSAMCardInfo        = Record{{"serial", 10, nil}, {"version", 1, nil}, {"kind", 1, nil}, {"issuer_data", 2, nil}}
	PSAMTerminal        = Record{{"terminal", 6, nil}}
	PSAMApplicationInfo = Record{{"key_index", 1, nil}, {"issuer", 8, nil}, {"receiver", 8, nil}, {"starts", 4, AsTime}, {"expires", 4, AsTime}}
	PSAMCounter         = Record{{"transaction_number", 4, AsNumber}}
	PSAMDirectoryEntry  = Record{{"data", Rest, psamDirectoryEntry}}
	PSAMData            = Record{{"data", Rest, nil}}
)

// PSAMKeyType is the low five bits of a key's usage (SmartCOS-PSAM 1.3, 7.2).
type PSAMKeyType byte

// The key types. Those named Card are the masters of a user card's keys.
const (
	PSAMMasterKey          PSAMKeyType = 0x00
	PSAMMaintenanceKey     PSAMKeyType = 0x01
	PSAMPurchaseKey        PSAMKeyType = 0x02
	PSAMCardUnblockKey     PSAMKeyType = 0x03
	PSAMCardReloadKey      PSAMKeyType = 0x04
	PSAMCardMaintenanceKey PSAMKeyType = 0x05
	PSAMMACKey             PSAMKeyType = 0x06
	PSAMEncipherKey        PSAMKeyType = 0x07
	PSAMMACAndEncipherKey  PSAMKeyType = 0x08
	PSAMInternalKey        PSAMKeyType = 0x09
	PSAMSuperPIN           PSAMKeyType = 0x0A
	PSAMPIN                PSAMKeyType = 0x0B
	PSAMDecipherKey        PSAMKeyType = 0x0C
	PSAMExportKey          PSAMKeyType = 0x0D
	PSAMProtectingKey      PSAMKeyType = 0x0E
	PSAMOtherUnblockKey    PSAMKeyType = 0x0F
	PSAMSessionKey         PSAMKeyType = 0x10
	PSAMDSTKKey            PSAMKeyType = 0x11
	PSAMUnblockKey         PSAMKeyType = 0x13
	PSAMReloadKey          PSAMKeyType = 0x14
)

var psamKeyTypeNames = [0x20]string{
	PSAMMasterKey:          "authentication key",
	PSAMMaintenanceKey:     "maintenance key",
	PSAMPurchaseKey:        "purchase key",
	PSAMCardUnblockKey:     "user card PIN unblock key",
	PSAMCardReloadKey:      "user card PIN reload key",
	PSAMCardMaintenanceKey: "user card maintenance key",
	PSAMMACKey:             "MAC key",
	PSAMEncipherKey:        "enciphering key",
	PSAMMACAndEncipherKey:  "MAC and enciphering key",
	PSAMInternalKey:        "internal authentication key",
	PSAMSuperPIN:           "super PIN",
	PSAMPIN:                "PIN",
	PSAMDecipherKey:        "deciphering key",
	PSAMExportKey:          "export key",
	PSAMProtectingKey:      "protecting key",
	PSAMOtherUnblockKey:    "PIN unblock key",
	PSAMSessionKey:         "session master key",
	PSAMDSTKKey:            "DSTK key",
	PSAMUnblockKey:         "PIN unblock key",
	PSAMReloadKey:          "PIN reload key",
}

// PSAMKeyTypeOf returns the type of a usage byte.
func PSAMKeyTypeOf(usage byte) PSAMKeyType { return PSAMKeyType(usage & 0x1F) }

// IsPIN tells the types whose value is compared, and is no cipher's key.
func (t PSAMKeyType) IsPIN() bool { return t == PSAMPIN || t == PSAMSuperPIN }

func (t PSAMKeyType) String() string {
	if name := psamKeyTypeNames[t&0x1F]; name != "" {
		return name
	}
	return "reserved key"
}

// PSAMRight reads one byte XY, a right that holds in the security states X to Y.
func PSAMRight(key string, b []byte) Node {
	switch from, to := b[0]>>4, b[0]&0x0F; {
	case from > to:
		return Hex(key, b).Means("never")
	case to-from == 0x0F:
		return Hex(key, b).Means("always")
	case from == to:
		return Hex(key, b).Means(fmt.Sprintf("in state %X", from))
	default:
		return Hex(key, b).Means(fmt.Sprintf("in states %X to %X", from, to))
	}
}

// PSAMFileType reads the type byte of CREATE FILE.
var PSAMFileType = AsBits(
	Bit{1, 0x0F, 0x00, "binary"},
	Bit{1, 0x0F, 0x01, "linear"},
	Bit{1, 0x0F, 0x02, "variable"},
	Bit{1, 0x0F, 0x03, "cyclic"},
	Bit{1, 0x0F, 0x04, "ATR"},
	Bit{1, 0x0F, 0x05, "keys"},
	Bit{1, 0x0F, 0x07, "internal"},
	Bit{1, 0xFF, 0x08, "binary, written with a MAC"},
	Bit{1, 0xC0, 0x40, "written with a MAC"},
	Bit{1, 0xC0, 0x80, "written enciphered"},
	Bit{1, 0xC0, 0xC0, "written enciphered and with a MAC"},
)

// PSAMName reads a directory's name, and spells it if it is text.
func PSAMName(key string, b []byte) Node {
	if bytes.ContainsFunc(b, func(r rune) bool { return r < ' ' || r > '~' }) {
		return Hex(key, b)
	}
	return Hex(key, b).Means(string(b))
}

func psamDirectoryEntry(key string, b []byte) Node {
	if name, ok := iso7816.Find(b, 0x4F); ok {
		return Hex(key, b).Means("application " + iso7816.Hex(name).String())
	}
	return Hex(key, b)
}
