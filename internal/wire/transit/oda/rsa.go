package oda

import (
	"bytes"
	"crypto/sha1"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/pki"
)

const (
	rsaHeader, rsaFiller, rsaTrailer = 0x6A, 0xBB, 0xBC
	rsaOverhead                      = 1 + sha1.Size + 1
	sha1ID, rsaID                    = 0x01, 0x01
)

// RSAPrivate is an RSA PrivateKey. A card's needs no public exponent.
type RSAPrivate struct{ Pair pki.RSAPair }

// RSAPublic is an RSA PublicKey.
type RSAPublic pki.RSAPublic

// Public returns the other half.
func (k *RSAPrivate) Public() PublicKey { return RSAPublic(k.Pair.Public) }

// sign fills recoverable up to the modulus, and signs it with the data that the
// verifier has already (transit security specification, 14.3.1).
func (k *RSAPrivate) sign(recoverable, known []byte) ([]byte, error) {
	room := len(k.Pair.Public.Modulus) - rsaOverhead
	if len(recoverable) > room {
		return nil, fmt.Errorf("an RSA key of %d bytes is too short to sign %d bytes", room+rsaOverhead, len(recoverable))
	}
	message := slices.Concat(recoverable, bytes.Repeat([]byte{rsaFiller}, room-len(recoverable)), known)
	hash := sha1.Sum(message)
	return k.Pair.Private.Apply(slices.Concat([]byte{rsaHeader}, message[:room], hash[:], []byte{rsaTrailer}))
}

// recover returns what follows the format byte in the recoverable part, which is at least minSize bytes.
func (k RSAPublic) recover(signature []byte, format byte, minSize int, known []byte) ([]byte, error) {
	if len(signature) != len(k.Modulus) || len(signature) <= rsaOverhead+minSize {
		return nil, fmt.Errorf("it is %d bytes, but the signer's modulus is %d and it must hold more than %d", len(signature), len(k.Modulus), rsaOverhead+minSize)
	}
	block, err := pki.RSAPublic(k).Apply(signature)
	end := len(signature) - 1
	if err != nil || block[0] != rsaHeader || block[end] != rsaTrailer {
		return nil, errors.New("the signature is not the signer's: it does not recover to 6A .. BC")
	}
	message := block[1 : end-sha1.Size]
	if message[0] != format {
		return nil, fmt.Errorf("its format is %02X, want %02X", message[0], format)
	}
	if !bytes.Equal(k.Hash(slices.Concat(message, known)), block[end-sha1.Size:end]) {
		return nil, errWrongData
	}
	return message[1:], nil
}

// Remainder returns the end of a modulus that a certificate of that length has no room for.
func (r Role) Remainder(modulus []byte, certificateSize int) []byte {
	room := max(certificateSize-rsaOverhead-1-r.subjectSize()-4, 0)
	return modulus[min(room, len(modulus)):]
}

// Certify follows tables 3 and 4.
func (k *RSAPrivate) Certify(role Role, subject Subject, key PublicKey, static []byte) (Certificate, error) {
	modulus, exponent := key.numbers()
	remainder := role.Remainder(modulus, len(k.Pair.Public.Modulus))
	signed, err := k.sign(
		slices.Concat([]byte{role.format}, subject.bytes(), []byte{sha1ID, rsaID, byte(len(modulus)), byte(len(exponent))}, modulus[:len(modulus)-len(remainder)]),
		slices.Concat(remainder, exponent, static))
	return Certificate{Signed: signed, Remainder: remainder, Exponent: exponent}, err
}

// Open follows 7.2.3 and 7.2.4.
func (k RSAPublic) Open(role Role, certificate Certificate, static []byte) (Subject, PublicKey, error) {
	body, err := k.recover(certificate.Signed, role.format, role.subjectSize()+4, slices.Concat(certificate.Remainder, certificate.Exponent, static))
	if err != nil {
		return Subject{}, nil, err
	}
	subject, body := role.cutSubject(body)
	modulus, size := slices.Concat(body[4:], certificate.Remainder), int(body[2])
	switch {
	case body[0] != sha1ID || body[1] != rsaID:
		return subject, nil, fmt.Errorf("its hash and key algorithms are %X, want 0101", body[:2])
	case size > len(modulus):
		return subject, nil, fmt.Errorf("it announces a modulus of %d bytes, but holds %d with the remainder", size, len(modulus))
	case string(certificate.Exponent) != "\x03" && string(certificate.Exponent) != "\x01\x00\x01":
		return subject, nil, fmt.Errorf("its exponent is %X, want 03 or 010001", certificate.Exponent)
	}
	return subject, RSAPublic{Modulus: modulus[:size], Exponent: certificate.Exponent}, nil
}

// SignStatic makes tag 93.
func (k *RSAPrivate) SignStatic(code [2]byte, static []byte) ([]byte, error) {
	return k.sign([]byte{staticFormat, sha1ID, code[0], code[1]}, static)
}

// VerifyStatic checks tag 93.
func (k RSAPublic) VerifyStatic(signature, static []byte) error {
	_, err := k.recover(signature, staticFormat, 3, static)
	return err
}

// SignDynamic follows table 8.
func (k *RSAPrivate) SignDynamic(dynamic, terminal []byte) ([]byte, error) {
	return k.sign(append([]byte{dynamicFormat, sha1ID, byte(len(dynamic))}, dynamic...), terminal)
}

// VerifyDynamic follows 7.2.5.2.
func (k RSAPublic) VerifyDynamic(signature, terminal []byte) ([]byte, error) {
	body, err := k.recover(signature, dynamicFormat, 2, terminal)
	if err != nil {
		return nil, err
	}
	if size := int(body[1]); body[0] == sha1ID && size <= len(body)-2 {
		return body[2 : 2+size], nil
	}
	return nil, fmt.Errorf("its hash algorithm and data length %X are impossible", body[:2])
}

// Hash is SHA-1.
func (*RSAPrivate) Hash(data []byte) []byte { return RSAPublic{}.Hash(data) }

// Hash is SHA-1.
func (RSAPublic) Hash(data []byte) []byte {
	sum := sha1.Sum(data)
	return sum[:]
}

func (k RSAPublic) numbers() (key, exponent []byte) { return k.Modulus, k.Exponent }
