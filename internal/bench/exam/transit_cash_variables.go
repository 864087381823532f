package exam

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// cashVariables are what the good run and the CashFacts tell of a terminal for electronic cash.
func cashVariables() vocabulary {
	return vocabulary{variables: map[string]variable{
		"select-cash":  ofCashRun(func(r cashRun) (string, error) { return withoutLe(r.selection.Command), nil }),
		"rsa-payment":  ofCashRun(rsaPayment),
		"r-mac-read":   ofCashRun(func(r cashRun) (string, error) { return r.underRMAC("80B4") }),
		"r-mac-update": ofCashRun(func(r cashRun) (string, error) { return r.underRMAC("84DE") }),
		"other-ca":     ofCashRun(func(r cashRun) (string, error) { return fmt.Sprintf("%02X", r.card.Fit(emv.CAIndex, 1)[0]^0x68), nil }),
		"signature":    (*lesson).signatureCommand,
		"last-record":  func(l *lesson) (string, error) { return l.recordOfPayment(1) },
		"early-record": func(l *lesson) (string, error) { return l.recordOfPayment(2) },
		"revoked": func(l *lesson) (string, error) {
			return given(l.Cash.Revoked, cannotJudge("give --revoked with the serial of an issuer's certificate that this terminal has on its list"))
		},
		"contactless-limit": func(l *lesson) (string, error) {
			return given(l.Cash.ContactlessLimit,
				cannotJudge("if the terminal has a contactless limit, give --contactless-limit, and have it charge the amount in SOFTCOS_AMOUNT"))
		},
		"floor-limit": func(l *lesson) (string, error) {
			return given(l.Cash.FloorLimit, cannotJudge("if the terminal has a floor limit, give --floor-limit, and have it charge the amount in SOFTCOS_AMOUNT"))
		},
	}}
}

// ofCashRun is a variable that comes from the good card's run of electronic cash.
func ofCashRun(give func(cashRun) (string, error)) variable {
	return func(l *lesson) (string, error) {
		if run, ok := l.cashRunOf(l.good); ok {
			return give(run)
		}
		return "", notApplicable("the terminal does not use electronic cash")
	}
}

func given(fact string, lack error) (string, error) {
	if fact == "" {
		return "", lack
	}
	return fact, nil
}

// readCommand is a pattern for the READ RECORD of a place.
func readCommand(place emv.Place) string { return iso7816.Hex(place.ReadCommand().Header()).String() }

// recordFromEnd is the pattern for the nth record from the AFL's end, or "".
func (r cashRun) recordFromEnd(n int) string {
	if len(r.afl) < n {
		return ""
	}
	return readCommand(r.afl[len(r.afl)-n].Place)
}

// recordOfPayment is recordFromEnd for the good run. It passes over the reads of a terminal that looks at the record beforehand.
func (l *lesson) recordOfPayment(n int) (string, error) {
	run := l.goodRun()
	command := run.recordFromEnd(n)
	if command == "" {
		return "", notApplicable("the terminal reads no such record of an AFL")
	}
	if ahead := slices.DeleteFunc(l.sent(command), func(x passenger.Exchange) bool { return x.Line > run.opening.Line }); len(ahead) > 0 {
		return fmt.Sprintf("%s #%d", command, len(ahead)+1), nil
	}
	return command, nil
}

func (r cashRun) hasRMAC() bool { return emv.SupportsRMAC.In(r.card.Get(emv.ExtendedSupport)) }

func (r cashRun) underRMAC(command string) (string, error) {
	if !r.hasRMAC() {
		return "", notApplicable("the card gives no R-MAC")
	}
	return command, nil
}

func rsaPayment(r cashRun) (string, error) {
	if iad, err := emv.ParseIAD(r.card.Get(emv.IssuerData)); err == nil && iad.Suite() == keys.SM4 {
		return "", notApplicable("the terminal and this card use SM2, not RSA")
	}
	return "80A8", nil
}

// signing returns the first exchange of the good run whose answer holds a dynamic signature.
func (l *lesson) signing() (passenger.Exchange, bool) {
	run := l.goodRun()
	for _, x := range slices.Concat([]passenger.Exchange{run.opening}, run.later) {
		if answersWith(x, emv.DynamicSignature) || len(l.find([]passenger.Exchange{x}, internalAuthenticate+" -> 9000")) > 0 {
			return x, true
		}
	}
	return passenger.Exchange{}, false
}

func (l *lesson) signatureCommand() (string, error) {
	x, ok := l.signing()
	if !ok {
		return "", notApplicable("the terminal asks the card for no dynamic signature")
	}
	return x.Command[:4].String(), nil
}

func answersWith(x passenger.Exchange, tag iso7816.Tag) bool {
	_, found := iso7816.Find(x.Data, tag)
	return found
}
