package lock_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/personalize"
)

func TestEachCardOfABatchHasItsOwnPairAndSerial(t *testing.T) {
	shared, _ := personalize.Load("lock-sm")
	batch := shared.NewBatch()
	issue := func(row ...string) *cardcheck.Card {
		profile, err := shared.With(row...)
		if err != nil {
			t.Fatal(err)
		}
		card, err := profile.Issue(personalize.Options{Seed: new(uint64(1)), Batch: batch})
		if err != nil {
			t.Fatal(err)
		}
		return cardcheck.Wrap(t, card)
	}
	const serial, generated = "key-pairs.1.certificate.serial", "key-pair.generated=true"
	first, second := issue("number=9900010000000019", generated), issue("number=9900010000000027", generated)
	if point := func(c *cardcheck.Card) string { return c.Must("80B4080000")[23:87].String() }; point(first) == point(second) {
		t.Error("both cards have generated the same pair")
	}
	if first.Shown(serial) == second.Shown(serial) || len(batch.Notes()) > 0 {
		t.Errorf("the serials are %s and %s, and the notes %q", first.Shown(serial), second.Shown(serial), batch.Notes())
	}
	issue("number=9900010000000035")
	if got := issue("number=9900010000000043", "certificate-serial=00ABCD").Shown(serial); got != "00ABCD" {
		t.Errorf("the row's own serial has become %s", got)
	}
	if notes := batch.Notes(); len(notes) != 1 || !strings.Contains(notes[0], "key-pair.generated=true") {
		t.Errorf("the notes are %q", notes)
	}
}
