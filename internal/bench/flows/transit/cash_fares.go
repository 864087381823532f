package transit

import (
	"cmp"
	"time"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/bench/flows"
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
		textcall.Define("pre-authorize", "Set an amount of electronic cash aside for a record.", cashOnRecord(terminal.Cash.PreAuthorize)),
		textcall.Define("complete", "End a record's pre-authorization, and pay what is due.", cashOnRecord(terminal.Cash.Complete)),
		textcall.Define("cash-open-record", "Have the issuer open an extended record under a regional key.", cashOpenRecord),
	}
}

// cashFareArgs are the arguments of the flows that need a PSAM.
type cashFareArgs struct {
	cashArgs
	PSAM string `arg:"psam" help:"the PSAM's name in the scenario; by default the first"`
}

func (a cashFareArgs) withPSAM(env *flows.Env, run func(terminal.Cash) (terminal.CashReceipt, error)) ([]decode.Node, error) {
	psam, err := env.Card(a.PSAM, "psam")
	if err != nil {
		return nil, err
	}
	return a.transact(env, func(cash terminal.Cash) (terminal.CashReceipt, error) {
		cash.PSAM = psam
		return run(cash)
	})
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
	Amount   value.Fen   `arg:"amount,required" help:"the whole fare, in yuan"`
	Discount value.Fen   `arg:"discount" help:"what a transfer takes off, in yuan"`
	Minutes  value.Count `arg:"minutes" default:"60" help:"how long after the last trip a ride is a transfer"`
}

func cashRide(env *flows.Env, args cashRideArgs) ([]decode.Node, error) {
	const year = 365 * 24 * 60
	if args.Minutes == 0 || args.Minutes > year {
		return nil, textcall.Invalid("minutes", "%d, want 1 to %d", args.Minutes, year)
	}
	transfer := terminal.CashTransfer{Discount: args.Discount, Within: time.Duration(args.Minutes) * time.Minute}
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
	KeyVersion value.Byte  `arg:"key-version" default:"01" help:"a regional key's version in the PSAM; SM4 adds 40"`
}

func cashOnRecord(run func(terminal.Cash, terminal.CashRecord, value.Fen) (terminal.CashReceipt, error)) func(*flows.Env, cashRecordArgs) ([]decode.Node, error) {
	return func(env *flows.Env, args cashRecordArgs) ([]decode.Node, error) {
		record := terminal.CashRecord{
			SFI: byte(args.SFI), ID: uint16(args.Record), KeyUsage: byte(args.KeyUsage), KeyVersion: byte(args.KeyVersion),
			Edit: func(body []byte) error {
				if copy(body, args.Data) < len(args.Data) {
					return textcall.Invalid("data", "%d bytes, but the record has %d after its header", len(args.Data), len(body))
				}
				return nil
			},
		}
		return args.withPSAM(env, func(cash terminal.Cash) (terminal.CashReceipt, error) { return run(cash, record, args.Amount) })
	}
}

type cashOpenArgs struct {
	cashArgs
	SFI    value.Byte  `arg:"sfi,required" help:"the extended file's SFI, in hex"`
	Record iso7816.Hex `arg:"record,required" help:"the whole record, with its header"`
	Master iso7816.Hex `arg:"master,required" help:"the region's master key, in hex; 3des unless algorithm is sm4"`
}

func cashOpenRecord(env *flows.Env, args cashOpenArgs) ([]decode.Node, error) {
	cash, err := args.terminal(env)
	if err != nil {
		return nil, err
	}
	master := keys.Key{Suite: cmp.Or(args.Algorithm, keys.TripleDES), Value: args.Master}
	if err := cash.OpenRecord(terminal.CashOpening{SFI: byte(args.SFI), Record: args.Record, Master: master}); err != nil {
		return nil, err
	}
	return []decode.Node{decode.Text("done", "the record is open")}, nil
}
