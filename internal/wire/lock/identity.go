// Package lock holds what the lock card and its terminals must agree on,
// apart from public keys: the FCI, key records, data groups, cryptograms and
// secure messaging. Clauses and tables are those of the smart lock NFC requirements.
package lock

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"golang.org/x/text/encoding/simplifiedchinese"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// The card's names (6.2). The last two bytes of an AID are version and instance.
const (
	AIDPrefix    = "\xA0\x00\x00\x00NFCKCA"
	DefaultAID   = AIDPrefix + "\x01\x01"
	DefaultLabel = "NFC KEY CARD"
)

// The instructions (6.5). Under class 80, E2 is our PRE-PERSONALIZE.
const (
	InsGetCertificate    = 0xB4
	InsInternalSignature = 0xB6
	InsWriteCTK          = 0xB8
	InsStoreData         = 0xE2
	InsReadBuffer        = 0xB0
	InsWriteBuffer       = 0xD0
	InsGenerateKeyPair   = 0x47
)

// The meanings of a parameter's top bit.
const (
	Last           = 0x80 // no further part follows
	WithSessionKey = 0x80
)

// BufferSize is the length of the card's buffer (6.5.10.1).
const BufferSize = 192

// The states of the life cycle (6.1).
const (
	Blank        = 0x01
	Unauthorized = 0x03
	InUse        = 0x07
)

// LifeCycleName says what a state means.
func LifeCycleName(state byte) string {
	return cmp.Or(AsLifeCycle("", []byte{state}).Meaning, "unknown")
}

// EncodeLabel returns text as the value of tag 50, in GBK like the other cards' text.
func EncodeLabel(text string) ([]byte, error) {
	label, err := simplifiedchinese.GB18030.NewEncoder().Bytes([]byte(text))
	if err != nil {
		return nil, err
	}
	return label, CheckLabel(label)
}

// CheckAID reports why aid cannot be a lock card's.
func CheckAID(aid []byte) error {
	if len(aid) != len(DefaultAID) || !bytes.HasPrefix(aid, []byte(AIDPrefix)) {
		return fmt.Errorf("the AID is %X, want %X and two more bytes", aid, AIDPrefix)
	}
	return nil
}

// CheckLabel reports why label cannot be the value of tag 50.
func CheckLabel(label []byte) error {
	if len(label) < 1 || len(label) > 16 {
		return fmt.Errorf("the label is %d bytes, want 1 to 16", len(label))
	}
	return nil
}

// CID is a card's 16 digits, two to a byte (6.3).
type CID [8]byte

// ParseCID reads 16 digits, the last of which is the Luhn digit.
func ParseCID(digits string) (CID, error) {
	var typed value.Digits
	if err := typed.UnmarshalText([]byte(digits)); err != nil {
		return CID{}, err
	}
	if len(typed) != 16 {
		return CID{}, fmt.Errorf("the CID %s has %d digits, want 16", typed, len(typed))
	}
	cid := CID(typed.BCD())
	return cid, cid.Check()
}

// Check reports digits that are not decimal, or a wrong Luhn digit.
func (c CID) Check() error {
	if _, ok := value.ParseBCD(c[:]); !ok {
		return fmt.Errorf("the CID %v is not 16 decimal digits", c)
	}
	if want := c.WithLuhnDigit(); c != want {
		return fmt.Errorf("the CID %v has a wrong Luhn digit: it must end in %d", c, want[7]&0x0F)
	}
	return nil
}

// WithLuhnDigit returns the CID with the last digit that its first 15 call for.
func (c CID) WithLuhnDigit() CID {
	c[7] &= 0xF0
	var sum byte
	for _, pair := range c {
		doubled := pair >> 4 * 2
		sum += doubled/10 + doubled%10 + pair&0x0F
	}
	c[7] |= (10 - sum%10) % 10
	return c
}

func (c CID) String() string { return iso7816.Hex(c[:]).String() }

// MarshalText writes the 16 digits.
func (c CID) MarshalText() ([]byte, error) { return iso7816.Hex(c[:]).MarshalText() }

// UnmarshalText reads what ParseCID reads.
func (c *CID) UnmarshalText(text []byte) (err error) {
	*c, err = ParseCID(string(text))
	return err
}

// Path returns the factors that lead from a master to this card's key. 7.1.1 e
// names the issuer and the CID; their form is our ruling.
func (c CID) Path() []macrecipe.Field {
	return []macrecipe.Field{
		{Name: string(keys.ByIIN), Value: []byte{c[0], c[1], c[2], 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}},
		{Name: string(keys.ByCID), Value: c[:]},
	}
}

// Derive returns this card's key from a master.
func (c CID) Derive(master keys.Key) keys.Key {
	for _, factor := range c.Path() {
		master = master.Diversify(factor.Value)
	}
	return master
}

// Flags is the value of tag 9F0C (table 32).
type Flags struct {
	LifeCycle byte
	Suite     keys.Suite
	SM2       bool
	NeedsCCK  bool
}

// Bytes encodes the flags.
func (f Flags) Bytes() []byte {
	code := func(set bool, value byte) byte {
		if set {
			return value
		}
		return 0x00
	}
	return []byte{f.LifeCycle, code(f.Suite == keys.SM4, 0x01), code(f.SM2, 0x02), code(f.NeedsCCK, 0x01)}
}

// ParseFlags reads the value of tag 9F0C. It takes any life cycle and public-key algorithm.
func ParseFlags(b []byte) (Flags, error) {
	if len(b) != 4 {
		return Flags{}, fmt.Errorf("tag 9F0C is %d bytes, want 4", len(b))
	}
	if b[1] > 0x01 || b[3] > 0x01 {
		return Flags{}, fmt.Errorf("tag 9F0C is %X: bytes 2 and 4 must each be 00 or 01", b)
	}
	return Flags{LifeCycle: b[0], Suite: []keys.Suite{keys.AES, keys.SM4}[b[1]], SM2: b[2] == 0x02, NeedsCCK: b[3] == 0x01}, nil
}

// FCI is the answer to SELECT (table 32).
type FCI struct {
	AID   []byte
	CID   CID
	Label []byte
	Flags
}

// Proprietary encodes the template A5.
func (f FCI) Proprietary() []byte {
	return iso7816.Encode(TagProprietary,
		iso7816.Encode(TagCID, f.CID[:]), iso7816.Encode(TagLabel, f.Label), iso7816.Encode(TagFlags, f.Flags.Bytes()))
}

// Bytes encodes the FCI.
func (f FCI) Bytes() []byte {
	return iso7816.Encode(TagFCI, iso7816.Encode(TagAID, f.AID), f.Proprietary())
}

// ParseFCI reads the answer to SELECT, however its objects are nested.
func ParseFCI(b []byte) (fci FCI, err error) {
	cid, _ := iso7816.Find(b, TagCID)
	cid = bytes.TrimSuffix(cid, []byte{0xFF, 0xFF}) // as a certificate holds it
	if len(cid) != len(fci.CID) {
		return FCI{}, errors.New("the FCI has no CID of 8 bytes in tag 5A")
	}
	fci.CID = CID(cid)
	fci.AID, _ = iso7816.Find(b, TagAID)
	fci.Label, _ = iso7816.Find(b, TagLabel)
	flags, _ := iso7816.Find(b, TagFlags)
	fci.Flags, err = ParseFlags(flags)
	return fci, err
}
