package purse

import (
	"bytes"
	"encoding/binary"
	"slices"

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
	case cps.RecordDGI(transitwire.PursePublicSFI, 0):
		if a.declared(transitwire.PursePublicSFI) {
			return app.ErrNotMine
		}
		fallthrough
	case cps.DGIPublicData:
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
	case cps.DGISelection:
		return a.takeSelection(grouping)
	case cps.DGINumber:
		a.state.Serial = grouping.Value
		return app.WantLength(grouping, serialSize)
	}
	return app.ErrNotMine
}

func (a *Application) takeFile(sfi byte, fields decode.Record, grouping cps.Grouping) error {
	file := transitwire.NewFile(sfi, fs.Transparent, 0, 0)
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

func (a *Application) takeSelection(grouping cps.Grouping) error {
	if err := app.WantLength(grouping, 3); err != nil {
		return err
	}
	a.state.ID, a.state.BySFIOnly = fs.IDOf(grouping.Value), grouping.Value[2] != 0
	if err := transitwire.CheckPurseID(a.state.ID); err != nil && a.state.ID != 0 {
		return app.BadGrouping(grouping.DGI, "%v", err)
	}
	return nil
}

// declared reports whether DGI A001 has replaced or removed a file.
func (a *Application) declared(sfi byte) bool { return slices.Contains(a.state.Declared, sfi) }

// Finish implements app.Application.
func (a *Application) Finish() error {
	if a.env.File(transitwire.PursePublicSFI) == nil && !a.declared(transitwire.PursePublicSFI) {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.CPS, "this is the last block, but the purse has no file 0015: send DGI %v", cps.DGIPublicData)
	}
	return nil
}

// Erase implements app.Application.
func (a *Application) Erase() { *a.state = Factory() }
