package exam

import (
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// purseTerminals are the kinds of terminal that use the purse, and their checks.
func purseTerminals() vocabulary {
	return vocabulary{
		kinds: map[string]kind{
			"purchase":      purseKind("805001", "805401", true),
			"capp-purchase": purseKind("805003", "805401", true),
			"load":          purseKind("805000", "8052", false),
			"unload":        purseKind("805005", "805403", false),
		},
		checks: map[string]check{
			"purchase-factors": purchaseFactors,
			"wrong-mac2-once":  wrongMAC2Once,
		},
	}
}

// purseKind is the terminal that opens and finishes a transaction with those commands.
func purseKind(opening, finishing string, retaps bool) kind {
	return kind{pays: true, retaps: retaps, setImage: setPurseImage, excuse: excusePurse, learn: func(l *lesson) bool {
		// An INITIALIZE without its sequel only reads the card, unless the terminal has done no more than that.
		exchanges := l.good.Exchanges
		end := slices.IndexFunc(exchanges, func(x passenger.Exchange) bool { return x.Paid })
		if end >= 0 && len(l.find(exchanges[end:end+1], finishing)) == 0 {
			return false
		} else if end >= 0 {
			exchanges = exchanges[:end]
		}
		opened := l.find(exchanges, "8050 -> 9000")
		if len(opened) == 0 || len(l.find(opened[len(opened)-1:], opening)) == 0 || l.good.Card.Type() != "transit" {
			return false
		}
		amount, _ := decode.Find(opened[len(opened)-1].CommandFields, "amount")
		if l.fare = value.Fen(amount.Number); end >= 0 {
			told, _ := fieldOf(l.good.Exchanges[end], "time")
			l.clock, _ = time.Parse(time.DateTime, told) // zero says that it is no date
		}
		return true
	}}
}

// purseField also finds the fields of a file 0015 that is longer than the standard's, and so is shown as bytes.
func purseField(card []decode.Node, name string) string {
	node, found := decode.Find(card, "purse."+name)
	if field, public := strings.CutPrefix(name, "public_data."); public && !found {
		node, _ = decode.Find(card, "purse.file_0015.data")
		data, _ := iso7816.ParseHex(node.Value) // a card without the file has zeros for each field
		size := transitwire.PursePublicData.Size()
		return iso7816.Hex(transitwire.PursePublicData.Cut(append(data, make([]byte, size)...)[:size], field)).String()
	}
	return node.Value
}

// excusePurse finds a card whose serial or keys are given as bytes, and so do not follow a new number.
func excusePurse(l *lesson, tap *passenger.Tap) string {
	given := l.Passenger.Deck.Cards[l.held]
	same := func(name string) bool {
		return purseField(tap.Before, name) == purseField(passenger.Describe(given), name)
	}
	own := tap.Card.Settings[min(len(given.Settings), len(tap.Card.Settings)):]
	if same("public_data.serial") && slices.ContainsFunc(own, func(setting string) bool { return strings.HasPrefix(setting, "number=") }) {
		return "the case needs a card of another number, but the profile gives file 0015 as bytes; give its fields instead"
	}
	stranger := !same("public_data.serial") || !same("public_data.issuer")
	if stranger && same("keys.1.check_value") && len(l.find(tap.Exchanges, "8054|8052 -> 9302")) > 0 && !mustRefuse(l, tap) {
		return "the case needs a card of another number, but an image's keys and card-keys fit only their own; give a profile with the masters"
	}
	return ""
}

// mustRefuse reports whether the tap's card is one whose keys the terminal should never have tried.
func mustRefuse(l *lesson, tap *passenger.Tap) bool {
	return purseField(tap.Before, "public_data.serial") == "0"+l.Blacklisted || purseField(tap.Before, "public_data.issuer") == l.ForeignIssuer
}

// purchaseFactors checks that the PSAM gets this card's serial and issuer wherever it got the good card's.
func purchaseFactors(v *evidence) passenger.Judgement {
	const factorDigits = 16
	good := v.sent("psam 8070")
	if len(good) == 0 {
		return passenger.Passed()
	}
	want, _ := fieldOf(good[0], "factors")
	for _, name := range []string{"public_data.serial", "public_data.issuer"} {
		old, now := purseField(v.good.Before, name), purseField(v.tap.Before, name)
		if len(old) >= factorDigits && len(now) >= factorDigits {
			want = strings.ReplaceAll(want, old[len(old)-factorDigits:], now[len(now)-factorDigits:])
		}
	}
	for _, exchange := range v.pick("psam 8070") {
		if got, _ := fieldOf(exchange, "factors"); got != want {
			return passenger.Failed(WrongField, "%s has the factors %s, but this card's are %s", exchange.Name, got, want)
		}
	}
	return passenger.Passed()
}

// wrongMAC2Once checks that the PSAM judges a wrong MAC2, and only once: each refusal spends one of its few tries.
func wrongMAC2Once(v *evidence) passenger.Judgement {
	debits := v.pick("805401 -> 9000")
	if len(debits) == 0 || v.psam < 0 {
		return passenger.Passed()
	}
	mac2, _ := fieldOf(debits[0], "answer.mac2")
	switch sent := v.pick("psam 8072 with mac2=" + mac2); {
	case len(sent) == 0:
		return passenger.Failed(MissingCommand, "the terminal did not give the card's MAC2 to the PSAM")
	case len(sent) > 1:
		return passenger.Failed(ForbiddenCommand, "the terminal gave the PSAM the same wrong MAC2 more than once")
	}
	return passenger.Passed()
}
