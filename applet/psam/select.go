package psam

import (
	"cmp"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

const selectClause = clause.PSAM + "7.15"

// P1 and P2 of SELECT.
const byID, efByID, byName, nextByName = 0x0000, 0x0200, 0x0400, 0x0402

func maySelectDirectory(cmd iso7816.Command) bool {
	return cmd.INS == iso7816.InsSelect && slices.Contains([]uint16{byID, byName, nextByName}, cmd.P1P2())
}

// selectFile (00 A4) finds a directory from anywhere, or a file in the current one.
func (a *applet) selectFile(cmd iso7816.Command) ([]byte, error) {
	switch cmd.P1P2() {
	case byID:
		if err := chip.WantData(cmd, selectClause, "a file identifier, or nothing for the MF", 2, 0); err != nil {
			return nil, err
		}
		id := fs.MF
		if len(cmd.Data) > 0 {
			id = fs.IDOf(cmd.Data)
		}
		if dir := a.state.directory(id); dir != nil {
			return a.selectDirectory(dir, dir.Names[0])
		}
		return a.selectEF(id)
	case efByID:
		if err := chip.WantData(cmd, selectClause, "a file identifier", 2); err != nil {
			return nil, err
		}
		return a.selectEF(fs.IDOf(cmd.Data))
	case byName, nextByName:
		return a.selectByName(cmd)
	default:
		return nil, chip.WantP1P2(cmd, selectClause, byID, efByID, byName, nextByName)
	}
}

func (a *applet) selectByName(cmd iso7816.Command) ([]byte, error) {
	if err := wantBetween(cmd, selectClause, "a name, or its beginning", 1, maxNameSize); err != nil {
		return nil, err
	}
	dirs := a.state.Directories
	i, name, err := fs.SelectByName(cmd, slices.Index(dirs, a.dir), len(dirs), func(i int) []iso7816.Hex { return dirs[i].Names })
	if err != nil {
		return nil, err
	}
	return a.selectDirectory(dirs[i], name)
}

// selectDirectory enters even a blocked directory, so that it can be unblocked (7.5).
func (a *applet) selectDirectory(dir *directory, name []byte) ([]byte, error) {
	const applicationVersion = 0x02 // transit terminal specification, table B.10
	a.enter(dir)
	if err := cmp.Or(a.requireLivingMF(), dir.requireActive()); err != nil {
		return nil, err
	}
	if len(dir.FCI) > 0 {
		return dir.FCI, nil
	}
	proprietary := iso7816.Encode(0x9F08, []byte{applicationVersion})
	if dir.isMF() {
		proprietary = iso7816.Encode(0x88, []byte{byte(dir.DirectorySFI)})
	}
	return iso7816.Encode(0x6F, iso7816.Encode(0x84, name), iso7816.Encode(0xA5, proprietary)), nil
}

func (a *applet) selectEF(id fs.ID) ([]byte, error) {
	if err := cmp.Or(a.requireLivingMF(), a.dir.requireActive()); err != nil {
		return nil, err
	}
	file := a.dir.ByID(id)
	if file == nil {
		file = a.sharedFile(id)
	}
	if err := a.directoryOf(file).requireActive(); err != nil {
		return nil, err
	}
	switch {
	case file == nil && a.dir.holds(id):
		return nil, iso7816.Refuse(iso7816.FileNotFound, clause.PSAM+"2.5", "%v is the key file, which cannot be selected", id)
	case file == nil:
		return nil, iso7816.Refuse(iso7816.FileNotFound, selectClause, "%v has no file %v", a.dir, id)
	}
	a.file, a.record = file, 0
	info := infoOf(file)
	return iso7816.Encode(0x6F, iso7816.Encode(0xA5, iso7816.Encode(0x9F0C, id.Bytes(), []byte{byte(info.kind), info.len1, info.len2}))), nil
}

// sharedFile returns the MF's 0015 or 0016, which terminals also read from inside a DF, or nil.
func (a *applet) sharedFile(id fs.ID) *fs.File {
	if id != cardInfoFile && id != terminalFile {
		return nil
	}
	return a.state.mf().ByID(id)
}

// resolve returns the file that a command's SFI names, and its directory. It becomes the current file.
func (a *applet) resolve(sfi byte) (*fs.File, *directory, error) {
	file, err := a.dir.Resolve(sfi, a.file)
	if err != nil {
		if file = a.sharedFile(fs.ID(sfi)); file == nil {
			return nil, nil, err
		}
	}
	dir := a.directoryOf(file)
	if err := dir.requireActive(); err != nil {
		return nil, nil, err
	}
	if file != a.file {
		a.file, a.record = file, 0
	}
	return file, dir, nil
}

// directoryOf returns the MF for one of its shared files, and otherwise the current directory.
func (a *applet) directoryOf(file *fs.File) *directory {
	if file != nil && a.dir.ByID(file.ID) != file {
		return a.state.mf()
	}
	return a.dir
}
