package transit

import (
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// number is the card number, or "" on a blank card.
func (a *applet) number() string {
	if a.purse.base.Life == app.Personalized && a.wallet.Number() != "" {
		return a.wallet.Number()
	}
	if a.cash.base.Life == app.Personalized {
		return a.cashNumber()
	}
	return ""
}

// condition is the card's state in one word: the purse's, or else that of electronic cash.
func (a *applet) condition() string {
	if a.state.Account.CardBlocked {
		return "card-blocked"
	}
	for _, m := range []*member{a.purse, a.cash} {
		if m.base.Life == app.Personalized {
			return m.base.State.String()
		}
	}
	return app.Blank.String()
}

// Describe implements chip.Applet.
func (a *applet) Describe(showKeys bool) []decode.Node {
	shared := &a.state.Account
	nodes := []decode.Node{
		decode.Text("number", a.number()),
		decode.Text("state", a.condition()),
		decode.Money("balance", shared.Balance),
		decode.Money("balance_limit", shared.BalanceLimit),
		decode.Money("overdraft", shared.OverdraftLimit),
		decode.Money("overdrawn", shared.Overdrawn),
		decode.Money("available", shared.Available()),
		describeHolds(shared.Holds),
		describePIN(shared.PIN, showKeys),
	}
	nodes = append(nodes, a.describeShared(&shared.Trips, "trips", "trip")...)
	for _, m := range []*member{a.purse, a.cash, a.ppse, a.pse} {
		fields := []decode.Node{decode.Hex("aid", m.name()), decode.Text("life_cycle", m.base.Life.String())}
		if len(m.base.Names) > 0 {
			fields = append(fields, describeNames(m.base.Names))
		}
		if m.base.Life != app.Deleted {
			fields = append(append(fields, decode.Text("state", m.base.State.String())), m.Describe(showKeys)...)
		}
		if len(m.base.MasterKeys) > 0 {
			masters := m.base.MasterKeys.Describe(showKeys, func(cps.KeyType) bool { return true })
			fields = append(fields, decode.List("master_keys", masters.Children...))
		}
		nodes = append(nodes, decode.Group(m.key, fields...))
	}
	// File 001A comes last, since it is long and mostly unused.
	return slices.Concat(nodes, a.describeMF(), []decode.Node{a.state.Domain.describe(showKeys)}, a.describeShared(&shared.Fares, "fares", "record"))
}

// describeShared leaves out a shared file that the purse has given up, unless electronic cash sees it.
func (a *applet) describeShared(file *fs.File, key, recordKey string) []decode.Node {
	if !slices.Contains(a.purse.base.Shared, file.SFI) && !slices.Contains(a.cash.base.Shared, file.SFI) {
		return nil
	}
	return []decode.Node{app.DescribeFile(file, key, recordKey)}
}

func describeNames(names []iso7816.Hex) decode.Node {
	list := decode.List("names")
	for _, name := range names {
		list.Children = append(list.Children, decode.Hex("name", name))
	}
	return list
}

// describeMF gives nothing for an MF that is no more than the PSE.
func (a *applet) describeMF() []decode.Node {
	var fields []decode.Node
	mf := a.pse.Env()
	if len(mf.WholeFCI) > 0 {
		fields = append(fields, decode.Hex("fci", mf.WholeFCI))
	}
	for _, file := range mf.Files {
		if slices.Contains(mf.Declared, file.SFI) {
			fields = append(fields, app.DescribeBytes(file))
		}
	}
	if fields == nil {
		return nil
	}
	return []decode.Node{decode.Group("mf", append(fields, mf.DescribeGuards()...)...)}
}

func describeHolds(holds []account.Hold) decode.Node {
	list := decode.List("holds")
	for _, hold := range holds {
		list.Children = append(list.Children, decode.Group("hold",
			decode.Byte("sfi", byte(hold.SFI)), decode.Hex("record", hold.Record.Bytes()), decode.Money("amount", hold.Amount)))
	}
	return list
}

func describePIN(pin account.PIN, showKeys bool) decode.Node {
	fields := []decode.Node{decode.Flag("issued", pin.Issued()), decode.Number("tries", pin.Tries), decode.Number("try_limit", pin.Limit)}
	if showKeys && pin.Issued() {
		fields = append(fields, decode.Text("value", pin.Digits))
	}
	return decode.Group("pin", fields...)
}

func (d *domain) describe(showKeys bool) decode.Node {
	key := func(name string, key keys.Key) decode.Node {
		return decode.Group(name, account.DescribeKey(key, showKeys)...)
	}
	return decode.Group("security_domain",
		decode.Hex("aid", []byte(cps.NameISD)), decode.Hex("keydata", d.KeyData), decode.Byte("kmc_version", byte(d.KMCVersion)),
		decode.Number("sequence_counter", d.Counter), decode.Hex("production_data", d.Production),
		key("kenc", d.Enc), key("kmac", d.MAC), key("kdek", d.DEK), key("transport", d.transportKey()))
}
