package psam

import (
	"github.com/softcos/softcos/applet/internal/standard"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

// How P2 addresses a record (transit terminal specification, table B.18).
const (
	firstWithID = 0
	nextWithID  = 2
	byNumber    = 4
)

// readBinary (00 B0).
func (a *applet) readBinary(cmd iso7816.Command) ([]byte, error) {
	const maxRead = 255
	data, err := standard.ReadBinary(cmd, func(sfi byte) (*fs.File, error) {
		return a.openToRead(cmd, sfi, (*fs.File).RequireTransparent, clause.PSAM+"7.13")
	})
	if cmd.WantsAll() {
		data = data[:min(len(data), maxRead)]
	}
	return data, err
}

// readRecord (00 B2) reads by number, or by the identifier that starts a record.
func (a *applet) readRecord(cmd iso7816.Command) ([]byte, error) {
	const readClause = clause.PSAM + "7.14"
	sfi, mode := fs.RecordAddress(cmd)
	if mode != byNumber && mode != firstWithID && mode != nextWithID {
		return nil, iso7816.Refuse(iso7816.WrongP1P2, clause.Terminal+"B.6.2", "P2 ends in the bits %03b, want 100 (by number), 000 (first by identifier) or 010 (next)", mode)
	}
	file, err := a.openToRead(cmd, sfi, (*fs.File).RequireRecords, readClause)
	if err != nil {
		return nil, err
	}
	number, err := a.findRecord(file, cmd.P1, mode)
	if err != nil {
		return nil, err
	}
	record, err := file.Record(number)
	if err != nil {
		return nil, err
	}
	if !cmd.WantsAll() && cmd.Le != len(record) {
		return nil, iso7816.Refuse(iso7816.WrongLe(len(record)), readClause, "Le is %d, but the record is %d bytes", cmd.Le, len(record))
	}
	if mode != byNumber { // a record number leaves the pointer alone (ISO/IEC 7816-4)
		a.record = number
	}
	return record, nil
}

// findRecord takes P1 00 for the current record, or for any identifier.
func (a *applet) findRecord(file *fs.File, p1, mode byte) (int, error) {
	if mode == byNumber {
		return a.recordNumber(p1), nil
	}
	var id []byte
	if p1 != 0 {
		id = []byte{p1}
	}
	if mode == nextWithID {
		return file.FindRecord(id, 0, a.record)
	}
	return file.FindRecord(id, 0, 0)
}

// recordNumber reads 00 as the current record, which after selection is the first (7.18).
func (a *applet) recordNumber(p1 byte) int {
	if p1 == 0 {
		return max(a.record, 1)
	}
	return int(p1)
}

func (a *applet) openToRead(cmd iso7816.Command, sfi byte, requireKind func(*fs.File) error, clause string) (*fs.File, error) {
	if err := chip.WantData(cmd, clause, "", 0); err != nil {
		return nil, err
	}
	file, dir, err := a.resolve(sfi)
	if err != nil {
		return nil, err
	}
	if err := requireKind(file); err != nil {
		return nil, err
	}
	if !a.allows(dir, file.Read.Right) {
		return nil, a.refuseRight(dir, file.Read.Right, "reading file "+file.ID.String())
	}
	return file, nil
}
