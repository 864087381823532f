package app

import (
	"github.com/softcos/softcos/applet/internal/standard"
	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/decode"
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

// IdentifierOffset is where a file's records have their one-byte identifier.
func IdentifierOffset(file *fs.File) int {
	if file.SFI == account.FaresSFI {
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
	return e.Resolve(sfi)
}

// GetChallenge answers 00 84.
func (e *Env) GetChallenge(cmd iso7816.Command) ([]byte, error) {
	return standard.GetChallenge(e.Chip, cmd, clause.Terminal+"9.6.1", 4, 8)
}

// DescribeRecords decodes the records of a shared file or one of the purse's, each as a group under key.
func DescribeRecords(file *fs.File, key string) []decode.Node {
	nodes := make([]decode.Node, len(file.Records))
	for i, record := range file.Records {
		nodes[i] = decode.Group(key, transitwire.DecodePurseRecord(file.SFI, record)...)
	}
	return nodes
}
