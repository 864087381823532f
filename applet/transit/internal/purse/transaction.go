package purse

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// kind is a type of transaction.
type kind struct {
	code    byte
	name    string
	opening string // the command that opens it
	key     cps.KeyType
	online  bool
	clause  string // of its INITIALIZE
}

var (
	load         = &kind{transitwire.PurseLoad, "a load", "INITIALIZE FOR LOAD", cps.KeyLoad, true, clause.Terminal + "9.1.2"}
	unload       = &kind{transitwire.PurseUnload, "an unload", "INITIALIZE FOR UNLOAD", cps.KeyUnload, true, clause.Terminal + "9.2.2"}
	update       = &kind{transitwire.PurseUpdate, "an update", "INITIALIZE FOR UPDATE", cps.KeyUpdate, true, clause.Ruling}
	purchase     = &kind{transitwire.PursePurchase, "a purchase", "INITIALIZE FOR PURCHASE", cps.KeyPurchase, false, clause.Terminal + "9.3.2"}
	cappPurchase = &kind{transitwire.PurseCAPPPurchase, "a CAPP purchase", "INITIALIZE FOR CAPP PURCHASE", cps.KeyPurchase, false, clause.Terminal + "9.4.2"}

	// openedBy gives the kind for P1 and P2 of INITIALIZE.
	openedBy = map[uint16]*kind{0x0002: load, 0x0102: purchase, 0x0302: cappPurchase, 0x0401: update, 0x0402: update, 0x0502: unload}
)

// transaction is what INITIALIZE leaves for the command that finishes it.
type transaction struct {
	kind     *kind
	key      cps.KeyRecord
	tac      keys.Key
	amount   value.Fen
	terminal [6]byte
	random   [4]byte
	cache    []cached
}

// fen4 and fen3 encode an amount. Electronic cash can hold more than they do.
func fen4(amount value.Fen) (b [4]byte) {
	binary.BigEndian.PutUint32(b[:], uint32(min(amount, math.MaxUint32)))
	return b
}

func fen3(amount value.Fen) [3]byte {
	b := fen4(min(amount, maxOverdraft))
	return [3]byte(b[1:])
}

const maxOverdraft = 0xFFFFFF

func fenOf(b []byte) (amount value.Fen) {
	for _, v := range b {
		amount = amount<<8 | value.Fen(v)
	}
	return amount
}

func (a *Application) counter(of *kind) *uint16 {
	if of.online {
		return &a.state.OnlineCounter
	}
	return &a.state.OfflineCounter
}

func (a *Application) counterBytes(of *kind) (b [2]byte) {
	binary.BigEndian.PutUint16(b[:], *a.counter(of))
	return b
}

// initialize (80 50) opens a transaction in place of any other. It stores nothing.
func (a *Application) initialize(cmd iso7816.Command) ([]byte, error) {
	t, err := a.admit(cmd)
	if err != nil {
		return nil, err
	}
	t.random = [4]byte(a.env.Chip.Random(len(t.random)))
	a.open = t
	balance, counter, limit := fen4(a.money.Available()), a.counterBytes(t.kind), fen3(a.money.OverdraftLimit)
	answer := append(append(make([]byte, 0, 19), balance[:]...), counter[:]...)
	if t.kind != load && t.kind != unload {
		answer = append(answer, limit[:]...)
	}
	answer = append(append(answer, byte(t.key.Version), byte(t.key.Algorithm)), t.random[:]...)
	if t.kind.online {
		answer = append(answer, a.onlineFields(t).MAC1(secret(t.key)).Sum()...)
	}
	return answer, nil
}

// depositP2 names the bank cards' electronic deposit, where 02 names the purse.
const depositP2 = 0x01

func noDeposit(cmd iso7816.Command, rule string) error {
	return iso7816.Refuse(iso7816.WrongP1P2, rule,
		"P1 P2 is %04X: P2 01 names the electronic deposit of bank cards, which a transit card lacks; want P2 02 for the purse", cmd.P1P2())
}

// admit makes INITIALIZE's checks, in the clause's order.
func (a *Application) admit(cmd iso7816.Command) (t *transaction, err error) {
	of := openedBy[cmd.P1P2()]
	if of == nil && cmd.P2 == depositP2 {
		return nil, noDeposit(cmd, clause.Terminal+"9")
	}
	if of == nil {
		return nil, iso7816.Refuse(iso7816.WrongP1P2, clause.Terminal+"9",
			"P1 P2 is %04X, want 0002 load, 0102 purchase, 0302 CAPP purchase, 0402 update or 0502 unload", cmd.P1P2())
	}
	if of == update {
		err = chip.WantData(cmd, of.clause, "key index (1), terminal (6)", 7)
	} else {
		err = chip.WantData(cmd, of.clause, "key index (1), amount (4), terminal (6)", 11)
	}
	if err != nil {
		return nil, err
	}
	end := len(cmd.Data) - 6
	t = &transaction{kind: of, amount: fenOf(cmd.Data[1:end]), terminal: [6]byte(cmd.Data[end:])}
	if t.key, err = a.transactionKey(of.key, cmd.Data[0], of.clause); err != nil {
		return nil, err
	}
	if of != unload {
		if t.tac, err = a.tacKey(t.key, of.clause); err != nil {
			return nil, err
		}
	}
	if *a.counter(of) == math.MaxUint16 {
		return nil, iso7816.Refuse(statusCounterFull, clause.Ruling, "the counter of %s stands at its maximum, 65535", of.name)
	}
	return t, a.checkFunds(t)
}

func (a *Application) checkFunds(t *transaction) error {
	money := a.money
	switch loaded := money.Balance + max(t.amount-money.Overdrawn, 0); {
	case t.kind == load && loaded+money.Held() > money.BalanceLimit:
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.Terminal+"3.17",
			"a load of %v would bring the balance to %v with %v held, past its limit %v", t.amount, loaded, money.Held(), money.BalanceLimit)
	case t.kind == unload && t.amount > money.Balance:
		return iso7816.Refuse(statusLowBalance, t.kind.clause, "amount %v exceeds balance %v, and an overdraft cannot be unloaded", t.amount, money.Balance)
	case !t.kind.online && t.amount > money.Available():
		return iso7816.Refuse(statusLowBalance, t.kind.clause, "amount %v exceeds balance %v", t.amount, money.Available())
	}
	return nil
}

// opened returns the open transaction if it is of one of those kinds.
func (a *Application) opened(clause string, kinds ...*kind) (*transaction, error) {
	if a.open == nil {
		return nil, iso7816.Refuse(statusOutOfOrder, clause,
			"no transaction is open: send %s first (a refusal, SELECT, maintenance or the transaction's own end closes it)", kinds[0].opening)
	}
	if !slices.Contains(kinds, a.open.kind) {
		return nil, iso7816.Refuse(statusOutOfOrder, clause, "%s is open, but this command belongs after %s", a.open.kind.name, kinds[0].opening)
	}
	return a.open, nil
}

// record counts, logs and keeps the proof of a transaction whose money has moved.
func (a *Application) record(t *transaction, time, mac, tac []byte) error {
	*a.counter(t.kind)++
	latest := proof{Type: value.Byte(t.kind.code), Counter: *a.counter(t.kind), MAC: mac, TAC: tac}
	if i := a.proofOf(t.kind.code); i >= 0 {
		a.state.Proofs[i] = latest
	} else {
		a.state.Proofs = append(a.state.Proofs, latest)
	}
	counter, limit, amount := a.counterBytes(t.kind), fen3(a.money.OverdraftLimit), fen4(t.amount)
	log := a.env.File(transitwire.PurseLogSFI)
	if log == nil || log.Kind != fs.Cyclic {
		return nil
	}
	entry := make([]byte, log.RecordSize) // a profile may have given it another size
	copy(entry, slices.Concat(counter[:], limit[:], amount[:], []byte{t.kind.code}, t.terminal[:], time))
	return log.AppendRecord(entry)
}

func (a *Application) proofOf(code byte) int {
	return slices.IndexFunc(a.state.Proofs, func(p proof) bool { return byte(p.Type) == code })
}

// getProof (80 5A) repeats the proof of the latest transaction of a type.
func (a *Application) getProof(cmd iso7816.Command) ([]byte, error) {
	if err := chip.WantP1P2(cmd, clause.Ruling, transitwire.PurseLoad, transitwire.PurseUnload, transitwire.PursePurchase, transitwire.PurseUpdate, transitwire.PurseCAPPPurchase); err != nil {
		return nil, err
	}
	if err := chip.WantData(cmd, clause.Ruling, "the counter after the transaction", 2); err != nil {
		return nil, err
	}
	i := a.proofOf(cmd.P2)
	if i < 0 {
		return nil, iso7816.Refuse(statusNoProof, clause.Ruling, "the card has finished no transaction of type %02X", cmd.P2)
	}
	latest := a.state.Proofs[i]
	if asked := binary.BigEndian.Uint16(cmd.Data); asked != latest.Counter {
		return nil, iso7816.Refuse(statusNoProof, clause.Ruling,
			"the latest transaction of type %02X has counter %04X, not %04X; ask with the counter after the increment, which is one more than INITIALIZE gave",
			cmd.P2, latest.Counter, asked)
	}
	return slices.Concat(latest.MAC, latest.TAC), nil
}

// getBalance (80 5C) answers the amount that P1 names.
func (a *Application) getBalance(cmd iso7816.Command) ([]byte, error) {
	const rule = clause.Terminal + "9.5.1"
	if cmd.P2 == depositP2 {
		return nil, noDeposit(cmd, rule)
	}
	if err := chip.WantP1P2(cmd, rule, 0x0002, 0x0102, 0x0202, 0x0302, 0x0402, 0x0502); err != nil {
		return nil, err
	}
	if err := chip.WantData(cmd, rule, "", 0); err != nil {
		return nil, err
	}
	m := a.money
	forms := [...][]value.Fen{
		{m.Available()}, {m.OverdraftLimit}, {m.Overdrawn}, {m.Balance}, {m.BalanceLimit},
		{m.Balance, m.BalanceLimit, m.Overdrawn, m.OverdraftLimit},
	}
	var answer []byte
	for _, amount := range forms[cmd.P1] {
		encoded := fen4(amount)
		answer = append(answer, encoded[:]...)
	}
	return answer, nil
}
