// Package transit is the transit user card: a payment directory, an e-purse and
// electronic cash over one account, personalized by EMV CPS over SCP02.
//
// Get an issued card from package personalize.
package transit

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/applet/transit/internal/ecash"
	"github.com/softcos/softcos/applet/transit/internal/purse"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Factory is what the manufacturer puts on a blank card (transit security specification, 13.2).
type Factory struct {
	KeyData          [10]byte
	KMCVersion       byte
	SequenceCounter  uint16
	KENC, KMAC, KDEK [16]byte
	// TransportKey guards WRITE KEY. It is 16 bytes, or nil for KDEK.
	TransportKey []byte
}

// Blank returns a card as it leaves the factory.
func Blank(settings card.Settings, factory Factory) (*card.Card, error) {
	key := func(b []byte) keys.Key { return keys.Key{Suite: keys.TripleDES, Value: slices.Clone(b)} }
	blank := &state{UID: uidOf(""), Account: account.Factory(), Purse: purse.Factory(), Domain: domain{
		KeyData: factory.KeyData[:], KMCVersion: value.Byte(factory.KMCVersion), Counter: factory.SequenceCounter,
		CardKeys:   cps.CardKeys{Enc: key(factory.KENC[:]), MAC: key(factory.KMAC[:]), DEK: key(factory.KDEK[:])},
		Production: make(iso7816.Hex, productionSize),
	}}
	if factory.TransportKey != nil {
		blank.Domain.Transport = key(factory.TransportKey)
	}
	return card.New(cardType.Holding(blank), settings)
}

// NewMemory returns an empty memory of this card type. It is for package applet.
func NewMemory() chip.Memory { return cardType.Holding(new(state)) }

var cardType = chip.Type[state]{Name: "transit", Boot: boot, NewDecoder: transitwire.NewDecoder}

type state struct {
	UID     iso7816.Hex     `json:"default_uid"` // follows the number that the card was issued with
	Domain  domain          `json:"security_domain"`
	Account account.Account `json:"account"`
	PSE     app.Base        `json:"pse"`
	PPSE    app.Base        `json:"ppse"`
	Purse   purse.State     `json:"purse"`
	Cash    ecash.State     `json:"cash"`
}

// domain is the issuer security domain, which the applications' channels share.
type domain struct {
	KeyData    iso7816.Hex `json:"keydata"`
	KMCVersion value.Byte  `json:"kmc_version"`
	Counter    uint16      `json:"sequence_counter"`
	cps.CardKeys
	Transport  keys.Key    `json:"transport_key,omitzero"`
	Production iso7816.Hex `json:"production_data"` // DGI 9F66
}

const productionSize = 8

func (d *domain) transportKey() keys.Key {
	if d.Transport.IsZero() {
		return d.DEK
	}
	return d.Transport
}

func (d *domain) validate() error {
	if len(d.KeyData) != 10 || len(d.Production) != productionSize {
		return errors.New("KEYDATA is 10 bytes, and the production data 8")
	}
	for _, key := range []keys.Key{d.Enc, d.MAC, d.DEK, d.transportKey()} {
		if key.Suite != keys.TripleDES || len(key.Value) != 16 {
			return errors.New("the personalization keys are 16 bytes of 3DES")
		}
	}
	return nil
}

// uidOf returns 5C and the last three bytes of a card number.
func uidOf(number string) iso7816.Hex {
	const digits = 6
	if end, err := iso7816.ParseHex(number[max(len(number)-digits, 0):]); err == nil && len(end) == digits/2 {
		return append(iso7816.Hex{0x5C}, end...)
	}
	return iso7816.Hex{0x5C, 0, 0, 0}
}

// member is an application in its place on the card.
type member struct {
	app.Application
	base       *app.Base
	key, title string // in show, and in refusals
	usualName  []byte
	usesMoney  bool
}

// names returns the names by which SELECT finds the application.
func (m *member) names() []iso7816.Hex {
	switch {
	case m.base.Life == app.Deleted:
		return nil
	case m.base.Life == app.Personalized && len(m.base.Names) > 0:
		return m.base.Names
	}
	return []iso7816.Hex{m.usualName}
}

// name is the first of them, or that which a deleted application had.
func (m *member) name() []byte { return append(slices.Clip(m.names()), m.usualName)[0] }

func boot(s *state, hardware *chip.Chip) (chip.Applet, error) {
	if err := cmp.Or(s.Domain.validate(), s.Account.Validate(), s.PSE.Validate(), s.PPSE.Validate(), s.Purse.Validate(), s.Cash.Validate()); err != nil {
		return nil, err
	}
	if len(s.UID) != 4 {
		return nil, fmt.Errorf("the default UID is %d bytes, want 4", len(s.UID))
	}
	env := func(base *app.Base) *app.Env { return &app.Env{Base: base, Account: &s.Account, Chip: hardware} }
	wallet, err := purse.New(&s.Purse, env(&s.Purse.Base))
	if err != nil {
		return nil, fmt.Errorf("the purse: %w", err)
	}
	cash, err := ecash.New(&s.Cash, env(&s.Cash.Base))
	if err != nil {
		return nil, fmt.Errorf("electronic cash: %w", err)
	}
	a := &applet{state: s, chip: hardware, wallet: wallet, cashNumber: cash.Number}
	a.pse = &member{&directory{env(&s.PSE), a, true}, &s.PSE, "pse", "the PSE", []byte(cps.NamePSE), false}
	a.ppse = &member{&directory{env(&s.PPSE), a, false}, &s.PPSE, "ppse", "the PPSE", []byte(cps.NamePPSE), false}
	a.cash = &member{cash, &s.Cash.Base, "cash", "electronic cash", []byte(cps.NameCash), true}
	a.purse = &member{wallet, &s.Purse.Base, "purse", "the purse", []byte(cps.NamePurse), true}
	a.members = []*member{a.pse, a.ppse, a.cash, a.purse}
	a.Reset()
	return a, nil
}
