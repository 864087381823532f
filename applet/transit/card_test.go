package transit_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
)

// Every MAC and cipher text in these tests that is not marked as published was computed with OpenSSL 3.

const (
	selectPurse = "00A40400 08 A000000632010105 00"
	selectCash  = "00A40400 08 A000000632010106 00"
	selectPPSE  = "00A40400 0E 325041592E5359532E4444463031 00"
	selectPSE   = "00A40400 0E 315041592E5359532E4444463031 00"
	selectISD   = "00A40400 00"
	publicData  = "09991000FFFFFFFF 02 01 03104990000000000017 20200101 20401231 0000"
	purseFCI    = "6F31 8408 A000000632010105 A525 9F080102 9F0C1E" + publicData
)

// knownKeys are the card's own keys, in both suites.
var knownKeys = []string{
	"card-keys.purchase=A0A1A2A3A4A5A6A718293A4B5C6D7E8F",
	"card-keys.unload=B0B1B2B3B4B5B6B7192A3B4C5D6E7F80",
	"card-keys.tac=C0C1C2C3C4C5C6C70F1E2D3C4B5A6978",
	"card-keys.update=D0D1D2D3D4D5D6D7213243546576879A",
	"card-keys.load=E0E1E2E3E4E5E6E72233445566778899",
	"card-keys.maintain=F0F1F2F3F4F5F6F733445566778899AA",
	"card-keys.unblock=90919293949596972435465768798A9B",
}

// selectedPurse returns a card with the known keys, and the purse selected whatever its state.
func selectedPurse(t *testing.T, profile string, settings ...string) *cardcheck.Card {
	t.Helper()
	card := cardcheck.Issue(t, profile, slices.Concat(knownKeys, []string{"applications.cash=false"}, settings)...)
	card.Send(selectPurse)
	return card
}

// setup is a way to make the card of a case.
type setup func(t *testing.T) *cardcheck.Card

func purseWith(settings ...string) setup {
	return func(t *testing.T) *cardcheck.Card { return selectedPurse(t, "transit", settings...) }
}

// then queues a random, if any, and sends commands that must succeed.
func (s setup) then(random string, apdus ...string) setup {
	return func(t *testing.T) *cardcheck.Card {
		card := s(t)
		card.Random(random)
		card.Must(apdus...)
		return card
	}
}

// refused sends a command that must fail with that status.
func (s setup) refused(apdu, status string) setup {
	return func(t *testing.T) *cardcheck.Card {
		card := s(t)
		card.Expect(apdu, status, "")
		return card
	}
}

func (s setup) challenged() setup { return s.then("8293A4B5", "0084000004") }

// row is a cardcheck.Case in short.
type row struct {
	name               string
	card               setup
	apdu, want, reason string
}

// counts marks, at the start of a row's name, a refusal that changes a counter.
const counts = "counted: "

func casesOf(table map[string][]row) (cases []cardcheck.Case) {
	for command, rows := range table {
		for _, r := range rows {
			cases = append(cases, cardcheck.Case{
				Command: command, Name: r.name, Card: r.card, APDU: r.apdu, Want: r.want, Reason: r.reason,
				Changes: strings.HasPrefix(r.name, counts),
			})
		}
	}
	return cases
}

type exchange struct{ apdu, want string }

func converse(card *cardcheck.Card, exchanges ...exchange) {
	for _, e := range exchanges {
		card.Expect(e.apdu, e.want, "")
	}
}

// withLc puts the data's length between a header and the data.
func withLc(header, data string) string {
	return fmt.Sprintf("%s %02X %s", header, len(iso7816.MustHex(data)), data)
}

func zeros(n int) string { return strings.Repeat("00", n) }

func expectShown(t *testing.T, card *cardcheck.Card, want map[string]string) {
	t.Helper()
	for path, value := range want {
		if got := card.Shown(path); got != value {
			t.Errorf("show has %s = %q, want %q", path, got, value)
		}
	}
}
