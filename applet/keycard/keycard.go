// Package keycard is the key master card, its authentication card and the
// working master card of the key management card specification: one card type
// with three roles. Get one from package personalize.
package keycard

import (
	"bytes"
	"slices"

	"github.com/softcos/softcos/applet/internal/standard"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/decode"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

var cardType = chip.Type[state]{
	Name:       "keycard",
	Transport:  chip.Transport{ZeroLeTakesAll: true}, // 1.1
	Boot:       boot,
	NewDecoder: func() decode.Decoder { return keycardwire.Decoder{} },
}

// NewMemory returns an empty memory of this card type. It is for package applet.
func NewMemory() chip.Memory { return cardType.Holding(new(state)) }

// Blank returns a card as it leaves the factory: the default PINs, a zero
// enterprise ID and only its top key, at the test value. It is for package personalize.
func Blank(role keycardwire.Role, aid []byte, settings card.Settings) (*card.Card, error) {
	if err := role.UnmarshalText([]byte(role)); err != nil {
		return nil, err
	}
	top := keycardwire.Kinds[role].Top()
	factoryPIN := func() pin { return pin{Value: iso7816.Hex(keycardwire.DefaultPIN), Tries: maxTries} }
	return card.New(cardType.Holding(&state{
		Role: role, AID: bytes.Clone(aid), EnterpriseID: make([]byte, keycardwire.IDSize),
		PINs: pins{Main: factoryPIN(), Application: factoryPIN(), Export: factoryPIN()},
		Keys: []record{newRecord(keycardwire.MasterAttributes(top.Type), keys.Set{}.Key(top.Name, keys.TripleDES).Value)},
	}), settings)
}

type applet struct {
	*state
	chip *chip.Chip
	kind keycardwire.Kind
	role *role
	session
}

// session is all that a reset forgets.
type session struct {
	verified      [keycardwire.ExportPIN + 1]bool
	authenticated [keycardwire.WorkingCardKey - keycardwire.AuthCardKey + 1]bool
	generation    generation
	// random is what a working card's latest FCI held, and delivered the key that it has given a terminal since.
	random    []byte
	delivered keys.Key
}

func boot(s *state, hardware *chip.Chip) (chip.Applet, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	return &applet{state: s, chip: hardware, kind: keycardwire.Kinds[s.Role], role: roles[s.Role]}, nil
}

func (a *applet) Process(cmd iso7816.Command) ([]byte, error) {
	route, err := a.role.routes.Find(cmd)
	if err != nil || cmd.INS != keycardwire.InsGenerateKey {
		a.generation = generation{} // table 8-2-9
	}
	if err == nil {
		return route.Handle(a, cmd)
	}
	if !slices.ContainsFunc(a.role.routes, func(r chip.Route[*applet]) bool { return r.INS == cmd.INS }) {
		return nil, iso7816.Refuse(iso7816.UnknownInstruction, clause.ISO, "the %s has no instruction %02X", a.kind.Title, cmd.INS)
	}
	if cmd.CLA == proprietaryClass[0] && cmd.INS == keycardwire.InsExportToTerminal {
		return nil, iso7816.Refuse(iso7816.UnknownClass, clause.KeyCards+"3.2.2",
			"only a working master card has EXPORT KEY and EXPORT DATA: to the %s, instruction C0 is GET RESPONSE, of class 00", a.kind.Title)
	}
	return nil, err
}

func (a *applet) Reset() { a.session = session{} }

// Interrupt takes back a right that was granted by a command whose restored tries could not be saved.
func (a *applet) Interrupt() {
	a.generation = generation{}
	for _, id := range keycardwire.PINIDs {
		a.verified[id] = a.verified[id] && a.PINs.byID(id).Tries == maxTries
	}
	for _, key := range a.Keys {
		if t := key.Attributes.Type; keycardwire.IsMaster(t) && key.Tries < maxTries {
			*a.proof(t) = false
		}
	}
}

func (a *applet) Blocked() error { return nil }

// IsBlank implements chip.Surveyable.
func (a *applet) IsBlank() bool {
	return len(a.Keys) == 1 && bytes.Equal(a.EnterpriseID, make([]byte, keycardwire.IDSize))
}

// Selections implements chip.Surveyable.
func (a *applet) Selections() []iso7816.Command { return nil }

func (a *applet) Identity() (atr, uid []byte) { return nil, []byte{0x4B, 0x00, 0x00, a.kind.Code} }

// selectApplication (F0 A4) tells the card's role. The application is current without it.
func (a *applet) selectApplication(cmd iso7816.Command) ([]byte, error) {
	const clause, first, next = clause.KeyCards + "1.1.6", 0x0400, 0x0402
	if err := chip.WantP1P2(cmd, clause, first, next); err != nil {
		return nil, err
	}
	if err := standard.SelectOnly(cmd, clause, a.AID); err != nil {
		return nil, err
	}
	if a.Role == keycardwire.Working {
		a.random, a.delivered = a.chip.Random(keycardwire.RandomSize), keys.Key{}
	}
	return keycardwire.FCI{AID: a.AID, Role: a.Role, Random: a.random}.Bytes(), nil
}

// wantForm makes the checks that open most commands.
func wantForm(cmd iso7816.Command, clause, fields string, size int, p1p2 ...uint16) error {
	if err := chip.WantP1P2(cmd, clause, p1p2...); err != nil {
		return err
	}
	return chip.WantData(cmd, clause, fields, size)
}
