package transit

import (
	"slices"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// purseSigner says who makes a maintenance MAC.
type purseSigner string

func (s *purseSigner) UnmarshalText(text []byte) (err error) {
	*s, err = value.OneOf[purseSigner](text, "host", "psam")
	return err
}

// purseDeskArgs are the arguments of the flows whose MAC the PSAM can make.
type purseDeskArgs struct {
	purseKeyedArgs
	pinArgs
	psamArgs
	By purseSigner `arg:"by" default:"host" help:"who makes the MAC: host or psam"`
}

func (a purseKeyedArgs) keyed(env *flows.Env, pin value.Digits, key string) (terminal.Purse, error) {
	purse, _, err := a.terminal(env, pin, a.Identity)
	if err != nil {
		return purse, err
	}
	purse.Suite = keys.Suite(a.Algorithm)
	purse.Host, err = a.WithPaths(purse.Host, key)
	return purse, err
}

func (a purseDeskArgs) desk(env *flows.Env) (terminal.Purse, error) {
	purse, err := a.keyed(env, a.PIN, "maintain")
	switch purse.MaintainByPSAM = a.By == "psam"; {
	case err == nil && purse.MaintainByPSAM:
		err = a.plugInto(env, &purse)
	case err == nil && a.given():
		env.Idle("psam", `the host makes the MAC unless the step says "by: psam"`)
	}
	return purse, err
}

// purseWriteArgs are the arguments of the flows that write a file.
type purseWriteArgs struct {
	purseDeskArgs
	Enciphered *value.Switch `arg:"enciphered" help:"whether to encipher the data; by default as the file asks"`
}

func (a purseWriteArgs) writing(purse terminal.Purse, sfi value.Byte) terminal.Purse {
	if a.Enciphered != nil {
		if purse.Enciphered = nil; *a.Enciphered {
			purse.Enciphered = []byte{byte(sfi)}
		}
	}
	return purse
}

func (a purseUnblockArgs) desk(env *flows.Env) (terminal.Purse, error) {
	return a.keyed(env, "", "unblock")
}

func (a purseHostPINArgs) desk(env *flows.Env) (terminal.Purse, error) {
	return a.keyed(env, "", "maintain")
}

func (a pursePINArgs) desk(env *flows.Env) (terminal.Purse, error) {
	purse, _, err := a.terminal(env, "", purseIdentity{})
	return purse, err
}

// purseDesk defines a flow of the service desk, whose result says what was done.
func purseDesk[A interface {
	desk(*flows.Env) (terminal.Purse, error)
}](name, summary, done string, run func(terminal.Purse, A) error) flows.Flow {
	flow := textcall.Define(name, summary, func(env *flows.Env, args A) ([]decode.Node, error) {
		purse, err := args.desk(env)
		if err == nil {
			err = run(purse, args)
		}
		if err != nil {
			return nil, err
		}
		return []decode.Node{decode.Text("done", done)}, nil
	})
	flow = flows.Ignoring(flow, "the command carries no time", "time")
	for name, reason := range map[string]string{"psam": "no PSAM takes part", "algorithm": "the command has no MAC"} {
		if !slices.ContainsFunc(flow.Params, func(param textcall.Param) bool { return param.Name == name }) {
			flow = flows.Ignoring(flow, reason, name)
		}
	}
	return flow
}

type (
	purseBlockArgs struct {
		purseDeskArgs
		Permanent value.Switch `arg:"permanent" help:"lock the purse for good"`
	}
	purseFileArgs struct {
		purseWriteArgs
		SFI    value.Byte  `arg:"sfi,required" help:"the file's SFI, in hex"`
		Offset value.Count `arg:"offset" help:"where to start, in decimal"`
		Data   iso7816.Hex `arg:"data,required" help:"the bytes to write"`
	}
	purseNewRecordArgs struct {
		purseWriteArgs
		SFI    value.Byte  `arg:"sfi" default:"1A" help:"the CAPP file's SFI, in hex"`
		Record iso7816.Hex `arg:"record,required" help:"the whole record, with its header"`
	}
	purseRecordArgs struct {
		purseWriteArgs
		SFI value.Byte `arg:"sfi" default:"1A" help:"the CAPP file's SFI, in hex"`
		ID  value.Byte `arg:"id,required" help:"the record's identifier, in hex"`
	}
	purseUnblockArgs struct{ purseKeyedArgs }
	purseHostPINArgs struct {
		purseKeyedArgs
		PIN value.Digits `arg:"pin,required" help:"the PIN"`
	}
	pursePINArgs struct {
		purseCardArgs
		PIN value.Digits `arg:"pin,required" help:"the PIN"`
	}
	purseChangePINArgs struct {
		pursePINArgs
		NewPIN value.Digits `arg:"new-pin,required" help:"the PIN to take its place"`
	}
)

func purseDeskFlows() []flows.Flow {
	return []flows.Flow{
		purseDesk("block", "Block the purse.", "the purse is blocked",
			func(p terminal.Purse, a purseBlockArgs) error { return p.Block(bool(a.Permanent)) }),
		purseDesk("unblock", "Unblock the purse.", "the purse is active",
			func(p terminal.Purse, _ purseUnblockArgs) error { return p.Unblock() }),
		purseDesk("block-card", "Block the whole card for good, through the purse.", "the card is blocked",
			func(p terminal.Purse, _ purseDeskArgs) error { return p.BlockCard() }),
		purseDesk("update-file", "Overwrite part of a transparent file of the purse.", "the file is updated", purseUpdateFile),
		purseDesk("add-record", "Add a CAPP record to the purse.", "the record is added",
			func(p terminal.Purse, a purseNewRecordArgs) error {
				return a.writing(p, a.SFI).AddRecord(byte(a.SFI), a.Record)
			}),
		purseDesk("close-record", "Set a CAPP record's lock flag.", "the record is locked",
			func(p terminal.Purse, a purseRecordArgs) error {
				return a.writing(p, a.SFI).SetRecordLock(byte(a.SFI), byte(a.ID), true)
			}),
		purseDesk("reopen-record", "Clear a CAPP record's lock flag.", "the record is open",
			func(p terminal.Purse, a purseRecordArgs) error {
				return a.writing(p, a.SFI).SetRecordLock(byte(a.SFI), byte(a.ID), false)
			}),
		purseDesk("verify-pin", "Present the PIN to the purse.", "the PIN is right",
			func(p terminal.Purse, a pursePINArgs) error { return p.VerifyPIN(string(a.PIN)) }),
		purseDesk("change-pin", "Change the PIN through the purse.", "the PIN is changed",
			func(p terminal.Purse, a purseChangePINArgs) error {
				return p.ChangePIN(string(a.PIN), string(a.NewPIN))
			}),
		purseDesk("reload-pin", "Replace a forgotten PIN through the purse.", "the PIN is replaced",
			func(p terminal.Purse, a purseHostPINArgs) error { return p.ReloadPIN(string(a.PIN)) }),
		purseDesk("unblock-pin", "Restore the PIN's tries through the purse.", "the PIN has all its tries",
			func(p terminal.Purse, a purseHostPINArgs) error { return p.UnblockPIN(string(a.PIN)) }),
	}
}

func purseUpdateFile(purse terminal.Purse, args purseFileArgs) error {
	if args.Offset > 0xFF {
		return textcall.Invalid("offset", "%d, want at most 255", args.Offset)
	}
	return args.writing(purse, args.SFI).UpdateFile(byte(args.SFI), byte(args.Offset), args.Data)
}
