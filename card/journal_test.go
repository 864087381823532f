package card_test

import (
	"bytes"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/terminal"
	"github.com/softcos/softcos/terminal/doorlock"
)

// The journal relies on applets that do the same again, and that forget what they say they forget.
func TestTheJournalFollowsRealCards(t *testing.T) {
	user, psam := cardcheck.Issue(t, "transit-sm", "balance=900").Card, cardcheck.Issue(t, "psam").Card
	key, lock := cardcheck.Issue(t, "lock-sm").Card, doorlock.Lock{Cards: []string{"9900010000000027"}}
	for i := range 700 {
		_, err := terminal.Purse{Card: user, PSAM: psam}.Purchase(1)
		if err == nil && i%10 == 0 {
			_, err = terminal.Cash{Card: user}.QuickPay(1)
		}
		var visit *doorlock.Visit
		if err == nil {
			visit, err = lock.Unlock(key)
		}
		if err == nil {
			err = visit.WriteBuffer(i%192, []byte{byte(i)})
		}
		if err != nil {
			t.Fatal(err)
		}
		if i != 3 && i != 100 && i != 699 {
			continue
		}
		for _, c := range []*card.Card{user, psam, key} {
			if !bytes.Equal(c.Undone(), c.Image()) {
				t.Fatalf("after %d rounds, undoing would change the %s card", i+1, c.Type())
			}
		}
	}
}
