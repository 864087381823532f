// Package keys holds the symmetric cryptography of the cards (3DES, SM4 and
// AES), the set of master keys that makes cards and terminals match, and the
// public keys of the test certification authorities.
//
// Like crypto/cipher, methods panic on a key or data of an impossible length.
// Nothing here is constant-time: it is for test keys only.
package keys

import (
	"bytes"
	"crypto/cipher"
	"crypto/des"
	"crypto/subtle"
	"fmt"
	"math/bits"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// Suite is a block cipher together with its rules for MACs and derived keys.
type Suite string

// The suites.
const (
	TripleDES Suite = "3des" // two-key 3DES; single DES for an 8-byte key
	SM4       Suite = "sm4"
	AES       Suite = "aes" // AES-128
)

// SuiteOf returns the suite of a transit key's algorithm id: 04 is SM4, and
// every other id is 3DES.
func SuiteOf(algorithm byte) Suite {
	if algorithm == 0x04 {
		return SM4
	}
	return TripleDES
}

// BlockSize returns the cipher's block length in bytes.
func (s Suite) BlockSize() int {
	if s == TripleDES {
		return des.BlockSize
	}
	return 16
}

// UnmarshalText reads a suite's name.
func (s *Suite) UnmarshalText(text []byte) (err error) {
	*s, err = value.OneOf(text, TripleDES, SM4, AES)
	return err
}

// Key is a symmetric key of one suite.
type Key struct {
	Suite Suite
	Value []byte
}

// NewKey copies value into a key, and refuses a length that the suite cannot use.
func NewKey(suite Suite, value []byte) (Key, error) {
	if len(value) != 16 && (suite != TripleDES || len(value) != 8) {
		return Key{}, fmt.Errorf("a key of %s is 16 bytes, not %d", suite, len(value))
	}
	return Key{Suite: suite, Value: bytes.Clone(value)}, nil
}

// IsZero reports whether the key is absent.
func (k Key) IsZero() bool { return len(k.Value) == 0 }

// String names the key by suite and check value, and never shows it.
func (k Key) String() string {
	if k.IsZero() {
		return "no key"
	}
	return fmt.Sprintf("%s key with check value %X", k.Suite, k.CheckValue())
}

// MarshalText writes the key in clear, as "suite:HEX".
func (k Key) MarshalText() ([]byte, error) {
	if k.IsZero() {
		return nil, nil
	}
	return iso7816.Hex(k.Value).AppendText(append([]byte(k.Suite), ':'))
}

// UnmarshalText reads what MarshalText writes.
func (k *Key) UnmarshalText(text []byte) error {
	if *k = (Key{}); len(text) == 0 {
		return nil
	}
	name, digits, _ := strings.Cut(string(text), ":")
	secret, err := iso7816.ParseHex(digits)
	if err == nil {
		err = k.Suite.UnmarshalText([]byte(name))
	}
	if err == nil {
		*k, err = NewKey(k.Suite, secret)
	}
	return err
}

// Encrypt enciphers whole blocks in ECB mode.
func (k Key) Encrypt(blocks []byte) []byte { return k.ecb(k.block().Encrypt, blocks) }

// Decrypt deciphers whole blocks in ECB mode.
func (k Key) Decrypt(blocks []byte) []byte { return k.ecb(k.block().Decrypt, blocks) }

func (k Key) ecb(crypt func(dst, src []byte), blocks []byte) []byte {
	out := make([]byte, len(blocks))
	for i := 0; i < len(blocks); i += k.Suite.BlockSize() {
		crypt(out[i:], blocks[i:])
	}
	return out
}

// EncryptCBC enciphers whole blocks. A short iv is filled with zeros.
func (k Key) EncryptCBC(iv, blocks []byte) []byte {
	out := make([]byte, len(blocks))
	cipher.NewCBCEncrypter(k.block(), k.fill(iv)).CryptBlocks(out, blocks)
	return out
}

// DecryptCBC deciphers whole blocks. A short iv is filled with zeros.
func (k Key) DecryptCBC(iv, blocks []byte) []byte {
	out := make([]byte, len(blocks))
	cipher.NewCBCDecrypter(k.block(), k.fill(iv)).CryptBlocks(out, blocks)
	return out
}

// fill returns the first block of b, with zeros after a shorter b.
func (k Key) fill(b []byte) []byte {
	block := make([]byte, k.Suite.BlockSize())
	copy(block, b)
	return block
}

// CheckValue returns the first three bytes of an enciphered zero block.
func (k Key) CheckValue() []byte { return k.Encrypt(k.fill(nil))[:3] }

// Diversify derives a key level by level, first factor first. An 8-byte factor
// f gives E(K, f || NOT f); a 16-byte factor is enciphered as it stands
// (transit security specification, 6.2 and 14.1.4).
func (k Key) Diversify(factors ...[]byte) Key {
	for _, factor := range factors {
		if len(factor) != 8 && len(factor) != 16 {
			panic(fmt.Sprintf("keys: a factor is 8 or 16 bytes, not %d", len(factor)))
		}
		var input [16]byte
		for i := copy(input[:], factor); i < len(input); i++ {
			input[i] = ^factor[i-8]
		}
		k.Value = k.Encrypt(input[:])
	}
	return k
}

// SessionKey derives the purse's session key from 8 bytes x: the single DES key
// E(K, x), or with 16-byte blocks E(K, x || NOT x) (transit security specification, 6.2.3).
func (k Key) SessionKey(x []byte) Key {
	if k.Suite == TripleDES {
		return Key{Suite: TripleDES, Value: k.Encrypt(x)}
	}
	return k.Diversify(x)
}

// Fold returns the key that makes a TAC: a 3DES key's halves XOR-ed, and any
// other key as it is (transit security specification, 6.2.6).
func (k Key) Fold() Key {
	if !k.isDoubleDES() {
		return k
	}
	folded := make([]byte, 8)
	subtle.XORBytes(folded, k.Value[:8], k.Value[8:])
	return Key{Suite: TripleDES, Value: folded}
}

func (k Key) isDoubleDES() bool { return k.Suite == TripleDES && len(k.Value) == 16 }

// OddParity sets the parity bits of a 3DES key, and leaves any other as it is.
func (k Key) OddParity() Key {
	if k.Suite != TripleDES {
		return k
	}
	k.Value = bytes.Clone(k.Value)
	for i, v := range k.Value {
		k.Value[i] ^= byte(bits.OnesCount8(v)&1) ^ 1
	}
	return k
}
