package lockcert

import (
	"bytes"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"

	"github.com/emmansun/gmsm/sm2"
	"github.com/emmansun/gmsm/sm3"

	"github.com/softcos/softcos/internal/core/pki"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
)

// The fixed bytes of tables 9 and 12. The curve's id is the transit security specification's.
const (
	sm2CertificateFormat = 0x14
	sm2SignatureFormat   = 0x15
	sm2ID                = 0x04
	sm2CurveID           = 0x11
	uncompressed         = 0x04
)

const (
	pointSize = 64 // X || Y, and r || s
	half      = pointSize / 2
)

// sm2Public is X || Y.
type sm2Public []byte

type sm2Pair struct {
	pair   pki.SM2Pair
	defect lockwire.Defect
}

func newSM2Public(point []byte) (Public, error) {
	if _, err := sm2.NewPublicKey(append([]byte{uncompressed}, point...)); err != nil {
		return nil, errors.New("the public key is not a point of the SM2 curve")
	}
	return sm2Public(point), nil
}

func (p sm2Pair) Public() Public { return sm2Public(p.pair.Public) }

func (p sm2Pair) With(defect lockwire.Defect) Pair { return sm2Pair{p.pair, defect} }

func (p sm2Pair) Secret() Secret { return Secret{Private: slices.Clone(p.pair.D)} }

func (k sm2Public) Template() []byte {
	return iso7816.Encode(lockwire.TagPublicKey, iso7816.Encode(lockwire.TagPoint, []byte{uncompressed}, k))
}

// Stranger negates the point.
func (k sm2Public) Stranger() Public {
	y := new(big.Int).SetBytes(k[half:])
	return slices.Concat(k[:half], y.Sub(sm2.P256().Params().P, y).FillBytes(make([]byte, half)))
}

// sign returns body with a signature that covers outside too.
func (p sm2Pair) sign(body, outside []byte) ([]byte, error) {
	signature, err := p.pair.Sign(slices.Concat(body, outside))
	return append(body, signature...), err
}

// verify checks what sign returns for a body of that size.
func (k sm2Public) verify(signed, outside []byte, format byte, bodySize int) error {
	switch {
	case len(signed) != bodySize+pointSize:
		return fmt.Errorf("it is %d bytes, want %d", len(signed), bodySize+pointSize)
	case signed[0] != format:
		return fmt.Errorf("its format is %02X, want %02X", signed[0], format)
	case !pki.VerifySM2(k, slices.Concat(signed[:bodySize], outside), signed[bodySize:]):
		return errors.New("its r and s do not verify")
	}
	return nil
}

// Certify follows table 9. Table 7 has a hash id too, which the certificate would not carry.
func (p sm2Pair) Certify(content Content) (Certificate, error) {
	key, ok := content.Key.(sm2Public)
	if !ok {
		return Certificate{}, errors.New("the card's key is not an SM2 key, as the CA's is")
	}
	format, algorithm := p.defect.Spoil(lockwire.CertificateFormat, sm2CertificateFormat), p.defect.Spoil(lockwire.CertificateAlgorithm, sm2ID)
	signed, err := p.sign(slices.Concat(content.head(format), []byte{algorithm, 0x00, sm2CurveID, pointSize}, key), nil)
	return Certificate{Signed: signed}, err
}

func (k sm2Public) Open(certificate Certificate) (Content, error) {
	fields, signed := lockwire.SM2CertificateFields, certificate.Signed
	if err := k.verify(signed, nil, sm2CertificateFormat, fields.Size()-pointSize); err != nil {
		return Content{}, fmt.Errorf("%w: %w", ErrCertificate, err)
	}
	content, err := readHead(fields, signed)
	if err != nil {
		return Content{}, err
	}
	if algorithm := fields.Cut(signed, "key_algorithm")[0]; algorithm != sm2ID {
		return Content{}, fmt.Errorf("%w: its algorithm id is %02X, want 04 (SM2)", ErrCertificate, algorithm)
	}
	content.Key, err = newSM2Public(fields.Cut(signed, "public_key"))
	return content, err
}

func (p sm2Pair) Sign(cardRandom, terminalRandom []byte) ([]byte, error) {
	format := p.defect.Spoil(lockwire.SignatureFormat, sm2SignatureFormat)
	return p.sign(append([]byte{format, byte(len(cardRandom))}, cardRandom...), terminalRandom)
}

func (k sm2Public) Verify(signature, terminalRandom []byte) error {
	bodySize := 2
	if len(signature) >= bodySize {
		bodySize += int(signature[1])
	}
	if err := k.verify(signature, terminalRandom, sm2SignatureFormat, bodySize); err != nil {
		return fmt.Errorf("%w: %w", ErrSignature, err)
	}
	return nil
}

// Seal gives 04 || C1 || C3 || C2 (GM/T 0003.4, 6.1). gmsm's own encryption does
// not promise the same result from the same random stream.
func (k sm2Public) Seal(random io.Reader, content []byte) ([]byte, error) {
	nonce, err := pki.GenerateSM2(random)
	if err != nil {
		return nil, err
	}
	x, y := sm2.P256().ScalarMult(new(big.Int).SetBytes(k[:half]), new(big.Int).SetBytes(k[half:]), nonce.D) //nolint:staticcheck // crypto/ecdh lacks the SM2 curve, and gives no y
	sharedX, sharedY := x.FillBytes(make([]byte, half)), y.FillBytes(make([]byte, half))
	masked := sm3.Kdf(slices.Concat(sharedX, sharedY), len(content))
	subtle.XORBytes(masked, masked, content)
	hash := sm3.Sum(slices.Concat(sharedX, content, sharedY))
	return slices.Concat([]byte{uncompressed}, nonce.Public, hash[:], masked), nil
}

// EnvelopeSizes covers a bare key and a key record, each without and with the leading 04.
func (sm2Pair) EnvelopeSizes() []int {
	const bare, record = pointSize + sm3.Size + 16, pointSize + sm3.Size + lockwire.KeySize
	return []int{bare, bare + 1, record, record + 1}
}

// Unseal takes both orders of C2 and C3, since the hash tells them apart.
func (p sm2Pair) Unseal(envelope []byte) ([]byte, error) {
	if len(envelope)%2 == 0 {
		envelope = append([]byte{uncompressed}, envelope...)
	}
	if bytes.HasPrefix(envelope, []byte{uncompressed}) {
		for _, order := range []*sm2.DecrypterOpts{sm2.NewPlainDecrypterOpts(sm2.C1C3C2), sm2.NewPlainDecrypterOpts(sm2.C1C2C3)} {
			if content, err := p.pair.Key.Decrypt(nil, envelope, order); err == nil {
				return content, nil
			}
		}
	}
	return nil, errors.New("it is not an SM2 cipher text for the card's key, either as C1 C3 C2 or as C1 C2 C3")
}
