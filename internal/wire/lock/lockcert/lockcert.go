// Package lockcert holds the lock card's public-key formats in RSA and SM2:
// the certificate, the dynamic signature and the envelope of WRITE CTK. Clauses
// and tables are those of the smart lock NFC requirements.
package lockcert

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/text/value"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// The reasons for which a terminal does not trust a card.
var (
	ErrCertificate = errors.New("the certificate is not signed by the lock's CA")
	ErrWrongCID    = errors.New("the certificate is another card's")
	ErrExpired     = errors.New("the certificate has expired")
	ErrSignature   = errors.New("the dynamic signature is wrong")
)

// RandomSize is the length of both randoms of a dynamic signature (6.4.4.3).
const RandomSize = 4

// Public is the public key of a card or a CA.
type Public interface {
	// Template encodes the key as GENERATE KEY PAIR answers it.
	Template() []byte
	// Open returns what a certificate says if this key signed it, and otherwise ErrCertificate.
	Open(certificate Certificate) (Content, error)
	// Verify checks the answer to INTERNAL SIGNATURE, or gives ErrSignature.
	Verify(signature, terminalRandom []byte) error
	// Seal enciphers the content of WRITE CTK.
	Seal(random io.Reader, content []byte) ([]byte, error)
	// Stranger returns a well-formed key of the same size and exponent, under
	// which this key's signatures fail.
	Stranger() Public
}

// Pair is the key pair of a card or a CA.
type Pair interface {
	Public() Public
	// Secret returns what Index.NewPair takes.
	Secret() Secret
	// Certify signs a card's key, which must be of this pair's algorithm and size (6.4.3 d).
	Certify(content Content) (Certificate, error)
	// Sign returns the answer to INTERNAL SIGNATURE.
	Sign(cardRandom, terminalRandom []byte) ([]byte, error)
	// With returns the pair with a defect, which Certify or Sign then puts into its one field.
	With(defect lockwire.Defect) Pair
	// EnvelopeSizes lists the lengths that Unseal takes, shortest first.
	EnvelopeSizes() []int
	// Unseal undoes Public.Seal.
	Unseal(envelope []byte) ([]byte, error)
}

// Secret is a private key: p || q with the public exponent for RSA, and d for SM2.
type Secret struct {
	Private  iso7816.Hex `json:"private_key"`
	Exponent iso7816.Hex `json:"exponent,omitempty"`
}

// Certificate is what GET ICC CERTIFICATE gives (tables 3 and 8).
type Certificate struct {
	Signed    iso7816.Hex `json:"signed"`
	Exponent  iso7816.Hex `json:"exponent,omitempty"`
	Remainder iso7816.Hex `json:"remainder,omitempty"`
}

// AppendKeyData appends the objects of an RSA key that stand outside its certificate.
func (c Certificate) AppendKeyData(b []byte) []byte {
	if len(c.Exponent) > 0 {
		b = iso7816.AppendTLV(b, lockwire.TagExponent, c.Exponent)
	}
	if len(c.Remainder) > 0 {
		b = iso7816.AppendTLV(b, lockwire.TagRemainder, c.Remainder)
	}
	return b
}

// Content is what a certificate says.
type Content struct {
	CID lockwire.CID
	// Expires is in 2000 to 2099. A certificate holds the month, and opens to its last day.
	Expires value.Date
	Serial  [3]byte
	Key     Public
}

// CheckExpiry reports a date that a certificate cannot hold.
func CheckExpiry(date value.Date) error {
	if date.Year < 2000 || date.Year > 2099 {
		return fmt.Errorf("a certificate cannot expire in %d: its two digits hold 2000 to 2099", date.Year)
	}
	return nil
}

// Check compares the content with the card's own CID and with today (6.4.4.2 h and i).
func (c Content) Check(cid lockwire.CID, now time.Time) error {
	if c.CID != cid {
		return fmt.Errorf("%w: it names CID %v, and the card says %v", ErrWrongCID, c.CID, cid)
	}
	if today := value.DateOf(now); bytes.Compare(c.Expires.BCD(), today.BCD()) < 0 {
		return fmt.Errorf("%w: its last day was %v, and today is %v", ErrExpired, c.Expires, today)
	}
	return nil
}

// head encodes the fields with which both kinds of certificate start.
func (c Content) head(format byte) []byte {
	date := c.Expires.BCD()
	return slices.Concat([]byte{format}, c.CID[:], []byte{0xFF, 0xFF, date[2], date[1]}, c.Serial[:])
}

func readHead(fields decode.Record, body []byte) (Content, error) {
	cid, expires := fields.Cut(body, "cid"), fields.Cut(body, "expires")
	month, ok := value.ParseTimeBCD([]byte{0x20, expires[1], expires[0], 0x01})
	if !ok {
		return Content{}, fmt.Errorf("the certificate's expiry date is %X, want MMYY", expires)
	}
	if !bytes.HasSuffix(cid, []byte{0xFF, 0xFF}) {
		return Content{}, fmt.Errorf("%w: it names CID %X, which is not 16 digits and FFFF", ErrWrongCID, cid)
	}
	return Content{CID: lockwire.CID(cid), Expires: value.DateOf(month.AddDate(0, 1, -1)), Serial: [3]byte(fields.Cut(body, "serial"))}, nil
}

// Index is a CA index, which fixes the algorithm and size of a key pair (table 27).
type Index byte

// The indexes.
const (
	RSA1024 Index = 0x01
	RSA1152 Index = 0x02
	RSA2048 Index = 0x04
	SM2     Index = 0x08
)

var indexNames = map[Index]string{RSA1024: "rsa-1024", RSA1152: "rsa-1152", RSA2048: "rsa-2048", SM2: "sm2"}

// Valid reports whether table 27 has the index. The other methods need one that it has.
func (i Index) Valid() bool { return indexNames[i] != "" }

func (i Index) String() string { return indexNames[i] }

// MarshalText writes the algorithm's name.
func (i Index) MarshalText() ([]byte, error) { return []byte(i.String()), nil }

// UnmarshalText reads the algorithm's name.
func (i *Index) UnmarshalText(text []byte) error {
	name, err := value.OneOf(text, RSA2048.String(), RSA1152.String(), RSA1024.String(), SM2.String())
	for index := range indexNames {
		if index.String() == name {
			*i = index
		}
	}
	return err
}

func (i Index) modulusSize() int { return map[Index]int{RSA1024: 128, RSA1152: 144, RSA2048: 256}[i] }

// NewPair completes a key pair from its private key.
func (i Index) NewPair(secret Secret) (Pair, error) {
	if i == SM2 {
		pair, err := pki.NewSM2Pair(secret.Private)
		return sm2Pair{pair: pair}, err
	}
	pair, err := newRSAPair(secret, i.modulusSize())
	if err != nil {
		return nil, err
	}
	// The test costs as much as a signature, which a fresh built-in card is spared.
	if _, fixed := i.TestPairs(); bytes.Equal(secret.Private, fixed.Secret().Private) {
		return pair, nil
	}
	return pair, checkPrimes(secret.Private)
}

// UsualExponent is the exponent of generated and fixed RSA keys.
const UsualExponent = 65537

// ImportPair is NewPair for a key that a user gives. SM2 ignores the exponent.
func (i Index) ImportPair(private []byte, exponent int) (Pair, error) {
	return i.NewPair(Secret{Private: private, Exponent: big.NewInt(int64(exponent)).Bytes()})
}

// Generate makes a key pair.
func (i Index) Generate(random io.Reader) (Pair, error) {
	if i == SM2 {
		pair, err := pki.GenerateSM2(random)
		return sm2Pair{pair: pair}, err
	}
	pair, err := pki.GenerateRSA(random, 8*i.modulusSize(), UsualExponent)
	return rsaPair{pair: pair}, err
}

// TestPairs returns the fixed pairs of the test CA and of the built-in cards.
func (i Index) TestPairs() (ca, card Pair) {
	switch i {
	case RSA1024:
		return rsaPair{pair: pki.LockCA1024()}, rsaPair{pair: pki.LockCard1024()}
	case RSA1152:
		return rsaPair{pair: pki.LockCA1152()}, rsaPair{pair: pki.LockCard1152()}
	case RSA2048:
		return rsaPair{pair: pki.LockCA2048()}, rsaPair{pair: pki.LockCard2048()}
	default:
		return sm2Pair{pair: pki.LockCASM2()}, sm2Pair{pair: pki.LockCardSM2()}
	}
}

// Lengthen adds a zero where it harms nothing but the length: before RSA's number, or after SM2's fields.
func (i Index) Lengthen(signed []byte) []byte {
	if i == SM2 {
		return slices.Concat(signed, []byte{0x00})
	}
	return slices.Concat([]byte{0x00}, signed)
}

// CheckSizes reports a certificate whose parts do not have this index's lengths.
func (i Index) CheckSizes(c Certificate) error {
	signed, remainder := i.modulusSize(), rsaOverhead
	if i == SM2 {
		signed, remainder = lockwire.SM2CertificateFields.Size(), 0
	}
	switch {
	case len(c.Signed) != signed:
		return fmt.Errorf("the certificate (9F46) is %d bytes, want %d for %v", len(c.Signed), signed, i)
	case len(c.Remainder) != remainder:
		return fmt.Errorf("the remainder (9F48) is %d bytes, want %d for %v", len(c.Remainder), remainder, i)
	case i != SM2:
		_, err := rsaExponent(c.Exponent)
		return err
	case len(c.Exponent) > 0:
		return errors.New("an SM2 key has no exponent (9F47)")
	}
	return nil
}

// ParseTemplate reads the answer to GENERATE KEY PAIR.
func (i Index) ParseTemplate(b []byte) (Public, error) {
	if i == SM2 {
		point, _ := iso7816.Find(b, lockwire.TagPoint)
		return newSM2Public(bytes.TrimPrefix(point, []byte{uncompressed}))
	}
	modulus, _ := iso7816.Find(b, lockwire.TagModulus)
	exponent, _ := iso7816.Find(b, lockwire.TagPublicExponent)
	return newRSAPublic(modulus, exponent)
}

// PublicOf returns a CA's key.
func PublicOf(ca keys.CA) (Public, error) {
	if ca.IsSM2() {
		return newSM2Public(slices.Concat(ca.X, ca.Y))
	}
	return newRSAPublic(ca.Modulus, ca.Exponent)
}
