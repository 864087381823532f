package oda

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/emmansun/gmsm/sm3"

	"github.com/softcos/softcos/internal/core/pki"
)

const (
	sm2Format = 0x10
	sm2Size   = 64 // of a point and of a signature
)

// sm2KeyHeader is signature algorithm, encryption algorithm, curve and key length.
var sm2KeyHeader = []byte{0x04, 0x00, 0x11, sm2Size}

// SM2Private is an SM2 PrivateKey.
type SM2Private struct{ Pair pki.SM2Pair }

// SM2Public is an SM2 PublicKey: X || Y.
type SM2Public []byte

// Public returns the other half.
func (k *SM2Private) Public() PublicKey { return SM2Public(k.Pair.Public) }

// sign returns the format, body and a signature that also covers the data that the verifier has already.
func (k *SM2Private) sign(format byte, body, known []byte) ([]byte, error) {
	message := slices.Concat([]byte{sm2Format | format}, body, known)
	signature, err := k.Pair.Sign(message)
	return slices.Concat(message[:1+len(body)], signature), err
}

// verify returns the body, which must have that size.
func (k SM2Public) verify(signed []byte, format byte, size int, known []byte) ([]byte, error) {
	switch end := 1 + size; {
	case len(signed) != end+sm2Size:
		return nil, fmt.Errorf("it is %d bytes, want %d", len(signed), end+sm2Size)
	case signed[0] != sm2Format|format:
		return nil, fmt.Errorf("its format is %02X, want %02X", signed[0], sm2Format|format)
	case !pki.VerifySM2(k, slices.Concat(signed[:end], known), signed[end:]):
		return nil, errWrongData
	default:
		return signed[1:end], nil
	}
}

// Certify follows tables 11 to 15.
func (k *SM2Private) Certify(role Role, subject Subject, key PublicKey, static []byte) (Certificate, error) {
	point, _ := key.numbers()
	signed, err := k.sign(role.format, slices.Concat(subject.bytes(), sm2KeyHeader, point), static)
	return Certificate{Signed: signed}, err
}

// Open follows 7.4.3 and 7.4.4.
func (k SM2Public) Open(role Role, certificate Certificate, static []byte) (Subject, PublicKey, error) {
	body, err := k.verify(certificate.Signed, role.format, role.subjectSize()+len(sm2KeyHeader)+sm2Size, static)
	if err != nil {
		return Subject{}, nil, err
	}
	subject, body := role.cutSubject(body)
	if body[0] != sm2KeyHeader[0] {
		return subject, nil, fmt.Errorf("its key algorithm is %02X, want 04", body[0])
	}
	return subject, SM2Public(bytes.Clone(body[len(sm2KeyHeader):])), nil
}

// SignStatic makes tag 93.
func (k *SM2Private) SignStatic(code [2]byte, static []byte) ([]byte, error) {
	return k.sign(staticFormat, code[:], static)
}

// VerifyStatic checks tag 93.
func (k SM2Public) VerifyStatic(signature, static []byte) error {
	_, err := k.verify(signature, staticFormat, 2, static)
	return err
}

// SignDynamic follows tables 16 and 18.
func (k *SM2Private) SignDynamic(dynamic, terminal []byte) ([]byte, error) {
	return k.sign(dynamicFormat, append([]byte{byte(len(dynamic))}, dynamic...), terminal)
}

// VerifyDynamic follows 7.4.5.2.
func (k SM2Public) VerifyDynamic(signature, terminal []byte) ([]byte, error) {
	size := 1
	if len(signature) > 1 {
		size += int(signature[1])
	}
	body, err := k.verify(signature, dynamicFormat, size, terminal)
	if err != nil {
		return nil, err
	}
	return body[1:], nil
}

// Hash is SM3.
func (*SM2Private) Hash(data []byte) []byte { return SM2Public{}.Hash(data) }

// Hash is SM3.
func (SM2Public) Hash(data []byte) []byte {
	sum := sm3.Sum(data)
	return sum[:]
}

func (k SM2Public) numbers() (key, exponent []byte) { return k, nil }
