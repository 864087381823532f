// Package psam is the terminal's security module of SmartCOS-PSAM 1.3, and its
// mother card, which hands keys to other cards.
//
// Blank returns one as it leaves the factory. For a working one, issue the
// profile "psam" with package personalize.
package psam

import (
	"slices"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
)

// Factory is what the manufacturer fixes in a PSAM.
type Factory struct {
	ChipSerial    [8]byte // ends the ATR
	TransportCode [8]byte // opens the blank card
	Mother        bool
}

// Blank returns a PSAM with no files.
func Blank(settings card.Settings, factory Factory) (*card.Card, error) {
	return card.New(cardType.Holding(&state{
		ChipSerial:     factory.ChipSerial[:],
		Mother:         factory.Mother,
		TransportCode:  factory.TransportCode[:],
		TransportTries: tries{Limit: transportTryLimit, Left: transportTryLimit},
	}), settings)
}

// NewMemory returns an empty memory of this card type. It is for package applet.
func NewMemory() chip.Memory { return cardType.Holding(new(state)) }

var cardType = chip.Type[state]{Name: "psam", Boot: boot, NewDecoder: psamwire.NewDecoder}

// The status words that ISO/IEC 7816-4 does not name (6.2).
const (
	statusOutOfOrder iso7816.Status = 0x6901
	statusLocked     iso7816.Status = 0x9303
	statusNoKey      iso7816.Status = 0x9403
)

const (
	claSecureMessage = 0x04 // a bit of the class
)

var (
	commonRoutes = chip.Routes[*applet]{
		{INS: iso7816.InsSelect, CLA: []byte{0x00}, Handle: (*applet).selectFile},
		{INS: iso7816.InsReadBinary, CLA: []byte{0x00}, Handle: (*applet).readBinary},
		{INS: iso7816.InsReadRecord, CLA: []byte{0x00}, Handle: (*applet).readRecord},
		{INS: iso7816.InsUpdateBinary, CLA: []byte{0x00, 0x04}, Handle: (*applet).updateBinary},
		{INS: iso7816.InsUpdateRecord, CLA: []byte{0x00, 0x04}, Handle: (*applet).updateRecord},
		{INS: iso7816.InsAppendRecord, CLA: []byte{0x00, 0x04}, Handle: (*applet).appendRecord},
		{INS: iso7816.InsGetChallenge, CLA: []byte{0x00}, Handle: (*applet).getChallenge},
		{INS: iso7816.InsExternalAuthenticate, CLA: []byte{0x00}, Handle: (*applet).externalAuthenticate},
		{INS: iso7816.InsInternalAuthenticate, CLA: []byte{0x00}, Handle: (*applet).internalAuthenticate},
		{INS: iso7816.InsCreateFile, CLA: []byte{0x80}, Handle: (*applet).createFile},
		{INS: psamwire.InsErase, CLA: []byte{0x80}, Handle: (*applet).erase},
		{INS: psamwire.InsWriteKey, CLA: []byte{0x80, 0x84}, Handle: (*applet).writeKey},
		{INS: psamwire.InsApplicationBlock, CLA: []byte{0x84}, Handle: (*applet).applicationBlock},
		{INS: psamwire.InsApplicationUnblock, CLA: []byte{0x84}, Handle: (*applet).applicationUnblock},
		{INS: psamwire.InsCardBlock, CLA: []byte{0x84}, Handle: (*applet).cardBlock},
		{INS: iso7816.InsVerify, CLA: []byte{0x00}, Handle: (*applet).verify},
		{INS: psamwire.InsChangePIN, CLA: []byte{0x80}, Handle: (*applet).changeOrReloadPIN},
		{INS: psamwire.InsPINUnblock, CLA: []byte{0x84}, Handle: (*applet).pinUnblock},
		{INS: psamwire.InsUnblock, CLA: []byte{0x80}, Handle: (*applet).unblockWithSuperPIN},
		// Package card answers it in class 00. The row makes any other class 6E00, not 6D00.
		{INS: iso7816.InsGetResponse, CLA: []byte{0x00}},
	}
	psamRoutes = append(chip.Routes[*applet]{
		{INS: psamwire.InsInitPurchase, CLA: []byte{0x80}, Handle: (*applet).initForPurchase},
		{INS: psamwire.InsCreditSAM, CLA: []byte{0x80}, Handle: (*applet).creditForPurchase},
		{INS: psamwire.InsInitCrypt, CLA: []byte{0x80}, Handle: (*applet).initForCrypt},
		{INS: psamwire.InsCrypt, CLA: []byte{0x80}, Handle: (*applet).crypt},
	}, commonRoutes...)
	motherRoutes = append(chip.Routes[*applet]{
		{INS: psamwire.InsOutKey, CLA: []byte{0x80}, Handle: (*applet).outKey},
	}, commonRoutes...)
)

type applet struct {
	state  *state
	chip   *chip.Chip
	routes chip.Routes[*applet]

	visit
	security securityStates
	granted  *grant // by the latest command, or nil
}

// visit is all that selecting a directory starts afresh.
type visit struct {
	dir       *directory // nil only while there is no MF
	file      *fs.File
	record    int // the record pointer; 0 until a command sets it
	purchase  *purchase
	temporary *temporaryKey
}

func boot(s *state, hardware *chip.Chip) (chip.Applet, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	a := &applet{state: s, chip: hardware, routes: psamRoutes}
	if s.Mother {
		a.routes = motherRoutes
	}
	a.Reset()
	return a, nil
}

func (a *applet) Process(cmd iso7816.Command) ([]byte, error) {
	a.granted = nil
	route, err := a.routes.Find(cmd)
	if err != nil {
		return nil, err
	}
	if err := a.checkLocks(cmd); err != nil {
		return nil, err
	}
	return route.Handle(a, cmd)
}

func (a *applet) Reset() {
	a.security, a.granted = securityStates{}, nil
	a.enter(a.state.mf())
}

func (a *applet) enter(dir *directory) { a.visit, a.security.df = visit{dir: dir}, 0 }

// Interrupt forgets what rests on a change that has been undone. All else outlasts a refusal.
func (a *applet) Interrupt() {
	if g := a.granted; g != nil && g.key.Tries.Left != g.key.Tries.Limit {
		a.security = g.before
	}
	switch {
	case !slices.Contains(a.state.Directories, a.dir):
		a.enter(a.state.mf())
	case !slices.Contains(a.dir.Files, a.file) && !slices.Contains(a.state.mf().Files, a.file):
		a.file, a.record = nil, 0
	}
}

func (a *applet) Blocked() error {
	return a.checkLocks(iso7816.Command{INS: iso7816.InsGetResponse})
}

// checkLocks refuses what the life cycle of the card, or of the current directory, rules out.
func (a *applet) checkLocks(cmd iso7816.Command) error {
	switch {
	case a.state.Blocked:
		return iso7816.Refuse(iso7816.FunctionNotSupported, clause.PSAM+"7.7", "CARD BLOCK has blocked the card for good")
	case a.state.TransportTries.exhausted():
		return iso7816.Refuse(iso7816.FunctionNotSupported, clause.PSAM+"7.1", "%d wrong transport codes have locked the card for good", transportTryLimit)
	case a.dir == nil && (cmd.INS == psamwire.InsErase || cmd.INS == iso7816.InsCreateFile && cmd.P1P2() == createMF):
		return nil
	case a.dir == nil:
		return iso7816.Refuse(iso7816.FunctionNotSupported, clause.PSAM+"7.1", "the card is blank: create the MF first")
	case maySelectDirectory(cmd): // SELECT checks the directory that it finds
		return nil
	case a.requireLivingMF() != nil, a.dir.State == active:
		return a.requireLivingMF()
	case a.dir.State == locked:
		return a.dir.requireActive()
	}
	switch cmd.INS {
	case iso7816.InsGetChallenge, iso7816.InsGetResponse, iso7816.InsExternalAuthenticate, psamwire.InsApplicationBlock, psamwire.InsApplicationUnblock, psamwire.InsCardBlock:
		return nil
	case iso7816.InsSelect, iso7816.InsReadBinary, iso7816.InsReadRecord, iso7816.InsUpdateBinary, iso7816.InsUpdateRecord, iso7816.InsAppendRecord, iso7816.InsCreateFile:
		return a.dir.requireActive()
	default:
		return a.dir.refuseBlocked(iso7816.ConditionsNotMet)
	}
}

// requireLivingMF refuses whatever a DF would do once the MF above it is locked for good.
func (a *applet) requireLivingMF() error {
	if mf := a.state.mf(); a.dir != mf && mf.State == locked {
		return iso7816.Refuse(iso7816.FunctionNotSupported, clause.PSAM+"7.9", "the MF is locked for good, and with it %v", a.dir)
	}
	return nil
}

// IsBlank implements chip.Surveyable.
func (a *applet) IsBlank() bool { return a.state.mf() == nil && !a.state.dead() }

// Selections implements chip.Surveyable.
func (a *applet) Selections() (selections []iso7816.Command) {
	for _, dir := range a.state.Directories {
		selections = append(selections, iso7816.Command{INS: iso7816.InsSelect, Data: dir.ID.Bytes()})
	}
	return selections
}

// Forgets implements chip.Forgetful. The MF's security state outlasts SELECT.
func (a *applet) Forgets(cmd iso7816.Command) bool {
	return maySelectDirectory(cmd) && cmd.P1P2() != nextByName && a.file == nil && a.security == securityStates{}
}

// Identity gives the ATR of clause 4, which is one for T=0.
func (a *applet) Identity() (atr, uid []byte) {
	const version, maker1, maker2 = 0x13, 0x86, 0x38
	uid = a.state.ChipSerial[:4]
	if a.chip.Interface != iso7816.T0 {
		return nil, uid
	}
	historical := append([]byte{version, a.state.statusByte(), maker1, maker2}, a.state.ChipSerial...)
	if file := a.state.atrFile(); file != nil {
		historical = file.Data
	}
	return append([]byte{0x3B, 0x60 | byte(len(historical)), 0x00, 0x02}, historical...), uid
}
