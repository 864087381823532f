package trace_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/softcos/softcos/cardtest"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const selectPurse = "00A4040008A00000063201010500"

// debit sends a MAC1 for 2.00 after the random 11223344, which follows an abandoned 55667788.
func debit(t *testing.T, mac1 string, settings ...string) (*cardtest.Card, string) {
	card := cardtest.New(t, "transit", append(settings, "offline-counter=5")...)
	card.QueueRandom("55667788 11223344")
	card.Send(selectPurse)
	card.Send("80500102 0B 01 000000C8 000000000001 0F")
	card.Send("80500102 0B 01 000000C8 000000000001 0F")
	return card, card.Send("80540100 0F 00000009 20260101090000" + mac1 + "08")
}

// update sends a secured command whose MAC input is exactly one block.
func update(t *testing.T, mac string, settings ...string) (*cardtest.Card, string) {
	card := cardtest.New(t, "transit", settings...)
	card.QueueRandom("55667788 11223344")
	card.Send(selectPurse)
	card.Send("0084000004")
	card.Send("0084000004")
	return card, card.Send("04D69600 07 AABBCC" + mac)
}

func likelyCause(card *cardtest.Card) string {
	_, cause, _ := strings.Cut(card.Trace(), "\nlikely cause: ")
	return cause
}

// Each MAC was computed with OpenSSL from the test keys, making the mistake on purpose.
func TestEachUsualMistakeIsNamed(t *testing.T) {
	for _, tt := range []struct {
		send       func(*testing.T, string, ...string) (*cardtest.Card, string)
		mac, cause string
	}{
		{debit, "9C60E08A", ""},
		{debit, "FE1CD1C1", "a diversification level is missing: the purchase key was diversified by serial; it needs issuer, then serial"},
		{debit, "42332103", "a diversification level is missing: the purchase key was diversified by nothing"},
		{debit, "7C7DDC3F", "in the wrong order: the purchase key was diversified by serial, then issuer"},
		{debit, "B37D23A6", "another key: MAC1 was made with the load key"},
		{debit, "AE887C20", "another key: MAC1 was made with the capp key"},
		{debit, "B6E8CA9D", "wrong transaction type: type went into MAC1 as 09, not 06"},
		{debit, "1204B06B", "the amount is in BCD"},
		{debit, "ACF7DD8B", "the amount is little-endian"},
		{debit, "EA3941E3", "stale challenge: card random went into MAC1 as 55667788, not 11223344"},
		{debit, "2ACFB925", "stale counter: card counter went into MAC1 as 0004, not 0005"},
		{debit, "D739793D", "the padding lacks its first byte"},
		{update, "97AC2700", ""},
		{update, "84A12067", "missing padding block"},
		{update, "B2131FDB", "stale challenge"},
		{update, "52A0963B", "a diversification level is missing: the maintain key"},
	} {
		card, answer := tt.send(t, tt.mac)
		if got := likelyCause(card); !strings.Contains(got, tt.cause) || strings.HasSuffix(answer, "9000") != (tt.cause == "") {
			t.Errorf("MAC %s: the card answers %s, with the cause %q; want %q", tt.mac, answer, got, tt.cause)
		}
	}
}

func TestCardWithAKeyFromElsewhereIsNamed(t *testing.T) {
	card, _ := debit(t, "9C60E08A", "card-keys.purchase=00112233445566778899AABBCCDDEEFF")
	if got := likelyCause(card); !strings.Contains(got, "but this card holds another") {
		t.Errorf("the cause is %q", got)
	}
}

func TestRandomMACGetsEvidenceButNoCause(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		mac := fmt.Sprintf("%08X", random.Uint32())
		card, answer := debit(t, mac)
		text := card.Trace()
		if answer != "9302" || strings.Contains(text, "likely cause") {
			t.Fatalf("MAC %s gets %s:\n%s", mac, answer, text)
		}
		key := keys.Set{}.Key("purchase", keys.TripleDES).Diversify(iso7816.MustHex("09991000FFFFFFFF"), iso7816.MustHex("4990000000000017"))
		for _, want := range []string{fmt.Sprintf("key: purchase, 3des key with check value %X", key.CheckValue()), "amount 000000C8, type 06", "expected MAC1: 9C60E08A"} {
			if !strings.Contains(text, want) || strings.Contains(text, iso7816.Hex(key.Value).String()) {
				t.Fatalf("the trace lacks %q, or shows the key:\n%s", want, text)
			}
		}
	}
}
