package purse

import (
	"bytes"
	"errors"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// headerSize counts a variable record's bytes up to and with its lock flag. Other records have no header.
func headerSize(file *fs.File) int {
	if app.IsNational(file) {
		return account.FareLockOffset + 1
	}
	return 3
}

// filled returns data with zeros up to a record's size (transit terminal specification, 9.4.8).
func filled(data []byte, size int, rule string) ([]byte, error) {
	if len(data) > size {
		return nil, iso7816.Refuse(iso7816.NoSpace, rule, "the data is %d bytes, but the record holds %d", len(data), size)
	}
	record := make([]byte, size)
	copy(record, data)
	return record, nil
}

// replacement returns the record that data makes of old, which keeps its identifier.
func replacement(file *fs.File, old, data []byte, rule string) ([]byte, error) {
	record, err := filled(data, len(old), rule)
	if at := app.IdentifierOffset(file); err == nil && file.Kind == fs.Variable && at < len(old) && record[at] != old[at] {
		return nil, iso7816.Refuse(iso7816.WrongData, clause.Ruling,
			"the data has the identifier %02X at offset %d, but the record has %02X: send the whole record, with its header", record[at], at, old[at])
	}
	return record, err
}

// writable makes the checks that the writing commands share, and returns the file and the data without its MAC.
func (a *Application) writable(cmd iso7816.Command, sfi byte, fits func(*fs.File) error) (*fs.File, []byte, error) {
	if len(cmd.Data) == 0 || (cmd.CLA != claISO && len(cmd.Data) <= macSize) {
		return nil, nil, iso7816.Refuse(iso7816.WrongLength, securedRule, "data is %d bytes, want at least one to write and a MAC of %d", len(cmd.Data), macSize)
	}
	file, err := a.env.Resolve(sfi)
	if err != nil {
		return nil, nil, err
	}
	if err := fits(file); err != nil {
		return nil, nil, err
	}
	if file.Kind == fs.Cyclic {
		return nil, nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.Ruling, "file %v is a log, which only a transaction writes", file.ID)
	}
	if cmd.CLA == claISO {
		return nil, nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, securedRule, "file %v is written under a MAC with the maintain key: use CLA 04", file.ID)
	}
	data, key, err := a.unwrap(cmd, cps.KeyMaintain)
	if err == nil && file.Write.Enciphered {
		data, err = deciphered(file, key, data)
	}
	return file, data, err
}

// deciphered also checks the padding, so that plain data of a block's length is not taken for cipher text.
func deciphered(file *fs.File, key keys.Key, wrapped []byte) ([]byte, error) {
	data, err := key.Unwrap(wrapped)
	if err == nil && (len(data) == 0 || !bytes.Equal(key.Wrap(data), wrapped)) {
		err = errors.New("it does not decipher to a length byte, the data, and 80 00.. where the last block needs filling")
	}
	if err != nil {
		return nil, iso7816.Refuse(iso7816.WrongData, clause.Security+"10.7.3", "file %v takes only data enciphered under the maintain key: %v", file.ID, err)
	}
	return data, nil
}

// updateBinary (04 D6) overwrites part of a transparent file.
func (a *Application) updateBinary(cmd iso7816.Command) error {
	sfi, offset, err := fs.BinaryAddress(cmd)
	if err != nil {
		return err
	}
	file, data, err := a.writable(cmd, sfi, (*fs.File).RequireTransparent)
	if err != nil {
		return err
	}
	return file.UpdateBinary(offset, data)
}

// updateRecord (04 DC) ignores the lock flag: this is how a record is locked and reopened.
func (a *Application) updateRecord(cmd iso7816.Command) error {
	sfi, err := app.RecordAddress(cmd)
	if err != nil {
		return err
	}
	file, data, err := a.writable(cmd, sfi, (*fs.File).RequireRecords)
	if err != nil {
		return err
	}
	old, number, err := app.FindRecord(file, cmd)
	if err != nil {
		return err
	}
	record, err := replacement(file, old, data, clause.Terminal+"9.6.5")
	if err != nil {
		return err
	}
	return file.UpdateRecord(number, record)
}

// appendRecord (04 E2) adds a CAPP record, or any record to a linear file.
func (a *Application) appendRecord(cmd iso7816.Command) error {
	const rule = clause.Terminal + "9.6.5"
	sfi, mode := fs.RecordAddress(cmd)
	if cmd.P1 != 0 || mode != 0 {
		return iso7816.Refuse(iso7816.WrongP1P2, rule, "P1 P2 is %04X, want 00 and the SFI times 8", cmd.P1P2())
	}
	file, record, err := a.writable(cmd, sfi, (*fs.File).RequireRecords)
	if err != nil {
		return err
	}
	if file.Kind == fs.Linear {
		if record, err = filled(record, file.RecordSize, rule); err != nil {
			return err
		}
		return file.AppendRecord(record)
	}
	if len(record) < headerSize(file) {
		return iso7816.Refuse(iso7816.WrongData, rule, "the record is %d bytes, shorter than the %d of its header", len(record), headerSize(file))
	}
	at := app.IdentifierOffset(file)
	if number, err := file.FindRecord(record[at:at+1], at, 0); err == nil {
		return iso7816.Refuse(iso7816.WrongData, rule, "record %d of file %v already has the identifier %02X", number, file.ID, record[at])
	}
	if length, rest := int(record[at+1]), len(record)-at-2; length != rest {
		return iso7816.Refuse(iso7816.WrongData, rule, "the record's length byte says %d, but %d bytes follow it", length, rest)
	}
	if file.RecordSize > 0 && len(record) > file.RecordSize {
		return iso7816.Refuse(iso7816.NoSpace, rule, "the record is %d bytes, but those of file %v are at most %d", len(record), file.ID, file.RecordSize)
	}
	return file.AppendRecord(record)
}
