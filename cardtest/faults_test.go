package cardtest_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/cardtest"
	"github.com/softcos/softcos/terminal"
)

func pay(card, psam *cardtest.Card) error {
	_, err := terminal.Purse{Card: card, PSAM: psam}.Purchase(200)
	return err
}

func TestAnswerIsReplacedAfterTheCommandRan(t *testing.T) {
	card, psam := cardtest.New(t, "transit"), cardtest.New(t, "psam")
	card.Answer("8054", "6581")
	if err := pay(card, psam); err == nil || card.Value("balance") != "98.00" || !strings.Contains(card.Trace(), "its answer was replaced") {
		t.Fatalf("%v, balance %s", err, card.Value("balance"))
	}
}

func TestReplayWaitsForAnAnswerAndFollowsGetResponse(t *testing.T) {
	const initialize = "805001020B01000000C80000000000010F"
	for _, contact := range []string{"contactless", "t0"} {
		card := cardtest.New(t, "transit", "interface="+contact)
		card.Replay("8050")
		var answers [3]string
		for i := range answers {
			card.Tap()
			card.Send(selectPurse)
			answers[i] = card.Send(initialize) // which holds a fresh random
		}
		if len(answers[0]) != 34 || answers[1] != answers[0] || answers[2] == answers[0] {
			t.Errorf("%s: %v", contact, answers)
		}
	}
}

func TestSwappedCardsKeepTheirState(t *testing.T) {
	card, other, psam := cardtest.New(t, "transit"), cardtest.New(t, "transit", "balance=10"), cardtest.New(t, "psam")
	for _, tt := range []struct {
		next *cardtest.Card
		want string
	}{{other, "8.00"}, {card, "98.00"}, {other, "6.00"}} {
		card.Swap(tt.next)
		if got := card.Send(getBalance); got != "6985" {
			t.Fatalf("a card that has just come answers %s", got)
		}
		if err := pay(card, psam); err != nil || card.Value("balance") != tt.want {
			t.Fatalf("%v, balance %s, want %s", err, card.Value("balance"), tt.want)
		}
	}
}
