// Package ecash is the user card's electronic cash application.
package ecash

import (
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/clause"
	"github.com/softcos/softcos/internal/cps"
	"github.com/softcos/softcos/internal/layout"
	"github.com/softcos/softcos/iso7816"
)

// State is the application's persistent state. The zero State is blank.
type State struct {
	app.Base
}

// Application is electronic cash.
type Application struct {
	env   *app.Env
	state *State
}

// New returns the application, or what is wrong with a state from a damaged
// image. env.Base points into state.
func New(state *State, env *app.Env) (*Application, error) {
	return &Application{env: env, state: state}, nil
}

// Number returns the PAN, for a card that has no purse, or "".
func (a *Application) Number() string { return "" }

// Env implements app.Application.
func (a *Application) Env() *app.Env { return a.env }

// FCI implements app.Application.
func (a *Application) FCI() []byte { return a.state.FCI }

// Knows implements app.Application.
func (a *Application) Knows(cmd iso7816.Command) error {
	return iso7816.Refuse(iso7816.UnknownInstruction, clause.ISO, "electronic cash has no instruction %02X", cmd.INS)
}

// Process implements app.Application.
func (a *Application) Process(cmd iso7816.Command) ([]byte, error) { return nil, a.Knows(cmd) }

// Reset implements app.Application.
func (a *Application) Reset() {}

// Interrupt implements app.Application.
func (a *Application) Interrupt() {}

// Take implements app.Application.
func (a *Application) Take(cps.Grouping) error { return app.ErrNotMine }

// Finish implements app.Application.
func (a *Application) Finish() error { return nil }

// Erase implements app.Application.
func (a *Application) Erase() { *a.state = State{} }

// Describe implements app.Application.
func (a *Application) Describe(showKeys bool) []layout.Node {
	return []layout.Node{a.env.Account.Keys.Describe(showKeys, func(kind cps.KeyType) bool { return !kind.OfPurse() })}
}
