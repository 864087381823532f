// Package ecash is the user card's electronic cash application: quick pay, the
// full flow with its issuer scripts, and the extended application for fares.
package ecash

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// Application is electronic cash.
type Application struct {
	env     *app.Env
	state   *State
	signers signers

	// Volatile.
	txn     *transaction // nil until GET PROCESSING OPTIONS
	reading reading
}

// New returns the application, or what is wrong with a state from a damaged
// image. env.Base points into state.
func New(state *State, env *app.Env) (*Application, error) {
	if err := state.validate(); err != nil {
		return nil, fmt.Errorf("electronic cash: %w", err)
	}
	return &Application{env: env, state: state}, nil
}

var routes = append(chip.Routes[*Application]{
	{INS: iso7816.InsReadRecord, CLA: []byte{0x00}, Handle: (*Application).readRecord},
	{INS: transitwire.InsGetProcessingOptions, CLA: []byte{0x80}, Handle: (*Application).getProcessingOptions},
	{INS: iso7816.InsGetData, CLA: []byte{0x80}, Handle: (*Application).getData},
	{INS: iso7816.InsReadBinary, CLA: []byte{0x00}, Handle: (*Application).readBinary},
	{INS: iso7816.InsInternalAuthenticate, CLA: []byte{0x00}, Handle: (*Application).internalAuthenticate},
	{INS: iso7816.InsVerify, CLA: []byte{0x00}, Handle: (*Application).verify},
	{INS: transitwire.InsGenerateAC, CLA: []byte{0x80}, Handle: (*Application).generateAC},
	{INS: iso7816.InsExternalAuthenticate, CLA: []byte{0x00}, Handle: (*Application).externalAuthenticate},
	{INS: iso7816.InsAppendRecord, CLA: []byte{0x04}, Handle: (*Application).appendRecord},
	{INS: transitwire.InsReadCAPPData, CLA: []byte{0x80}, Handle: (*Application).readCAPPData},
	{INS: transitwire.InsUpdateCashCache, CLA: []byte{0x84}, Handle: (*Application).updateCAPPDataCache},
	{INS: transitwire.InsGetProof, CLA: []byte{0x80}, Handle: (*Application).getTransProve},
}, scriptRoutes...)

// Number returns the PAN, for a card that has no purse, or "".
func (a *Application) Number() string {
	var objects emv.Objects
	a.copyFromRecords(&objects, emv.PAN, emv.Track2)
	number, _ := objects.CardNumber()
	return number
}

func (a *Application) copyFromRecords(objects *emv.Objects, tags ...iso7816.Tag) {
	for _, tag := range tags {
		if v, ok := a.state.find(tag); ok {
			objects.Set(tag, v)
		}
	}
}

// Env implements app.Application.
func (a *Application) Env() *app.Env { return a.env }

func (a *Application) contactless() bool { return a.env.Chip.Interface == iso7816.Contactless }

// FCI implements app.Application. If only one was issued, it serves both interfaces.
func (a *Application) FCI() []byte {
	if len(a.state.FCI) == 0 || (a.contactless() && len(a.state.ContactlessFCI) > 0) {
		return a.state.ContactlessFCI
	}
	return a.state.FCI
}

// Knows implements app.Application.
func (a *Application) Knows(cmd iso7816.Command) error {
	_, err := routes.Find(cmd)
	return err
}

// Process implements app.Application.
func (a *Application) Process(cmd iso7816.Command) ([]byte, error) {
	if pay := a.pending(); pay != nil && cmd.INS != iso7816.InsGetData && cmd.INS != transitwire.InsUpdateCashCache {
		pay.pastUpdates = true
	}
	answer, err := a.dispatch(cmd)
	if a.txn != nil && a.pending() == nil {
		a.txn.left = a.footprint()
	}
	return answer, err
}

func (a *Application) dispatch(cmd iso7816.Command) ([]byte, error) {
	route, err := routes.Find(cmd)
	if err != nil {
		isScript := slices.ContainsFunc(scriptRoutes, func(r chip.Route[*Application]) bool { return r.INS == cmd.INS })
		if isScript && a.takesScripts() { // transit terminal specification, table 39
			a.state.Risk.ScriptFailed = true
		}
		return nil, err
	}
	return route.Handle(a, cmd)
}

// Reset implements app.Application.
func (a *Application) Reset() { a.txn, a.reading = nil, reading{} }

// footprint is the persistent state on which a transaction's next step builds.
type footprint struct {
	risk               Risk
	state              app.State
	pin                account.PIN
	balance, overdrawn value.Fen
	lastOnline, proof  uint16
	authData, logged   string
}

func (a *Application) footprint() footprint {
	s, shared := a.state, a.env.Account
	mark := footprint{s.Risk, s.State, shared.PIN, shared.Balance, shared.Overdrawn, s.LastOnlineATC, s.Proof.ATC, string(s.AuthData.Data), ""}
	if file := a.env.File(a.txn.logSFI); file != nil && len(file.Records) > 0 {
		mark.logged = string(file.Records[0])
	}
	return mark
}

// Interrupt implements app.Application. A transaction outlasts a malformed
// command, but not the undoing of what it has written.
func (a *Application) Interrupt() {
	switch t := a.txn; {
	case t == nil:
	case t.atc != a.state.ATC:
		a.txn = nil
	case a.pending() != nil:
		t.payment.pastUpdates = true
	case t.left == a.footprint():
	case t.payment != nil:
		t.payment.spoiled = iso7816.Refuse(iso7816.ConditionsNotMet, clause.Ruling, "the payment could not be saved, so it was not made: select the application again")
	default:
		t.stage = undone
	}
}

// Erase implements app.Application.
func (a *Application) Erase() {
	*a.state, a.signers = State{}, signers{}
	a.Reset()
}

func (a *Application) requireActive() error {
	if a.state.State != app.Active {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.Terminal+"8.1.2.12.6", "electronic cash is %v", a.state.State)
	}
	return nil
}

// block leaves a locked application locked.
func (a *Application) block() {
	if a.state.State == app.Active {
		a.state.State = app.Blocked
	}
}

func (a *Application) note(format string, args ...any) {
	a.env.Chip.Report(chip.Note, fmt.Sprintf(format, args...))
}
