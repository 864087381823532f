package transit

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/hostapi"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

func cashFlows() []flows.Flow {
	return append([]flows.Flow{
		textcall.Define("quick-pay", "Pay offline from electronic cash, verify the card by fDDA, and have the issuer check the TC.", cashQuickPay),
		textcall.Define("cash-pay", "Pay by the full flow of electronic cash: from the balance by contact, or else online.", cashPay),
		textcall.Define("top-up", "Top electronic cash up online, by the issuer's script.", cashTopUp),
		textcall.Define("cash-script", "Go online, and give electronic cash the issuer's commands.", cashScript),
		textcall.Define("cash-recover", "Find out whether the last torn electronic cash transaction took effect.", cashRecover),
		noTransaction(textcall.Define("cash-balance", "Read the balance of electronic cash, tag 9F79.", cashBalance), "algorithm"),
	}, cashFareFlows()...)
}

// noTransaction is for a flow that has no use for the arguments of a transaction.
func noTransaction(flow flows.Flow, moreIdle ...string) flows.Flow {
	flow = flows.Refusing(flow, "the flow does not judge the card", "authentication", "blacklist", "revoked")
	return flows.Ignoring(flow, "the flow makes no transaction", append(moreIdle, "sm4-cryptogram", "time", "currency", "country", "ca")...)
}

// cashCardArgs are the arguments of every electronic cash flow.
type cashCardArgs struct {
	Card     string        `arg:"card" help:"the user card's name in the scenario; by default the first"`
	CashName directoryName `arg:"cash-name" help:"the identifier of electronic cash; by default the card's own"`
}

// reader returns a terminal that is set up for the card.
func (a cashCardArgs) reader(env *flows.Env) (terminal.Cash, userCard, error) {
	card, err := findUserCard(env, a.Card)
	if err == nil && a.CashName != nil && len(a.CashName) < ridSize {
		err = textcall.Invalid("cash-name", "want 5 to 16 bytes")
	}
	name := a.CashName.or(card.bytes("cash.aid"))
	if len(name) == 0 {
		name = []byte(cps.NameCash)
	}
	return terminal.Cash{Card: card.Card, Name: name, Host: card.host(env, nil), Now: env.Now, Random: env.Random}, card, err
}

const ridSize = 5

// cashArgs are the arguments of a transaction.
type cashArgs struct {
	cashCardArgs
	hostapi.KeyArgs
	Algorithm      keys.Suite     `arg:"algorithm" help:"3des for a terminal with only RSA and 3DES; by default it also offers sm4, with SM2"`
	Authentication cashMethod     `arg:"authentication" help:"fdda-00, fdda-01, sda, dda or cda; by default the best dynamic one that the card has"`
	SM4Cryptogram  emv.Folding    `arg:"sm4-cryptogram" help:"how the issuer shortens an SM4 cryptogram: xor (the default) or left"`
	Time           *value.Time    `arg:"time" help:"the terminal's date and time; by default the scenario's clock"`
	Currency       iso7816.Hex    `arg:"currency" default:"0156" help:"the terminal's currency code"`
	Country        iso7816.Hex    `arg:"country" default:"0156" help:"the terminal's country code"`
	Blacklist      []value.Digits `arg:"blacklist" help:"a card number on the terminal's blacklist"`
	Revoked        []iso7816.Hex  `arg:"revoked" help:"a revoked issuer certificate: CA index and serial, such as F1000001"`
	CAs            []cashCA       `arg:"ca" help:"a further CA key that the terminal trusts, in hex: INDEX MODULUS EXPONENT, or for SM2 INDEX X Y"`
}

type cashCA keys.CA

func (c *cashCA) UnmarshalText(text []byte) error {
	const coordinate, leastModulus = 32, 64
	words := strings.Fields(value.Clean(string(text)))
	if len(words) != 3 {
		return errors.New("want three numbers in hex, with spaces between: INDEX MODULUS EXPONENT, or for SM2 INDEX X Y")
	}
	var index value.Byte
	var first, second iso7816.Hex
	if err := cmp.Or(index.UnmarshalText([]byte(words[0])), first.UnmarshalText([]byte(words[1])), second.UnmarshalText([]byte(words[2]))); err != nil {
		return err
	}
	*c = cashCA{Index: byte(index)}
	switch modulus := bytes.TrimLeft(first, "\x00"); {
	case len(first) == coordinate && len(second) == coordinate:
		c.X, c.Y = first, second
	case len(modulus) >= leastModulus && (second.String() == "03" || second.String() == "010001"):
		c.Modulus, c.Exponent = modulus, second
	default:
		return fmt.Errorf("want a modulus of at least %d bytes and the exponent 03 or 010001, or X and Y of %d bytes each", leastModulus, coordinate)
	}
	return nil
}

type cashMethod terminal.CashAuthentication

func (m *cashMethod) UnmarshalText(text []byte) error {
	method, err := value.OneOf(text, terminal.CashFDDA00, terminal.CashFDDA01, terminal.CashSDA, terminal.CashDDA, terminal.CashCDA)
	*m = cashMethod(method)
	return err
}

func (a cashArgs) terminal(env *flows.Env, moreKeys ...string) (cash terminal.Cash, card userCard, err error) {
	switch {
	case a.Algorithm == keys.AES:
		return cash, card, textcall.Invalid("algorithm", "electronic cash has 3des and sm4")
	case len(a.Currency) != 2 || a.Currency.String() == "0000":
		return cash, card, textcall.Invalid("currency", "want 4 digits, such as 0156")
	case len(a.Country) != 2 || a.Country.String() == "0000":
		return cash, card, textcall.Invalid("country", "want 4 digits, such as 0156")
	}
	if cash, card, err = a.reader(env); err != nil {
		return cash, card, err
	}
	cash.Host.SM4LeftHalf, cash.Merchant = a.SM4Cryptogram.LeftHalf, "SOFTCOS"
	cash.Suite, cash.Authentication = a.Algorithm, terminal.CashAuthentication(a.Authentication)
	cash.Currency, cash.Country = binary.BigEndian.Uint16(a.Currency), binary.BigEndian.Uint16(a.Country)
	if a.Time != nil {
		cash.Now = func() time.Time { return a.Time.Time }
	}
	for _, ca := range a.CAs { // first, so that one can take a test key's index
		cash.CAs = append(cash.CAs, keys.CA(ca))
	}
	cash.CAs = append(cash.CAs, keys.TransitCAs()...)
	for i := range cash.CAs {
		cash.CAs[i].RID = cash.Name[:ridSize]
	}
	for _, number := range a.Blacklist {
		cash.Blacklist = append(cash.Blacklist, string(number))
	}
	for _, revoked := range a.Revoked {
		if len(revoked) != 4 {
			return cash, card, textcall.Invalid("revoked", "%v is not a CA index and a serial of 3 bytes", revoked)
		}
		cash.Revoked = append(cash.Revoked, terminal.CashRevocation{CAIndex: revoked[0], Serial: [3]byte(revoked[1:])})
	}
	used := append([]string{"ac", "mac"}, moreKeys...)
	if cash.Host, err = a.WithPaths(cash.Host, used...); err == nil { // the PSAM holds capp, in one generation
		cash.Host, err = a.WithVersions(cash.Host, slices.DeleteFunc(used, func(name string) bool { return name == "capp" })...)
	}
	return cash, card, err
}

// transact runs a transaction, remembers it if it is torn, and has the issuer check its cryptogram.
func (a cashArgs) transact(env *flows.Env, run func(terminal.Cash) (terminal.CashReceipt, error), moreKeys ...string) ([]decode.Node, error) {
	cash, card, err := a.terminal(env, moreKeys...)
	if err != nil {
		return nil, err
	}
	receipt, err := run(cash)
	if torn, ok := errors.AsType[*terminal.CashTornError](err); ok {
		remember(env, card.Name, openCash{torn, cash})
	}
	if err != nil {
		return nil, err
	}
	return cashResult(cash.Host, receipt)
}

func cashResult(host terminal.Host, receipt terminal.CashReceipt) ([]decode.Node, error) {
	result := []decode.Node{decode.Money("amount", receipt.Amount)}
	if receipt.Discount > 0 {
		result = append(result, decode.Money("discount", receipt.Discount))
	}
	signatures := map[keys.Suite]string{keys.TripleDES: "RSA", keys.SM4: "SM2"}[receipt.Suite]
	authentication := decode.Text("authentication", string(receipt.Authentication)).Means(signatures + ", verified from the CA key down")
	if receipt.Authentication == "" {
		authentication = decode.Text("authentication", "none").Means("the terminal has not verified the card")
	}
	result = append(result, decode.Money("balance", receipt.Balance), decode.Flag("online", receipt.Online), authentication,
		decode.Text("algorithm", string(receipt.Suite)), decode.Number("atc", receipt.ATC))
	if len(receipt.Cryptogram) == 0 {
		return result, nil
	}
	proof, err := host.CheckCash(receipt.Data)
	if err != nil {
		return result, err
	}
	return append(result, decode.Hex(strings.ToLower(proof.Type), receipt.Cryptogram).Means("verified by the issuer")), nil
}

type cashAmountArgs struct {
	cashArgs
	Amount value.Fen `arg:"amount,required" help:"the amount, in yuan"`
}

func cashQuickPay(env *flows.Env, args cashAmountArgs) ([]decode.Node, error) {
	return args.transact(env, func(cash terminal.Cash) (terminal.CashReceipt, error) { return cash.QuickPay(args.Amount) })
}

// cashFullArgs are the arguments of the full flow.
type cashFullArgs struct {
	PIN value.Digits `arg:"pin" help:"the PIN, for a card that asks for it offline"`
}

type cashPayArgs struct {
	cashAmountArgs
	cashFullArgs
	Offline    value.Switch `arg:"offline" help:"the terminal cannot reach the issuer"`
	FloorLimit value.Fen    `arg:"floor-limit" help:"the amount from which the terminal goes online, in yuan"`
}

func cashPay(env *flows.Env, args cashPayArgs) ([]decode.Node, error) {
	return args.transact(env, func(cash terminal.Cash) (terminal.CashReceipt, error) {
		cash.PIN, cash.Offline, cash.FloorLimit = string(args.PIN), bool(args.Offline), args.FloorLimit
		return cash.Pay(args.Amount)
	})
}

type cashTopUpArgs struct {
	cashAmountArgs
	cashFullArgs
}

func cashTopUp(env *flows.Env, args cashTopUpArgs) ([]decode.Node, error) {
	return args.transact(env, func(cash terminal.Cash) (terminal.CashReceipt, error) {
		cash.PIN = string(args.PIN)
		return cash.TopUp(args.Amount)
	})
}

type cashScriptArgs struct {
	cashArgs
	cashFullArgs
	Scripts []terminal.CashScript `arg:"script,required" help:"block, unblock, block-card, unblock-pin, change-pin NEW [OLD], put-data TAG VALUE or update-record SFI NUMBER HEX"`
}

func cashScript(env *flows.Env, args cashScriptArgs) ([]decode.Node, error) {
	return args.transact(env, func(cash terminal.Cash) (terminal.CashReceipt, error) {
		cash.PIN = string(args.PIN)
		return cash.RunScripts(args.Scripts...)
	}, "enc")
}

func cashBalance(env *flows.Env, args cashCardArgs) ([]decode.Node, error) {
	cash, _, err := args.reader(env)
	if err != nil {
		return nil, err
	}
	balance, err := cash.Balance()
	return []decode.Node{decode.Money("balance", balance)}, err
}
