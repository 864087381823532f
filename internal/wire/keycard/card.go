package keycard

import (
	"errors"
	"fmt"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// Role is one of the three kinds of key card.
type Role string

// The roles.
const (
	Master  Role = "master"
	Auth    Role = "auth"
	Working Role = "working"
)

// UnmarshalText reads a role's name.
func (r *Role) UnmarshalText(text []byte) (err error) {
	*r, err = value.OneOf(text, Master, Auth, Working)
	return err
}

// Kind is what a role fixes about a card.
type Kind struct {
	Title string
	Code  byte // the FCI's last byte (table 8-1-20)
	// Masters are the card's own keys as delivered. The first is the top key.
	Masters []MasterKey
}

// MasterKey is one of a card's own keys.
type MasterKey struct {
	Type KeyType
	Name string // in the key set
}

// Kinds describes each role.
var Kinds = map[Role]Kind{
	Master:  {"key master card", 4, []MasterKey{{OperatorKey, "km-operator"}, {MasterCardKey, "km-master"}, {WorkingCardKey, "km-work"}}},
	Auth:    {"authentication card", 3, []MasterKey{{AuthCardKey, "km-auth"}, {MasterCardKey, "km-master"}}},
	Working: {"working master card", 2, []MasterKey{{OperatorKey, "km-work-operator"}, {WorkingCardKey, "km-work"}}},
}

// Top returns the key that reloads PINs and replaces the card's other master keys.
func (k Kind) Top() MasterKey { return k.Masters[0] }

// DefaultAID is the application's name unless a profile gives another.
const DefaultAID = "\xF0SOFTCOSKM"

// IDSize is the length of the enterprise ID (table 10-2-7).
const IDSize = 6

// PINID is P2 of the PIN commands.
type PINID byte

// A card's three PINs (1.1.1).
const (
	MainPIN PINID = 1 + iota
	ApplicationPIN
	ExportPIN
)

// PINIDs lists a card's PINs.
var PINIDs = [...]PINID{MainPIN, ApplicationPIN, ExportPIN}

func (id PINID) String() string {
	if id < MainPIN || id > ExportPIN {
		return fmt.Sprintf("%02X", byte(id))
	}
	return [...]string{"main", "application", "export"}[id-1]
}

// UnmarshalText reads main, application or export.
func (id *PINID) UnmarshalText(text []byte) error {
	for _, *id = range PINIDs {
		if value.Name(string(text)) == id.String() {
			return nil
		}
	}
	return fmt.Errorf("%q is not one of main, application, export", text)
}

// PIN is the eight bytes that a card compares.
type PIN [8]byte

// DefaultPIN is each PIN of a card as delivered.
const DefaultPIN = "12345678"

// UnmarshalText reads 8 characters, which stand for their ASCII codes, or 16 hex digits.
func (p *PIN) UnmarshalText(text []byte) error {
	typed := value.Clean(string(text))
	if len(typed) == len(p) && !strings.ContainsFunc(typed, func(r rune) bool { return r < ' ' || r > '~' }) {
		*p = PIN([]byte(typed))
		return nil
	}
	if b, err := iso7816.ParseHex(typed); err == nil && len(b) == len(p) {
		*p = PIN(b)
		return nil
	}
	return errors.New("a key card's PIN is 8 ASCII characters, such as " + DefaultPIN + ", or 16 hex digits")
}

// The status words of this specification that ISO/IEC 7816-4 lacks.
const (
	WrongLevels          iso7816.Status = 0x6473
	NoProtectingKey      iso7816.Status = 0x6474
	KeyNotFound          iso7816.Status = 0x6476
	NoUnwrappingKey      iso7816.Status = 0x6478
	NoSuchKey            iso7816.Status = 0x6479
	KeyNotUsable         iso7816.Status = 0x6484
	ServiceConditionsBad iso7816.Status = 0x6485
)

// The instructions.
const (
	InsChangePIN         = 0x24
	InsReloadPIN         = 0x26
	InsEncryptData       = 0x30
	InsMAC               = 0x32
	InsReadKeyInfo       = 0xB4
	InsExportToTerminal  = 0xC0
	InsExportKeysAndData = 0xC2
	InsCopyExport        = 0xC4
	InsImport            = 0xD8
	InsInitForGenerate   = 0xE1
	InsGenerateKey       = 0xE2
)

// InfoEnterpriseID is the only data type of UPDATE INFO (table 8-2-27).
const InfoEnterpriseID = 0x01
