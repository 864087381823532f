package transit

import (
	"errors"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// purseMemory holds the transaction that a card was pulled away from.
type purseMemory struct{ torn *terminal.PurseReceipt }

func purseFlows() []flows.Flow {
	return append([]flows.Flow{
		textcall.Define("purchase", "Pay from the purse through the PSAM, and have the issuer check the TAC.", pursePurchase),
		textcall.Define("capp-purchase", "Pay from the purse, and write CAPP records in the same step.", purseCAPPPurchase),
		textcall.Define("gate-in", "Enter the metro with the purse.", purseGateIn),
		textcall.Define("gate-out", "Leave the metro, and pay the fare from the purse.", purseGateOut),
		textcall.Define("load", "Top the purse up, as the issuer authorizes.", purseOnline(terminal.Purse.Load)),
		textcall.Define("unload", "Take money back from the purse.", purseOnline(terminal.Purse.Unload)),
		textcall.Define("overdraft", "Set the purse's overdraft limit to the amount.", purseOnline(terminal.Purse.UpdateOverdraft)),
		textcall.Define("recover", "Find out whether the last torn purse transaction took effect.", purseRecover),
		textcall.Define("balance", "Read the purse's number, balance and log.", purseBalance),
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
func (a purseArgs) terminal(env *flows.Env, needsPSAM bool) (purse terminal.Purse, err error) {
	purse = terminal.Purse{Host: terminal.Host{Keys: env.Keys}, Now: env.Now, Suite: a.Algorithm}
	if a.Algorithm == keys.AES {
		return purse, textcall.Invalid("algorithm", "the purse has 3des and sm4")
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
func (a pursePayArgs) transact(env *flows.Env, needsPSAM bool, run func(terminal.Purse) (terminal.PurseReceipt, error)) ([]decode.Node, error) {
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
		flows.Memory[purseMemory](env).torn = &torn.Pending
	}
	if err != nil {
		return nil, err
	}
	return purseResult(purse.Host, receipt)
}

func purseResult(host terminal.Host, receipt terminal.PurseReceipt) ([]decode.Node, error) {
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
	return []decode.Node{
		decode.Money(amount, receipt.Amount),
		decode.Money("balance", receipt.Balance),
		decode.Hex(proof, receipt.TAC[:]).Means("verified by the issuer"),
		decode.Text("algorithm", string(keys.SuiteOf(receipt.Algorithm))),
		decode.Byte("key_version", receipt.KeyVersion),
	}, nil
}

type purseAmountArgs struct {
	pursePayArgs
	Amount value.Fen `arg:"amount,required" help:"the amount, in yuan"`
}

func pursePurchase(env *flows.Env, args purseAmountArgs) ([]decode.Node, error) {
	return args.transact(env, true, func(purse terminal.Purse) (terminal.PurseReceipt, error) { return purse.Purchase(args.Amount) })
}

func purseOnline(run func(terminal.Purse, value.Fen) (terminal.PurseReceipt, error)) func(*flows.Env, purseAmountArgs) ([]decode.Node, error) {
	return func(env *flows.Env, args purseAmountArgs) ([]decode.Node, error) {
		return args.transact(env, false, func(purse terminal.Purse) (terminal.PurseReceipt, error) { return run(purse, args.Amount) })
	}
}

type purseCAPPArgs struct {
	pursePayArgs
	Amount  value.Fen     `arg:"amount,required" help:"the amount, in yuan; may be 0"`
	Records []iso7816.Hex `arg:"record" help:"an SFI, the record's identifier (00 in a cyclic file) and the whole record, in hex"`
}

func purseCAPPPurchase(env *flows.Env, args purseCAPPArgs) ([]decode.Node, error) {
	var records []terminal.PurseRecord
	for _, record := range args.Records {
		if len(record) < 3 {
			return nil, textcall.Invalid("record", "%v is too short: want an SFI, an identifier and the record", record)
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

func purseGateIn(env *flows.Env, args purseGateInArgs) ([]decode.Node, error) {
	gate := args.gate()
	gate.MaximumFare = args.MaximumFare
	return args.transact(env, true, func(purse terminal.Purse) (terminal.PurseReceipt, error) { return purse.GateIn(gate) })
}

type purseGateOutArgs struct {
	purseGateArgs
	Amount value.Fen `arg:"amount,required" help:"the fare, in yuan"`
}

func purseGateOut(env *flows.Env, args purseGateOutArgs) ([]decode.Node, error) {
	return args.transact(env, true, func(purse terminal.Purse) (terminal.PurseReceipt, error) {
		return purse.GateOut(args.gate(), args.Amount)
	})
}

func purseRecover(env *flows.Env, args purseArgs) ([]decode.Node, error) {
	memory := flows.Memory[purseMemory](env)
	torn := memory.torn
	if torn == nil {
		return nil, errors.New("no purse transaction has been torn")
	}
	purse, err := args.terminal(env, torn.Type == terminal.PursePurchase || torn.Type == terminal.PurseCAPPPurchase)
	if err != nil {
		return nil, err
	}
	receipt, err := purse.Recover(*torn)
	if errors.Is(err, terminal.ErrPurseNotDone) {
		memory.torn = nil
		return []decode.Node{decode.Flag("done", false).Means("it is safe to start again")}, nil
	}
	if err != nil {
		return nil, err
	}
	memory.torn = nil
	result, err := purseResult(purse.Host, receipt)
	return append([]decode.Node{decode.Flag("done", true)}, result...), err
}

func purseBalance(env *flows.Env, args purseArgs) ([]decode.Node, error) {
	purse, err := args.terminal(env, false)
	if err != nil {
		return nil, err
	}
	card, balance, err := purse.Balance()
	if err != nil {
		return nil, err
	}
	entries, err := purse.Log()
	log := decode.List("log")
	for _, entry := range entries {
		log.Children = append(log.Children, decode.Group("entry",
			decode.Text("time", entry.Time.Format(time.DateTime)), decode.Text("type", entry.Type.String()), decode.Money("amount", entry.Amount)))
	}
	return []decode.Node{decode.Text("number", card.Number()), decode.Money("balance", balance), log}, err
}
