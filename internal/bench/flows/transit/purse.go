package transit

import (
	"errors"
	"time"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

func purseFlows() []flows.Flow {
	return append([]flows.Flow{
		textcall.Define("purchase", "Pay from the purse through the PSAM, and have the issuer check the TAC.", pursePurchase),
		textcall.Define("capp-purchase", "Pay from the purse, and write CAPP records in the same step.", purseCAPPPurchase),
		textcall.Define("gate-in", "Enter the metro with the purse.", purseGateIn),
		textcall.Define("gate-out", "Leave the metro, and pay the fare from the purse.", purseGateOut),
		textcall.Define("load", "Top the purse up, as the issuer authorizes.", purseOnline(terminal.Purse.Load, "load", "tac")),
		textcall.Define("unload", "Take money back from the purse.", purseUnload),
		textcall.Define("overdraft", "Set the purse's overdraft limit to the amount.", purseOnline(terminal.Purse.UpdateOverdraft, "update", "tac")),
		flows.Ignoring(textcall.Define("recover", "Find out whether the last torn purse transaction took effect.", purseRecover),
			"the torn transaction keeps its own time", "time"),
		flows.Ignoring(textcall.Define("balance", "Read the purse's number, balance and log.", purseBalance),
			"reading needs no key and no clock", "psam", "algorithm", "time"),
	}, purseDeskFlows()...)
}

func purseResult(host terminal.Host, receipt terminal.PurseReceipt) ([]decode.Node, error) {
	if err := host.CheckTAC(receipt); err != nil {
		return nil, err
	}
	proof := "tac"
	if receipt.Type == terminal.PurseUnload {
		proof = "mac3"
	}
	return append(purseMoney(receipt),
		decode.Hex(proof, receipt.TAC[:]).Means("verified by the issuer"),
		decode.Text("algorithm", string(keys.SuiteOf(receipt.Algorithm))),
		decode.Byte("key_version", receipt.KeyVersion),
	), nil
}

func purseMoney(receipt terminal.PurseReceipt) []decode.Node {
	amount := "amount"
	if receipt.Type == terminal.PurseUpdate {
		amount = "overdraft"
	}
	return []decode.Node{decode.Money(amount, receipt.Amount), decode.Money("balance", receipt.Balance)}
}

type purseAmountArgs struct {
	pursePayArgs
	Amount value.Fen `arg:"amount,required" help:"the amount, in yuan"`
}

func pursePurchase(env *flows.Env, args purseAmountArgs) ([]decode.Node, error) {
	return args.transact(env, paying, func(purse terminal.Purse) (terminal.PurseReceipt, error) { return purse.Purchase(args.Amount) })
}

// online runs a transaction with the host, under the named keys.
func (a purseAmountArgs) online(env *flows.Env, run func(terminal.Purse) (terminal.PurseReceipt, error), keys ...string) ([]decode.Node, error) {
	if a.PSAMKeys != nil {
		return nil, textcall.Invalid("psam-key", "the host makes this transaction's MACs, and the PSAM gives only its terminal number")
	}
	return a.transact(env, purseUse{keys: keys}, run)
}

func purseOnline(run func(terminal.Purse, value.Fen) (terminal.PurseReceipt, error), keys ...string) func(*flows.Env, purseAmountArgs) ([]decode.Node, error) {
	return func(env *flows.Env, args purseAmountArgs) ([]decode.Node, error) {
		return args.online(env, func(purse terminal.Purse) (terminal.PurseReceipt, error) { return run(purse, args.Amount) }, keys...)
	}
}

type purseUnloadArgs struct {
	purseAmountArgs
	Expired value.Switch `arg:"refund-expired" help:"also pay out a card that has expired"`
}

func purseUnload(env *flows.Env, args purseUnloadArgs) ([]decode.Node, error) {
	return args.online(env, func(purse terminal.Purse) (terminal.PurseReceipt, error) {
		purse.RefundExpired = bool(args.Expired)
		return purse.Unload(args.Amount)
	}, "unload")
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
	return args.transact(env, paying, func(purse terminal.Purse) (terminal.PurseReceipt, error) {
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
	return args.transact(env, paying, func(purse terminal.Purse) (terminal.PurseReceipt, error) { return purse.GateIn(gate) })
}

type purseGateOutArgs struct {
	purseGateArgs
	Amount value.Fen `arg:"amount,required" help:"the fare, in yuan"`
}

func purseGateOut(env *flows.Env, args purseGateOutArgs) ([]decode.Node, error) {
	return args.transact(env, paying, func(purse terminal.Purse) (terminal.PurseReceipt, error) {
		return purse.GateOut(args.gate(), args.Amount)
	})
}

type purseBalanceArgs struct {
	purseCardArgs
	identityArgs
	pinArgs
}

func purseBalance(env *flows.Env, args purseBalanceArgs) ([]decode.Node, error) {
	purse, _, err := args.terminal(env, args.PIN, args.Identity)
	if err != nil {
		return nil, err
	}
	card, balance, err := purse.Balance()
	if err != nil {
		return nil, err
	}
	log, err := purseLog(purse)
	return []decode.Node{decode.Text("number", card.Number()), decode.Money("balance", balance), log}, err
}

// purseLog shows the bytes of a log that is not the standard's.
func purseLog(purse terminal.Purse) (decode.Node, error) {
	log := decode.List("log")
	entries, err := purse.Log()
	for _, entry := range entries {
		log.Children = append(log.Children, decode.Group("entry",
			decode.Text("time", entry.Time.Format(time.DateTime)), decode.Text("type", entry.Type.String()), decode.Money("amount", entry.Amount)))
	}
	switch {
	case !errors.Is(err, terminal.ErrPurseNoLog):
		return log, err
	case iso7816.StatusOf(err) != 0:
		return log.Means("the card keeps none"), nil
	}
	records, err := purse.Records(transitwire.PurseLogSFI)
	for _, record := range records {
		log.Children = append(log.Children, decode.Group("entry", decode.Hex("data", record)))
	}
	return log, err
}
