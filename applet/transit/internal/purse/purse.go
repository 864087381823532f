// Package purse is the user card's e-purse (transit terminal specification, 9).
package purse

import (
	"errors"
	"strings"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// The purse's own status words.
const (
	statusOutOfOrder   iso7816.Status = 0x6901
	statusWrongMAC     iso7816.Status = 0x9302
	statusLocked       iso7816.Status = 0x9303
	statusLowBalance   iso7816.Status = 0x9401
	statusCounterFull  iso7816.Status = 0x9402
	statusKeyIndex     iso7816.Status = 0x9403
	statusNoProof      iso7816.Status = 0x9406
	statusRecordLocked iso7816.Status = 0x9407
)

// State is the purse's persistent state, apart from the account.
type State struct {
	app.Base
	OnlineCounter  uint16  `json:"online_counter"`
	OfflineCounter uint16  `json:"offline_counter"`
	Proofs         []proof `json:"proofs,omitempty"` // the latest of each type
	// The wrong MACs in a row under the maintain and unblock keys.
	MaintainFailures uint8 `json:"maintain_failures,omitzero"`
	UnblockFailures  uint8 `json:"unblock_failures,omitzero"`

	ID        fs.ID `json:"id,omitzero"`          // the purse's own file identifier, if it has one
	BySFIOnly bool  `json:"by_sfi_only,omitzero"` // SELECT finds no elementary file
	// Serial numbers a card whose file 0015 is not the standard's. No command reads it.
	Serial iso7816.Hex `json:"serial,omitempty"`
}

const serialSize = 10

// proof is what GET TRANSACTION PROVE answers.
type proof struct {
	Type    value.Byte  `json:"type"`
	Counter uint16      `json:"counter"` // after the increment
	MAC     iso7816.Hex `json:"mac"`     // a purchase's MAC2 or an unload's MAC3, else zeros
	TAC     iso7816.Hex `json:"tac"`     // zeros for an unload
}

// Factory returns the state of a blank purse. File 0015 comes with its content.
func Factory() State {
	s := State{Base: app.Base{Shared: iso7816.Hex{account.FaresSFI, account.TripsSFI}}}
	for sfi := byte(transitwire.PurseHolderSFI); sfi <= transitwire.PurseLocalSFI; sfi++ {
		file, _ := transitwire.StandardPurseFile(sfi)
		s.PutFile(file)
	}
	return s
}

// Application is the purse.
type Application struct {
	env   *app.Env
	state *State
	money *account.Account
	open  *transaction
}

// New returns the purse, or what is wrong with a state from a damaged image.
func New(state *State, env *app.Env) (*Application, error) {
	a := &Application{env: env, state: state, money: env.Account}
	for _, p := range state.Proofs {
		if len(p.MAC) != macSize || len(p.TAC) != macSize {
			return nil, errors.New("a proof's MAC and TAC are 4 bytes each")
		}
	}
	public, log := env.File(transitwire.PursePublicSFI), env.File(transitwire.PurseLogSFI)
	if !a.declared(transitwire.PursePublicSFI) && (public == nil && state.Life == app.Personalized || public != nil && !transitwire.IsStandardPurseFile(public)) {
		return nil, errors.New("file 0015 must be 30 bytes")
	}
	if !a.declared(transitwire.PurseLogSFI) && (log == nil || !transitwire.IsStandardPurseFile(log)) {
		return nil, errors.New("file 0018 must be cyclic, with records of 23 bytes")
	}
	return a, nil
}

const (
	claISO   = 0x00
	claPlain = 0x80
)

type handler = func(*Application, iso7816.Command) ([]byte, error)

var (
	iso, plain = []byte{claISO}, []byte{claPlain}
	secured    = []byte{0x04, 0x84}
	writing    = []byte{claISO, 0x04, 0x84} // CLA 00 is known, and refused for want of a MAC
)

var routes = chip.Routes[*Application]{
	{INS: transitwire.InsInitialize, CLA: plain, Handle: (*Application).initialize},
	{INS: transitwire.InsDebit, CLA: plain, Handle: ending((*Application).debit)},
	{INS: transitwire.InsGetBalance, CLA: plain, Handle: (*Application).getBalance},
	{INS: iso7816.InsReadBinary, CLA: iso, Handle: inEnv((*app.Env).ReadBinary)},
	{INS: iso7816.InsReadRecord, CLA: iso, Handle: inEnv((*app.Env).ReadRecord)},
	{INS: transitwire.InsUpdateCAPPCache, CLA: plain, Handle: (*Application).updateCache},
	{INS: transitwire.InsCredit, CLA: plain, Handle: ending((*Application).creditForLoad)},
	{INS: transitwire.InsUpdateOverdraft, CLA: plain, Handle: ending((*Application).updateOverdraft)},
	{INS: transitwire.InsGetProof, CLA: plain, Handle: (*Application).getProof},
	{INS: iso7816.InsGetChallenge, CLA: iso, Handle: inEnv((*app.Env).GetChallenge)},
	{INS: iso7816.InsVerify, CLA: iso, Handle: (*Application).verify},
	{INS: transitwire.InsChangePIN, CLA: plain, Handle: maintenance((*Application).replacePIN)},
	{INS: transitwire.InsPINUnblock, CLA: secured, Handle: maintenance((*Application).unblockPIN)},
	{INS: iso7816.InsUpdateBinary, CLA: writing, Handle: maintenance((*Application).updateBinary)},
	{INS: iso7816.InsUpdateRecord, CLA: writing, Handle: maintenance((*Application).updateRecord)},
	{INS: iso7816.InsAppendRecord, CLA: writing, Handle: maintenance((*Application).appendRecord)},
	{INS: transitwire.InsApplicationBlock, CLA: secured, Handle: maintenance((*Application).block)},
	{INS: transitwire.InsApplicationUnblock, CLA: secured, Handle: maintenance((*Application).unblock)},
	{INS: transitwire.InsCardBlock, CLA: secured, Handle: maintenance((*Application).blockCard)},
}

func inEnv(handle func(*app.Env, iso7816.Command) ([]byte, error)) handler {
	return func(a *Application, cmd iso7816.Command) ([]byte, error) { return handle(a.env, cmd) }
}

// ending marks a command after which no transaction is open.
func ending(handle handler) handler {
	return func(a *Application, cmd iso7816.Command) ([]byte, error) {
		defer a.Reset()
		return handle(a, cmd)
	}
}

func maintenance(handle func(*Application, iso7816.Command) error) handler {
	return ending(func(a *Application, cmd iso7816.Command) ([]byte, error) { return nil, handle(a, cmd) })
}

// Knows implements app.Application.
func (a *Application) Knows(cmd iso7816.Command) error {
	_, err := routes.Find(cmd)
	return err
}

// Process implements app.Application. Any refusal but 6Cxx ends the transaction, so each MAC has one try.
func (a *Application) Process(cmd iso7816.Command) ([]byte, error) {
	data, err := a.dispatch(cmd)
	if refusal, ok := errors.AsType[*iso7816.StatusError](err); ok && refusal.Status.SW1() != 0x6C {
		a.Reset()
	}
	return data, err
}

func (a *Application) dispatch(cmd iso7816.Command) ([]byte, error) {
	route, err := routes.Find(cmd)
	if err != nil {
		return nil, err
	}
	switch blocking := cmd.INS == transitwire.InsApplicationBlock || cmd.INS == transitwire.InsApplicationUnblock; {
	case a.state.State == app.Active, cmd.INS == iso7816.InsGetChallenge:
	case !blocking:
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, clause.Terminal+"9.6.2", "the purse is %v", a.state.State)
	case a.state.State == app.Locked:
		return nil, iso7816.Refuse(statusLocked, clause.Terminal+"9.6.3", "the purse is locked for good")
	}
	return route.Handle(a, cmd)
}

// Env implements app.Application.
func (a *Application) Env() *app.Env { return a.env }

// Reset implements app.Application.
func (a *Application) Reset() { a.open = nil }

// Interrupt implements app.Application.
func (a *Application) Interrupt() { a.Reset() }

// FCI implements app.Application.
func (a *Application) FCI() []byte {
	if len(a.state.FCI) > 0 {
		return a.state.FCI
	}
	const version, longestPublicData = 0x02, 220 // with the longest name, 256 bytes
	template := iso7816.Encode(0x9F08, []byte{version})
	if public := a.publicData(); len(public) > 0 && len(public) <= longestPublicData && a.publicFile().Read.Right != app.AfterPIN {
		template = iso7816.AppendTLV(template, 0x9F0C, public)
	}
	return iso7816.Encode(0xA5, template)
}

func (a *Application) publicFile() *fs.File {
	return (&fs.Directory{Files: a.state.Files}).BySFI(transitwire.PursePublicSFI)
}

// publicData is file 0015, or nil if that is not a transparent file.
func (a *Application) publicData() []byte {
	if file := a.publicFile(); file != nil {
		return file.Data
	}
	return nil
}

// Number returns the number printed on a personalized card, the serial without its leading 0; or "" if it is unknown.
func (a *Application) Number() string {
	serial := a.state.Serial
	if public := a.publicData(); len(public) == transitwire.PursePublicData.Size() {
		serial = transitwire.PursePublicData.Cut(public, "serial")
	}
	return strings.TrimPrefix(serial.String(), "0")
}

// Maintains reports whether Maintain takes an instruction.
func Maintains(ins byte) bool {
	return ins == iso7816.InsVerify || ins == iso7816.InsUpdateBinary || ins == iso7816.InsUpdateRecord || ins == iso7816.InsAppendRecord
}

// Maintain answers VERIFY or a write in another directory, the MF, under the purse's key and its count of wrong MACs.
func (a *Application) Maintain(directory *app.Env, cmd iso7816.Command) ([]byte, error) {
	return (&Application{env: directory, state: a.state, money: a.money}).Process(cmd)
}
