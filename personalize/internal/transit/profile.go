// Package transit issues the transit user card, by EMV CPS over SCP02.
package transit

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// Profile is the fields of a user card's profile.
type Profile struct {
	issuing.Common  `yaml:",inline"`
	CashFields      `yaml:",inline"`
	PurseFields     `yaml:",inline"`
	SelectionFields `yaml:",inline"`

	// LeftBlank leaves the card as it comes from the factory.
	LeftBlank  value.Switch `yaml:"blank"`
	KeyData    iso7816.Hex  `yaml:"keydata"`
	KMCVersion value.Byte   `yaml:"kmc-version"`
	SCPCounter hexCounter   `yaml:"scp-counter"`

	Applications  Applications  `yaml:"applications"`
	Algorithms    Algorithms    `yaml:"algorithms"`
	State         cardState     `yaml:"state"`
	SM4Cryptogram sm4Cryptogram `yaml:"sm4-cryptogram"`
	EmptyRecords  emptyRecords  `yaml:"empty-records"`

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

	PIN         pinDigits    `yaml:"pin"`
	PINTryLimit value.Count  `yaml:"pin-try-limit"`
	PINTries    *value.Count `yaml:"pin-tries"` // left; nil for all

	CardKeys map[string]cardKey                  `yaml:"card-keys"`
	KeyPaths map[string]issuing.List[pathFactor] `yaml:"key-paths"`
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

// none is how a profile says that the card lacks something.
const none = "none"

type cardState string

// cardStates is in the order of their codes in DGI BF01.
var cardStates = []cardState{"active", "blocked", "locked"}

func (s *cardState) UnmarshalText(text []byte) (err error) {
	*s, err = value.OneOf(text, cardStates...)
	return err
}

type sm4Cryptogram string

const leftHalf sm4Cryptogram = "left"

func (c *sm4Cryptogram) UnmarshalText(text []byte) (err error) {
	*c, err = value.OneOf(text, "xor", leftHalf)
	return err
}

type emptyRecords string

const zeroRecords emptyRecords = "zeros"

func (e *emptyRecords) UnmarshalText(text []byte) (err error) {
	*e, err = value.OneOf(text, "absent", zeroRecords)
	return err
}

// pinDigits is empty for a card without a PIN.
type pinDigits value.Digits

func (d *pinDigits) UnmarshalText(text []byte) error {
	if *d = ""; value.Name(string(text)) == none {
		return nil
	}
	if err := (*value.Digits)(d).UnmarshalText(text); err != nil || len(*d) < 4 || len(*d) > 12 {
		return fmt.Errorf("%q is not a PIN: want 4 to 12 digits, or none", text)
	}
	return nil
}

type hexCounter uint16

func (c *hexCounter) UnmarshalText(text []byte) error {
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(value.Clean(string(text))), "0x"), 16, 16)
	if *c = hexCounter(n); err != nil {
		return fmt.Errorf("%q is not two bytes in hex, such as 0001", text)
	}
	return nil
}

// Check implements issuing.Profile.
func (p *Profile) Check() error {
	checks := []func() error{p.checkFactory, p.checkKeys}
	if !p.LeftBlank {
		checks = append(checks, p.checkIssuable, p.checkIdentity, p.checkMoney, p.checkPIN, p.checkSelection, p.checkFares)
		if p.Applications.Purse {
			checks = append(checks, p.checkPurse)
		}
		if p.Applications.Cash {
			checks = append(checks, p.checkCash)
		}
	} else {
		checks = append(checks, p.checkBlank)
	}
	for _, check := range checks {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func (p *Profile) checkFactory() error {
	if p.KeyData != nil {
		return issuing.WantBytes("keydata", p.KeyData, 10)
	}
	return nil
}

// checkBlank refuses the fields of an issued card, which would have no effect.
func (p *Profile) checkBlank() error {
	issued := *p
	issued.Common, issued.LeftBlank, issued.KeyData, issued.KMCVersion, issued.SCPCounter, issued.CardKeys = issuing.Common{}, false, nil, 0, 0, nil
	fields := reflect.ValueOf(issued)
	for _, field := range reflect.VisibleFields(fields.Type()) {
		if name, _, _ := strings.Cut(field.Tag.Get("yaml"), ","); name != "" && !fields.FieldByIndex(field.Index).IsZero() {
			return issuing.Invalid(name, "a blank card has none; start from the profile transit for an issued card, and from blank-transit for a blank one")
		}
	}
	return nil
}

func (p *Profile) checkIssuable() error {
	const channels = 5 // one for each application, and one for the security domain
	switch {
	case !bool(p.Applications.Purse || p.Applications.Cash):
		return issuing.Invalid("applications", "the card needs the purse or cash")
	case !bool(p.Algorithms.TripleDES || p.Algorithms.SM4):
		return issuing.Invalid("algorithms", "the card needs 3des or sm4")
	case p.SCPCounter > math.MaxUint16-channels:
		return issuing.Invalid("scp-counter", "%04X leaves too few secure channels to issue the card: want at most %04X", uint16(p.SCPCounter), math.MaxUint16-channels)
	}
	return nil
}

func (p *Profile) checkIdentity() error {
	for _, field := range []struct {
		name   string
		digits value.Digits
		want   int
	}{{"number", p.Number, 19}, {"province", p.Province, 4}, {"city", p.City, 4}} {
		if len(field.digits) != field.want {
			return issuing.Invalid(field.name, "%d digits, want %d", len(field.digits), field.want)
		}
	}
	if p.Starts == (value.Date{}) {
		return issuing.Invalid("starts", "missing: want a date, such as 2020-01-01")
	}
	if p.Expires == (value.Date{}) {
		return issuing.Invalid("expires", "missing: want a date, such as 2040-12-31")
	}
	return issuing.WantBytes("issuer", p.Issuer, 8)
}

func (p *Profile) checkMoney() error {
	const maxBalance, maxOverdraft value.Fen = math.MaxUint32, 0xFFFFFF // as the purse's answers hold them
	switch {
	case p.BalanceLimit > maxBalance:
		return issuing.Invalid("balance-limit", "%v is more than the card can hold, %v", p.BalanceLimit, maxBalance)
	case p.Balance > p.BalanceLimit:
		return issuing.Invalid("balance", "%v is more than the balance-limit, %v", p.Balance, p.BalanceLimit)
	case p.Overdraft > min(maxOverdraft, maxBalance-p.BalanceLimit):
		return issuing.Invalid("overdraft", "%v is more than the card can hold, %v", p.Overdraft, min(maxOverdraft, maxBalance-p.BalanceLimit))
	case p.Overdrawn > p.Overdraft:
		return issuing.Invalid("overdrawn", "%v is more than the overdraft, %v", p.Overdrawn, p.Overdraft)
	case p.Overdrawn > 0 && p.Balance > 0:
		return issuing.Invalid("overdrawn", "a card is overdrawn only once its balance is 0, but that is %v", p.Balance)
	}
	return nil
}

func (p *Profile) checkFares() error {
	_, err := p.fareRecords()
	return err
}

func (p *Profile) checkPIN() error {
	const mostTries = 15 // as 63Cx counts them
	switch {
	case p.PIN == "":
	case p.PINTryLimit < 1 || p.PINTryLimit > mostTries:
		return issuing.Invalid("pin-try-limit", "%d, want 1 to %d", p.PINTryLimit, mostTries)
	case p.PINTries != nil && *p.PINTries > p.PINTryLimit:
		return issuing.Invalid("pin-tries", "%d is more than the pin-try-limit, %d", *p.PINTries, p.PINTryLimit)
	}
	return nil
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
