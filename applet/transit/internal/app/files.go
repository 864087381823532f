package app

import (
	"github.com/softcos/softcos/applet/internal/standard"
	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// The modes in P2 of a record command.
const (
	ByIdentifier = 0
	ByNumber     = 4
)

// Room is the number of bytes that a file can hold.
func Room(file *fs.File) int {
	if file.Kind == fs.Variable {
		return file.Capacity
	}
	return len(file.Data) + file.Capacity*file.RecordSize
}

// IsNational reports whether a file is 001A with the standard's record header.
func IsNational(file *fs.File) bool {
	return file.SFI == account.FaresSFI && transitwire.IsStandardPurseFile(file)
}

// IdentifierOffset is where a file's records have their one-byte identifier.
func IdentifierOffset(file *fs.File) int {
	if IsNational(file) {
		return 1
	}
	return 0
}

// RecordAddress is fs.RecordAddress, and refuses a mode other than ByIdentifier and ByNumber.
func RecordAddress(cmd iso7816.Command) (sfi byte, err error) {
	sfi, mode := fs.RecordAddress(cmd)
	if mode != ByIdentifier && mode != ByNumber {
		return 0, iso7816.Refuse(iso7816.WrongP1P2, clause.ISO, "P2 is %02X, want the SFI times 8, plus 4 if P1 is a record number and not an identifier", cmd.P2)
	}
	return sfi, nil
}

// FindRecord returns the record that P1 names, by number or by identifier, and its number.
func FindRecord(file *fs.File, cmd iso7816.Command) (record []byte, number int, err error) {
	number = int(cmd.P1)
	if _, mode := fs.RecordAddress(cmd); mode == ByIdentifier {
		if number, err = file.FindRecord([]byte{cmd.P1}, IdentifierOffset(file), 0); err != nil {
			return nil, 0, err
		}
	}
	record, err = file.Record(number)
	return record, number, err
}

// ReadRecord answers 00 B2, by number or by identifier.
func (e *Env) ReadRecord(cmd iso7816.Command) ([]byte, error) {
	sfi, err := RecordAddress(cmd)
	if err != nil {
		return nil, err
	}
	file, err := e.fileToRead(sfi, cmd)
	if err != nil {
		return nil, err
	}
	var record []byte
	if _, mode := fs.RecordAddress(cmd); mode == ByNumber {
		record, err = e.Account.Slot(file, int(cmd.P1))
	} else {
		record, _, err = FindRecord(file, cmd)
	}
	if err == nil && !cmd.WantsAll() && cmd.Le != len(record) {
		return nil, iso7816.Refuse(iso7816.WrongLe(len(record)), clause.ISO, "Le is %d, but the record is %d bytes", cmd.Le, len(record))
	}
	return record, err
}

// ReadBinary answers 00 B0.
func (e *Env) ReadBinary(cmd iso7816.Command) ([]byte, error) {
	return standard.ReadBinary(cmd, func(sfi byte) (*fs.File, error) { return e.fileToRead(sfi, cmd) })
}

func (e *Env) fileToRead(sfi byte, cmd iso7816.Command) (*fs.File, error) {
	if err := chip.WantData(cmd, clause.ISO, "", 0); err != nil {
		return nil, err
	}
	file, err := e.Resolve(sfi)
	if err != nil {
		return nil, err
	}
	return file, e.RequireReadable(file)
}

// AfterPIN is the right of a file that asks for the PIN: security state 0 is before VERIFY, and 1 after it.
const AfterPIN fs.Right = 0x1F

// RequireReadable refuses with 6982 a file that asks for a PIN which has not been verified.
func (e *Env) RequireReadable(file *fs.File) error {
	if file.Read.Right == AfterPIN && !e.PINVerified {
		return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.Security+"11.3.2.2",
			"file %v is read only after the PIN: send VERIFY first, and again after each SELECT of a directory or application", file.ID)
	}
	return nil
}

// SelectFile makes an elementary file current, and reports whether there is one with that identifier.
func (e *Env) SelectFile(id fs.ID) bool {
	if id > 0xFF || e.File(byte(id)) == nil {
		return false
	}
	e.CurrentSFI = byte(id)
	return true
}

// GetChallenge answers 00 84.
func (e *Env) GetChallenge(cmd iso7816.Command) ([]byte, error) {
	return standard.GetChallenge(e.Chip, cmd, clause.Terminal+"9.6.1", 4, 8)
}
