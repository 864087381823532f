// Package oda makes and checks the certificates and signatures of electronic
// cash's offline data authentication, in RSA with SHA-1 and in SM2 with SM3
// (transit security specification, 7).
package oda

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/text/value"
)

// The formats of signed data under RSA. Those under SM2 are 10 higher.
const (
	issuerFormat  = 0x02
	staticFormat  = 0x03
	cardFormat    = 0x04
	dynamicFormat = 0x05
)

// Role tells whose key a certificate holds.
type Role struct {
	format byte
	idSize int
}

// The roles. An issuer is named by 3 to 8 digits and a card by its PAN, both filled with F.
var (
	Issuer = Role{issuerFormat, 4}
	Card   = Role{cardFormat, 10}
)

// Subject is what a certificate says besides the key.
type Subject struct {
	ID      []byte
	Expires [2]byte // MMYY
	Serial  [3]byte
}

func (s Subject) bytes() []byte { return slices.Concat(s.ID, s.Expires[:], s.Serial[:]) }

func (r Role) subjectSize() int { return r.idSize + 5 }

func (r Role) cutSubject(b []byte) (Subject, []byte) {
	n := r.idSize
	return Subject{ID: b[:n], Expires: [2]byte(b[n:]), Serial: [3]byte(b[n+2:])}, b[r.subjectSize():]
}

// CheckExpiry refuses a certificate whose last month is over. Years are 2000 to 2099.
func (s Subject) CheckExpiry(now time.Time) error {
	mmyy, ok := value.ParseBCD(s.Expires[:])
	month, year := int(mmyy/100), 2000+int(mmyy%100)
	if !ok || month < 1 || month > 12 {
		return fmt.Errorf("its expiry %X is not a month and year", s.Expires)
	}
	if year*12+month < now.Year()*12+int(now.Month()) {
		return fmt.Errorf("it expired at the end of %d-%02d", year, month)
	}
	return nil
}

// Certificate is a certificate with the data objects that go beside it. An SM2
// certificate has neither remainder nor exponent.
type Certificate struct{ Signed, Remainder, Exponent []byte }

// PrivateKey signs. static is a card's static data, and nil in an issuer's certificate.
type PrivateKey interface {
	Public() PublicKey
	// Certify signs a key of the same algorithm.
	Certify(role Role, subject Subject, key PublicKey, static []byte) (Certificate, error)
	SignStatic(code [2]byte, static []byte) ([]byte, error)
	// SignDynamic signs the card's dynamic data and the terminal's.
	SignDynamic(dynamic, terminal []byte) ([]byte, error)
	// Hash is the algorithm's hash, for CDA.
	Hash(data []byte) []byte
}

// PublicKey checks what its PrivateKey signed. Any bytes may come.
type PublicKey interface {
	Open(role Role, certificate Certificate, static []byte) (Subject, PublicKey, error)
	VerifyStatic(signature, static []byte) error
	// VerifyDynamic returns the card's dynamic data.
	VerifyDynamic(signature, terminal []byte) ([]byte, error)
	Hash(data []byte) []byte

	numbers() (key, exponent []byte)
}

var errWrongData = errors.New("the signature does not match the signed data")

// DynamicNumber is the card's dynamic data in DDA and fDDA, and its start in CDA.
func DynamicNumber(atc []byte) []byte { return append([]byte{byte(len(atc))}, atc...) }

// Combined is the rest of the dynamic data in CDA.
type Combined struct {
	CID              byte
	Cryptogram, Hash []byte
}

// Bytes returns the whole dynamic data.
func (c Combined) Bytes(atc []byte) []byte {
	return slices.Concat(DynamicNumber(atc), []byte{c.CID}, c.Cryptogram, c.Hash)
}

// ParseCombined undoes Bytes, for a hash of that length.
func ParseCombined(dynamic []byte, hashSize int) (Combined, error) {
	const cryptogramSize = 8
	if len(dynamic) == 0 || len(dynamic) < 2+int(dynamic[0])+cryptogramSize+hashSize {
		return Combined{}, errors.New("the signed data is too short for a dynamic number, CID, cryptogram and hash")
	}
	rest := dynamic[1+int(dynamic[0]):]
	return Combined{CID: rest[0], Cryptogram: rest[1:][:cryptogramSize], Hash: rest[1+cryptogramSize:][:hashSize]}, nil
}
