package transit_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

const (
	cashLastRecord = "00B2012C00"
	cashDDA        = "0088000004 1E78EEBC 00"

	// Terminal transaction qualifiers.
	ttqOffline = "28000080"
	ttqOnline  = "20000080"
	ttqFull    = "40000000"
)

var cashIssued sync.Map

// cashCard returns a fresh card with electronic cash selected. Each kind is issued once.
func cashCard(t testing.TB, profile string, settings ...string) *cardcheck.Card {
	t.Helper()
	name := fmt.Sprint(profile, settings)
	issued, ok := cashIssued.Load(name)
	if !ok {
		issued = cardcheck.Issue(t, profile, settings...).Card
		cashIssued.Store(name, issued)
	}
	fresh := cardcheck.Wrap(t, issued.(*card.Card).Clone())
	fresh.Seed(1, 0)
	if profile != "psam" {
		fresh.Send(selectCash)
	}
	return fresh
}

func cashAPDU(header string, data ...string) string {
	return strings.ReplaceAll(withLc(header, strings.Join(data, "")), " ", "")
}

// cashValues is a terminal's data. The zero values are those of the published 3DES transaction.
type cashValues struct {
	fen                                         int
	mode, sm, ttq                               string // sm is DF69, on a card that asks for it
	tvr, currency, country, date, unpredictable string
}

func (v cashValues) common() string {
	return fmt.Sprintf("%012d 000000000000", v.fen) + cmp.Or(v.country, "0156") + cmp.Or(v.tvr, "0080046000") + cmp.Or(v.currency, "0156") + cmp.Or(v.date, "140701")
}

func (v cashValues) random() string { return (v.unpredictable + "1E78EEBC")[:8] }

func (v cashValues) gpo() string {
	data := iso7816.MustHex((v.mode + "00")[:2] + v.sm + (v.ttq + ttqOffline)[:8] + v.common() + "00 120000" + v.random())
	return cashAPDU("80A80000", iso7816.Hex(iso7816.Encode(0x83, data)).String())
}

// contactGPO says that the terminal pays from the balance.
func (v cashValues) contactGPO() string {
	return cashAPDU("80A80000", "831F 0156 01", fmt.Sprintf("%012d", v.fen), (v.currency + "0156")[:4], zeros(20))
}

func (v cashValues) first(p1 string) string {
	return cashAPDU("80AE"+p1+"00", v.common(), "00", v.random(), "120000", zeros(20))
}

func (v cashValues) second(p1, code string) string {
	return cashAPDU("80AE"+p1+"00", fmt.Sprintf("%X", code), v.common(), "120000 00", v.random())
}

var cashFullGPO = cashValues{ttq: ttqFull}.gpo()

func cashTag(t testing.TB, answer []byte, tag iso7816.Tag) string {
	t.Helper()
	v, ok := iso7816.Find(answer, tag)
	if !ok {
		t.Fatalf("no tag %v in %X", tag, answer)
	}
	return iso7816.Hex(v).String()
}

func cashEqual[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// cashEvents joins the texts of the last command's events of one kind.
func cashEvents(card *cardcheck.Card, kind chip.EventKind) (texts []string) {
	for _, event := range card.Last.Events {
		if event.Kind == kind {
			texts = append(texts, event.Text)
		}
	}
	return texts
}

func cashWantNote(t testing.TB, card *cardcheck.Card, want string) {
	t.Helper()
	if notes := strings.Join(cashEvents(card, chip.Note), "\n"); !strings.Contains(notes, want) || (want == "" && notes != "") {
		t.Errorf("the card's notes are %q, want %q", notes, want)
	}
}

func cashTerminal(t testing.TB, card iso7816.Transmitter, psamSettings ...string) terminal.Cash {
	seed := uint64(1)
	return terminal.Cash{Card: card, PSAM: cashCard(t, "psam", psamSettings...), Now: entropy.Clock(&seed), Random: entropy.Stream(&seed, "terminal")}
}

// The masters of the published 3DES transaction (see TestCashVectors3DES), and a card that has its key factor and ATC.
var (
	cashMasters   = []string{"keys.mac=12B1AC4AF070CC35612BFE2D30AB600D", "keys.enc=D30F45EABC12AC3EF56B0C0D7F8654DE", "cash.key-index=00", "cash.tags.9F58=FF", "cash.tags.9F54=none"}
	cashPublished = append([]string{
		"keys.ac=F0C34A8124CEE0A91A0B034AA97D6EAC", "number=3104906228000100001", "pan-sequence=01", "atc=575", "cash.tags.9F13=023F", "balance=10", "pin-tries=0",
	}, cashMasters...)
)

const cashPublishedARPC = "008200000A 21415243527CE78F 3031"

// cashOnline returns that card after its ARQC, 5D016C91005E7CC2.
func cashOnline(t *testing.T, settings ...string) *cardcheck.Card {
	t.Helper()
	card := cashCard(t, "transit", slices.Concat(cashPublished, settings)...)
	card.Must(cashFullGPO, cashDDA, cashValues{fen: 1}.first("80"))
	return card
}

// cashScript adds the MAC of that transaction, under its published session key.
func cashScript(header, data string) string { return cashScriptAfter("5D016C91005E7CC2", header, data) }

func cashScriptAfter(cryptogram, header, data string) string {
	session := keys.Key{Suite: keys.TripleDES, Value: iso7816.MustHex("EA80DA2ED32A471AC343F55484147A0F")}
	lc := len(iso7816.MustHex(data)) + 4
	mac := session.MAC(nil, iso7816.MustHex(fmt.Sprintf("%s%02X 0240 %s %s", header, lc, cryptogram, data)))
	return cashAPDU(header, data, fmt.Sprintf("%X", mac[:4]))
}
