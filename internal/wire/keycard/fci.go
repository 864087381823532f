package keycard

import (
	"fmt"

	"github.com/softcos/softcos/iso7816"
)

// FCI is the answer to SELECT (tables 8-1-18 to 8-1-20).
type FCI struct {
	AID  []byte
	Role Role
	// Random is the working card's share of the terminal mode. 4.1.7 names no
	// place for it, so by our ruling it takes the first reserved bytes.
	Random []byte
}

const (
	tagFCI, tagName, tagProprietary, tagVersion, tagIssuerData = 0x6F, 0x84, 0xA5, 0x9F08, 0x9F0C

	issuerDataSize = 28 // 25 reserved bytes, then the role
)

// Bytes encodes the FCI.
func (f FCI) Bytes() []byte {
	issuerData := make([]byte, issuerDataSize)
	copy(issuerData, f.Random)
	issuerData[issuerDataSize-1] = Kinds[f.Role].Code
	proprietary := iso7816.AppendTLV(iso7816.AppendTLV(nil, tagVersion, []byte{0x00, 0x01}), tagIssuerData, issuerData)
	return iso7816.AppendTLV(nil, tagFCI, iso7816.AppendTLV(nil, tagName, f.AID), iso7816.AppendTLV(nil, tagProprietary, proprietary))
}

// ParseFCI reads what Bytes writes.
func ParseFCI(b []byte) (FCI, error) {
	name, _ := iso7816.Find(b, tagName)
	issuerData, _ := iso7816.Find(b, tagIssuerData)
	if len(issuerData) != issuerDataSize {
		return FCI{}, fmt.Errorf("the FCI %X lacks the %d bytes of tag 9F0C that tell a key card's role", b, issuerDataSize)
	}
	code := [3]byte(issuerData[issuerDataSize-3:])
	for role, kind := range Kinds {
		if code == [3]byte{0, 0, kind.Code} {
			return FCI{AID: name, Role: role, Random: issuerData[:RandomSize]}, nil
		}
	}
	return FCI{}, fmt.Errorf("the FCI gives the role %X, which is not a key card's", code)
}
