package transit

import (
	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

// takeCommon stores the groupings that applications have in common, or returns app.ErrNotMine.
func (a *applet) takeCommon(run *load, grouping cps.Grouping) error {
	m := run.target
	switch grouping.DGI {
	case cps.DGIFCI:
		m.base.FCI = grouping.Value
		return wantTemplate(grouping, tagProprietary)
	case cps.DGIState:
		return a.takeState(m, grouping)
	}
	if file := m.Env().File(byte(grouping.DGI >> 8)); file != nil {
		return fillFile(file, grouping)
	}
	if !m.usesMoney {
		return app.ErrNotMine
	}
	switch grouping.DGI {
	case cps.DGINames:
		return takeNames(m, grouping)
	case cps.DGIFiles:
		return a.takeFiles(m, grouping)
	case cps.DGIPIN:
		return takePIN(&a.state.Account.PIN, grouping)
	case cps.DGIPINTries:
		return takePINTries(&a.state.Account.PIN, grouping)
	case cps.DGIKeys:
		return a.takeKeys(run, grouping)
	case cps.DGIKeyChecks:
		return app.CompareChecks(grouping, run.lastKeys...)
	}
	if m == a.purse {
		return a.takeLayout(m, grouping)
	}
	return app.ErrNotMine
}

// wantTemplate refuses a grouping unless it is one data object with that tag.
func wantTemplate(grouping cps.Grouping, tag iso7816.Tag) error {
	object, rest, err := iso7816.CutTLV(grouping.Value)
	if err != nil {
		return app.BadGrouping(grouping.DGI, "%v", err)
	}
	if object.Tag != tag || len(rest) > 0 {
		return app.BadGrouping(grouping.DGI, "it must be one template with tag %v, but has tag %v and %d bytes after it", tag, object.Tag, len(rest))
	}
	return nil
}

func (a *applet) takeState(m *member, grouping cps.Grouping) error {
	states := []app.State{app.Active, app.Blocked, app.Locked}
	if err := app.WantLength(grouping, 2); err != nil {
		return err
	}
	code, switches := grouping.Value[0], grouping.Value[1]
	if int(code) >= len(states) {
		return app.BadGrouping(grouping.DGI, "the state is %02X, want 00 active, 01 blocked or 02 locked", code)
	}
	m.base.State = states[code]
	// The switch is electronic cash's, so another application's zero leaves it alone.
	if left := switches&cps.SwitchSM4LeftHalf != 0; left || m == a.cash {
		a.state.Account.SM4LeftHalf = left
	}
	if zeros := switches&cps.SwitchZeroSlots != 0; zeros || m == a.purse {
		a.state.Account.ZeroSlots = zeros
	}
	return nil
}

func takePIN(pin *account.PIN, grouping cps.Grouping) error {
	const usualTries = 3
	digits, ok := account.ParsePINBlock(grouping.Value[:min(len(grouping.Value), 8)])
	if !ok {
		return app.BadGrouping(grouping.DGI, "it does not decipher to a PIN block: 2, the count, 4 to 12 digits, and F to 8 bytes")
	}
	if pin.Digits = digits; pin.Limit == 0 {
		pin.Tries, pin.Limit = usualTries, usualTries
	}
	return nil
}

func takePINTries(pin *account.PIN, grouping cps.Grouping) error {
	if err := app.WantLength(grouping, 2); err != nil {
		return err
	}
	if pin.Tries, pin.Limit = int(grouping.Value[0]), int(grouping.Value[1]); pin.Tries > pin.Limit || pin.Limit == 0 {
		return app.BadGrouping(grouping.DGI, "%d tries are left of a limit of %d", pin.Tries, pin.Limit)
	}
	return nil
}
