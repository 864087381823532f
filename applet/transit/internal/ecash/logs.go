package ecash

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/fs"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// logKind names the tags that give a log its file and its format.
type logKind struct {
	entry, format iso7816.Tag
	head          int // bytes of a record before those of the format
}

var (
	paymentLog = logKind{emv.LogEntry, emv.LogFormat, 0}
	loadLog    = logKind{emv.LoadLogEntry, emv.LoadLogFormat, emv.LoadLogHead}
)

// log is a log as the card's data objects describe it.
type log struct {
	sfi            byte
	capacity, size int
	format         iso7816.DOL
}

// logOf gives SFI 0 for a log that the card does not keep.
func (a *Application) logOf(kind logKind) (log, error) {
	entry, _ := a.state.object(kind.entry)
	format, _ := a.state.object(kind.format)
	if len(entry) == 0 || len(format) == 0 {
		return log{}, nil
	}
	dol, err := iso7816.ParseDOL(format)
	size := kind.head + dol.Size()
	switch {
	case err != nil:
		return log{}, fmt.Errorf("the log format %v: %w", kind.format, err)
	case len(entry) != 2 || entry[0] <= emv.LastRecordSFI || entry[0] > 30 || entry[1] == 0:
		return log{}, fmt.Errorf("the log entry %v is %X, want an SFI from 0B to 1E and a number of records", kind.entry, entry)
	case size == 0 || size > emv.MaxRecordSize:
		return log{}, fmt.Errorf("the log format %v makes records of %d bytes, want 1 to %d", kind.format, size, emv.MaxRecordSize)
	}
	return log{sfi: entry[0], capacity: int(entry[1]), size: size, format: dol}, nil
}

func (l log) fits(file *fs.File) bool {
	return file != nil && file.Kind == fs.Cyclic && file.RecordSize == l.size && file.Capacity == l.capacity
}

// makeLogs makes each log's file as soon as its entry and format are known, so
// that later groupings can fill it.
func (a *Application) makeLogs() error {
	for _, kind := range []logKind{paymentLog, loadLog} {
		log, err := a.logOf(kind)
		if err != nil {
			return err
		}
		if log.sfi != 0 && !log.fits(a.env.File(log.sfi)) {
			file := transitwire.NewFile(log.sfi, fs.Cyclic, log.size, log.capacity)
			file.Write.Right = fs.Never
			a.state.PutFile(file)
		}
	}
	return nil
}

// logFile returns a log's file and format, or nil.
func (a *Application) logFile(kind logKind) (*fs.File, iso7816.DOL) {
	log, _ := a.logOf(kind)
	if file := a.env.File(log.sfi); log.fits(file) {
		return file, log.format
	}
	return nil, nil
}

// writeLog adds the transaction to a log, if the card keeps it.
func (a *Application) writeLog(kind logKind, head ...[]byte) error {
	file, format := a.logFile(kind)
	if file == nil {
		return nil
	}
	a.txn.logSFI = file.SFI
	return file.AppendRecord(slices.Concat(append(head, a.txn.values.Fill(format))...))
}

// wholeLoadLog is record 0 of the load log: the ATC, a summary of each load, and a MAC.
func (a *Application) wholeLoadLog(file *fs.File, format iso7816.DOL) ([]byte, error) {
	suite := keys.TripleDES
	if a.txn != nil {
		suite = a.txn.path.Suite
	} else if a.env.Account.Keys.Find(cps.KeyMAC, suite) == nil {
		suite = keys.SM4
	}
	mac, err := a.secret(cps.KeyMAC, suite)
	if err != nil {
		return nil, err
	}
	log := append(counterBytes(a.state.ATC), byte(len(file.Records)))
	for _, record := range file.Records {
		var values emv.Objects
		values.Take(format, record[emv.LoadLogHead:])
		log = append(append(log, record[:emv.LoadLogHead]...), values.Fill(emv.LoadLogSummary)...)
	}
	return append(log, emv.LoadLogMAC(mac, log).Sum()...), nil
}
