package hostapi

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"time"

	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

func purseActions() []Action {
	return []Action{
		textcall.Define("load", "Check a purse load's MAC1; make MAC2 and CREDIT FOR LOAD.", purseAuthorizer(terminal.PurseLoad)),
		textcall.Define("unload", "Check a purse unload's MAC1; make MAC2 and DEBIT FOR UNLOAD.", purseAuthorizer(terminal.PurseUnload)),
		textcall.Define("overdraft", "Check an overdraft update's MAC1; make MAC2 and UPDATE OVERDRAW LIMIT.", purseAuthorizer(terminal.PurseUpdate)),
		textcall.Define("tac", "Check the TAC of a purse purchase, load or overdraft update.", purseCheckTAC),
		textcall.Define("mac3", "Check the MAC3 of a purse unload.", purseCheckMAC3),
		textcall.Define("maintain", "Add the MAC to a purse maintenance command, such as UPDATE BINARY or APPLICATION BLOCK.", purseMaintain),
		textcall.Define("reload-pin", "Make the purse's RELOAD PIN.", purseReloadPIN),
		textcall.Define("unblock-pin", "Make the purse's PIN UNBLOCK.", purseUnblockPIN),
	}
}

// purseAnswer returns a card's answer of one of those sizes, without the 9000 that may follow it.
func purseAnswer(name string, answer []byte, sizes ...int) ([]byte, error) {
	for _, size := range sizes {
		if len(answer) == size || (len(answer) == size+2 && bytes.HasSuffix(answer, []byte{0x90, 0x00})) {
			return answer[:size], nil
		}
	}
	return nil, textcall.Invalid(name, "%d bytes, want %d", len(answer), sizes[0])
}

type purseCardArgs struct {
	Card iso7816.Hex `arg:"card,required" help:"the card's file 0015, or its answer to SELECT of the purse, in hex"`
	Path *factorList `arg:"path" help:"the factors of the key used, if not the default: serial, or issuer,serial, or none. A factor may be 16 hex digits"`
}

// open returns the card, and the host with the path.
func (a purseCardArgs) open(host terminal.Host) (terminal.Host, terminal.PurseCard, error) {
	data := a.Card
	if len(data) != transitwire.PursePublicData.Size() {
		data = bytes.TrimSuffix(data, []byte{0x90, 0x00})
	}
	card, err := terminal.ParsePurseCard(data)
	if err != nil {
		return host, card, textcall.Invalid("card", "%v", err)
	}
	if a.Path == nil {
		return host, card, nil
	}
	host.PursePaths = map[string][]keys.Factor{}
	for _, master := range keys.Masters() {
		host.PursePaths[master.Name] = *a.Path
	}
	return host, card, nil
}

type purseTransactionArgs struct {
	purseCardArgs
	VersionArgs
	Amount   value.Fen   `arg:"amount,required" help:"the amount in yuan; in an overdraft update, the new limit"`
	Terminal iso7816.Hex `arg:"terminal,required" help:"the terminal number, 12 hex digits"`
	Response iso7816.Hex `arg:"response,required" help:"the card's answer to INITIALIZE, in hex"`
}

func (a purseTransactionArgs) request(host terminal.Host, kind terminal.PurseType, at time.Time, key string) (terminal.Host, terminal.PurseReceipt, error) {
	host, card, err := a.open(host)
	if err == nil {
		host, err = a.WithVersions(host, key)
	}
	if err != nil {
		return host, terminal.PurseReceipt{}, err
	}
	number, err := purseAnswer("terminal", a.Terminal, 6)
	if err != nil {
		return host, terminal.PurseReceipt{}, err
	}
	return host, terminal.PurseReceipt{Card: card, Type: kind, Amount: a.Amount, Terminal: [6]byte(number), Time: at}, nil
}

func purseOnlineAnswer(kind terminal.PurseType) decode.Record {
	if kind == terminal.PurseUpdate {
		return transitwire.PurseUpdateAnswer
	}
	return transitwire.PurseLoadAnswer
}

var onlineKeys = map[terminal.PurseType]string{terminal.PurseLoad: "load", terminal.PurseUnload: "unload", terminal.PurseUpdate: "update"}

// authorize runs the host's first step. The host keeps no state, so the check of MAC3 runs it again.
func (a purseTransactionArgs) authorize(host terminal.Host, kind terminal.PurseType, at time.Time) (terminal.Host, iso7816.Command, terminal.PurseReceipt, error) {
	host, request, err := a.request(host, kind, at, onlineKeys[kind])
	answer, sizeErr := purseAnswer("response", a.Response, purseOnlineAnswer(kind).Size())
	if err = cmp.Or(err, sizeErr); err != nil {
		return host, iso7816.Command{}, request, err
	}
	cmd, receipt, err := host.AuthorizePurse(request, answer)
	return host, cmd, receipt, err
}

type purseAuthorizeArgs struct {
	purseTransactionArgs
	Time *value.Time `arg:"time" help:"the host's date and time; by default now"`
}

func purseAuthorizer(kind terminal.PurseType) func(terminal.Host, purseAuthorizeArgs) ([]decode.Node, error) {
	return func(host terminal.Host, args purseAuthorizeArgs) ([]decode.Node, error) {
		at := time.Now()
		if args.Time != nil {
			at = args.Time.Time
		}
		_, cmd, receipt, err := args.authorize(host, kind, at)
		if err != nil {
			return nil, err
		}
		return []decode.Node{
			decode.Text("number", receipt.Card.Number()), decode.Hex("time", value.TimeBCD(at)), decode.Hex("mac2", cmd.Data[len(cmd.Data)-4:]),
			decode.Hex("apdu", cmd.Bytes()), decode.Money("balance", receipt.Balance),
		}, nil
	}
}

// purseType is a transaction that has a TAC, by name or code.
type purseType terminal.PurseType

func (t *purseType) UnmarshalText(text []byte) error {
	types := map[string]terminal.PurseType{
		"purchase": terminal.PursePurchase, "capp-purchase": terminal.PurseCAPPPurchase, "load": terminal.PurseLoad, "overdraft": terminal.PurseUpdate,
	}
	for name, kind := range types {
		if typed := value.Name(string(text)); typed == name || typed == value.Byte(kind).String() {
			*t = purseType(kind)
			return nil
		}
	}
	_, err := value.OneOf(text, "purchase", "capp-purchase", "load", "overdraft", "06", "09", "02", "07")
	return err
}

type purseTACArgs struct {
	purseCardArgs
	VersionArgs
	Type       purseType    `arg:"type" default:"purchase" help:"purchase, capp-purchase, load or overdraft, or its code"`
	Amount     value.Fen    `arg:"amount,required" help:"the amount in yuan; in an overdraft update, the new limit"`
	Terminal   iso7816.Hex  `arg:"terminal,required" help:"the terminal number, 12 hex digits"`
	Time       value.Time   `arg:"time,required" help:"the transaction's date and time"`
	TAC        iso7816.Hex  `arg:"tac,required" help:"the TAC, or the card's whole answer that starts with it"`
	Response   iso7816.Hex  `arg:"response" help:"the card's answer to INITIALIZE; needed for a load or update"`
	Sequence   *iso7816.Hex `arg:"sequence" help:"a purchase's terminal transaction number, 8 hex digits"`
	Algorithm  keys.Suite   `arg:"algorithm" help:"3des (the default) or sm4, for a purchase without its response"`
	KeyVersion *value.Byte  `arg:"key-version" help:"the card's key version, for a purchase without its response"`
}

func (a purseTACArgs) purchase(host terminal.Host, transaction purseTransactionArgs) (terminal.Host, terminal.PurseReceipt, error) {
	host, receipt, err := transaction.request(host, terminal.PurseType(a.Type), a.Time.Time, "tac")
	switch {
	case err != nil:
		return host, receipt, err
	case a.Sequence == nil || len(*a.Sequence) != 4:
		return host, receipt, textcall.Invalid("sequence", "a purchase needs its terminal transaction number, 8 hex digits")
	case a.Response != nil:
		answer, err := purseAnswer("response", a.Response, transitwire.PursePurchaseAnswer.Size())
		if err != nil {
			return host, receipt, err
		}
		receipt.Algorithm = transitwire.PursePurchaseAnswer.Cut(answer, "algorithm")[0]
		receipt.KeyVersion = transitwire.PursePurchaseAnswer.Cut(answer, "key_version")[0]
	case a.KeyVersion == nil && a.SecondKeys != nil:
		return host, receipt, textcall.Invalid("second-key", "the host needs the response, or key-version, to choose a generation")
	default:
		header := cps.Header(cps.KeyTAC, cmp.Or(a.Algorithm, keys.TripleDES))
		receipt.Algorithm, receipt.KeyVersion = byte(header.Algorithm), byte(*cmp.Or(a.KeyVersion, &header.Version))
	}
	receipt.Sequence = binary.BigEndian.Uint32(*a.Sequence)
	return host, receipt, nil
}

// online needs no key but the TAC's, which covers all that is taken from the answer here.
func (a purseTACArgs) online(host terminal.Host, transaction purseTransactionArgs) (terminal.Host, terminal.PurseReceipt, error) {
	kind := terminal.PurseType(a.Type)
	fields := purseOnlineAnswer(kind)
	host, receipt, err := transaction.request(host, kind, a.Time.Time, "tac")
	answer, sizeErr := purseAnswer("response", a.Response, fields.Size())
	if err = cmp.Or(err, sizeErr); err != nil {
		return host, receipt, err
	}
	if a.Sequence != nil {
		return host, receipt, textcall.Invalid("sequence", "only a purchase has a terminal transaction number")
	}
	receipt.KeyVersion = fields.Cut(answer, "key_version")[0]
	receipt.Counter, receipt.Algorithm = binary.BigEndian.Uint16(fields.Cut(answer, "counter")), fields.Cut(answer, "algorithm")[0]
	receipt.Balance = value.Fen(binary.BigEndian.Uint32(fields.Cut(answer, "balance"))) + a.Amount
	if kind == terminal.PurseUpdate {
		receipt.Balance -= value.Fen(binary.BigEndian.Uint32(append([]byte{0}, fields.Cut(answer, "overdraft")...)))
	}
	return host, receipt, nil
}

func purseCheckTAC(host terminal.Host, args purseTACArgs) ([]decode.Node, error) {
	if args.Algorithm == keys.AES {
		return nil, textcall.Invalid("algorithm", "the purse has 3des and sm4")
	}
	transaction := purseTransactionArgs{args.purseCardArgs, args.VersionArgs, args.Amount, args.Terminal, args.Response}
	read := args.purchase
	if kind := terminal.PurseType(args.Type); kind == terminal.PurseLoad || kind == terminal.PurseUpdate {
		read = args.online
	}
	host, receipt, err := read(host, transaction)
	switch suite := keys.SuiteOf(receipt.Algorithm); {
	case err != nil:
		return nil, err
	case args.Algorithm != "" && args.Algorithm != suite:
		return nil, textcall.Invalid("algorithm", "the card's response names %s", suite)
	case args.KeyVersion != nil && byte(*args.KeyVersion) != receipt.KeyVersion:
		return nil, textcall.Invalid("key-version", "the card's response names %02X", receipt.KeyVersion)
	}
	return purseVerdict(host, receipt, "tac", args.TAC)
}

type purseMAC3Args struct {
	purseTransactionArgs
	Time value.Time  `arg:"time,required" help:"the date and time that the host gave"`
	MAC3 iso7816.Hex `arg:"mac3,required" help:"the card's answer to DEBIT FOR UNLOAD"`
}

func purseCheckMAC3(host terminal.Host, args purseMAC3Args) ([]decode.Node, error) {
	host, _, receipt, err := args.authorize(host, terminal.PurseUnload, args.Time.Time)
	if err != nil {
		return nil, err
	}
	return purseVerdict(host, receipt, "mac3", args.MAC3)
}

func purseVerdict(host terminal.Host, receipt terminal.PurseReceipt, name string, answer []byte) ([]decode.Node, error) {
	proof, err := purseAnswer(name, answer, 4, 8)
	if err != nil {
		return nil, err
	}
	receipt.TAC = [4]byte(proof)
	if err := host.CheckTAC(receipt); err != nil {
		return nil, err
	}
	return []decode.Node{decode.Flag("verified", true), decode.Text("number", receipt.Card.Number()), decode.Money("amount", receipt.Amount)}, nil
}
