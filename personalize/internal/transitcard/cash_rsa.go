package transitcard

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math/big"

	"github.com/softcos/softcos/internal/cps"
	"github.com/softcos/softcos/internal/emv"
	"github.com/softcos/softcos/internal/pki"
	"github.com/softcos/softcos/internal/pki/oda"
	"github.com/softcos/softcos/internal/value"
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

// RSAKey is a pair given by its primes, or generated if only bits or the
// exponent is given. The zero RSAKey is the test pair.
type RSAKey struct {
	Bits     value.Count `yaml:"bits"`
	Exponent value.Count `yaml:"exponent"`
	P        iso7816.Hex `yaml:"p"`
	Q        iso7816.Hex `yaml:"q"`
}

func (k RSAKey) given() bool { return len(k.P)+len(k.Q) > 0 }

func (k RSAKey) generated() bool { return !k.given() && (k.Bits != 0 || k.Exponent != 0) }

func (k RSAKey) exponent() int { return int(cmp.Or(k.Exponent, 3)) }

func (k RSAKey) bits(usual int) int {
	if k.given() {
		return new(big.Int).Mul(new(big.Int).SetBytes(k.P), new(big.Int).SetBytes(k.Q)).BitLen()
	}
	return cmp.Or(int(k.Bits), usual)
}

func (k RSAKey) size(usualBits int) int { return k.bits(usualBits) / 8 }

// check refuses a key of more than most bits, for the reason given.
func (k RSAKey) check(field string, usualBits, most int, reason string) error {
	const least, longestPrime = 512, 248
	switch e := k.exponent(); {
	case e != 3 && e != 65537:
		return issuing.Invalid(field+".exponent", "%d is neither 3 nor 65537", e)
	case max(len(k.P), len(k.Q)) > longestPrime:
		return issuing.Invalid(field, "p or q is longer than %d bytes", longestPrime)
	case k.given() && (len(k.P) == 0 || len(k.Q) == 0 || k.Bits != 0):
		return issuing.Invalid(field, "give both p and q, or else bits")
	}
	if bits := k.bits(usualBits); bits < least || bits%8 != 0 {
		return issuing.Invalid(field, "the modulus has %d bits, want at least %d, in whole bytes", bits, least)
	} else if bits > most {
		return issuing.Invalid(field, "the modulus has %d bits, but %s %d", bits, reason, most)
	}
	if !k.given() {
		return nil
	}
	if !new(big.Int).SetBytes(k.P).ProbablyPrime(0) || !new(big.Int).SetBytes(k.Q).ProbablyPrime(0) {
		return issuing.Invalid(field, "p or q is not prime")
	}
	if _, err := pki.NewRSAPair(k.P, k.Q, k.exponent()); err != nil {
		return &issuing.FieldError{Path: field, Err: err}
	}
	return nil
}

// checkRSA holds the moduli to what records and answers have room for (transit security specification, 15.2.1).
func (c *Cash) checkRSA() error {
	const mostCA, mostIssuer, mostCard, mostWithCDA = 1984, 1976, 1904, 1744
	r, caBits := c.RSA, c.RSA.CA.bits(testCABits)
	if r.CA.generated() {
		return issuing.Invalid("cash.rsa.ca", "give p and q: no terminal would know a generated CA key")
	}
	if n := len(r.IssuerCertificate); n > 0 {
		if caBits = 8 * n; !r.Issuer.given() || caBits > mostCA {
			return issuing.Invalid("cash.rsa.issuer-certificate", "it must be at most %d bytes, and come with the p and q of cash.rsa.issuer", mostCA/8)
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
		pair, err = pki.NewRSAPair(k.P, k.Q, k.exponent())
	case k.generated():
		pair, err = pki.GenerateRSA(random, k.bits(usualBits), k.exponent())
	default:
		pair = test()
	}
	return &oda.RSAPrivate{Pair: pair}, err
}

// pairs gives the card a key that is not its certificate's if it is to sign wrongly.
func (r CashRSA) pairs(job *issuing.Job, number string, signsWrongly bool) (cashKeyPairs, error) {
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

// CashSM2 holds the SM2 key pairs.
type CashSM2 struct {
	CAIndex           value.Byte  `yaml:"ca-index"`
	CA                SM2Key      `yaml:"ca"`
	Issuer            SM2Key      `yaml:"issuer"`
	Card              SM2Key      `yaml:"card"`
	IssuerCertificate iso7816.Hex `yaml:"issuer-certificate"`
}

// SM2Key is a pair given by its private value, or generated. The zero SM2Key is the test pair.
type SM2Key struct {
	Generate value.Switch `yaml:"generate"`
	D        iso7816.Hex  `yaml:"d"`
}

func (k SM2Key) check(field string) error {
	if len(k.D) == 0 {
		return nil
	}
	if k.Generate {
		return issuing.Invalid(field, "give d or generate, not both")
	}
	if _, err := pki.NewSM2Pair(k.D); err != nil {
		return &issuing.FieldError{Path: field + ".d", Err: err}
	}
	return nil
}

func (s CashSM2) check() error {
	const certificateSize = 142
	if s.CA.Generate {
		return issuing.Invalid("cash.sm2.ca", "give d: no terminal would know a generated CA key")
	}
	if err := cmp.Or(s.CA.check("cash.sm2.ca"), s.Issuer.check("cash.sm2.issuer"), s.Card.check("cash.sm2.card")); err != nil || len(s.IssuerCertificate) == 0 {
		return err
	}
	if pair, err := pki.NewSM2Pair(s.Issuer.D); err != nil || len(s.IssuerCertificate) != certificateSize || !bytes.Contains(s.IssuerCertificate, pair.Public) {
		return issuing.Invalid("cash.sm2.issuer-certificate", "it must be %d bytes, and hold the public key that goes with cash.sm2.issuer.d", certificateSize)
	}
	return nil
}

func (k SM2Key) pair(test func() pki.SM2Pair, random io.Reader) (*oda.SM2Private, error) {
	var pair pki.SM2Pair
	var err error
	switch {
	case len(k.D) > 0:
		pair, err = pki.NewSM2Pair(k.D)
	case bool(k.Generate):
		pair, err = pki.GenerateSM2(random)
	default:
		pair = test()
	}
	return &oda.SM2Private{Pair: pair}, err
}

func (s CashSM2) pairs(job *issuing.Job, number string, signsWrongly bool) (cashKeyPairs, error) {
	ca, caErr := s.CA.pair(pki.TransitCASM2, nil)
	issuer, issuerErr := s.Issuer.pair(pki.TransitIssuerSM2, job.Random("cash/sm2/issuer"))
	card, cardErr := s.Card.pair(pki.TransitCardSM2, job.Random("cash/sm2/card/"+number))
	if err := errors.Join(caErr, issuerErr, cardErr); err != nil {
		return cashKeyPairs{}, err
	}
	d := bytes.Clone(card.Pair.D)
	if signsWrongly {
		d[len(d)/2] ^= 1
	}
	return cashKeyPairs{
		index: s.CAIndex, ca: ca, issuer: issuer, card: card, given: oda.Certificate{Signed: s.IssuerCertificate},
		cardKey: []cps.Grouping{{DGI: emv.DGISM2Key, Value: d}},
	}, nil
}
