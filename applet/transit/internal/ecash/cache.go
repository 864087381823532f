package ecash

import (
	"cmp"
	"errors"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	updateClause = clause.Terminal + "8.3.2.3"
	commitClause = clause.Terminal + "8.4.2.4"
)

// cached is a record that waits for the payment's commit.
type cached struct {
	anchor
	number int // 0 for a cyclic file's new record
	data   []byte
}

func (c cached) store(file *fs.File) error {
	if c.number == 0 {
		return file.AppendRecord(c.data)
	}
	return file.UpdateRecord(c.number, c.data)
}

// updateCAPPDataCache (84 DE) caches a record. A refusal spoils the payment.
func (a *Application) updateCAPPDataCache(cmd iso7816.Command) ([]byte, error) {
	pay := a.pending()
	if pay != nil && pay.mode == emv.Plain {
		pay = nil
	}
	answer, err := a.cache(pay, cmd)
	if refusal, ok := errors.AsType[*iso7816.StatusError](err); ok && pay != nil && pay.spoiled == nil {
		pay.spoiled = iso7816.Refuse(statusNotUpdated, updateClause, "nothing is committed, since UPDATE CAPP DATA CACHE was refused with %v: %s", refusal.Status, refusal.Reason)
	}
	return answer, err
}

func (pay *payment) takesUpdates() error {
	var reason string
	switch {
	case pay == nil:
		reason = "no payment is pending that GET PROCESSING OPTIONS approved with DF60 01, 02 or 03"
	case pay.spoiled != nil:
		reason = "the payment is spoiled: select the application again"
	case pay.pastUpdates:
		reason = "it must follow GET PROCESSING OPTIONS or another update, with nothing but GET DATA between"
	default:
		return nil
	}
	return iso7816.Refuse(iso7816.ConditionsNotMet, updateClause, "%s", reason)
}

func (a *Application) cache(pay *payment, cmd iso7816.Command) ([]byte, error) {
	if err := cmp.Or(checkAddress(cmd, nextRecord), wantAtLeast(cmd, 1+emv.ShortMAC, "record, MAC (4)"), a.requireActive(), pay.takesUpdates()); err != nil {
		return nil, err
	}
	file, err := a.addressedFile(cmd)
	if err != nil {
		return nil, err
	}
	var entry cached
	stored := make([]byte, file.RecordSize)
	if file.Kind != fs.Cyclic {
		if entry.number, err = a.locate(cmd, file, cmd.Data[:emv.RecordIDSize]); err != nil {
			return nil, err
		}
		stored = file.Records[entry.number-1]
	}
	entry.anchor = anchorOf(file, stored)
	key, err := a.recordKey(entry.anchor, cmp.Or(a.reading.suite, a.txn.path.Suite), keys.TripleDES, keys.SM4)
	if err != nil {
		return nil, err
	}
	record, mac, err := a.checkRecordMAC(cmd, key)
	if err != nil {
		return nil, err
	}
	if err := checkUpdate(file, stored, record); err != nil {
		return nil, err
	}

	entry.data = make([]byte, len(stored)) // a short cyclic record ends in zeros
	copy(entry.data, record)
	put(&pay.cache, entry, func(old cached) bool { return old.sfi == entry.sfi && old.number == entry.number })
	if entry.number > 0 {
		a.reading.cursor = emv.Place{SFI: entry.sfi, Number: byte(entry.number)}
	}
	if a.givesRMAC() && !a.reading.withoutRandom {
		return emv.UpdateRMAC(key, mac).Sum(), nil
	}
	return nil, nil
}

func checkUpdate(file *fs.File, stored, record []byte) error {
	switch target := anchorOf(file, stored); {
	case isLocked(file, stored):
		return iso7816.Refuse(statusLocked, clause.Terminal+"9.4.5", "%v is locked: its lock flag is %02X", target, stored[emv.RecordLockAt])
	case len(record) > len(stored):
		return iso7816.Refuse(iso7816.NoSpace, updateClause, "the data is %d bytes, but %v holds %d", len(record), target, len(stored))
	case file.Kind == fs.Cyclic:
	case len(record) < len(stored):
		return iso7816.Refuse(iso7816.WrongData, updateClause, "the data is %d bytes, but must replace all %d of %v", len(record), len(stored), target)
	case len(record) > emv.RecordLengthAt && record[emv.RecordLengthAt] != stored[emv.RecordLengthAt]:
		return iso7816.Refuse(iso7816.WrongData, updateClause, "the length byte is %02X, but that of %v is %02X", record[emv.RecordLengthAt], target, stored[emv.RecordLengthAt])
	}
	return nil
}

// checkCache refuses to commit an extended payment that has not updated its record.
func (pay *payment) checkCache() error {
	if len(pay.cache) == 0 {
		return iso7816.Refuse(statusNotUpdated, commitClause, "a %v must update a record: send UPDATE CAPP DATA CACHE right after GET PROCESSING OPTIONS", pay.mode)
	}
	if pay.mode != emv.Segmented && !slices.ContainsFunc(pay.cache, func(c cached) bool { return c.anchor == pay.anchor }) {
		return iso7816.Refuse(statusNotUpdated, commitClause, "the %v belongs to %v, which was read last but not updated", pay.mode, pay.anchor)
	}
	return nil
}
