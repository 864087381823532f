package pki

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"sync"
)

var (
	oidRSA = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 1}
	oidSM2 = asn1.ObjectIdentifier{1, 2, 156, 10197, 1, 301}

	// encoding/pem needs the line breaks, which a plain YAML value or a table's cell loses.
	privateBlock = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?s)-----BEGIN ([A-Z0-9 ]*)PRIVATE KEY-----(.*?)-----END`)
	})
)

// privateDER returns the first private key of PEM text without its PKCS #8
// wrapping, and the algorithm that this names. crypto/x509 does not know SM2.
func privateDER(text []byte) (der []byte, algorithm pkix.AlgorithmIdentifier, err error) {
	block := privateBlock().FindSubmatch(text)
	if block == nil {
		return nil, algorithm, errors.New(`want the text of a private key, from "-----BEGIN" to "PRIVATE KEY-----" at its end; not a file's name or a public key`)
	}
	if strings.Contains(string(block[0]), "ENCRYPTED") {
		return nil, algorithm, errors.New(`the key is encrypted: "openssl pkey -in FILE" prints it in clear`)
	}
	if der, err = base64.StdEncoding.DecodeString(strings.Join(strings.Fields(string(block[2])), "")); err != nil {
		return nil, algorithm, fmt.Errorf("the key is damaged: %w", err)
	}
	var wrapped struct {
		Version   int
		Algorithm pkix.AlgorithmIdentifier
		Key       []byte
	}
	if _, err := asn1.Unmarshal(der, &wrapped); err == nil {
		return wrapped.Key, wrapped.Algorithm, nil
	}
	return der, algorithm, nil
}

// ParseRSAPEM reads a private key in PKCS #1 or PKCS #8. It does not test that p and q are prime.
func ParseRSAPEM(text []byte) (RSAPair, error) {
	der, algorithm, err := privateDER(text)
	if err != nil {
		return RSAPair{}, err
	}
	var key struct {
		Version int
		N       *big.Int
		E       int
		D, P, Q *big.Int
	}
	if _, err := asn1.Unmarshal(der, &key); err != nil || (algorithm.Algorithm != nil && !algorithm.Algorithm.Equal(oidRSA)) {
		return RSAPair{}, errors.New("it is not an RSA key in PKCS #1 or PKCS #8")
	}
	if new(big.Int).Mul(key.P, key.Q).Cmp(key.N) != 0 {
		return RSAPair{}, errors.New("its modulus is not the product of two primes p and q")
	}
	return NewRSAPair(key.P.Bytes(), key.Q.Bytes(), key.E)
}

// ParseSM2PEM reads a private key in SEC 1 or PKCS #8.
func ParseSM2PEM(text []byte) (SM2Pair, error) {
	der, algorithm, err := privateDER(text)
	if err != nil {
		return SM2Pair{}, err
	}
	var key struct {
		Version int
		D       []byte
		Curve   asn1.ObjectIdentifier `asn1:"optional,explicit,tag:0"`
	}
	if _, err = asn1.Unmarshal(der, &key); err == nil && key.Curve == nil {
		_, err = asn1.Unmarshal(algorithm.Parameters.FullBytes, &key.Curve)
	}
	if err != nil || !key.Curve.Equal(oidSM2) || number(key.D).BitLen() > 8*sm2Size {
		return SM2Pair{}, errors.New("it is not a key on the SM2 curve, in SEC 1 or PKCS #8")
	}
	return NewSM2Pair(number(key.D).FillBytes(make([]byte, sm2Size)))
}

// RecoverRSAPair finds the primes of a key from its modulus and both exponents
// (NIST SP 800-56B, appendix C).
func RecoverRSAPair(modulus, private []byte, exponent int) (RSAPair, error) {
	const lastBase = 100 // each finds them at least every other time
	n, one := number(modulus), big.NewInt(1)
	mismatch := fmt.Errorf("the modulus and d make no RSA key with exponent %d", exponent)
	order := new(big.Int).Mul(number(private), big.NewInt(int64(exponent)))
	if order.Sub(order, one).Sign() <= 0 || n.Bit(0) == 0 {
		return RSAPair{}, mismatch
	}
	twos := order.TrailingZeroBits()
	odd := order.Rsh(order, twos)
	for base := int64(2); base <= lastBase; base++ {
		// Squaring ends at 1, and the number before that is a square root of 1.
		root, square := one, new(big.Int).Exp(big.NewInt(base), odd, n)
		for i := uint(0); square.Cmp(one) != 0; i++ {
			if i == twos {
				return RSAPair{}, mismatch
			}
			root, square = square, new(big.Int).Exp(square, big.NewInt(2), n)
		}
		if p := new(big.Int).GCD(nil, nil, new(big.Int).Sub(root, one), n); p.Cmp(one) != 0 && p.Cmp(n) != 0 {
			return NewRSAPair(p.Bytes(), new(big.Int).Div(n, p).Bytes(), exponent)
		}
	}
	return RSAPair{}, mismatch
}
