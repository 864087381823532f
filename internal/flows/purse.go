package flows

import (
	"errors"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/action"
	"github.com/softcos/softcos/internal/layout"
	"github.com/softcos/softcos/internal/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// purseMemory holds the transaction that a card was pulled away from.
type purseMemory struct{ torn *terminal.PurseReceipt }

func purseFlows() []Flow {
	return append([]Flow{
		action.Define("purchase", "Pay from the purse through the PSAM, and have the issuer check the TAC.", pursePurchase),
		action.Define("capp-purchase", "Pay from the purse, and write CAPP records in the same step.", purseCAPPPurchase),
		action.Define("gate-in", "Enter the metro with the purse.", purseGateIn),
		action.Define("gate-out", "Leave the metro, and pay the fare from the purse.", purseGateOut),
		action.Define("load", "Top the purse up, as the issuer authorizes.", purseOnline(terminal.Purse.Load)),
		action.Define("unload", "Take money back from the purse.", purseOnline(terminal.Purse.Unload)),
		action.Define("overdraft", "Set the purse's overdraft limit to the amount.", purseOnline(terminal.Purse.UpdateOverdraft)),
		action.Define("recover", "Find out whether the last torn purse transaction took effect.", purseRecover),
		action.Define("balance", "Read the purse's number, balance and log.", purseBalance),
	}, purseDeskFlows()...)
}

// purseArgs are the arguments of every purse flow.
type purseArgs struct {
	Card      string      `arg:"card" help:"the user card's name in the scenario; by default the first"`
	PSAM      string      `arg:"psam" help:"the PSAM's name in the scenario; by default the first"`
	Algorithm keys.Suite  `arg:"algorithm" default:"3des" help:"3des or sm4"`
	Time      *value.Time `arg:"time" help:"the terminal's date and time; by default the scenario's clock"`
}

// pursePayArgs are the arguments of the flows that move money.
type pursePayArgs struct {
	purseArgs
	KeyIndex  *value.Byte    `arg:"key-index" help:"the key index, in hex; by default the PSAM's, or 01"`
	Issuers   []iso7816.Hex  `arg:"issuer" help:"an issuer code that the terminal accepts; by default all"`
	Blacklist []value.Digits `arg:"blacklist" help:"a card number on the terminal's blacklist"`
}

// terminal returns the terminal, with a PSAM if it needs one or the arguments name one.
func (a purseArgs) terminal(env *Env, needsPSAM bool) (purse terminal.Purse, err error) {
	purse = terminal.Purse{Host: terminal.Host{Keys: env.Keys}, Now: env.Now, Suite: a.Algorithm}
	if a.Algorithm == keys.AES {
		return purse, action.Invalid("algorithm", "the purse has 3des and sm4")
	}
	if a.Time != nil {
		purse.Now = func() time.Time { return a.Time.Time }
	}
	if purse.Card, err = env.Card(a.Card, "transit"); err == nil && (needsPSAM || a.PSAM != "") {
		purse.PSAM, err = env.Card(a.PSAM, "psam")
	}
	return purse, err
}

// transact runs a transaction, remembers it if it is torn, and has the issuer check its proof.
func (a pursePayArgs) transact(env *Env, needsPSAM bool, run func(terminal.Purse) (terminal.PurseReceipt, error)) ([]layout.Node, error) {
	purse, err := a.terminal(env, needsPSAM)
	if err != nil {
		return nil, err
	}
	purse.KeyIndex = (*byte)(a.KeyIndex)
	purse.Blacklisted = func(card terminal.PurseCard) bool { return slices.Contains(a.Blacklist, value.Digits(card.Number())) }
	for _, issuer := range a.Issuers {
		purse.Issuers = append(purse.Issuers, issuer)
	}
	receipt, err := run(purse)
	if torn, ok := errors.AsType[*terminal.PurseTornError](err); ok {
		env.purse.torn = &torn.Pending
	}
	if err != nil {
		return nil, err
	}
	return purseResult(purse.Host, receipt)
}

func purseResult(host terminal.Host, receipt terminal.PurseReceipt) ([]layout.Node, error) {
	if err := host.CheckTAC(receipt); err != nil {
		return nil, err
	}
	amount, proof := "amount", "tac"
	switch receipt.Type {
	case terminal.PurseUpdate:
		amount = "overdraft"
	case terminal.PurseUnload:
		proof = "mac3"
	}
	return []layout.Node{
		layout.Money(amount, receipt.Amount),
		layout.Money("balance", receipt.Balance),
		layout.Hex(proof, receipt.TAC[:]).Means("verified by the issuer"),
		layout.Text("algorithm", string(keys.SuiteOf(receipt.Algorithm))),
		layout.Byte("key_version", receipt.KeyVersion),
	}, nil
}

type purseAmountArgs struct {
	pursePayArgs
	Amount value.Fen `arg:"amount,required" help:"the amount, in yuan"`
}

func pursePurchase(env *Env, args purseAmountArgs) ([]layout.Node, error) {
	return args.transact(env, true, func(purse terminal.Purse) (terminal.PurseReceipt, error) { return purse.Purchase(args.Amount) })
}

func purseOnline(run func(terminal.Purse, value.Fen) (terminal.PurseReceipt, error)) func(*Env, purseAmountArgs) ([]layout.Node, error) {
	return func(env *Env, args purseAmountArgs) ([]layout.Node, error) {
		return args.transact(env, false, func(purse terminal.Purse) (terminal.PurseReceipt, error) { return run(purse, args.Amount) })
	}
}

type purseCAPPArgs struct {
	pursePayArgs
	Amount  value.Fen     `arg:"amount,required" help:"the amount, in yuan; may be 0"`
	Records []iso7816.Hex `arg:"record" help:"an SFI, the record's identifier (00 in a cyclic file) and the whole record, in hex"`
}

func purseCAPPPurchase(env *Env, args purseCAPPArgs) ([]layout.Node, error) {
	var records []terminal.PurseRecord
	for _, record := range args.Records {
		if len(record) < 3 {
			return nil, action.Invalid("record", "%v is too short: want an SFI, an identifier and the record", record)
		}
		records = append(records, terminal.PurseRecord{SFI: record[0], ID: record[1], Data: record[2:]})
	}
	return args.transact(env, true, func(purse terminal.Purse) (terminal.PurseReceipt, error) {
		return purse.CAPPPurchase(args.Amount, records...)
	})
}

// purseGateArgs place a gate.
type purseGateArgs struct {
	pursePayArgs
	placeArgs
}

type purseGateInArgs struct {
	purseGateArgs
	MaximumFare value.Fen `arg:"maximum-fare" help:"the balance that the gate asks for, in yuan"`
}

func purseGateIn(env *Env, args purseGateInArgs) ([]layout.Node, error) {
	gate := args.gate()
	gate.MaximumFare = args.MaximumFare
	return args.transact(env, true, func(purse terminal.Purse) (terminal.PurseReceipt, error) { return purse.GateIn(gate) })
}

type purseGateOutArgs struct {
	purseGateArgs
	Amount value.Fen `arg:"amount,required" help:"the fare, in yuan"`
}

func purseGateOut(env *Env, args purseGateOutArgs) ([]layout.Node, error) {
	return args.transact(env, true, func(purse terminal.Purse) (terminal.PurseReceipt, error) {
		return purse.GateOut(args.gate(), args.Amount)
	})
}

func purseRecover(env *Env, args purseArgs) ([]layout.Node, error) {
	torn := env.purse.torn
	if torn == nil {
		return nil, errors.New("no purse transaction has been torn")
	}
	purse, err := args.terminal(env, torn.Type == terminal.PursePurchase || torn.Type == terminal.PurseCAPPPurchase)
	if err != nil {
		return nil, err
	}
	receipt, err := purse.Recover(*torn)
	if errors.Is(err, terminal.ErrPurseNotDone) {
		env.purse.torn = nil
		return []layout.Node{layout.Flag("done", false).Means("it is safe to start again")}, nil
	}
	if err != nil {
		return nil, err
	}
	env.purse.torn = nil
	result, err := purseResult(purse.Host, receipt)
	return append([]layout.Node{layout.Flag("done", true)}, result...), err
}

func purseBalance(env *Env, args purseArgs) ([]layout.Node, error) {
	purse, err := args.terminal(env, false)
	if err != nil {
		return nil, err
	}
	card, balance, err := purse.Balance()
	if err != nil {
		return nil, err
	}
	entries, err := purse.Log()
	log := layout.List("log")
	for _, entry := range entries {
		log.Children = append(log.Children, layout.Group("entry",
			layout.Text("time", entry.Time.Format(time.DateTime)), layout.Text("type", entry.Type.String()), layout.Money("amount", entry.Amount)))
	}
	return []layout.Node{layout.Text("number", card.Number()), layout.Money("balance", balance), log}, err
}
