package pki

import (
	"encoding/asn1"
	"fmt"
	"io"
	"math/big"
	"slices"

	"github.com/emmansun/gmsm/sm2"
)

const sm2Size = 32

// SM2Pair is an SM2 key ready to sign. Making one costs half a signature.
type SM2Pair struct {
	Key *sm2.PrivateKey
	// D is the private key, and Public is X || Y.
	D, Public []byte
}

type sm2Signature struct{ R, S *big.Int }

func joinCoordinates(a, b *big.Int) []byte {
	joined := make([]byte, 2*sm2Size)
	a.FillBytes(joined[:sm2Size])
	b.FillBytes(joined[sm2Size:])
	return joined
}

// NewSM2Pair completes a key from its 32-byte private value.
func NewSM2Pair(d []byte) (SM2Pair, error) {
	key, err := sm2.NewPrivateKey(d)
	if err != nil {
		return SM2Pair{}, fmt.Errorf("not an SM2 private key of 32 bytes: %w", err)
	}
	public := joinCoordinates(key.X, key.Y)
	return SM2Pair{Key: key, D: slices.Clone(d), Public: public}, nil
}

// GenerateSM2 makes a key. The same random stream gives the same key in every release.
func GenerateSM2(random io.Reader) (SM2Pair, error) {
	d := make([]byte, sm2Size)
	for {
		if _, err := io.ReadFull(random, d); err != nil {
			return SM2Pair{}, err
		}
		if pair, err := NewSM2Pair(d); err == nil {
			return pair, nil
		}
	}
}

// Sign returns r || s over the message, deterministically (RFC 6979), with the
// user id 1234567812345678 (transit security specification, 14.4.4).
func (p SM2Pair) Sign(message []byte) ([]byte, error) {
	der, err := sm2.SignDeterministic(p.Key, message, sm2.DefaultSM2SignerOpts)
	if err != nil {
		return nil, err
	}
	var signature sm2Signature
	if _, err := asn1.Unmarshal(der, &signature); err != nil {
		return nil, err
	}
	return joinCoordinates(signature.R, signature.S), nil
}

// VerifySM2 reports whether r || s signs the message under the key X || Y.
func VerifySM2(public, message, signature []byte) bool {
	key, err := sm2.NewPublicKey(append([]byte{0x04}, public...))
	if err != nil || len(signature) != 2*sm2Size {
		return false
	}
	der, err := asn1.Marshal(sm2Signature{number(signature[:sm2Size]), number(signature[sm2Size:])})
	return err == nil && sm2.VerifyASN1WithSM2(key, nil, message, der)
}
