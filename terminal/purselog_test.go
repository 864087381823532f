package terminal_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/cardtest"
	"github.com/softcos/softcos/terminal"
)

func TestRecoverDoesNotCallAPaidFareUnpaidOnceLoadsFillTheLog(t *testing.T) {
	card, now := cardtest.New(t, "transit"), time.Date(2026, 1, 1, 8, 0, 0, 0, time.UTC)
	till := terminal.Purse{Card: card, PSAM: cardtest.New(t, "psam"), Now: func() time.Time { return now }}
	card.TearAfter("8054")
	_, err := till.Purchase(200)
	torn, ok := errors.AsType[*terminal.PurseTornError](err)
	if !ok {
		t.Fatal(err)
	}
	card.Insert()
	now = now.Add(time.Hour)
	_, err = till.Purchase(100)
	for range 10 {
		_, loading := till.Load(100)
		err = errors.Join(err, loading)
	}
	if err != nil {
		t.Fatal(err)
	}
	if _, err := till.Recover(torn.Pending); err == nil || !strings.Contains(err.Error(), "no longer reaches back") {
		t.Errorf("got %v", err)
	}
}
