package transit

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// CashCertificates holds what the certificates of both algorithms say.
type CashCertificates struct {
	Issuer       CashSubject  `yaml:"issuer"`
	Card         CashSubject  `yaml:"card"`
	BadSignature badSignature `yaml:"bad-signature"`
}

// CashSubject is what one certificate says besides its key.
type CashSubject struct {
	Number  value.Digits `yaml:"number"` // by default the card's, or its first 8 digits
	Expires cashMonth    `yaml:"expires"`
	Serial  iso7816.Hex  `yaml:"serial"`
}

// badSignature names the one signature that a card gets wrong.
type badSignature string

const (
	badIssuer  badSignature = "issuer"
	badCard    badSignature = "card"
	badStatic  badSignature = "static"
	badDynamic badSignature = "dynamic"
)

func (b *badSignature) UnmarshalText(text []byte) (err error) {
	*b, err = value.OneOf(text, "none", badIssuer, badCard, badStatic, badDynamic)
	return err
}

// spoil changes a signature's last bit if it is the chosen one.
func (b badSignature) spoil(which badSignature, signature []byte) []byte {
	if b != which {
		return signature
	}
	spoiled := bytes.Clone(signature)
	spoiled[len(spoiled)-1] ^= 1
	return spoiled
}

// cashMonth is MMYY in BCD.
type cashMonth [2]byte

func (m *cashMonth) UnmarshalText(text []byte) error {
	var date value.Date
	if date.UnmarshalText(text) != nil && date.UnmarshalText([]byte(string(text)+"-01")) != nil || date.Year/100 != 20 {
		return fmt.Errorf("%q is not a month from 2000 to 2099, such as 2049-12", text)
	}
	*m = cashMonth{date.BCD()[2], date.BCD()[1]}
	return nil
}

func (c CashCertificates) check() error {
	if n := len(c.Issuer.Number); n != 0 && (n < 3 || n > 8) {
		return issuing.Invalid("cash.certificates.issuer.number", "%d digits, want 3 to 8", n)
	}
	if n := len(c.Card.Number); n > 20 {
		return issuing.Invalid("cash.certificates.card.number", "%d digits, want at most 20", n)
	}
	return cmp.Or(issuing.WantBytes("cash.certificates.issuer.serial", c.Issuer.Serial, 3), issuing.WantBytes("cash.certificates.card.serial", c.Card.Serial, 3))
}

func (s CashSubject) subject(number value.Digits, size int) oda.Subject {
	return oda.Subject{ID: emv.PadDigits(string(cmp.Or(s.Number, number)), size), Expires: s.Expires, Serial: [3]byte(s.Serial)}
}

// cashKeyPairs is one algorithm's keys, from the CA down.
type cashKeyPairs struct {
	index            value.Byte
	ca, issuer, card oda.PrivateKey
	given            oda.Certificate // the issuer's, from an outside CA
	cardKey          []cps.Grouping
}

// cashChain signs a card's certificates, once for each static data.
type cashChain struct {
	cashKeyPairs
	subject oda.Subject
	bad     badSignature
	common  emv.Objects
	signed  map[string]emv.Objects
}

func (p *Profile) cashChain(job *issuing.Job, suite keys.Suite) (*cashChain, error) {
	fields, pairsOf := p.Cash.Certificates, p.Cash.RSA.pairs
	if suite == keys.SM4 {
		pairsOf = p.Cash.SM2.pairs
	}
	pairs, err := pairsOf(job, string(p.Number), fields.BadSignature == badDynamic)
	if err != nil {
		return nil, err
	}
	certificate := pairs.given
	if len(certificate.Signed) == 0 {
		if certificate, err = certifyIssuer(job, pairs, fields.Issuer.subject(p.Number, 4)); err != nil {
			return nil, err
		}
	}
	return &cashChain{
		cashKeyPairs: pairs, subject: fields.Card.subject(p.Number, 10), bad: fields.BadSignature, signed: map[string]emv.Objects{},
		common: emv.Objects{
			{Tag: emv.CAIndex, Value: []byte{byte(pairs.index)}},
			{Tag: emv.IssuerCertificate, Value: fields.BadSignature.spoil(badIssuer, certificate.Signed)},
			{Tag: emv.IssuerRemainder, Value: certificate.Remainder},
			{Tag: emv.IssuerExponent, Value: certificate.Exponent},
		},
	}, nil
}

// certifyIssuer signs once for a batch: the CA's RSA signature is the costliest step of issuing.
func certifyIssuer(job *issuing.Job, pairs cashKeyPairs, subject oda.Subject) (oda.Certificate, error) {
	if _, isRSA := pairs.ca.(*oda.RSAPrivate); !isRSA {
		return pairs.ca.Certify(oda.Issuer, subject, pairs.issuer.Public(), nil)
	}
	parts, err := job.Memo.Recall(fmt.Sprintf("%X %X %X", pairs.ca.Public(), pairs.issuer.Public(), subject), func() ([][]byte, error) {
		certificate, err := pairs.ca.Certify(oda.Issuer, subject, pairs.issuer.Public(), nil)
		return [][]byte{certificate.Signed, certificate.Remainder, certificate.Exponent}, err
	})
	return oda.Certificate{Signed: parts[0], Remainder: parts[1], Exponent: parts[2]}, err
}

// objects returns the values of chainTags for a path's static data.
func (c *cashChain) objects(static []byte) (emv.Objects, error) {
	if objects, ok := c.signed[string(static)]; ok {
		return objects, nil
	}
	certificate, err := c.issuer.Certify(oda.Card, c.subject, c.card.Public(), static)
	if err != nil {
		return nil, err
	}
	signature, err := c.issuer.SignStatic([2]byte{}, static)
	if err != nil {
		return nil, err
	}
	c.signed[string(static)] = slices.Concat(c.common, emv.Objects{
		{Tag: emv.CardCertificate, Value: c.bad.spoil(badCard, certificate.Signed)},
		{Tag: emv.CardRemainder, Value: certificate.Remainder},
		{Tag: emv.CardExponent, Value: certificate.Exponent},
		{Tag: emv.StaticSignature, Value: c.bad.spoil(badStatic, signature)},
	})
	return c.signed[string(static)], nil
}
