package ecash

import (
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

const readClause = clause.Terminal + "8.1.2.3.4"

// readRecord (00 B2) also commits a quick payment, with its AFL's last record.
func (a *Application) readRecord(cmd iso7816.Command) ([]byte, error) {
	sfi, mode := fs.RecordAddress(cmd)
	if mode != app.ByNumber {
		return nil, iso7816.Refuse(iso7816.WrongP1P2, readClause, "P2 is %02X, want SFI x 8 + 4", cmd.P2)
	}
	if err := chip.WantData(cmd, readClause, "", 0); err != nil {
		return nil, err
	}
	place := emv.Place{SFI: sfi, Number: cmd.P1}
	record, err := a.recordAt(place)
	if err != nil {
		return nil, err
	}
	pay := a.payment()
	isLast := pay != nil && place == pay.last
	authData := a.state.AuthData
	if isLast {
		authData = pay.authData
	}
	if authData.place() == place && len(authData.Data) > 0 {
		body, _ := emv.RecordBody(record)
		record = iso7816.Encode(emv.Record, body, iso7816.Encode(emv.CardAuthData, authData.Data))
	}
	if !cmd.WantsAll() && cmd.Le != len(record) {
		return nil, iso7816.Refuse(iso7816.WrongLe(len(record)), clause.ISO, "Le is %d, but %v is %d bytes", cmd.Le, place, len(record))
	}
	if isLast {
		return record, a.commit(pay)
	}
	if file := a.extendedFile(sfi); file != nil && file.Kind == fs.Cyclic && !a.reading.byIdentifier {
		a.reading.anchor = anchor{sfi: sfi}
	}
	return record, nil
}

func (a *Application) recordAt(place emv.Place) ([]byte, error) {
	if pay := a.payment(); pay != nil && pay.signatureRecord != nil && place == emv.SignatureRecord {
		return pay.signatureRecord, nil
	}
	file := a.env.File(place.SFI)
	if file == nil {
		record, err := a.storedRecord(place)
		return record.Data, err
	}
	if err := a.env.RequireReadable(file); err != nil {
		return nil, err
	}
	if place.Number == 0 {
		if log, format := a.logFile(loadLog); file == log {
			return a.wholeLoadLog(log, format)
		}
	}
	if file == a.env.Account.File(place.SFI) {
		return a.env.Account.Slot(file, int(place.Number))
	}
	return file.Record(int(place.Number))
}

func (a *Application) storedRecord(place emv.Place) (Record, error) {
	if record := a.state.record(place); record != nil {
		return *record, nil
	}
	if slices.ContainsFunc(a.state.Records, func(r Record) bool { return byte(r.SFI) == place.SFI }) {
		return Record{}, iso7816.Refuse(iso7816.RecordNotFound, readClause, "SFI %02X has no record %d", place.SFI, place.Number)
	}
	return Record{}, noFile(place.SFI)
}

func noFile(sfi byte) error {
	return iso7816.Refuse(iso7816.FileNotFound, clause.ISO, "electronic cash has no such file with SFI %02X", sfi)
}

// readBinary (00 B0) serves the transparent files that a profile may add.
func (a *Application) readBinary(cmd iso7816.Command) ([]byte, error) { return a.env.ReadBinary(cmd) }

// getData (80 CA) gives one data object, with its tag.
func (a *Application) getData(cmd iso7816.Command) ([]byte, error) {
	const getDataClause = clause.Terminal + "8.1.2.7.4"
	if err := chip.WantData(cmd, getDataClause, "", 0); err != nil {
		return nil, err
	}
	tag := iso7816.Tag(cmd.P1P2())
	v, ok := a.readable(tag)
	if !ok {
		return nil, iso7816.Refuse(iso7816.ReferenceNotFound, getDataClause, "the card has no data object %04X for GET DATA", cmd.P1P2())
	}
	return iso7816.Encode(tag, v), nil
}

func (a *Application) readable(tag iso7816.Tag) ([]byte, bool) {
	switch tag {
	case emv.Available:
		return emv.BCD(a.shownAccount().Balance), a.state.Objects.Number(tag) == 1
	case emv.PINTries:
		return []byte{byte(a.env.Account.PIN.Tries)}, a.env.Account.PIN.Issued()
	case emv.LogEntry, emv.LoadLogEntry, emv.ExtendedSupport:
		return a.state.object(tag)
	}
	if amount := money(a.shownAccount(), tag); amount != nil {
		return emv.BCD(*amount), true
	}
	if counter := a.counter(tag); counter != nil {
		return counterBytes(*counter), true
	}
	return a.state.Objects.Lookup(tag)
}

// shownAccount is the account as a pending payment will leave it.
func (a *Application) shownAccount() *account.Account {
	if pay := a.pending(); pay != nil && pay.spoiled == nil {
		return &pay.after
	}
	return a.env.Account
}

// money returns the amount that a tag stands for, or nil.
func money(shared *account.Account, tag iso7816.Tag) *value.Fen {
	switch tag {
	case emv.Balance:
		return &shared.Balance
	case emv.BalanceLimit:
		return &shared.BalanceLimit
	case emv.DepositLimit:
		return &shared.OverdraftLimit
	case emv.DepositUsed:
		return &shared.Overdrawn
	}
	return nil
}

// counter returns the counter that a tag stands for, or nil.
func (a *Application) counter(tag iso7816.Tag) *uint16 {
	switch tag {
	case emv.ATC:
		return &a.state.ATC
	case emv.LastOnlineATC:
		return &a.state.LastOnlineATC
	}
	return nil
}

func counterBytes(n uint16) []byte { return []byte{byte(n >> 8), byte(n)} }
