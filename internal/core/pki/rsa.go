// Package pki holds the raw RSA and SM2 operations under the cards'
// certificates, and the fixed test key pairs. crypto/rsa cannot serve: it has
// no raw private operation, no exponent 3 and no repeatable key generation.
package pki

import (
	"errors"
	"fmt"
	"io"
	"math/big"

	"github.com/softcos/softcos/iso7816"
)

// RSAPublic is an RSA public key.
type RSAPublic struct {
	Modulus  iso7816.Hex `json:"modulus"`
	Exponent iso7816.Hex `json:"exponent"`
}

// RSAPrivate is an RSA private key as a card stores it, in CRT form.
type RSAPrivate struct {
	P    iso7816.Hex `json:"p"`
	Q    iso7816.Hex `json:"q"`
	DP   iso7816.Hex `json:"dp"`   // d mod (p-1)
	DQ   iso7816.Hex `json:"dq"`   // d mod (q-1)
	QInv iso7816.Hex `json:"qinv"` // q^-1 mod p
}

// RSAPair is both halves of a key.
type RSAPair struct {
	Public  RSAPublic  `json:"public"`
	Private RSAPrivate `json:"private"`
}

func number(b []byte) *big.Int { return new(big.Int).SetBytes(b) }

// NewRSAPair completes a key from its primes. It does not test that they are prime.
func NewRSAPair(primeP, primeQ []byte, exponent int) (RSAPair, error) {
	p, q, e, one := number(primeP), number(primeQ), big.NewInt(int64(exponent)), big.NewInt(1)
	if p.Cmp(one) <= 0 || q.Cmp(one) <= 0 || p.Bit(0) == 0 || q.Bit(0) == 0 {
		return RSAPair{}, errors.New("p and q must be odd primes")
	}
	dp := new(big.Int).ModInverse(e, new(big.Int).Sub(p, one))
	dq := new(big.Int).ModInverse(e, new(big.Int).Sub(q, one))
	qInv := new(big.Int).ModInverse(q, p)
	if dp == nil || dq == nil || qInv == nil {
		return RSAPair{}, fmt.Errorf("p and q make no RSA key with exponent %d", exponent)
	}
	wide := func(n, prime *big.Int) []byte { return n.FillBytes(make([]byte, (prime.BitLen()+7)/8)) }
	return RSAPair{
		Public:  RSAPublic{Modulus: new(big.Int).Mul(p, q).Bytes(), Exponent: e.Bytes()},
		Private: RSAPrivate{P: p.Bytes(), Q: q.Bytes(), DP: wide(dp, p), DQ: wide(dq, q), QInv: wide(qInv, p)},
	}, nil
}

// GenerateRSA makes a key whose modulus has exactly that many bits. The same
// random stream gives the same key in every release.
func GenerateRSA(random io.Reader, bits, exponent int) (RSAPair, error) {
	if bits < 512 || bits > 2048 || bits%8 != 0 || (exponent != 3 && exponent != 65537) {
		return RSAPair{}, fmt.Errorf("want 512 to 2048 bits in whole bytes and exponent 3 or 65537, not %d and %d", bits, exponent)
	}
	var primes []*big.Int
	for len(primes) < 2 {
		candidate, err := primeCandidate(random, bits/2)
		if err != nil {
			return RSAPair{}, err
		}
		if suits(candidate, exponent) && (len(primes) == 0 || candidate.Cmp(primes[0]) != 0) {
			primes = append(primes, candidate)
		}
	}
	return NewRSAPair(primes[0].Bytes(), primes[1].Bytes(), exponent)
}

// primeCandidate sets the top two bits, so that a product has its full length.
func primeCandidate(random io.Reader, bits int) (*big.Int, error) {
	b := make([]byte, (bits+7)/8)
	if _, err := io.ReadFull(random, b); err != nil {
		return nil, err
	}
	n := number(b)
	n.Rsh(n, uint(8*len(b)-bits))
	return n.SetBit(n, bits-1, 1).SetBit(n, bits-2, 1).SetBit(n, 0, 1), nil
}

func suits(candidate *big.Int, exponent int) bool {
	// ProbablyPrime(0) is Baillie-PSW, which draws no randomness.
	return new(big.Int).Mod(candidate, big.NewInt(int64(exponent))).Int64() != 1 && candidate.ProbablyPrime(0)
}

// Size returns the modulus length in bytes.
func (k RSAPrivate) Size() int { return (new(big.Int).Mul(number(k.P), number(k.Q)).BitLen() + 7) / 8 }

// Apply returns block^d mod n, as long as the modulus: a signature or a decryption.
func (k RSAPrivate) Apply(block []byte) ([]byte, error) {
	p, q, x := number(k.P), number(k.Q), number(block)
	n := new(big.Int).Mul(p, q)
	if x.Cmp(n) >= 0 {
		return nil, errors.New("the block is not below the RSA modulus")
	}
	result, modQ := new(big.Int).Exp(x, number(k.DP), p), new(big.Int).Exp(x, number(k.DQ), q)
	result.Sub(result, modQ).Mul(result, number(k.QInv)).Mod(result, p).Mul(result, q).Add(result, modQ)
	return result.FillBytes(make([]byte, (n.BitLen()+7)/8)), nil
}

// Apply returns block^e mod n: what a signature recovers, or an encryption.
func (k RSAPublic) Apply(block []byte) ([]byte, error) {
	if len(block) != len(k.Modulus) {
		return nil, fmt.Errorf("the block is %d bytes, but the RSA modulus is %d", len(block), len(k.Modulus))
	}
	n, x := number(k.Modulus), number(block)
	if x.Cmp(n) >= 0 {
		return nil, errors.New("the block is not below the RSA modulus")
	}
	return x.Exp(x, number(k.Exponent), n).FillBytes(make([]byte, len(k.Modulus))), nil
}
