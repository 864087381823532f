package purse

import (
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

const timeAndMAC2 = "date and time (7), MAC2 (4)"

// onlineFields returns what is known of an online transaction before it finishes.
func (a *Application) onlineFields(t *transaction) *transitwire.PurseOnline {
	return &transitwire.PurseOnline{
		Type: [1]byte{t.kind.code}, Random: t.random, Counter: a.counterBytes(t.kind), Terminal: t.terminal,
		Before: fen4(a.money.Available()), Amount: fen4(t.amount), OldLimit: fen3(a.money.OverdraftLimit),
	}
}

// authorized checks the host's MAC2. data is a new limit, if any, then the time and MAC2.
func (a *Application) authorized(of *kind, data []byte, rule string) (*transaction, *transitwire.PurseOnline, error) {
	t, err := a.opened(rule, of)
	if err != nil {
		return nil, nil, err
	}
	fields := a.onlineFields(t)
	if of == update {
		data = data[copy(fields.NewLimit[:], data):]
	}
	got := data[copy(fields.Time[:], data):]
	if recipe := fields.MAC2(secret(t.key)); !recipe.Matches(got) {
		return nil, nil, a.explained(recipe).Refuse(got, statusWrongMAC, rule)
	}
	return t, fields, nil
}

// proveByTAC ends a load or an update whose money has moved.
func (a *Application) proveByTAC(t *transaction, fields *transitwire.PurseOnline) ([]byte, error) {
	fields.After = fen4(a.money.Available())
	tac := fields.TAC(macrecipe.Secret{Key: t.tac}).Sum()
	return tac, a.record(t, fields.Time[:], make([]byte, macSize), tac)
}

// creditForLoad (80 52) finishes a load.
func (a *Application) creditForLoad(cmd iso7816.Command) ([]byte, error) {
	const rule = clause.Terminal + "9.1.7"
	if err := chip.WantShape(cmd, rule, timeAndMAC2, 11); err != nil {
		return nil, err
	}
	t, fields, err := a.authorized(load, cmd.Data, rule)
	if err != nil {
		return nil, err
	}
	a.money.Credit(t.amount)
	return a.proveByTAC(t, fields)
}

// debitForUnload (80 54 03) finishes an unload.
func (a *Application) debitForUnload(cmd iso7816.Command) ([]byte, error) {
	const rule = clause.Terminal + "9.2.7"
	if err := chip.WantData(cmd, rule, timeAndMAC2, 11); err != nil {
		return nil, err
	}
	t, fields, err := a.authorized(unload, cmd.Data, rule)
	if err != nil {
		return nil, err
	}
	a.money.Debit(t.amount)
	fields.After = fen4(a.money.Available())
	mac3 := fields.MAC3(secret(t.key)).Sum()
	return mac3, a.record(t, fields.Time[:], mac3, make([]byte, macSize))
}

// updateOverdraft (80 58) finishes an update of the overdraft limit.
func (a *Application) updateOverdraft(cmd iso7816.Command) ([]byte, error) {
	if err := chip.WantShape(cmd, clause.Ruling, "new limit (3), "+timeAndMAC2, 14); err != nil {
		return nil, err
	}
	t, fields, err := a.authorized(update, cmd.Data, clause.Ruling)
	if err != nil {
		return nil, err
	}
	limit := fenOf(fields.NewLimit[:])
	if limit < a.money.Overdrawn {
		return nil, iso7816.Refuse(statusLowBalance, clause.Ruling, "the new limit %v is less than the %v already overdrawn", limit, a.money.Overdrawn)
	}
	a.money.OverdraftLimit = limit
	return a.proveByTAC(t, fields)
}
