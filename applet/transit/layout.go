package transit

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/clause"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

const maxSFI = 0x1E

// takeLayout stores the groupings that shape the purse or the MF, or returns app.ErrNotMine.
func (a *applet) takeLayout(m *member, grouping cps.Grouping) error {
	switch grouping.DGI {
	case cps.DGIWholeFCI:
		if len(grouping.Value) > app.LongestAnswer {
			return app.BadGrouping(grouping.DGI, "it is %d bytes, and an answer holds %d", len(grouping.Value), app.LongestAnswer)
		}
		m.base.WholeFCI = grouping.Value
		return wantTemplate(grouping, tagFCI)
	case cps.DGIFiles:
		return a.takeFiles(m, grouping)
	case cps.DGIGuards:
		return takeGuards(m, grouping)
	}
	if file := m.Env().File(byte(grouping.DGI >> 8)); file != nil {
		return fillFile(file, grouping)
	}
	return app.ErrNotMine
}

func takeNames(m *member, grouping cps.Grouping) error {
	m.base.Names = nil
	for rest := grouping.Value; len(rest) > 0; {
		end := 1 + int(rest[0])
		if end > len(rest) {
			return app.BadGrouping(grouping.DGI, "a name of %d bytes is announced, but %d follow", rest[0], len(rest)-1)
		}
		if err := cps.CheckName(rest[1:end], m.base.Names); err != nil {
			return app.BadGrouping(grouping.DGI, "%v", err)
		}
		m.base.Names, rest = append(m.base.Names, rest[1:end:end]), rest[end:]
	}
	return nil
}

// checkNames refuses the last block if an application's new names would hide another's, or be hidden.
func (a *applet) checkNames(finishing *member) error {
	if len(finishing.base.Names) == 0 {
		return nil
	}
	for _, name := range finishing.base.Names {
		if size := len(wrapFCI(name, finishing.FCI())); size > app.LongestAnswer && len(finishing.base.WholeFCI) == 0 {
			return app.BadGrouping(cps.DGINames, "with the name %v the FCI would be %d bytes, and an answer holds %d", name, size, app.LongestAnswer)
		}
	}
	var earlier []iso7816.Hex
	for _, m := range a.members {
		names := m.names()
		if m == finishing {
			names = m.base.Names
		}
		for _, name := range names {
			if err := cps.CheckName(name, earlier); err != nil {
				return app.BadGrouping(cps.DGINames, "%v", err)
			}
		}
		earlier = append(earlier, names...)
	}
	return nil
}

func takeGuards(m *member, grouping cps.Grouping) error {
	const entrySize, known = 2, cps.GuardReadByPIN | cps.GuardWriteEnciphered
	for entry := range slices.Chunk(grouping.Value, entrySize) {
		file := m.Env().File(entry[0])
		if len(entry) < entrySize || file == nil || entry[1]&^known != 0 {
			return app.BadGrouping(grouping.DGI, "entry %X: want the SFI of a file that is there, then 01 for the PIN, 02 for enciphered writes, or 03", entry)
		}
		if file.Read.Right = fs.Always; entry[1]&cps.GuardReadByPIN != 0 {
			file.Read.Right = app.AfterPIN
		}
		file.Write.Enciphered = entry[1]&cps.GuardWriteEnciphered != 0
	}
	return nil
}

// takeFiles makes the files of DGI A001.
func (a *applet) takeFiles(m *member, grouping cps.Grouping) error {
	if len(grouping.Value)%cps.FileEntrySize != 0 {
		return app.BadGrouping(grouping.DGI, "it is %d bytes, not entries of %d", len(grouping.Value), cps.FileEntrySize)
	}
	take := a.declareFile
	if m == a.cash {
		m.base.Declared, take = nil, a.declareCashFile
	}
	for entry := range slices.Chunk(grouping.Value, cps.FileEntrySize) {
		file, err := declaredFile(entry)
		if err == nil {
			err = take(m, file)
		}
		if err != nil {
			return app.BadGrouping(grouping.DGI, "entry %X: %v", entry, err)
		}
	}
	return nil
}

// declareFile replaces or removes a file of the purse or the MF. A purse whose
// 001A or 001E is of another kind, or absent, leaves the shared one to electronic cash.
func (a *applet) declareFile(m *member, file fs.File) error {
	if !slices.Contains(m.base.Declared, file.SFI) {
		m.base.Declared = append(m.base.Declared, file.SFI)
	}
	switch shared := a.state.Account.File(file.SFI); {
	case file.Kind == "":
		m.base.DropFile(file.SFI)
	case slices.Contains(m.base.Shared, file.SFI) && shared != nil && shared.Kind == file.Kind:
		*shared = file
	case shared != nil:
		m.base.DropFile(file.SFI)
		fallthrough
	default:
		m.base.PutFile(file)
	}
	return nil
}

// declareCashFile only names the shared files.
func (a *applet) declareCashFile(m *member, file fs.File) error {
	m.base.Declared = append(m.base.Declared, file.SFI)
	switch shared := a.state.Account.File(file.SFI); {
	case file.Kind == "" || file.Kind == fs.Linear:
		return errors.New("electronic cash takes the kinds 00, 01 and 02")
	case shared == nil:
		m.base.PutFile(file)
	case file.Kind != shared.Kind:
		return fmt.Errorf("file %v is shared by the purse and electronic cash, and must be %s", file.ID, shared.Kind)
	case !slices.Contains(m.base.Shared, file.SFI):
		m.base.Shared = append(m.base.Shared, file.SFI)
	}
	return nil
}

// declaredFile gives a file without a kind for an entry that removes one.
func declaredFile(entry []byte) (fs.File, error) {
	const unstatedRoom, largest = 2560, 0x7FFF
	sfi, kind, longest, size := entry[0], entry[1], int(entry[4]), int(binary.BigEndian.Uint16(entry[5:]))
	switch count, length := int(entry[5]), int(entry[6]); {
	case sfi == 0 || sfi > maxSFI:
		return fs.File{}, errors.New("an SFI is 01 to 1E")
	case kind == cps.FileTransparent && size > 0 && size <= largest:
		return transitwire.NewFile(sfi, fs.Transparent, 0, size), nil
	case kind == cps.FileVariable:
		return transitwire.NewFile(sfi, fs.Variable, longest, cmp.Or(size, unstatedRoom)), nil
	case kind == cps.FileCyclic && count > 0 && length > 0:
		return transitwire.NewFile(sfi, fs.Cyclic, length, count), nil
	case kind == cps.FileLinear && count > 0 && length > 0:
		return transitwire.NewFile(sfi, fs.Linear, length, count), nil
	case kind == cps.FileNone:
		return fs.File{SFI: sfi}, nil
	}
	return fs.File{}, errors.New("want kind 00 with a size of 0001 to 7FFF, kind 01, kind 02 or 03 with a count and a length, or kind FF")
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
