package transit

import (
	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/cps"
	"github.com/softcos/softcos/internal/layout"
	"github.com/softcos/softcos/keys"
)

// number is the card number, or "" on a blank card.
func (a *applet) number() string {
	if a.purse.base.Life == app.Personalized {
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
func (a *applet) Describe(showKeys bool) []layout.Node {
	shared := &a.state.Account
	nodes := []layout.Node{
		layout.Text("number", a.number()),
		layout.Text("state", a.condition()),
		layout.Money("balance", shared.Balance),
		layout.Money("balance_limit", shared.BalanceLimit),
		layout.Money("overdraft", shared.OverdraftLimit),
		layout.Money("overdrawn", shared.Overdrawn),
		layout.Money("available", shared.Available()),
		describeHolds(shared.Holds),
		describePIN(shared.PIN, showKeys),
		layout.List("trips", app.DescribeRecords(&shared.Trips, "trip")...),
	}
	for _, m := range []*member{a.purse, a.cash, a.ppse, a.pse} {
		fields := []layout.Node{layout.Hex("aid", m.name), layout.Text("life_cycle", m.base.Life.String())}
		if m.base.Life != app.Deleted {
			fields = append(append(fields, layout.Text("state", m.base.State.String())), m.Describe(showKeys)...)
		}
		if len(m.base.MasterKeys) > 0 {
			masters := m.base.MasterKeys.Describe(showKeys, func(cps.KeyType) bool { return true })
			fields = append(fields, layout.List("master_keys", masters.Children...))
		}
		nodes = append(nodes, layout.Group(m.key, fields...))
	}
	// File 001A comes last, since it is long and mostly unused.
	return append(nodes, a.state.Domain.describe(showKeys), layout.List("fares", app.DescribeRecords(&shared.Fares, "record")...))
}

func describeHolds(holds []account.Hold) layout.Node {
	list := layout.List("holds")
	for _, hold := range holds {
		list.Children = append(list.Children, layout.Group("hold",
			layout.Byte("sfi", byte(hold.SFI)), layout.Hex("record", hold.Record.Bytes()), layout.Money("amount", hold.Amount)))
	}
	return list
}

func describePIN(pin account.PIN, showKeys bool) layout.Node {
	fields := []layout.Node{layout.Flag("issued", pin.Issued()), layout.Number("tries", pin.Tries), layout.Number("try_limit", pin.Limit)}
	if showKeys && pin.Issued() {
		fields = append(fields, layout.Text("value", pin.Digits))
	}
	return layout.Group("pin", fields...)
}

func (d *domain) describe(showKeys bool) layout.Node {
	key := func(name string, key keys.Key) layout.Node {
		return layout.Group(name, account.DescribeKey(key, showKeys)...)
	}
	return layout.Group("security_domain",
		layout.Hex("aid", []byte(cps.NameISD)), layout.Hex("keydata", d.KeyData), layout.Byte("kmc_version", byte(d.KMCVersion)),
		layout.Number("sequence_counter", d.Counter), layout.Hex("production_data", d.Production),
		key("kenc", d.Enc), key("kmac", d.MAC), key("kdek", d.DEK), key("transport", d.transportKey()))
}
