package transit

import (
	"cmp"
	"errors"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/deep"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// load is a run of STORE DATA commands.
type load struct {
	target   *member // nil for the security domain itself
	next     byte    // the block number that is due
	refused  bool    // block next was refused, so the host may go on after it
	partial  []byte  // a grouping that is not whole yet
	lastKeys []keys.Key
}

// storeData (80 E2) takes groupings. A refused block stores nothing.
func (a *applet) storeData(cmd iso7816.Command) error {
	if a.inService() {
		return a.notBlank()
	}
	if a.channel == nil {
		return noChannel()
	}
	run := &a.channel.load
	if run.target != nil && run.target.base.Life == app.Personalized {
		return alreadyPersonalized(run.target.title)
	}
	if run.refused && cmd.P2 == run.next+1 {
		run.next, run.partial = cmd.P2, nil
	}
	if cmd.P2 != run.next {
		return iso7816.Refuse(iso7816.WrongP1P2, clause.CPS, "P2 numbers this block %02X, but block %02X is due", cmd.P2, run.next)
	}
	attempt := *run
	if err := a.atomically(func() error { return a.takeBlock(&attempt, cmd) }); err != nil {
		run.refused = true
		return err
	}
	*run = attempt
	run.next, run.refused = run.next+1, false
	if a.inService() {
		a.enter(a.current, false)
	}
	return nil
}

// atomically undoes a change that fails part of the way through.
func (a *applet) atomically(change func() error) error {
	var before state
	deep.Assign(&before, a.state)
	err := change()
	if err != nil {
		deep.Assign(a.state, &before)
	}
	return err
}

func (a *applet) takeBlock(run *load, cmd iso7816.Command) error {
	const lastBlock = 0x80
	run.partial = slices.Concat(run.partial, cmd.Data)
	for {
		dgi, length, rest, ok := cps.CutHeader(run.partial)
		if length > cps.MaxGrouping {
			return a.unknownOr(run, dgi, app.BadGrouping(dgi, "it announces %d bytes, and the card takes at most %d", length, cps.MaxGrouping))
		}
		if !ok || length > len(rest) {
			break
		}
		grouping, err := a.channel.Reveal(cps.Grouping{DGI: dgi, Value: rest[:length]})
		if err != nil {
			return a.unknownOr(run, dgi, app.BadGrouping(dgi, "%v", err))
		}
		if err := a.take(run, grouping); err != nil {
			return err
		}
		run.partial = rest[length:]
	}
	if cmd.P1&lastBlock == 0 {
		return nil
	}
	if len(run.partial) == 0 {
		return a.finish(run.target)
	}
	cut := iso7816.Refuse(iso7816.WrongData, clause.CPS, "this is the last block, but it ends %d bytes into a grouping that starts %X", len(run.partial), run.partial[:min(len(run.partial), 3)])
	if dgi, _, _, ok := cps.CutHeader(run.partial); ok {
		return a.unknownOr(run, dgi, cut)
	}
	return cut
}

// unknownOr refuses a grouping whose value is unusable: as unknown if it is,
// since that check comes first. The refusal undoes whatever the trial stores.
func (a *applet) unknownOr(run *load, dgi cps.DGI, fault error) error {
	if err := a.take(run, cps.Grouping{DGI: dgi}); iso7816.StatusOf(err) == iso7816.ReferenceNotFound {
		return err
	}
	return fault
}

// take offers a grouping to the application first, and then to the frame.
func (a *applet) take(run *load, grouping cps.Grouping) error {
	switch grouping.DGI {
	case cps.DGIEnd:
		return nil
	case cps.DGIProduction:
		a.state.Domain.Production = grouping.Value
		return app.WantLength(grouping, productionSize)
	}
	if run.target == nil {
		return a.takeForMF(grouping)
	}
	err := run.target.Take(grouping)
	if errors.Is(err, app.ErrNotMine) {
		err = a.takeCommon(run, grouping)
	}
	if errors.Is(err, app.ErrNotMine) {
		err = iso7816.Refuse(iso7816.ReferenceNotFound, clause.CPS, "%s takes no DGI %v", run.target.title, grouping.DGI)
	}
	if err == nil {
		err = a.checkRoom(run.target)
	}
	return err
}

// takeForMF is the security domain's part: the MF is there even on a card without the PSE, whose state it shares.
func (a *applet) takeForMF(grouping cps.Grouping) error {
	err := app.ErrNotMine
	if !a.issued() {
		err = a.takeLayout(a.pse, grouping)
	}
	if errors.Is(err, app.ErrNotMine) {
		return iso7816.Refuse(iso7816.ReferenceNotFound, clause.CPS, "the issuer security domain takes no DGI %v: select the application, or send INSTALL for personalization", grouping.DGI)
	}
	return cmp.Or(err, a.checkRoom(a.pse))
}

// checkRoom bounds what personalization can put on the card.
func (a *applet) checkRoom(m *member) error {
	const maxKeys, maxFileBytes = 512, 64 << 10
	if len(a.state.Account.Keys)+len(m.base.MasterKeys) > maxKeys {
		return iso7816.Refuse(iso7816.NoSpace, clause.Ruling, "the card has room for %d keys", maxKeys)
	}
	size := 0
	for _, file := range m.base.Files {
		size += app.Room(file)
	}
	if size > maxFileBytes {
		return iso7816.Refuse(iso7816.NoSpace, clause.Ruling, "the files of %s would take %d bytes, and it has room for %d", m.title, size, maxFileBytes)
	}
	return nil
}

func (a *applet) finish(m *member) error {
	if m == nil {
		return nil
	}
	if err := m.Finish(); err != nil {
		return err
	}
	if err := a.checkNames(m); err != nil {
		return err
	}
	if m.base.Life = app.Personalized; m.usesMoney {
		a.state.UID = uidOf(a.number())
	}
	return nil
}
