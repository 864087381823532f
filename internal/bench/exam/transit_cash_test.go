package exam

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// withCards is a sitting of a test terminal with other cards.
func withCards(name, only string, cards ...string) sitting {
	s := sitting{subject: subjects[name], only: strings.Fields(only)}
	s.cards = cards
	return s
}

func issued(t *testing.T, profile string) cardsource.Card {
	t.Helper()
	card, err := cardsource.Open(cardsource.Request{Source: profile}, cardsource.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return card
}

func TestCashTerminalsAreRecognized(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]string{
		"cash validator":                        "[quick-pay] 2.00 ",
		"cash validator that reads ahead":       "[quick-pay] 2.00 2031-06-15 09:00:00",
		"cash bus":                              "[segmented-fare] 2.00 ",
		"reference cash gate in SM4":            "[segmented-fare] 0.00 ",
		"car park":                              "[pre-authorization] 10.00 ",
		"cash kiosk with CDA":                   "[top-up] 50.00 2031-06-15 09:00:00",
		"reference top-up in SM4, of a deposit": "[top-up] 50.00 ",
		"cash till":                             "[cash-payment] 2.00 ",
	} {
		found := sitting{subject: subjects[name], only: []string{"X1.1"}}.run(t)
		clock := strings.TrimPrefix(found.Clock, "2026-06-15 12:00:00") // ours, a moment earlier
		if got := fmt.Sprint(found.Kinds, " ", found.Fare, " ", clock); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestATerminalThatTestsTheStandardsBitIsToldOfIt(t *testing.T) {
	t.Parallel()
	const hint = "--set cash.tags.DF61=83"
	s := withCards("cash bus", "F1.4", "transit", "psam")
	s.flaw = "tests bit 1"
	if found := s.run(t); !strings.Contains(found.NoScore, hint) {
		t.Errorf("one that refuses the card is told %q", found.NoScore)
	}
	found := withCards("cash bus that falls back", "F1.4", "transit-sm", "psam").run(t)
	if len(found.Cases) != 1 || found.Cases[0].Verdict != passenger.NotJudged || !strings.Contains(found.Cases[0].Reason, hint) {
		t.Errorf("one that takes a plain payment gets %v", verdicts(found))
	}
}

func TestCashImagesAreExaminedAsFarAsTheyCanBe(t *testing.T) {
	t.Parallel()
	image := write(t, "card.json", issued(t, "transit-sm").Image())
	const signed = "Q7.1 Q7.2 Q8.1 Q8.2 Q9.2 Q9.3 Q9.4 Q11.1 Q11.2 Q11.3 Q11.4 Q11.5 Q11.6 Q11.7 Q12.2 Q12.3 Q12.4 Q17.1"
	s := withCards("cash validator", "P9 Q1 Q2 Q3 Q4 Q6 Q7 Q8 Q9 Q10 Q11 Q12 Q13 Q17", image)
	wantOnly(t, s.run(t), strings.Fields(signed)...)
	for id := range strings.FieldsSeq("P9.1 Q2 Q4.1 Q6.1 Q10.1 Q10.2 Q10.3 Q10.4 Q12.1 Q13.1 Q13.2") {
		if s.flaw, s.only = quickFlaws[id], []string{id}; s.run(t).Score.Failed != 1 {
			t.Errorf("on an image, %s passes a terminal that %s", id, s.flaw)
		}
	}
	wantOnly(t, withCards("cash validator that reads ahead", "Q10", image).run(t))
}

func TestOwnCashProfilesRaiseNoFalseAlarm(t *testing.T) {
	t.Parallel()
	const master = " keys.capp=00112233445566778899AABBCCDDEEFF"
	card, issuer := issued(t, "transit"), pki.TransitIssuer().Private
	_, err := ask(card, -1, "00A40400", []byte(cashName))
	record, failure := ask(card, -1, "00B2011400")
	if err = errors.Join(err, failure); err != nil {
		t.Fatal(err)
	}
	certificate, _ := iso7816.Find(record, emv.IssuerCertificate)
	outsideCA := fmt.Sprintf("transit cash.rsa.issuer.p=%v cash.rsa.issuer.q=%v cash.rsa.issuer-certificate=%X", issuer.P, issuer.Q, certificate)
	_, ownKey, _ := strings.Cut(recordKeys(card)[0], ":")
	for name, tt := range map[string]struct {
		sitting
		unjudged string
	}{
		"own master": {withCards("cash bus", "F1 F3 Q6 Q17", "transit overdraft=5 overdrawn=1 balance=0 atc=700"+master, "psam"+master), ""},
		"short PDOL": {withCards("cash validator", "Q1 Q2 Q7 Q11.1", "transit cash.cryptogram-version=17 cash.contactless.pdol=9F66049F02069F37045F2A02"), ""},
		"fixed key":  {withCards("cash bus", "F1 Q1 Q8 Q17", "transit card-keys.capp="+ownKey, "psam"), "Q17.1 F1.2"},
		"own expiry": {withCards("cash validator", "Q1 Q7", "transit cash.tags.5F24=391231"), "Q7.1 Q7.2"},
		"outside CA": {withCards("cash validator", "Q9.4 Q10 Q11 Q12", outsideCA), "Q9.4 Q11.1 Q11.3 Q11.5 Q11.7 Q12.2"},
	} {
		t.Run(name, func(t *testing.T) { wantOnly(t, tt.run(t), strings.Fields(tt.unjudged)...) })
	}
}

func TestWithoutAVerdictOnlyTheWireOfCashIsJudged(t *testing.T) {
	t.Parallel()
	s := sitting{subject: subjects["cash validator"], resident: true, silent: true, only: strings.Fields("Q2 Q3 Q7 Q8.1 Q10.3 Q14 Q17")}
	wantOnly(t, s.run(t), "Q8.1", "Q10.3", "Q17.2")
	if s.flaw = "checks the card last"; !slices.Equal(idsWith(s.run(t), passenger.Fail), []string{"Q7.1", "Q8.1"}) {
		t.Error("a card that is debited and then declined needs no verdict")
	}
}

func TestARandomThatIsDrawnOnceIsCaught(t *testing.T) {
	t.Parallel()
	if found := (sitting{subject: subjects["cash validator"], flaw: "draws one random", resident: true, only: []string{"Q1.2"}}).run(t); found.Score.Failed != 1 {
		t.Errorf("got %v", verdicts(found))
	}
}

// startsAgain is package terminal without its recovery. second, if not nil, is what it does with a card that has been torn.
func startsAgain(first, second cashFlow, cards ...string) subject {
	return subject{cards: cards, build: func(string) tapper {
		flow := first
		return func(d *desk) error {
			_, err := flow(terminal.Cash{Card: d.card, PSAM: d.psam})
			if _, torn := errors.AsType[*terminal.CashTornError](err); torn && second != nil {
				flow = second
			}
			return err
		}
	}}
}

func TestSweepFollowsElectronicCash(t *testing.T) {
	t.Parallel()
	parking, other := terminal.CashRecord{SFI: 0x1A, ID: 0x2707}, terminal.CashRecord{SFI: 0x1A, ID: 0x2702}
	paying := func(flow func(terminal.Cash, terminal.CashRecord, value.Fen) (terminal.CashReceipt, error), record terminal.CashRecord) cashFlow {
		return func(c terminal.Cash) (terminal.CashReceipt, error) { return flow(c, record, 2_00) }
	}
	fare, hold, complete := paying(terminal.Cash.PayFare, parking), paying(terminal.Cash.PreAuthorize, parking), paying(terminal.Cash.Complete, parking)
	topUp := func(c terminal.Cash) (terminal.CashReceipt, error) { return c.TopUp(1_00) }
	holding := issued(t, "transit")
	if _, err := (terminal.Cash{Card: holding, PSAM: issued(t, "psam")}).PreAuthorize(parking, 10_00); err != nil {
		t.Fatal(err)
	}
	held := write(t, "held.json", holding.Image())
	const empty = "transit balance=0 overdraft=10 overdrawn=4"
	for name, tt := range map[string]struct {
		subject
		want []string
	}{
		"a fare from the deposit":       {subject{cards: []string{empty, "psam"}, build: referenceCash(keys.TripleDES, fare)}, nil},
		"twice from the deposit":        {startsAgain(fare, nil, empty, "psam"), []string{"fail double-debit"}},
		"a deposit repaid twice":        {startsAgain(topUp, nil, empty), []string{"fail double-credit"}},
		"a second hold":                 {startsAgain(hold, paying(terminal.Cash.PreAuthorize, other), "transit", "psam"), []string{"fail double-debit", "fail wrong-state"}},
		"a fare in the place of a hold": {startsAgain(hold, fare, "transit", "psam"), []string{"fail double-debit", "fail wrong-state"}},
		"a completion":                  {subject{cards: []string{held, "psam"}, build: referenceCash(keys.TripleDES, complete)}, nil},
		"a completion that is lost":     {startsAgain(complete, nil, held, "psam"), []string{"warn paid-and-refused"}},
		"a hold that stays":             {startsAgain(complete, fare, held, "psam"), []string{"fail double-debit", "fail wrong-amount"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if got := slices.Compact(slices.Sorted(maps.Values(sitting{subject: tt.subject}.sweep(t, nil)))); !slices.Equal(got, tt.want) {
				t.Errorf("got %v, want %v", got, tt.want)
			}
		})
	}
}

func TestATerminalThatOnlyCompletesHoldsPasses(t *testing.T) {
	t.Parallel()
	holding := issued(t, "transit")
	if err := subjects["car park"].build("")(&desk{card: holding, psam: issued(t, "psam")}); err != nil {
		t.Fatal(err)
	}
	wantOnly(t, withCards("car park", "A1 A3 A4 A5 F3 F6 Q1 Q5 Q10 Q15 Q16 Q17.2 S3", write(t, "held.json", holding.Image()), "psam").run(t))
}

func TestATopUpOfAnotherAmountThanTheCryptogramsFails(t *testing.T) {
	t.Parallel()
	found := sitting{subject: subjects["cash kiosk"], flaw: "adds to an old balance", only: []string{"T1"}}.run(t)
	if got := found.Cases[0]; got.Finding != passenger.WrongAmount || !strings.Contains(got.Reason, "+48.00, but its cryptogram was for 50.00") {
		t.Error(explained(got))
	}
}
