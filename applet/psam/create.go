package psam

import (
	"bytes"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

const createClause = clause.PSAM + "7.1"

// P1 and P2 of CREATE FILE.
const (
	createMF = 0x0000
	createDF = 0x0100
	createEF = 0x0200
	endMF    = 0x0001
	endDF    = 0x0101
	addName  = 0x0102 // our extension
	setFCI   = 0x0103 // likewise
)

// createFile (80 E0) makes a file, or with CREATE END puts a directory's rights in force.
func (a *applet) createFile(cmd iso7816.Command) ([]byte, error) {
	switch cmd.P1P2() {
	case createMF:
		return nil, a.createMF(cmd)
	case createDF:
		return nil, a.createDF(cmd)
	case createEF:
		return nil, a.createEF(cmd)
	case endMF, endDF:
		return nil, a.createEnd(cmd)
	case addName:
		return nil, a.addName(cmd)
	case setFCI:
		return nil, a.setFCI(cmd)
	default:
		return nil, chip.WantP1P2(cmd, createClause, createMF, createDF, createEF, endMF, endDF, addName, setFCI)
	}
}

func (a *applet) createMF(cmd iso7816.Command) error {
	const fixed = 10
	if err := wantBetween(cmd, createClause, "transport code (8), create right (1), SFI (1), name (5 to 16)", fixed+minNameSize, fixed+maxNameSize); err != nil {
		return err
	}
	if a.dir != nil {
		return iso7816.Refuse(iso7816.WrongData, createClause, "the card already has an MF")
	}
	if err := a.checkTransportCode(cmd.Data[:8], createClause); err != nil {
		return err
	}
	a.addDirectory(fs.MF, cmd.Data[8], cmd.Data[fixed:])
	a.dir.DirectorySFI = value.Byte(cmd.Data[9])
	return nil
}

// createDF puts the DF under the MF, whichever directory is current.
func (a *applet) createDF(cmd iso7816.Command) error {
	const fixed = 4
	if err := wantBetween(cmd, createClause, "identifier (2), create right (1), 00, name (5 to 16)", fixed+minNameSize, fixed+maxNameSize); err != nil {
		return err
	}
	id, name, mf := fs.IDOf(cmd.Data), cmd.Data[fixed:], a.state.mf()
	if err := mf.requireActive(); err != nil {
		return err
	}
	if !a.allows(mf, mf.Create) {
		return a.refuseRight(mf, mf.Create, "creating a DF")
	}
	if a.state.directory(id) != nil || mf.holds(id) {
		return refuseTaken(id)
	}
	if err := a.checkNewName(name, headerSize); err != nil {
		return err
	}
	a.addDirectory(id, cmd.Data[2], name)
	return nil
}

func (a *applet) addDirectory(id fs.ID, create byte, name []byte) {
	dir := &directory{Directory: fs.Directory{ID: id, Names: []iso7816.Hex{name}}, Create: fs.Right(create), State: active}
	a.state.Directories = append(a.state.Directories, dir)
	a.enter(dir)
}

// addName lets one DF answer to both names that terminals select.
func (a *applet) addName(cmd iso7816.Command) error {
	if err := wantBetween(cmd, clause.Ruling, "a DF name", minNameSize, maxNameSize); err != nil {
		return err
	}
	if a.dir.isMF() || a.dir.Finished {
		return iso7816.Refuse(statusOutOfOrder, clause.Ruling, "only a DF before its CREATE END takes another name, and %v is not one", a.dir)
	}
	if err := a.checkNewName(cmd.Data, 0); err != nil {
		return err
	}
	a.dir.Names = append(a.dir.Names, cmd.Data)
	return nil
}

// setFCI gives the current directory its whole answer to SELECT.
func (a *applet) setFCI(cmd iso7816.Command) error {
	if a.dir.Finished {
		return iso7816.Refuse(statusOutOfOrder, clause.Ruling, "only a directory before its CREATE END takes an FCI, and %v has had it", a.dir)
	}
	if err := checkFCI(cmd.Data); err != nil {
		return iso7816.Refuse(iso7816.WrongData, clause.Ruling, "%v", err)
	}
	if err := a.checkSpace(len(cmd.Data) - len(a.dir.FCI)); err != nil {
		return err
	}
	a.dir.FCI = cmd.Data
	return nil
}

func (a *applet) checkNewName(name []byte, overhead int) error {
	for _, dir := range a.state.Directories {
		if slices.ContainsFunc(dir.Names, func(taken iso7816.Hex) bool { return bytes.Equal(taken, name) }) {
			return iso7816.Refuse(iso7816.WrongData, createClause, "%v already has the name %X", dir, name)
		}
	}
	return a.checkSpace(overhead + len(name))
}

func (a *applet) createEF(cmd iso7816.Command) error {
	if err := chip.WantData(cmd, createClause, "identifier (2), type (1), two rights (2), size (2)", fileInfoSize); err != nil {
		return err
	}
	if !a.allows(a.dir, a.dir.Create) {
		return a.refuseRight(a.dir, a.dir.Create, "creating a file")
	}
	info := parseFileInfo(cmd.Data)
	if other := a.state.directory(info.id); a.dir.holds(info.id) || other != nil && (other == a.dir || other.isMF() || a.dir.isMF()) {
		return refuseTaken(info.id)
	}
	switch info.kind.structure() {
	case keyStructure:
		return a.createKeyFile(info)
	case atrStructure:
		if !a.dir.isMF() {
			return iso7816.Refuse(iso7816.FunctionNotSupported, createClause, "the ATR file belongs in the MF, not in %v", a.dir)
		}
		if file := a.state.atrFile(); file != nil {
			return iso7816.Refuse(iso7816.WrongData, createClause, "the card already has an ATR file, %v", file.ID)
		}
	}
	file, err := info.newFile()
	if err != nil {
		return err
	}
	if err := a.checkSpace(headerSize + bodySize(file)); err != nil {
		return err
	}
	a.dir.Files = append(a.dir.Files, file)
	a.file, a.record = file, 0
	return nil
}

func (a *applet) createKeyFile(info fileInfo) error {
	if a.dir.KeyFile != nil {
		return iso7816.Refuse(iso7816.WrongData, clause.PSAM+"2.2.2", "%v already has a key file, %v", a.dir, a.dir.KeyFile.ID)
	}
	if info.len1 == 0 {
		return iso7816.Refuse(iso7816.WrongData, createClause, "a key file needs room for at least one key")
	}
	if err := a.checkSpace(headerSize + int(info.len1)*keyRecordSize); err != nil {
		return err
	}
	a.dir.KeyFile = &keyFile{ID: info.id, Add: info.kind.writeAccess(info.right1), Change: info.right2, Capacity: int(info.len1)}
	a.file, a.record = nil, 0
	return nil
}

func (a *applet) checkSpace(size int) error {
	if free := a.state.free(); size > free {
		return iso7816.Refuse(iso7816.NoSpace, clause.PSAM+"2.4", "it needs %d bytes, but %d of the card's %d are free", size, free, memorySize)
	}
	return nil
}

func refuseTaken(id fs.ID) error {
	return iso7816.Refuse(iso7816.WrongData, createClause, "the identifier %v is in use", id)
}

// createEnd goes by the identifier alone, since issuing programs mix up its P1.
func (a *applet) createEnd(cmd iso7816.Command) error {
	if err := chip.WantData(cmd, createClause, "the directory's identifier", 2); err != nil {
		return err
	}
	dir := a.state.directory(fs.IDOf(cmd.Data))
	switch {
	case dir == nil:
		return iso7816.Refuse(iso7816.FileNotFound, createClause, "no directory has the identifier %X", cmd.Data)
	case dir.Finished:
		return iso7816.Refuse(statusOutOfOrder, createClause, "%v has had its CREATE END", dir)
	}
	dir.Finished = true
	return nil
}

// erase (80 0E) returns the card to its factory state. The manual lacks it, but issuing programs send it.
func (a *applet) erase(cmd iso7816.Command) ([]byte, error) {
	if err := chip.WantShape(cmd, clause.Ruling, "the transport code", 8); err != nil {
		return nil, err
	}
	if mf := a.state.mf(); mf != nil && !a.allows(mf, mf.Create) {
		return nil, a.refuseRight(mf, mf.Create, "erasing the card")
	}
	if err := a.checkTransportCode(cmd.Data, clause.Ruling); err != nil {
		return nil, err
	}
	a.state.Directories = nil
	a.Reset()
	return nil, nil
}

func (a *applet) checkTransportCode(code []byte, clause string) error {
	return compare(code, a.state.TransportCode, &a.state.TransportTries, "the transport code", clause)
}
