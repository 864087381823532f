package terminal

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// ErrPurseNoLog is within the error of Log for a card whose file 0018 is absent, or is not the standard's.
var ErrPurseNoLog = errors.New("the card keeps no log of the standard's form")

// lacksFile reports whether a read failed because the file is absent, or of another kind.
func lacksFile(err error) bool {
	const wrongKind = 0x6981
	return iso7816.StatusOf(err) == iso7816.FileNotFound || iso7816.StatusOf(err) == wrongKind
}

// read sends a command that reads a file, and presents the PIN if the file asks for it.
func (p Purse) read(name string, cmd iso7816.Command) ([]byte, error) {
	const guarded = 0x6982
	data, err := iso7816.Send(p.Card, name, cmd)
	if iso7816.StatusOf(err) != guarded || p.PIN == "" {
		return data, err
	}
	pin, err := pursePIN(p.PIN)
	if err == nil {
		_, err = iso7816.Send(p.Card, "VERIFY", iso7816.Command{INS: iso7816.InsVerify, Data: pin})
	}
	if err != nil {
		return nil, err
	}
	return iso7816.Send(p.Card, name, cmd)
}

func (p Purse) readFile(sfi byte) ([]byte, error) {
	return p.read(fmt.Sprintf("READ BINARY of the purse's file %04X", sfi), readBinary(sfi, 256))
}

func (p Purse) readRecord(sfi, id byte) ([]byte, error) {
	name := fmt.Sprintf("READ RECORD %02X of the purse's file %04X", id, sfi)
	return p.read(name, iso7816.Command{INS: iso7816.InsReadRecord, P1: id, P2: sfi << 3, Le: 256})
}

// readManagement returns file 0017, or nil if that is absent or not the standard's.
// One of another size is the standard's if it starts with the country's code.
func (p Purse) readManagement() ([]byte, error) {
	const throughInteroperability = 10
	file, err := p.readFile(transitwire.PurseManagementSFI)
	switch {
	case lacksFile(err):
		return nil, nil
	case err != nil:
		return nil, err
	case len(file) == 0:
		return nil, errors.New("the purse's file 0017 is empty")
	}
	standard := make([]byte, transitwire.PurseManagement.Size())
	copy(standard, file)
	if len(file) == len(standard) || (len(file) >= throughInteroperability && bytes.HasPrefix(file, []byte{0x00, 0x00, 0x01, 0x56})) {
		return standard, nil
	}
	return nil, nil
}

// hasRecordFile asks before a transaction, which a refusal would end.
func (p Purse) hasRecordFile(sfi byte) (bool, error) {
	resp, err := iso7816.Exchange(p.Card, emv.Place{SFI: sfi, Number: 1}.ReadCommand().Bytes())
	if err != nil {
		return false, fmt.Errorf("READ RECORD 1 of the purse's file %04X: %w", sfi, err)
	}
	return !lacksFile(&iso7816.StatusError{Status: resp.Status}), nil
}

// Records returns the written records of one of the purse's files, as they are.
func (p Purse) Records(sfi byte) ([][]byte, error) {
	if _, err := p.selectPurse(false); err != nil {
		return nil, err
	}
	return p.readRecords(sfi)
}

// readRecords stops at the first slot that was never written, which a card refuses or answers with zeros.
func (p Purse) readRecords(sfi byte) (records [][]byte, err error) {
	const byNumber, lastRecord = 4, 0xFE
	if err := checkSFI(sfi); err != nil {
		return nil, err
	}
	for number := byte(1); number <= lastRecord; number++ {
		name := fmt.Sprintf("READ RECORD %d of the purse's file %04X", number, sfi)
		record, err := p.read(name, iso7816.Command{INS: iso7816.InsReadRecord, P1: number, P2: sfi<<3 | byNumber, Le: 256})
		switch {
		case iso7816.StatusOf(err) == iso7816.RecordNotFound, err == nil && transitwire.IsEmptySlot(record):
			return records, nil
		case err != nil:
			return nil, err
		}
		records = append(records, record)
	}
	return records, nil
}

// Log returns the card's latest transactions, newest first. A receipt from the
// log has only its card, type, amount, counter, terminal and time.
func (p Purse) Log() ([]PurseReceipt, error) {
	card, err := p.selectPurse(false)
	if err != nil {
		return nil, err
	}
	return p.readLog(card)
}

func (p Purse) readLog(card PurseCard) (log []PurseReceipt, err error) {
	records, err := p.readRecords(transitwire.PurseLogSFI)
	if lacksFile(err) {
		return nil, fmt.Errorf("%w: %w", ErrPurseNoLog, err)
	}
	for _, record := range records {
		if !isLogRecord(record) {
			return nil, fmt.Errorf("%w: a record is %d bytes, not %d", ErrPurseNoLog, len(record), transitwire.PurseLog.Size())
		}
		field := func(key string) []byte { return transitwire.PurseLog.Cut(record, key) }
		entry := PurseReceipt{
			Card: card, Type: PurseType(field("type")[0]), Amount: purseFen(field("amount")),
			Counter: uint16(purseFen(field("counter"))) - 1, Terminal: [6]byte(field("terminal")),
		}
		if entry.Time, _ = value.ParseTimeBCD(field("time")); entry.Type == PurseUpdate {
			entry.Amount = purseFen(field("overdraft"))
		}
		log = append(log, entry)
	}
	return log, err
}

// isLogRecord also takes a longer record, if it ends the standard's fields with a time.
func isLogRecord(record []byte) bool {
	if size := transitwire.PurseLog.Size(); len(record) <= size {
		return len(record) == size
	}
	_, ok := value.ParseTimeBCD(transitwire.PurseLog.Cut(record, "time"))
	return ok
}
