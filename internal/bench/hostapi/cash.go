package hostapi

import (
	"bytes"
	"slices"

	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

func cashActions() []Action {
	return []Action{
		textcall.Define("cryptogram", "Check a TC, ARQC or AAC of electronic cash.", cashCheck),
		textcall.Define("authorize", "Check an ARQC; make the ARPC and the script of a top-up or other commands, also as tags 91 and 72.", cashAuthorize),
		textcall.Define("settle-top-up", "Tell from the card's load log whether it took a top-up, or that is reversed.", cashSettle),
		textcall.Define("open-record", "Make the APPEND RECORD that opens an extended record of electronic cash.", cashOpenRecord),
	}
}

// cashDataArgs take a transaction as the terminal has it. Later values replace earlier ones.
type cashDataArgs struct {
	Data          []iso7816.Hex `arg:"data,required" help:"TLV in hex: the card's answers and records as they came, and the terminal's values"`
	DOL           iso7816.Hex   `arg:"dol" help:"the PDOL or CDOL under which the terminal's values were sent, if data lacks them"`
	DOLData       iso7816.Hex   `arg:"dol-data" help:"the values that were sent for that list"`
	GenerateAC    iso7816.Hex   `arg:"generate-ac" help:"the answer to GENERATE AC, if it is tag 80"`
	SM4Cryptogram *emv.Folding  `arg:"sm4-cryptogram" help:"xor (the default) or left"`
	KeyArgs
}

// cashAnswer returns TLV without the 9000 that may follow it, which reads as an empty tag 90.
func cashAnswer(tlv []byte) []byte {
	objects, _ := iso7816.ParseTLV(tlv)
	if n := len(objects); n > 0 && objects[n-1].Tag == emv.IssuerCertificate && len(objects[n-1].Value) == 0 {
		return bytes.TrimSuffix(tlv, []byte{0x90, 0x00})
	}
	return tlv
}

// open returns the host under these arguments, and all of the data as one run of TLV.
func (a cashDataArgs) open(host terminal.Host, keyNames ...string) (terminal.Host, []byte, error) {
	host, err := a.WithKeys(host, keyNames...)
	if err != nil {
		return host, nil, err
	}
	if a.SM4Cryptogram != nil {
		host.SM4LeftHalf = a.SM4Cryptogram.LeftHalf
	}
	var objects emv.Objects
	for _, data := range a.Data {
		if err := objects.Read(cashAnswer(data)); err != nil {
			return host, nil, textcall.Invalid("data", "%v", err)
		}
		if plain := objects.Get(emv.PlainAnswer); len(plain) >= 2 && !objects.Has(emv.AIP) { // a contact card's answer to GET PROCESSING OPTIONS
			objects.Set(emv.AIP, plain[:2])
		}
	}
	dol, err := iso7816.ParseDOL(a.DOL)
	if err != nil {
		return host, nil, textcall.Invalid("dol", "%v", err)
	}
	if len(a.DOLData) != dol.Size() {
		return host, nil, textcall.Invalid("dol-data", "%d bytes, but dol asks for %d", len(a.DOLData), dol.Size())
	}
	objects.Take(dol, a.DOLData)
	var answer emv.Objects
	if len(a.GenerateAC) > 0 {
		if answer, err = emv.ParseCryptogramAnswer(cashAnswer(a.GenerateAC)); err != nil {
			return host, nil, textcall.Invalid("generate-ac", "%v", err)
		}
	}
	var tlv []byte
	for _, object := range slices.Concat(objects, answer) {
		tlv = iso7816.AppendTLV(tlv, object.Tag, object.Value)
	}
	return host, tlv, nil
}

func cashProof(proof terminal.CashProof) []decode.Node {
	nodes := []decode.Node{
		decode.Flag("verified", true), decode.Text("type", proof.Type), decode.Text("number", proof.Number),
		decode.Number("atc", proof.ATC), decode.Text("algorithm", string(proof.Suite)), decode.Money("amount", proof.Amount),
	}
	if proof.HasBalance {
		nodes = append(nodes, decode.Money("balance", proof.Balance))
	}
	return nodes
}

func cashCheck(host terminal.Host, args cashDataArgs) ([]decode.Node, error) {
	host, data, err := args.open(host, "ac", "mac")
	if err != nil {
		return nil, err
	}
	proof, err := host.CheckCash(data)
	if err != nil {
		return nil, err
	}
	return cashProof(proof), nil
}

type cashAuthorizeArgs struct {
	cashDataArgs
	TopUp        value.Fen             `arg:"top-up" help:"the amount to add, in yuan, which must be the cryptogram's; data must then hold 9F79 from GET DATA"`
	AnyAmount    value.Switch          `arg:"any-amount" help:"allow a top-up of another amount or currency than the cryptogram's"`
	Scripts      []terminal.CashScript `arg:"script" help:"block, unblock, block-card, unblock-pin, change-pin NEW [OLD], put-data TAG VALUE or update-record SFI NUMBER HEX"`
	ResponseCode string                `arg:"response-code" default:"00" help:"two characters; 05 declines"`
}

func cashAuthorize(host terminal.Host, args cashAuthorizeArgs) ([]decode.Node, error) {
	host, data, err := args.open(host, "ac", "mac", "enc")
	if err != nil {
		return nil, err
	}
	if len(args.ResponseCode) != 2 {
		return nil, textcall.Invalid("response-code", "%q is not two characters, such as 00", args.ResponseCode)
	}
	request := terminal.CashRequest{Data: data, ResponseCode: args.ResponseCode, AnyAmount: bool(args.AnyAmount), Scripts: args.Scripts}
	if request.TopUp = args.TopUp; request.AnyAmount && args.TopUp == 0 {
		return nil, textcall.Invalid("any-amount", "it goes with top-up")
	}
	grant, err := host.AuthorizeCash(request)
	if err != nil {
		return nil, err
	}
	nodes := append(cashProof(grant.CashProof), decode.Flag("approved", grant.Reason == "").Means(grant.Reason), decode.Text("response_code", grant.ResponseCode))
	if len(grant.ARPC) > 0 {
		authenticate := iso7816.Command{INS: iso7816.InsExternalAuthenticate, Data: slices.Concat(grant.ARPC, []byte(grant.ResponseCode))}
		nodes = append(nodes, decode.Hex("arpc", grant.ARPC), decode.Hex("tag_91", authenticate.Data), decode.Hex("external_authenticate", authenticate.Bytes()))
	}
	commands := decode.List("commands")
	for _, command := range grant.Commands {
		commands.Children = append(commands.Children, decode.Hex("command", command))
	}
	if script, ok := iso7816.Find(grant.TLV(), emv.Script); ok {
		nodes = append(nodes, decode.Hex("tag_72", script))
	}
	return append(nodes, commands, decode.Hex("tlv", grant.TLV())), nil
}

type cashSettleArgs struct {
	cashDataArgs
	LoadLog iso7816.Hex `arg:"load-log,required" help:"the card's answer to 00B2006400, read after the transaction"`
}

func cashSettle(host terminal.Host, args cashSettleArgs) ([]decode.Node, error) {
	host, data, err := args.open(host, "ac", "mac")
	if err != nil {
		return nil, err
	}
	const fixed = 3 + emv.ShortMAC
	log := args.LoadLog
	if (len(log)-fixed)%(emv.LoadLogHead+emv.LoadLogSummary.Size()) != 0 {
		log = bytes.TrimSuffix(log, []byte{0x90, 0x00})
	}
	taken, err := host.SettleTopUp(data, log)
	if err != nil {
		return nil, err
	}
	return []decode.Node{decode.Flag("taken", taken), decode.Flag("reversed", !taken)}, nil
}

type cashOpenArgs struct {
	Data      []iso7816.Hex `arg:"data,required" help:"TLV in hex with the card's 5A or 57, its 5F34, and its ATC 9F36 from GET DATA"`
	SFI       value.Byte    `arg:"sfi,required" help:"the extended file's SFI, in hex"`
	Record    iso7816.Hex   `arg:"record,required" help:"the whole record, with its header"`
	Master    iso7816.Hex   `arg:"master,required" help:"the region's master key, in hex"`
	Algorithm keys.Suite    `arg:"algorithm" default:"3des" help:"3des or sm4"`
	PathArgs
}

func cashOpenRecord(host terminal.Host, args cashOpenArgs) ([]decode.Node, error) {
	host, data, err := cashDataArgs{Data: args.Data, KeyArgs: KeyArgs{PathArgs: args.PathArgs}}.open(host, "capp-open")
	if err != nil {
		return nil, err
	}
	apdu, err := host.OpenCashRecord(data, terminal.CashOpening{SFI: byte(args.SFI), Record: args.Record, Master: keys.Key{Suite: args.Algorithm, Value: args.Master}})
	if err != nil {
		return nil, err
	}
	return []decode.Node{decode.Hex("command", apdu)}, nil
}
