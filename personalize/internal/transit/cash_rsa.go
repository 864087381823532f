package transit

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/big"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// The sizes of the fixed test pairs.
const testCABits, testIssuerBits, testCardBits = 1984, 1152, 1024

// CashRSA holds the RSA key pairs.
type CashRSA struct {
	CAIndex value.Byte `yaml:"ca-index"`
	CA      RSAKey     `yaml:"ca"`
	Issuer  RSAKey     `yaml:"issuer"`
	Card    RSAKey     `yaml:"card"`
	// IssuerCertificate comes from an outside CA, and takes the place of CA.
	IssuerCertificate iso7816.Hex `yaml:"issuer-certificate"`
}

// RSAKey is a pair given in PEM, by its primes or by modulus and private exponent,
// or generated if only bits or the exponent is given. The zero RSAKey is the test pair.
type RSAKey struct {
	Bits     value.Count `yaml:"bits"`
	Exponent value.Count `yaml:"exponent"`
	PEM      rsaPEM      `yaml:"pem"`
	P        iso7816.Hex `yaml:"p"`
	Q        iso7816.Hex `yaml:"q"`
	Modulus  iso7816.Hex `yaml:"modulus"`
	D        iso7816.Hex `yaml:"d"`
}

const rsaForms = "pem, or both p and q, or both modulus and d"

type rsaPEM struct{ pki.RSAPair }

func (k *rsaPEM) UnmarshalText(text []byte) (err error) {
	k.RSAPair, err = pki.ParseRSAPEM(text)
	return err
}

func integer(b []byte) *big.Int { return new(big.Int).SetBytes(b) }

// forms counts the ways in which the key is given.
func (k RSAKey) forms() int {
	return min(len(k.PEM.Public.Modulus), 1) + min(len(k.P)+len(k.Q), 1) + min(len(k.Modulus)+len(k.D), 1)
}

func (k RSAKey) given() bool { return k.forms() > 0 }

func (k RSAKey) generated() bool { return !k.given() && (k.Bits != 0 || k.Exponent != 0) }

func (k RSAKey) exponent() int {
	return cmp.Or(int(integer(k.PEM.Public.Exponent).Int64()), int(k.Exponent), 3)
}

func (k RSAKey) bits(usual int) int {
	return cmp.Or(integer(k.PEM.Public.Modulus).BitLen(), integer(k.Modulus).BitLen(), new(big.Int).Mul(integer(k.P), integer(k.Q)).BitLen(), int(k.Bits), usual)
}

func (k RSAKey) size(usualBits int) int { return k.bits(usualBits) / 8 }

// supplied completes a given key. The modulus and d tell their exponent.
func (k RSAKey) supplied() (pki.RSAPair, error) {
	switch {
	case len(k.P) > 0:
		return pki.NewRSAPair(k.P, k.Q, k.exponent())
	case len(k.D) == 0:
		return k.PEM.RSAPair, nil
	}
	pair, err := pki.RecoverRSAPair(k.Modulus, k.D, k.exponent())
	if err != nil && k.Exponent == 0 {
		if pair, err = pki.RecoverRSAPair(k.Modulus, k.D, 65537); err != nil {
			err = fmt.Errorf("%w or 3", err)
		}
	}
	return pair, err
}

// check refuses a key of more than most bits, for the reason given.
func (k RSAKey) check(field string, usualBits, most int, reason string) error {
	const least, longestNumber = 512, 1024
	switch e := k.exponent(); {
	case e != 3 && e != 65537:
		return issuing.Invalid(field+".exponent", "%d is neither 3 nor 65537", e)
	case k.Exponent != 0 && int(k.Exponent) != e:
		return issuing.Invalid(field+".exponent", "the key in pem has the exponent %d", e)
	case max(len(k.P), len(k.Q), len(k.D)) > longestNumber:
		return issuing.Invalid(field, "p, q or d is longer than %d bytes", longestNumber)
	case k.forms() > 1 || (k.given() && k.Bits != 0) || (len(k.P) == 0) != (len(k.Q) == 0) || (len(k.Modulus) == 0) != (len(k.D) == 0):
		return issuing.Invalid(field, "give just one of these: %s, or bits", rsaForms)
	}
	if bits := k.bits(usualBits); bits < least || bits%8 != 0 {
		return issuing.Invalid(field, "the modulus has %d bits, want at least %d, in whole bytes", bits, least)
	} else if bits > most {
		return issuing.Invalid(field, "the modulus has %d bits, but %s %d", bits, reason, most)
	}
	if !k.given() {
		return nil
	}
	pair, err := k.supplied()
	if err != nil {
		return &issuing.FieldError{Path: field, Err: err}
	}
	if !integer(pair.Private.P).ProbablyPrime(0) || !integer(pair.Private.Q).ProbablyPrime(0) {
		return issuing.Invalid(field, "p or q is not prime")
	}
	return nil
}

// fitted has a pair generated where the test pair is longer than the key that is to certify it.
func (r CashRSA) fitted() CashRSA {
	fit := func(k *RSAKey, usualBits, most int) {
		if !k.given() && k.Bits == 0 && most < usualBits {
			k.Bits = value.Count(most)
		}
	}
	fit(&r.Issuer, testIssuerBits, r.CA.bits(testCABits))
	fit(&r.Card, testCardBits, r.Issuer.bits(testIssuerBits))
	return r
}

// checkRSA holds the moduli to what records and answers have room for (transit security specification, 15.2.1).
func (c *Cash) checkRSA() error {
	const mostCA, mostIssuer, mostCard, mostWithCDA = 1984, 1976, 1904, 1744
	r, caBits := c.RSA.fitted(), c.RSA.CA.bits(testCABits)
	if r.CA.generated() {
		return issuing.Invalid("cash.rsa.ca", "give %s: no terminal would know a generated CA key", rsaForms)
	}
	if n := len(r.IssuerCertificate); n > 0 {
		if caBits = 8 * n; !r.Issuer.given() || caBits > mostCA {
			return issuing.Invalid("cash.rsa.issuer-certificate", "it must be at most %d bytes, and come with the private key in cash.rsa.issuer", mostCA/8)
		}
	}
	cardMost, cardReason := mostCard, "a record has room for the signature of"
	if emv.AIPCDA.In(c.Paths.Full.AIP) || emv.AIPCDA.In(c.Paths.Cash.AIP) {
		cardMost, cardReason = mostWithCDA, "with CDA in an AIP an answer has room for"
	}
	return cmp.Or(
		r.CA.check("cash.rsa.ca", testCABits, mostCA, "a record has room for"),
		r.Issuer.check("cash.rsa.issuer", testIssuerBits, min(mostIssuer, caBits), "a record and the CA's modulus allow"),
		r.Card.check("cash.rsa.card", testCardBits, cardMost, cardReason),
		r.Card.check("cash.rsa.card", testCardBits, r.Issuer.bits(testIssuerBits), "the issuer's has"))
}

func (k RSAKey) pair(test func() pki.RSAPair, usualBits int, random io.Reader) (*oda.RSAPrivate, error) {
	var pair pki.RSAPair
	var err error
	switch {
	case k.given():
		pair, err = k.supplied()
	case k.generated():
		pair, err = pki.GenerateRSA(random, k.bits(usualBits), k.exponent())
	default:
		pair = test()
	}
	return &oda.RSAPrivate{Pair: pair}, err
}

// pairs gives the card a key that is not its certificate's if it is to sign wrongly.
func (r CashRSA) pairs(job *issuing.Job, number string, signsWrongly bool) (cashKeyPairs, error) {
	r = r.fitted()
	ca, caErr := r.CA.pair(pki.TransitCA, testCABits, nil)
	issuer, issuerErr := r.Issuer.pair(pki.TransitIssuer, testIssuerBits, job.Random("cash/rsa/issuer"))
	card, cardErr := r.Card.pair(pki.TransitCard, testCardBits, job.Random("cash/rsa/card/"+number))
	pairs := cashKeyPairs{index: r.CAIndex, ca: ca, issuer: issuer, card: card}
	if public := issuer.Pair.Public; len(r.IssuerCertificate) > 0 {
		pairs.given = oda.Certificate{Signed: r.IssuerCertificate, Remainder: oda.Issuer.Remainder(public.Modulus, len(r.IssuerCertificate)), Exponent: public.Exponent}
	}
	key := card.Pair.Private
	if signsWrongly {
		key.DP = key.DQ
	}
	for i, part := range [][]byte{key.QInv, key.DQ, key.DP, key.Q, key.P} {
		pairs.cardKey = append(pairs.cardKey, cps.Grouping{DGI: emv.DGIRSAFirst + cps.DGI(i), Value: keys.TripleDES.Pad(part)})
	}
	return pairs, errors.Join(caErr, issuerErr, cardErr)
}
