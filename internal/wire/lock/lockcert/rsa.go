package lockcert

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"

	"github.com/softcos/softcos/internal/core/pki"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
)

// The fixed bytes of tables 4 and 6. The standard gives the algorithm ids no
// values, so they are EMV's.
const (
	rsaHeader            = 0x6A
	rsaTrailer           = 0xBC
	rsaFiller            = 0xBB
	rsaCertificateFormat = 0x04
	rsaSignatureFormat   = 0x05
	sha256ID             = 0x02
	rsaID                = 0x01
)

const (
	rsaFrame    = 1 + sha256.Size + 1 // header, hash and trailer
	rsaOverhead = 55                  // all of a certificate that is not the card's modulus
	minPadding  = 8                   // PKCS#1 v1.5
)

type rsaPublic struct{ pki.RSAPublic }

type rsaPair struct {
	pair   pki.RSAPair
	defect lockwire.Defect
}

// frameDefects names the defects in the frame of a certificate or of a dynamic signature.
type frameDefects struct{ header, hash, trailer lockwire.Defect }

var (
	certificateFrame = frameDefects{lockwire.CertificateHeader, lockwire.CertificateHash, lockwire.CertificateTrailer}
	signatureFrame   = frameDefects{lockwire.SignatureHeader, lockwire.SignatureHash, lockwire.SignatureTrailer}
)

func rsaExponent(b []byte) (int, error) {
	switch string(b) {
	case "\x03":
		return 3, nil
	case "\x01\x00\x01":
		return UsualExponent, nil
	}
	return 0, fmt.Errorf("the RSA exponent is %q, want 03 or 010001", iso7816.Hex(b).String())
}

func newRSAPublic(modulus, exponent []byte) (Public, error) {
	if len(modulus) < 64 || len(modulus) > 512 || modulus[0] == 0 {
		return nil, fmt.Errorf("the RSA modulus is %d bytes, want 64 to 512 with no leading zero", len(modulus))
	}
	_, err := rsaExponent(exponent)
	return rsaPublic{pki.RSAPublic{Modulus: modulus, Exponent: exponent}}, err
}

func newRSAPair(secret Secret, size int) (Pair, error) {
	exponent, err := rsaExponent(secret.Exponent)
	if err != nil {
		return nil, err
	}
	if len(secret.Private) != size {
		return nil, fmt.Errorf("the private key is %d bytes, want %d: p and then q", len(secret.Private), size)
	}
	pair, err := pki.NewRSAPair(secret.Private[:size/2], secret.Private[size/2:], exponent)
	if modulus := pair.Public.Modulus; err == nil && (len(modulus) != size || modulus[0] < 0x80) {
		err = fmt.Errorf("p and q make a modulus of less than %d bits", 8*size)
	}
	return rsaPair{pair: pair}, err
}

// checkPrimes is Fermat's test, which finds a mistyped or damaged p or q and is
// quick enough for every start of a card.
func checkPrimes(private []byte) error {
	two := big.NewInt(2)
	for i, prime := range slices.Collect(slices.Chunk(private, len(private)/2)) {
		if n := new(big.Int).SetBytes(prime); new(big.Int).Exp(two, n, n).Cmp(two) != 0 {
			return fmt.Errorf("%c is not a prime: the private key is p and then q, of %d bytes each", "pq"[i], len(prime))
		}
	}
	return nil
}

func (p rsaPair) Public() Public { return rsaPublic{p.pair.Public} }

func (p rsaPair) With(defect lockwire.Defect) Pair { return rsaPair{p.pair, defect} }

func (p rsaPair) Secret() Secret {
	return Secret{Private: slices.Concat(p.pair.Private.P, p.pair.Private.Q), Exponent: slices.Clone(p.pair.Public.Exponent)}
}

func (p rsaPair) size() int { return len(p.pair.Public.Modulus) }

func (k rsaPublic) Template() []byte {
	return iso7816.Encode(lockwire.TagPublicKey, iso7816.Encode(lockwire.TagModulus, k.Modulus), iso7816.Encode(lockwire.TagPublicExponent, k.Exponent))
}

func (k rsaPublic) Stranger() Public {
	k.Modulus = slices.Clone(k.Modulus)
	k.Modulus[len(k.Modulus)/2] ^= 0xFF
	return k
}

// sign makes a signature from which body can be recovered, and whose hash covers outside too.
func (p rsaPair) sign(body, outside []byte, frame frameDefects) ([]byte, error) {
	hash := sha256.Sum256(slices.Concat(body, outside))
	// The last byte, which a lock that compares SHA-1's 20 never sees.
	hash[sha256.Size-1] = p.defect.Spoil(frame.hash, hash[sha256.Size-1])
	header, trailer := p.defect.Spoil(frame.header, rsaHeader), p.defect.Spoil(frame.trailer, rsaTrailer)
	return p.pair.Private.Apply(slices.Concat([]byte{header}, body, hash[:], []byte{trailer}))
}

// recoverBody undoes sign, with the checks in the order of 6.4.4.2 and 6.4.4.4.
func (k rsaPublic) recoverBody(signed, outside []byte, format byte) ([]byte, error) {
	block, err := k.Apply(signed)
	if err != nil {
		return nil, err
	}
	end := len(block) - 1
	body, hash := block[1:end-sha256.Size], block[end-sha256.Size:end]
	switch sum := sha256.Sum256(slices.Concat(body, outside)); {
	case block[end] != rsaTrailer || block[0] != rsaHeader:
		return nil, fmt.Errorf("it recovers to %02X..%02X, want 6A..BC", block[0], block[end])
	case body[0] != format:
		return nil, fmt.Errorf("its format is %02X, want %02X", body[0], format)
	case !bytes.Equal(hash, sum[:]):
		return nil, errors.New("its SHA-256 hash does not match")
	}
	return body, nil
}

func (p rsaPair) Certify(content Content) (Certificate, error) {
	key, ok := content.Key.(rsaPublic)
	if !ok || len(key.Modulus) != p.size() {
		return Certificate{}, fmt.Errorf("the card's key is not an RSA key of %d bits, as the CA's is", 8*p.size())
	}
	left, remainder := key.Modulus[:p.size()-rsaOverhead], key.Modulus[p.size()-rsaOverhead:]
	body := append(content.head(p.defect.Spoil(lockwire.CertificateFormat, rsaCertificateFormat)),
		p.defect.Spoil(lockwire.CertificateHashAlgorithm, sha256ID), p.defect.Spoil(lockwire.CertificateAlgorithm, rsaID))
	body = binary.BigEndian.AppendUint16(body, uint16(p.size()))
	// Under AlteredRemainder the CA has signed another remainder than that of the key which the card holds.
	outside := slices.Concat(remainder, key.Exponent)
	outside[0] = p.defect.Spoil(lockwire.AlteredRemainder, outside[0])
	signed, err := p.sign(slices.Concat(body, []byte{byte(len(key.Exponent))}, left), outside, certificateFrame)
	return Certificate{Signed: signed, Exponent: slices.Clone(key.Exponent), Remainder: slices.Clone(remainder)}, err
}

func (k rsaPublic) Open(certificate Certificate) (Content, error) {
	if len(certificate.Exponent) == 0 {
		return Content{}, fmt.Errorf("%w: the card gave no exponent (9F47)", ErrCertificate)
	}
	body, err := k.recoverBody(certificate.Signed, slices.Concat(certificate.Remainder, certificate.Exponent), rsaCertificateFormat)
	if err != nil && len(certificate.Remainder) == 0 {
		return Content{}, fmt.Errorf("%w: %w, and the card gave no remainder (9F48)", ErrCertificate, err)
	}
	if err != nil {
		return Content{}, fmt.Errorf("%w: %w", ErrCertificate, err)
	}
	fields := lockwire.RSACertificateFields
	content, err := readHead(fields, body)
	if err != nil {
		return Content{}, err
	}
	if hash, algorithm := fields.Cut(body, "hash_algorithm")[0], fields.Cut(body, "key_algorithm")[0]; hash != sha256ID || algorithm != rsaID {
		return Content{}, fmt.Errorf("%w: its algorithm ids are %02X and %02X, want 02 (SHA-256) and 01 (RSA)", ErrCertificate, hash, algorithm)
	}
	modulus, size := slices.Concat(body[fields.Size():], certificate.Remainder), int(binary.BigEndian.Uint16(fields.Cut(body, "key_length")))
	if size > len(modulus) {
		return Content{}, fmt.Errorf("the certificate announces a modulus of %d bytes, but holds %d with its remainder", size, len(modulus))
	}
	content.Key, err = newRSAPublic(modulus[:size], certificate.Exponent)
	return content, err
}

func (p rsaPair) Sign(cardRandom, terminalRandom []byte) ([]byte, error) {
	body := bytes.Repeat([]byte{rsaFiller}, p.size()-rsaFrame)
	format, hashID := p.defect.Spoil(lockwire.SignatureFormat, rsaSignatureFormat), p.defect.Spoil(lockwire.SignatureHashAlgorithm, sha256ID)
	copy(body, append([]byte{format, hashID, byte(len(cardRandom))}, cardRandom...))
	return p.sign(body, terminalRandom, signatureFrame)
}

func (k rsaPublic) Verify(signature, terminalRandom []byte) error {
	body, err := k.recoverBody(signature, terminalRandom, rsaSignatureFormat)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrSignature, err)
	}
	if body[1] != sha256ID {
		return fmt.Errorf("%w: its hash algorithm id is %02X, want 02 (SHA-256)", ErrSignature, body[1])
	}
	return nil
}

// Seal is PKCS#1 v1.5 encryption (6.5.5.3).
func (k rsaPublic) Seal(random io.Reader, content []byte) ([]byte, error) {
	block := make([]byte, len(k.Modulus))
	block[1] = 0x02
	copy(block[len(block)-len(content):], content)
	padding := block[2 : len(block)-len(content)-1]
	if _, err := io.ReadFull(random, padding); err != nil {
		return nil, err
	}
	for i := range padding {
		padding[i] = max(padding[i], 1) // a zero would end it
	}
	return k.Apply(block)
}

func (p rsaPair) EnvelopeSizes() []int { return []int{p.size()} }

func (p rsaPair) Unseal(envelope []byte) ([]byte, error) {
	block, err := p.pair.Private.Apply(envelope)
	if err != nil {
		return nil, err
	}
	padding, content, ended := bytes.Cut(block[2:], []byte{0x00})
	if block[0] != 0x00 || block[1] != 0x02 || !ended || len(padding) < minPadding {
		return nil, fmt.Errorf("it deciphers to %X.., not to the PKCS#1 v1.5 block 0002, padding, 00 and the key", block[:2])
	}
	return content, nil
}
