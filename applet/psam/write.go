package psam

import (
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

// updateBinary (00/04 D6).
func (a *applet) updateBinary(cmd iso7816.Command) ([]byte, error) {
	sfi, offset, err := fs.BinaryAddress(cmd)
	if err != nil {
		return nil, err
	}
	file, data, err := a.openToWrite(cmd, sfi, (*fs.File).RequireTransparent, clause.PSAM+"7.16")
	if err != nil {
		return nil, err
	}
	return nil, file.UpdateBinary(offset, data)
}

// appendRecord (00/04 E2) also fills a linear file (2.3).
func (a *applet) appendRecord(cmd iso7816.Command) ([]byte, error) {
	const appendClause = clause.PSAM + "7.17"
	sfi, mode := fs.RecordAddress(cmd)
	if cmd.P1 != 0 || mode != 0 {
		return nil, iso7816.Refuse(iso7816.WrongP1P2, appendClause, "P1 P2 is %04X, want 00, then the SFI and the bits 000", cmd.P1P2())
	}
	file, data, err := a.openToWrite(cmd, sfi, (*fs.File).RequireRecords, appendClause)
	if err != nil {
		return nil, err
	}
	if err := file.AppendRecord(data); err != nil {
		return nil, err
	}
	if a.record = len(file.Records); file.Kind == fs.Cyclic {
		a.record = 1
	}
	return nil, nil
}

const updateRecordClause = clause.PSAM + "7.18"

// updateRecord (00/04 DC) keeps a record's length, even in a variable file (2.3).
func (a *applet) updateRecord(cmd iso7816.Command) ([]byte, error) {
	sfi, mode := fs.RecordAddress(cmd)
	if mode != byNumber {
		return nil, iso7816.Refuse(iso7816.WrongP1P2, updateRecordClause, "P2 ends in the bits %03b, want 100", mode)
	}
	file, data, err := a.openToWrite(cmd, sfi, requireUpdatable, updateRecordClause)
	if err != nil {
		return nil, err
	}
	number := a.recordNumber(cmd.P1)
	old, err := file.Record(number)
	if err != nil {
		return nil, err
	}
	if len(data) != len(old) {
		return nil, iso7816.Refuse(iso7816.WrongLength, clause.PSAM+"2.3", "the new record is %d bytes, but record %d of file %v is %d", len(data), number, file.ID, len(old))
	}
	return nil, file.UpdateRecord(number, data)
}

func requireUpdatable(file *fs.File) error {
	if file.Kind == fs.Cyclic {
		return iso7816.Refuse(iso7816.WrongFileStructure, updateRecordClause, "file %v is cyclic, so records can only be appended to it", file.ID)
	}
	return file.RequireRecords()
}

// openToWrite checks all but the place and length of a write, and returns the file and the plain data.
func (a *applet) openToWrite(cmd iso7816.Command, sfi byte, requireKind func(*fs.File) error, cited string) (*fs.File, []byte, error) {
	secure := cmd.CLA&claSecureMessage != 0
	if len(cmd.Data) == 0 || secure && len(cmd.Data) <= macSize {
		return nil, nil, iso7816.Refuse(iso7816.WrongLength, cited, "data is %d bytes, which leaves nothing to write", len(cmd.Data))
	}
	file, dir, err := a.resolve(sfi)
	if err != nil {
		return nil, nil, err
	}
	if dir != a.dir {
		return nil, nil, iso7816.Refuse(iso7816.FileNotFound, clause.Ruling, "file %v is the MF's: select the MF to write it", file.ID)
	}
	if err := requireKind(file); err != nil {
		return nil, nil, err
	}
	if !a.allows(dir, file.Write.Right) {
		return nil, nil, a.refuseRight(dir, file.Write.Right, "writing file "+file.ID.String())
	}
	form, err := a.formOf(cmd, file, cited)
	if err != nil {
		return nil, nil, err
	}
	data, err := a.unprotect(cmd, form, cited)
	return file, data, err
}

// writeForm is the protection that a write comes under.
type writeForm struct{ mac, enciphered bool }

// formOf reads the form from the class and the file's write mode (7.16).
func (a *applet) formOf(cmd iso7816.Command, file *fs.File, clause string) (writeForm, error) {
	const smallestBlock = 8
	secure, mode := cmd.CLA&claSecureMessage != 0, file.Write
	blocksAndMAC := len(cmd.Data)%smallestBlock == macSize
	takesCipherText := mode.Enciphered || !mode.MAC && file.Kind == fs.Transparent
	switch {
	case !a.dir.Finished:
		return writeForm{mac: secure, enciphered: secure && takesCipherText && blocksAndMAC}, nil
	case secure && (mode.MAC || takesCipherText && blocksAndMAC):
		return writeForm{mac: true, enciphered: takesCipherText}, nil
	case mode.Enciphered && !mode.MAC && len(cmd.Data)%smallestBlock == 0: // the manual gives this mode no class
		return writeForm{enciphered: true}, nil
	case !secure && !mode.MAC && !mode.Enciphered:
		return writeForm{}, nil
	}
	return writeForm{}, iso7816.Refuse(iso7816.WrongFileStructure, clause,
		"file %v has type %v, so it is written %s; this command has class %02X and %d bytes", file.ID, file.Proprietary, writeMode(mode), cmd.CLA, len(cmd.Data))
}

func writeMode(access fs.Access) string {
	switch {
	case access.MAC && access.Enciphered:
		return "enciphered and with a MAC"
	case access.MAC:
		return "with a MAC"
	case access.Enciphered:
		return "enciphered"
	default:
		return "in plain"
	}
}

func (a *applet) unprotect(cmd iso7816.Command, form writeForm, cited string) ([]byte, error) {
	data := cmd.Data
	if form == (writeForm{}) {
		return data, nil
	}
	key, err := a.dir.maintenanceKey(cited)
	if err != nil {
		return nil, err
	}
	if form.mac {
		data, _ = cutMAC(data)
	}
	if size := key.Key.Suite.BlockSize(); form.enciphered && len(data)%size != 0 {
		return nil, iso7816.Refuse(iso7816.WrongLength, clause.PSAM+"8.4.1", "the cipher text is %d bytes, not whole blocks of %d", len(data), size)
	}
	if form.mac {
		err = a.checkMAC(cmd, key, nil, cited)
	} else {
		err = a.checkUse(key)
	}
	if err != nil || !form.enciphered {
		return data, err
	}
	if data, err = key.Key.Unwrap(data); err != nil {
		return nil, iso7816.Refuse(iso7816.WrongData, clause.PSAM+"8.4.2", "%v", err)
	}
	if len(data) == 0 {
		return nil, iso7816.Refuse(iso7816.WrongData, clause.PSAM+"8.4.2", "the deciphered length byte is 00, which leaves nothing to write")
	}
	return data, nil
}
