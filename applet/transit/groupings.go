package transit

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

const maxSFI = 0x1E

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

// takeFiles makes the files of DGI A001. To electronic cash it only names the shared ones.
func (a *applet) takeFiles(m *member, grouping cps.Grouping) error {
	if len(grouping.Value)%cps.FileEntrySize != 0 {
		return app.BadGrouping(grouping.DGI, "it is %d bytes, not entries of %d", len(grouping.Value), cps.FileEntrySize)
	}
	m.base.Declared = nil
	for entry := range slices.Chunk(grouping.Value, cps.FileEntrySize) {
		file, err := declaredFile(entry)
		if err != nil {
			return app.BadGrouping(grouping.DGI, "entry %X: %v", entry, err)
		}
		m.base.Declared = append(m.base.Declared, file.SFI)
		switch shared := a.state.Account.File(file.SFI); {
		case shared == nil:
			m.base.PutFile(file)
		case file.Kind != shared.Kind:
			return app.BadGrouping(grouping.DGI, "file %v is shared by the purse and electronic cash, and must be %s", file.ID, shared.Kind)
		case m == a.purse:
			*shared = file
		case !slices.Contains(m.base.Shared, file.SFI):
			m.base.Shared = append(m.base.Shared, file.SFI)
		}
	}
	return nil
}

func declaredFile(entry []byte) (fs.File, error) {
	const unstatedRoom, largest = 2560, 0x7FFF
	sfi, kind, longest, size := entry[0], entry[1], int(entry[4]), int(binary.BigEndian.Uint16(entry[5:]))
	switch count, length := int(entry[5]), int(entry[6]); {
	case sfi == 0 || sfi > maxSFI:
		return fs.File{}, errors.New("an SFI is 01 to 1E")
	case kind == cps.FileTransparent && size > 0 && size <= largest:
		return account.NewFile(sfi, fs.Transparent, 0, size), nil
	case kind == cps.FileVariable:
		return account.NewFile(sfi, fs.Variable, longest, cmp.Or(size, unstatedRoom)), nil
	case kind == cps.FileCyclic && count > 0 && length > 0:
		return account.NewFile(sfi, fs.Cyclic, length, count), nil
	}
	return fs.File{}, errors.New("want kind 00 with a size of 0001 to 7FFF, kind 01, or kind 02 with a count and a length")
}

// fillFile stores a record under the number by which it will be read, or a transparent file's content.
func fillFile(file *fs.File, grouping cps.Grouping) error {
	number, content := int(byte(grouping.DGI)), grouping.Value
	var err error
	switch {
	case (number == 0) != (file.Kind == fs.Transparent):
		return app.BadGrouping(grouping.DGI, "file %v is %s, and number 00 is for transparent files alone", file.ID, file.Kind)
	case number == 0:
		clear(file.Data)
		err = file.UpdateBinary(0, content)
	case number <= len(file.Records):
		err = file.UpdateRecord(number, content)
	case number > len(file.Records)+1:
		return app.BadGrouping(grouping.DGI, "file %v has %d records, so record %d would leave a gap", file.ID, len(file.Records), number)
	case file.Kind == fs.Cyclic && number > file.Capacity:
		return iso7816.Refuse(iso7816.NoSpace, clause.CPS, "DGI %v: file %v has room for %d records", grouping.DGI, file.ID, file.Capacity)
	default:
		if err = file.AppendRecord(content); err == nil && file.Kind == fs.Cyclic {
			file.Records = append(file.Records[1:], file.Records[0]) // it came as the oldest
		}
	}
	if refusal, ok := errors.AsType[*iso7816.StatusError](err); ok && refusal.Status != iso7816.NoSpace {
		return app.BadGrouping(grouping.DGI, "%s", refusal.Reason)
	}
	return err
}
