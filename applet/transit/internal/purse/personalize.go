package purse

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// keptKeys gives the type of each key that the card keeps, by its place from 1 among the 15 of DGI B0A0.
var keptKeys = map[int]cps.KeyType{
	3: cps.KeyMaster, 4: cps.KeyMaintain, 5: cps.KeyPurchase, 6: cps.KeyLoad, 7: cps.KeyTAC, 10: cps.KeyCAPP, 13: cps.KeyUnblock,
}

var secondLoadKey = map[int]cps.KeyType{1: cps.KeyLoad}

// Take implements app.Application.
func (a *Application) Take(grouping cps.Grouping) error {
	switch grouping.DGI {
	case cps.DGIPublicData, cps.RecordDGI(transitwire.PursePublicSFI, 0):
		return a.takeFile(transitwire.PursePublicSFI, transitwire.PursePublicData, grouping)
	case cps.DGIHolder:
		return a.takeFile(transitwire.PurseHolderSFI, transitwire.PurseHolder, grouping)
	case cps.DGIManagement:
		return a.takeFile(transitwire.PurseManagementSFI, transitwire.PurseManagement, grouping)
	case cps.DGIPurseKeys:
		return a.takeKeys(grouping, keys.TripleDES, 15, keptKeys, 0x01)
	case cps.DGIPurseKeysSM4:
		return a.takeKeys(grouping, keys.SM4, 15, keptKeys, 0x01)
	case cps.DGISecondLoad:
		return a.takeKeys(grouping, keys.TripleDES, 1, secondLoadKey, 0x02)
	case cps.DGISecondLoadSM4:
		return a.takeKeys(grouping, keys.SM4, 1, secondLoadKey, 0x02)
	case cps.DGIMoney:
		return a.takeMoney(grouping)
	case cps.DGIFiles:
		return checkDeclared(grouping)
	}
	return app.ErrNotMine
}

func (a *Application) takeFile(sfi byte, fields decode.Record, grouping cps.Grouping) error {
	file := account.NewFile(sfi, fs.Transparent, 0, 0)
	file.Data = grouping.Value
	a.state.PutFile(file)
	return app.WantLength(grouping, fields.Size())
}

func (a *Application) takeKeys(grouping cps.Grouping, suite keys.Suite, count int, kept map[int]cps.KeyType, index value.Byte) error {
	if err := app.WantLength(grouping, count*cps.CheckedKeySize); err != nil {
		return err
	}
	for i := range count {
		kind, ok := kept[i+1]
		if !ok {
			continue
		}
		entry := grouping.Value[i*cps.CheckedKeySize:][:cps.CheckedKeySize]
		record := cps.NewKeyRecord(kind, suite, entry[:16])
		if check := entry[16:]; !bytes.Equal(check, record.Key.CheckValue()) {
			return app.BadGrouping(grouping.DGI, "key %d has the check value %X, but the card deciphered a %v", i+1, check, record.Key)
		}
		if record.Index = index; kind == cps.KeyMaster {
			a.state.MasterKeys.Put(record)
		} else {
			a.money.Keys.Put(record)
		}
	}
	return nil
}

func (a *Application) takeMoney(grouping cps.Grouping) error {
	if err := app.WantLength(grouping, transitwire.CPSMoney.Size()); err != nil {
		return err
	}
	field := func(key string) []byte { return transitwire.CPSMoney.Cut(grouping.Value, key) }
	m := a.money
	m.Balance, m.BalanceLimit = fenOf(field("balance")), fenOf(field("balance_limit"))
	m.OverdraftLimit, m.Overdrawn = fenOf(field("overdraft")), fenOf(field("overdrawn"))
	a.state.OnlineCounter, a.state.OfflineCounter = binary.BigEndian.Uint16(field("online_counter")), binary.BigEndian.Uint16(field("offline_counter"))
	if m.OverdraftLimit > maxOverdraft {
		return app.BadGrouping(grouping.DGI, "the overdraft limit %v does not fit the three bytes in which it travels", m.OverdraftLimit)
	}
	if m.Overdrawn > m.OverdraftLimit {
		return app.BadGrouping(grouping.DGI, "%v is overdrawn, past the limit %v", m.Overdrawn, m.OverdraftLimit)
	}
	return nil
}

// checkDeclared keeps DGI A001 from changing the shape of the two files that the purse itself reads and writes.
func checkDeclared(grouping cps.Grouping) error {
	for entry := range slices.Chunk(grouping.Value, cps.FileEntrySize) {
		switch {
		case len(entry) < cps.FileEntrySize:
		case entry[0] == transitwire.PursePublicSFI && (entry[1] != cps.FileTransparent || int(binary.BigEndian.Uint16(entry[5:])) != transitwire.PursePublicData.Size()):
			return app.BadGrouping(grouping.DGI, "file 0015 must be transparent, with %d bytes", transitwire.PursePublicData.Size())
		case entry[0] == transitwire.PurseLogSFI && (entry[1] != cps.FileCyclic || int(entry[6]) != transitwire.PurseLog.Size()):
			return app.BadGrouping(grouping.DGI, "file 0018 must be cyclic, with records of %d bytes", transitwire.PurseLog.Size())
		}
	}
	return app.ErrNotMine
}

// Finish implements app.Application.
func (a *Application) Finish() error {
	if a.env.File(transitwire.PursePublicSFI) == nil {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.CPS, "this is the last block, but the purse has no file 0015: send DGI %v", cps.DGIPublicData)
	}
	return nil
}

// Erase implements app.Application.
func (a *Application) Erase() { *a.state = Factory() }
