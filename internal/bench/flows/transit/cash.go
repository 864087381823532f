package transit

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// cashMemory holds the transaction that a card was pulled away from, with its terminal.
type cashMemory struct {
	torn     *terminal.CashTornError
	terminal terminal.Cash
}

func cashFlows() []flows.Flow {
	return append([]flows.Flow{
		textcall.Define("quick-pay", "Pay offline from electronic cash, verify the card by fDDA, and have the issuer check the TC.", cashQuickPay),
		textcall.Define("cash-pay", "Pay by the full flow of electronic cash: from the balance by contact, or else online.", cashPay),
		textcall.Define("top-up", "Top electronic cash up online, by the issuer's script.", cashTopUp),
		textcall.Define("cash-script", "Go online, and give electronic cash the issuer's commands.", cashScript),
		textcall.Define("cash-recover", "Find out whether the last torn electronic cash transaction took effect.", cashRecover),
		textcall.Define("cash-balance", "Read the balance of electronic cash, tag 9F79.", cashBalance),
	}, cashFareFlows()...)
}

// cashArgs are the arguments of every electronic cash flow.
type cashArgs struct {
	Card           string         `arg:"card" help:"the user card's name in the scenario; by default the first"`
	Algorithm      keys.Suite     `arg:"algorithm" help:"3des for a terminal with only RSA and 3DES; by default it also offers sm4, with SM2"`
	Authentication cashMethod     `arg:"authentication" help:"fdda-00, fdda-01, sda, dda or cda; by default the best that the card has"`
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
	*c = cashCA{RID: keys.TransitCAs()[0].RID, Index: byte(index)}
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

func (a cashArgs) terminal(env *flows.Env) (cash terminal.Cash, err error) {
	switch {
	case a.Algorithm == keys.AES:
		return cash, textcall.Invalid("algorithm", "electronic cash has 3des and sm4")
	case len(a.Currency) != 2:
		return cash, textcall.Invalid("currency", "want 4 digits, such as 0156")
	case len(a.Country) != 2:
		return cash, textcall.Invalid("country", "want 4 digits, such as 0156")
	}
	cash = terminal.Cash{
		Host: terminal.Host{Keys: env.Keys, SM4LeftHalf: a.SM4Cryptogram.LeftHalf}, Now: env.Now, Random: env.Random,
		Suite: a.Algorithm, Authentication: terminal.CashAuthentication(a.Authentication), Merchant: "SOFTCOS",
		Currency: uint16(a.Currency[0])<<8 | uint16(a.Currency[1]), Country: uint16(a.Country[0])<<8 | uint16(a.Country[1]),
	}
	if a.Time != nil {
		cash.Now = func() time.Time { return a.Time.Time }
	}
	for _, ca := range a.CAs { // first, so that one can take a test key's index
		cash.CAs = append(cash.CAs, keys.CA(ca))
	}
	cash.CAs = append(cash.CAs, keys.TransitCAs()...)
	for _, number := range a.Blacklist {
		cash.Blacklist = append(cash.Blacklist, string(number))
	}
	for _, revoked := range a.Revoked {
		if len(revoked) != 4 {
			return cash, textcall.Invalid("revoked", "%v is not a CA index and a serial of 3 bytes", revoked)
		}
		cash.Revoked = append(cash.Revoked, terminal.CashRevocation{CAIndex: revoked[0], Serial: [3]byte(revoked[1:])})
	}
	cash.Card, err = env.Card(a.Card, "transit")
	return cash, err
}

// transact runs a transaction, remembers it if it is torn, and has the issuer check its cryptogram.
func (a cashArgs) transact(env *flows.Env, run func(terminal.Cash) (terminal.CashReceipt, error)) ([]decode.Node, error) {
	cash, err := a.terminal(env)
	if err != nil {
		return nil, err
	}
	receipt, err := run(cash)
	if torn, ok := errors.AsType[*terminal.CashTornError](err); ok {
		*flows.Memory[cashMemory](env) = cashMemory{torn, cash}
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
	result = append(result, decode.Money("balance", receipt.Balance), decode.Flag("online", receipt.Online),
		decode.Text("authentication", string(receipt.Authentication)).Means(signatures+", verified from the CA key down"),
		decode.Text("algorithm", string(receipt.Suite)), decode.Number("atc", receipt.ATC))
	if len(receipt.Cryptogram) == 0 {
		return result, nil
	}
	proof, err := host.CheckCash(receipt.Data)
	return append(result, decode.Hex(strings.ToLower(proof.Type), receipt.Cryptogram).Means("verified by the issuer")), err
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
	})
}

type cashRecoverArgs struct {
	Card string `arg:"card" help:"the card that is presented; by default the torn one"`
}

func cashRecover(env *flows.Env, args cashRecoverArgs) (result []decode.Node, err error) {
	memory := flows.Memory[cashMemory](env)
	torn, cash := memory.torn, memory.terminal
	if torn == nil {
		return nil, errors.New("no electronic cash transaction has been torn")
	}
	if args.Card != "" {
		if cash.Card, err = env.Card(args.Card, "transit"); err != nil {
			return nil, err
		}
	}
	receipt, err := cash.Recover(torn)
	if err != nil && !errors.Is(err, terminal.ErrCashNotTaken) {
		return nil, err
	}
	if *memory = (cashMemory{}); err != nil {
		return []decode.Node{decode.Flag("done", false).Means("it is safe to start again"), decode.Text("reason", err.Error())}, nil
	}
	result, err = cashResult(cash.Host, receipt)
	return append([]decode.Node{decode.Flag("done", true)}, result...), err
}

func cashBalance(env *flows.Env, args cashArgs) ([]decode.Node, error) {
	cash, err := args.terminal(env)
	if err != nil {
		return nil, err
	}
	balance, err := cash.Balance()
	return []decode.Node{decode.Money("balance", balance)}, err
}
