// Package transitcard issues the transit user card, by EMV CPS over SCP02.
package transitcard

import (
	"errors"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/cps"
	"github.com/softcos/softcos/internal/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// Profile is the fields of a user card's profile.
type Profile struct {
	issuing.Common `yaml:",inline"`
	CashFields     `yaml:",inline"`

	Applications Applications `yaml:"applications"`
	Algorithms   Algorithms   `yaml:"algorithms"`

	Number      value.Digits `yaml:"number"` // 19 digits: the PAN, and after a 0 the purse's serial
	PANSequence value.Byte   `yaml:"pan-sequence"`
	Issuer      iso7816.Hex  `yaml:"issuer"`
	Province    value.Digits `yaml:"province"`
	City        value.Digits `yaml:"city"`
	Starts      value.Date   `yaml:"starts"`
	Expires     value.Date   `yaml:"expires"`

	Balance      value.Fen `yaml:"balance"`
	BalanceLimit value.Fen `yaml:"balance-limit"`
	Overdraft    value.Fen `yaml:"overdraft"`
	Overdrawn    value.Fen `yaml:"overdrawn"`
}

// Applications says which applications the card keeps.
type Applications struct {
	PSE   value.Switch `yaml:"pse"`
	PPSE  value.Switch `yaml:"ppse"`
	Purse value.Switch `yaml:"purse"`
	Cash  value.Switch `yaml:"cash"`
}

// Algorithms says which ciphers get keys. With 3DES goes RSA, and with SM4 goes SM2.
type Algorithms struct {
	TripleDES value.Switch `yaml:"3des"`
	SM4       value.Switch `yaml:"sm4"`
}

// content is what personalizes one application.
type content struct {
	groupings []cps.Grouping // secret ones in clear
	keys      []keyOrder
}

// keyOrder asks the issuer to put a key on the card, from the key set or a key card.
type keyOrder struct {
	cps.KeyHeader
	// value, if given, is the key as the card stores it. Otherwise that is the
	// profile's card key of the type's name, or else the master under factors.
	value []byte
	// master defaults to the type's name, and factors to that name's path in
	// the profile or the key set. Keys ac, mac and enc get odd parity.
	master  string
	factors [][]byte
}

// suites lists the ciphers that get keys. A key card has no SM4.
func (p *Profile) suites(job *issuing.Job) []keys.Suite {
	var suites []keys.Suite
	if p.Algorithms.TripleDES {
		suites = append(suites, keys.TripleDES)
	}
	if bool(p.Algorithms.SM4) && job.KeyCard == nil {
		suites = append(suites, keys.SM4)
	}
	return suites
}

// factor returns the 8 bytes of the factor province, issuer, serial or pan.
func (p *Profile) factor(name keys.Factor) []byte {
	switch name {
	case keys.ByProvince:
		return append(p.Province.BCD(), 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF)
	case keys.ByIssuer:
		return p.Issuer
	case keys.ByPAN:
		return append(p.Number.BCD()[3:], byte(p.PANSequence))
	default:
		return p.Number.BCD()[2:]
	}
}

// management returns the purse's file 0017, which starts with country, province and city.
func (p *Profile) management() []byte {
	file := make([]byte, 60)
	copy(file, iso7816.MustHex("00000156"+string(p.Province+p.City)+"000101"))
	return file
}

// Check implements issuing.Profile.
func (p *Profile) Check() error { return errors.ErrUnsupported }

// Blank implements issuing.Profile.
func (p *Profile) Blank(*issuing.Job) (*card.Card, error) { return nil, errors.ErrUnsupported }

// Issue implements issuing.Profile.
func (p *Profile) Issue(*issuing.Job) error { return errors.ErrUnsupported }
