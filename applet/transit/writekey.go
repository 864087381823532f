package transit

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// takeKeys stores the key records of DGI 8B01.
func (a *applet) takeKeys(run *load, grouping cps.Grouping) error {
	run.lastKeys = nil
	for encoded := range slices.Chunk(grouping.Value, cps.KeyRecordSize) {
		key, err := a.putKey(run.target, encoded)
		if err != nil {
			return app.BadGrouping(grouping.DGI, "key record %d: %v", len(run.lastKeys)+1, err)
		}
		run.lastKeys = append(run.lastKeys, key)
	}
	return nil
}

func (a *applet) putKey(m *member, encoded []byte) (keys.Key, error) {
	record, err := cps.ParseKeyRecord(encoded)
	switch {
	case err != nil:
		return keys.Key{}, err
	case record.SFI != 0 && m.Env().File(byte(record.SFI)) == nil:
		return keys.Key{}, fmt.Errorf("%s has no file with SFI %v: a file comes before its keys", m.title, record.SFI)
	case record.Type == cps.KeyMaster:
		m.base.MasterKeys.Put(record)
	default:
		a.state.Account.Keys.Put(record)
	}
	return record.Key, nil
}

// writeKey (84 D4) takes one key record from a key card, outside any channel.
func (a *applet) writeKey(cmd iso7816.Command) error {
	const cipherSize, macSize = 32, 4
	if err := chip.WantP1P2(cmd, clause.Ruling, 0x0000); err != nil {
		return err
	}
	if err := chip.WantData(cmd, clause.Ruling, "enciphered key record (32), MAC (4)", cipherSize+macSize); err != nil {
		return err
	}
	m := a.current
	if m == nil || !m.usesMoney || m.base.Life != app.Blank {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.Ruling, "WRITE KEY needs a blank purse or blank electronic cash, but %s is selected, which is not", a.place())
	}
	challenge := a.chip.Challenge()
	if challenge == nil {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.Ruling, "WRITE KEY must come directly after GET CHALLENGE")
	}
	wrapped, mac := cmd.Data[:cipherSize], cmd.Data[cipherSize:]
	recipes := []macrecipe.Recipe{macrecipe.SecureMessaging(a.transportSecret(), challenge, cmd, wrapped)}
	for _, master := range m.base.MasterKeys {
		recipes = append(recipes, macrecipe.SecureMessaging(macrecipe.Secret{Name: "application master", Key: master.Key}, challenge, cmd, wrapped))
	}
	i := slices.IndexFunc(recipes, func(recipe macrecipe.Recipe) bool { return recipe.Matches(mac) })
	if i < 0 {
		return recipes[0].Refuse(mac, iso7816.WrongSecureMessaging, clause.Ruling, recipes[1:]...)
	}
	encoded, err := recipes[i].Secret.Key.Unwrap(wrapped)
	if err != nil {
		return iso7816.Refuse(iso7816.WrongData, clause.Ruling, "%v", err)
	}
	return a.atomically(func() error {
		if _, err := a.putKey(m, encoded); err != nil {
			return iso7816.Refuse(iso7816.WrongData, clause.Ruling, "%v", err)
		}
		return a.checkRoom(m)
	})
}

func (a *applet) transportSecret() macrecipe.Secret {
	domain := &a.state.Domain
	if !domain.Transport.IsZero() {
		return macrecipe.Secret{Name: "transport", Key: domain.Transport}
	}
	return macrecipe.Secret{Name: "kmc", Key: domain.DEK, Path: []macrecipe.Field{{Name: "keydata", Value: cps.KeyFactor(domain.KeyData, cps.KDEK)}}}
}
