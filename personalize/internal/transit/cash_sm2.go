package transit

import (
	"bytes"
	"cmp"
	"errors"
	"io"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// CashSM2 holds the SM2 key pairs.
type CashSM2 struct {
	CAIndex           value.Byte  `yaml:"ca-index"`
	CA                SM2Key      `yaml:"ca"`
	Issuer            SM2Key      `yaml:"issuer"`
	Card              SM2Key      `yaml:"card"`
	IssuerCertificate iso7816.Hex `yaml:"issuer-certificate"`
}

// SM2Key is a pair given in PEM or by its private value, or generated. The zero SM2Key is the test pair.
type SM2Key struct {
	Generate value.Switch `yaml:"generate"`
	D        iso7816.Hex  `yaml:"d"`
	PEM      sm2PEM       `yaml:"pem"`
}

// sm2PEM holds the private value.
type sm2PEM []byte

func (k *sm2PEM) UnmarshalText(text []byte) error {
	pair, err := pki.ParseSM2PEM(text)
	*k = pair.D
	return err
}

func (k SM2Key) private() []byte {
	if len(k.PEM) > 0 {
		return k.PEM
	}
	return k.D
}

func (k SM2Key) check(field string) error {
	if len(k.private()) == 0 {
		return nil
	}
	if bool(k.Generate) || (len(k.D) > 0 && len(k.PEM) > 0) {
		return issuing.Invalid(field, "give just one of pem, d and generate")
	}
	if _, err := pki.NewSM2Pair(k.private()); err != nil {
		return &issuing.FieldError{Path: field + ".d", Err: err}
	}
	return nil
}

func (s CashSM2) check() error {
	const certificateSize = 142
	if s.CA.Generate {
		return issuing.Invalid("cash.sm2.ca", "give pem or d: no terminal would know a generated CA key")
	}
	if err := cmp.Or(s.CA.check("cash.sm2.ca"), s.Issuer.check("cash.sm2.issuer"), s.Card.check("cash.sm2.card")); err != nil || len(s.IssuerCertificate) == 0 {
		return err
	}
	if pair, err := pki.NewSM2Pair(s.Issuer.private()); err != nil || len(s.IssuerCertificate) != certificateSize || !bytes.Contains(s.IssuerCertificate, pair.Public) {
		return issuing.Invalid("cash.sm2.issuer-certificate", "it must be %d bytes, and hold the public key that goes with the private key in cash.sm2.issuer", certificateSize)
	}
	return nil
}

func (k SM2Key) pair(test func() pki.SM2Pair, random io.Reader) (*oda.SM2Private, error) {
	var pair pki.SM2Pair
	var err error
	switch {
	case len(k.private()) > 0:
		pair, err = pki.NewSM2Pair(k.private())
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
