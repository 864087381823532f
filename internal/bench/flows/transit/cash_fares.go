package transit

import (
	"time"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/hostapi"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

func cashFareFlows() []flows.Flow {
	return []flows.Flow{
		textcall.Define("cash-gate-in", "Enter the metro with electronic cash.", cashGateIn),
		textcall.Define("cash-gate-out", "Leave the metro, and pay by distance from electronic cash.", cashGateOut),
		textcall.Define("cash-ride", "Pay a bus fare from electronic cash, less a discount after another trip.", cashRide),
		textcall.Define("cash-fare", "Pay a segmented fare on any extended record.", cashOnRecord(terminal.Cash.PayFare)),
		flows.Ignoring(textcall.Define("pre-authorize", "Set an amount of electronic cash aside for a record.", cashOnRecord(terminal.Cash.PreAuthorize)),
			"a pre-authorization has no cryptogram", "sm4-cryptogram", "second-key"),
		textcall.Define("complete", "End a record's pre-authorization, and pay what is due.", cashOnRecord(terminal.Cash.Complete)),
		noTransaction(textcall.Define("cash-open-record", "Have the issuer open an extended record under a regional key.", cashOpenRecord)),
	}
}

// cashFareArgs are the arguments of the flows that need a PSAM.
type cashFareArgs struct {
	cashArgs
	psamArgs
}

func (a cashFareArgs) withPSAM(env *flows.Env, run func(terminal.Cash) (terminal.CashReceipt, error)) ([]decode.Node, error) {
	psam, err := a.find(env)
	if err != nil {
		return nil, err
	}
	return a.transact(env, func(cash terminal.Cash) (terminal.CashReceipt, error) {
		cash.PSAM, cash.PSAMName, cash.PSAMKeys = psam.card, psam.name, psam.keys
		return run(cash)
	}, "capp")
}

type cashGateArgs struct {
	cashFareArgs
	placeArgs
}

type cashGateInArgs struct {
	cashGateArgs
	MaximumFare value.Fen `arg:"maximum-fare" help:"the balance that the gate asks for, in yuan"`
}

func cashGateIn(env *flows.Env, args cashGateInArgs) ([]decode.Node, error) {
	gate := args.gate()
	gate.MaximumFare = args.MaximumFare
	return args.withPSAM(env, func(cash terminal.Cash) (terminal.CashReceipt, error) { return cash.GateIn(gate) })
}

type cashGateOutArgs struct {
	cashGateArgs
	Amount     value.Fen `arg:"amount,required" help:"the fare before the distance, in yuan"`
	PerStation value.Fen `arg:"per-station" help:"what each station since the entry adds, in yuan"`
}

func cashGateOut(env *flows.Env, args cashGateOutArgs) ([]decode.Node, error) {
	exit := args.gate()
	fare := func(entry terminal.Gate) value.Fen {
		return args.Amount + args.PerStation*value.Fen(max(exit.Station-entry.Station, entry.Station-exit.Station))
	}
	return args.withPSAM(env, func(cash terminal.Cash) (terminal.CashReceipt, error) { return cash.GateOut(exit, fare) })
}

type cashRideArgs struct {
	cashGateArgs
	Amount   value.Fen    `arg:"amount,required" help:"the whole fare, in yuan"`
	Discount *value.Fen   `arg:"discount" help:"what a transfer takes off, in yuan"`
	Minutes  *value.Count `arg:"minutes" help:"how long after the last trip a ride is a transfer; by default 60"`
}

func cashRide(env *flows.Env, args cashRideArgs) ([]decode.Node, error) {
	const year = 365 * 24 * 60
	var transfer terminal.CashTransfer
	switch {
	case args.Minutes == nil:
	case args.Discount == nil:
		env.Idle("minutes", "it needs a discount")
	case *args.Minutes == 0 || *args.Minutes > year:
		return nil, textcall.Invalid("minutes", "%d, want 1 to %d", *args.Minutes, year)
	default:
		transfer.Within = time.Duration(*args.Minutes) * time.Minute
	}
	if args.Discount != nil {
		transfer.Discount = *args.Discount
	}
	return args.withPSAM(env, func(cash terminal.Cash) (terminal.CashReceipt, error) {
		return cash.Ride(args.gate(), args.Amount, transfer)
	})
}

type cashRecordArgs struct {
	cashFareArgs
	Amount     value.Fen   `arg:"amount,required" help:"the amount, in yuan; may be 0"`
	SFI        value.Byte  `arg:"sfi" default:"1A" help:"the extended file's SFI, in hex"`
	Record     fs.ID       `arg:"record" default:"2707" help:"the record's identifier, in hex; 2707 is parking"`
	Data       iso7816.Hex `arg:"data" help:"bytes to write after the record's header"`
	KeyUsage   value.Byte  `arg:"key-usage" help:"a regional key's usage in the PSAM, such as 28; by default the national key"`
	KeyVersion *value.Byte `arg:"key-version" help:"the key's version in the PSAM; SM4 adds 40. By default 01, or the national key's"`
}

func cashOnRecord(run func(terminal.Cash, terminal.CashRecord, value.Fen) (terminal.CashReceipt, error)) func(*flows.Env, cashRecordArgs) ([]decode.Node, error) {
	return func(env *flows.Env, args cashRecordArgs) ([]decode.Node, error) {
		record := terminal.CashRecord{
			SFI: byte(args.SFI), ID: uint16(args.Record), KeyUsage: byte(args.KeyUsage),
			Edit: func(body []byte) error {
				if copy(body, args.Data) < len(args.Data) {
					return textcall.Invalid("data", "%d bytes, but the record has %d after its header", len(args.Data), len(body))
				}
				return nil
			},
		}
		if args.KeyVersion != nil {
			record.KeyVersion = byte(*args.KeyVersion)
		} else if args.KeyUsage != 0 {
			record.KeyVersion = 0x01
		}
		return args.withPSAM(env, func(cash terminal.Cash) (terminal.CashReceipt, error) { return run(cash, record, args.Amount) })
	}
}

type cashOpenArgs struct {
	cashCardArgs
	hostapi.PathArgs
	Algorithm keys.Suite  `arg:"algorithm" default:"3des" help:"the master's cipher: 3des or sm4"`
	SFI       value.Byte  `arg:"sfi,required" help:"the extended file's SFI, in hex"`
	Record    iso7816.Hex `arg:"record,required" help:"the whole record, with its header"`
	Master    iso7816.Hex `arg:"master,required" help:"the region's master key, in hex"`
}

func cashOpenRecord(env *flows.Env, args cashOpenArgs) ([]decode.Node, error) {
	cash, _, err := args.reader(env)
	if err == nil {
		cash.Host, err = args.WithPaths(cash.Host, "capp-open")
	}
	if err != nil {
		return nil, err
	}
	master := keys.Key{Suite: args.Algorithm, Value: args.Master}
	if err := cash.OpenRecord(terminal.CashOpening{SFI: byte(args.SFI), Record: args.Record, Master: master}); err != nil {
		return nil, err
	}
	return []decode.Node{decode.Text("done", "the record is open")}, nil
}
