package transit_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/personalize"
)

// issueBatch issues a card for each row of settings, all under one seed.
func issueBatch(t *testing.T, name string, shared []string, rows ...[]string) ([]*cardcheck.Card, []string, error) {
	t.Helper()
	profile, err := personalize.Load(name)
	if err == nil {
		profile, err = profile.With(shared...)
	}
	if err != nil {
		t.Fatal(err)
	}
	batch := profile.NewBatch()
	var cards []*cardcheck.Card
	for _, row := range rows {
		own, err := profile.With(row...)
		if err != nil {
			t.Fatal(err)
		}
		issued, err := own.Issue(personalize.Options{Seed: new(uint64(1)), Batch: batch})
		if err != nil {
			return nil, nil, err
		}
		cards = append(cards, cardcheck.Wrap(t, issued))
	}
	return cards, batch.Notes(), nil
}

var firstRow, secondRow = []string{"number=3104990000000000017"}, []string{"number=3104990000000000025"}

func TestCardsOfABatchHaveTheirOwnKeyData(t *testing.T) {
	cards, notes, err := issueBatch(t, "t-union-sm", []string{"keydata=310499FFFFFF00000000"}, firstRow, secondRow,
		[]string{"uid=04A1B2C3"}, []string{"keydata=00112233445566778899"})
	if err != nil {
		t.Fatal(err)
	}
	channelKeys := map[string]bool{}
	for i, want := range []string{"310499FFFFFF5C000017", "310499FFFFFF5C000025", "310499FFFFFF04A1B2C3", "00112233445566778899"} {
		if got := cards[i].Shown("security_domain.keydata"); got != want {
			t.Errorf("card %d has the KEYDATA %s, want %s", i+1, got, want)
		}
		for _, key := range []string{"kenc", "kmac", "kdek"} {
			channelKeys[cards[i].Shown("security_domain."+key+".check_value")] = true
		}
	}
	if len(channelKeys) != 12 || len(notes) != 1 || !strings.Contains(notes[0], "share a fixed test key pair") {
		t.Errorf("%d different channel keys, and the notes %q", len(channelKeys), notes)
	}
}

func TestCardsOfABatchHaveTheirOwnPairAndSerial(t *testing.T) {
	cards, notes, err := issueBatch(t, "t-union-sm", []string{"algorithms.3des=false", "cash.sm2.card.generate=true"}, firstRow, secondRow)
	if err != nil || len(notes) > 0 {
		t.Fatal(notes, err)
	}
	var serials, publicKeys [2][]byte
	for i, card := range cards {
		// An SM2 certificate is in clear: format, PAN (10), expiry (2), serial (3), four bytes about the key, and the key.
		record := card.Must("00A40400 08 A000000632010106 00", "00B2034400")
		certificate := record[bytes.Index(record, []byte{0x31, 0x04, 0x99})-1:]
		serials[i], publicKeys[i] = certificate[13:16], certificate[20:84]
	}
	if bytes.Equal(serials[0], serials[1]) || bytes.Equal(publicKeys[0], publicKeys[1]) {
		t.Errorf("the serials are %X, and the public keys %X", serials, publicKeys)
	}
}

func TestBatchRefusesOneFile0015ForAll(t *testing.T) {
	_, _, err := issueBatch(t, "t-union", []string{`purse-files=[{sfi: "15", size: 32, content: "0102"}]`}, secondRow)
	if err == nil || !strings.Contains(err.Error(), "every card of the batch") {
		t.Errorf("got %v", err)
	}
}
