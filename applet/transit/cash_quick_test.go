package transit_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/iso7816"
)

func TestCashQuickDecision(t *testing.T) {
	const euro, wasOnline, noTries = "0978", "cash.tags.9F13=0001", "pin-tries=0"
	options := func(bytes string, more ...string) []string { return append(more, "cash.tags.9F68="+bytes) }
	for _, tt := range []struct {
		name      string
		settings  []string
		values    cashValues
		cvr, note string // CVR bytes 2 and 3, then the CTQ
	}{
		{"the whole balance", nil, cashValues{fen: 10000}, "9000 0000", ""},
		{"nothing from an empty card", []string{"balance=0"}, cashValues{}, "9000 0000", ""},
		{"foreign, forbidden", nil, cashValues{currency: euro, ttq: ttqOnline}, "8000 0000", "9F68 forbids others"},
		{"foreign fare", options("85000000", "cash.tags.9F53=01"), cashValues{currency: euro, mode: "01"}, "8000 0000", "which a segmented fare needs"},
		{"new card, offline", options("81200000"), cashValues{}, "8000 0000", "never been online"},
		{"used card, offline", options("81200000", wasOnline), cashValues{}, "9000 0000", ""},
		{"no PIN tries, offline", options("89000000", noTries), cashValues{}, "8040 0000", "no PIN tries"},
		{"no PIN tries, unchecked", []string{noTries}, cashValues{}, "9000 0000", ""},
		{"CVM step off", nil, cashValues{ttq: "28400080"}, "9000 0000", ""},
		{"at the CVM limit", options("81008000", "cash.tags.9F6B=1.00"), cashValues{fen: 100}, "9000 0000", ""},
		{"online PIN over the limit", options("81008000", "cash.tags.9F6B=1.00"), cashValues{fen: 101, ttq: "24000080"}, "A000 8000", "online PIN"},
		{"online PIN asked by the terminal", options("81008000"), cashValues{ttq: "24400080"}, "A000 8000", "online PIN"},
		{"foreign online PIN", options("81006000"), cashValues{currency: euro, ttq: "24000080"}, "A000 8000", "online PIN"},
		{"signature, offline", options("81009000"), cashValues{ttq: "2E400080"}, "9000 4000", ""},
		{"terminal wants online", nil, cashValues{ttq: "20800080"}, "A000 0000", "TTQ asks"},
		{"offline terminal wants online", nil, cashValues{ttq: "28800080"}, "9000 0000", ""},
		{"foreign goes online", options("81000000", "cash.tags.9F53=01"), cashValues{currency: euro, ttq: ttqOnline}, "A000 0000", "0978 is not the card's 0156"},
		{"new card goes online", options("91000000"), cashValues{ttq: ttqOnline}, "A010 0000", "never been online"},
		{"used card stays offline", options("91000000", wasOnline), cashValues{ttq: ttqOnline}, "9000 0000", ""},
		{"no PIN tries goes online", options("89000000", noTries), cashValues{ttq: ttqOnline}, "A040 0000", "no PIN tries"},
		{"foreign within its count", options("85000000", "cash.tags.9F53=01"), cashValues{currency: euro, ttq: ttqOnline, fen: 20000}, "9000 0000", ""},
		{"foreign past its count, offline", options("81000000"), cashValues{currency: euro}, "8020 0000", "9F53 allows 0"},
		{"foreign past its count, online", options("85000000"), cashValues{currency: euro, ttq: ttqOnline}, "A020 0000", "9F53 allows 0"},
		{"no small amounts, offline", options("01000000"), cashValues{}, "8000 0000", "no payment from the balance"},
		{"no small amounts, online", options("01000000"), cashValues{ttq: ttqOnline}, "A000 0000", "no payment from the balance"},
		{"at the payment limit", []string{"cash.tags.9F78=5.00"}, cashValues{fen: 500}, "9000 0000", ""},
		{"over the payment limit", []string{"cash.tags.9F78=5.00"}, cashValues{fen: 501}, "8020 0000", "5.01 exceeds the single-payment limit 5.00"},
		{"over the balance, offline", nil, cashValues{fen: 10001}, "8020 0000", "declined (AAC): amount 100.01 exceeds balance 100.00"},
		{"over the balance, online", nil, cashValues{fen: 10001, ttq: ttqOnline}, "A020 0000", "(ARQC): amount 100.01"},
		{"no deposit for a plain payment", []string{"overdraft=5"}, cashValues{fen: 10001}, "8020 0000", "exceeds balance"},
		{"over the deposit", []string{"overdraft=5"}, cashValues{fen: 10501, mode: "01"}, "8020 0000", "the 105.00 that a segmented fare may use"},
		{"at the threshold", []string{"cash.tags.9F6D=10.00"}, cashValues{fen: 9000, ttq: ttqOnline}, "9000 0000", ""},
		{"under the threshold", []string{"cash.tags.9F6D=10.00"}, cashValues{fen: 9001, ttq: ttqOnline}, "A020 0000", "reset threshold 10.00"},
		{"under the threshold, offline", []string{"cash.tags.9F6D=10.00"}, cashValues{fen: 9001}, "9000 0000", ""},
		{"both paths offered", nil, cashValues{ttq: "68000080"}, "9000 0000", ""},
	} {
		t.Run(tt.name, func(t *testing.T) {
			card := cashCard(t, "transit", tt.settings...)
			answer := card.Must(tt.values.gpo())
			cashEqual(t, "CVR and CTQ", cashTag(t, answer, 0x9F10)[8:12]+" "+cashTag(t, answer, 0x9F6C), tt.cvr)
			cashWantNote(t, card, tt.note)
			card.Must(cashLastRecord)
			cashEqual(t, "whether it debits", len(cashEvents(card, chip.Debit)) == 1, tt.cvr[0] == '9')
		})
	}
	card := cashCard(t, "transit", options("81008000")...)
	card.Expect(cashValues{ttq: "2C400080"}.gpo(), "6985", "share no method")
	card.ExpectImageUnchanged()
}

func cashTags(answer []byte) string {
	template, _, _ := iso7816.CutTLV(answer)
	objects, _ := iso7816.ParseTLV(template.Value)
	var tags []string
	for _, object := range objects {
		tags = append(tags, object.Tag.String())
	}
	return strings.Join(tags, " ")
}

func TestCashQuickAnswers(t *testing.T) {
	long := []string{"cash.rsa.card.bits=1032"}
	for _, tt := range []struct {
		settings []string
		fen      int
		want     string
	}{
		{nil, 1, "82 94 9F36 9F26 9F10 57 5F34 9F4B 9F6C 9F5D"},
		{nil, 10001, "82 9F36 57 9F10 9F26 5F34 9F6C 9F5D"},
		{long, 1, "82 94 9F36 9F26 9F10 57 5F34 9F6C"},
		{[]string{"cash.tags.9F68=80500000", "cash.tags.9F6C=none"}, 1, "82 94 9F36 9F26 9F10 57 5F34 9F4B"},
	} {
		cashEqual(t, "the answer's tags", cashTags(cashCard(t, "transit", tt.settings...).Must(cashValues{fen: tt.fen}.gpo())), tt.want)
	}
	cashEqual(t, "the tags of record 1 of SFI 6", cashTags(cashCard(t, "transit", long...).Must(cashValues{}.gpo(), "00B2013400")), "9F4B 9F5D")
	answer := cashCard(t, "transit", "cash.issuer-discretionary=none").Must(cashValues{}.gpo())
	cashEqual(t, "9F10 without a balance", cashTag(t, answer, 0x9F10), "0701010390000001")
}

func TestCashQuickCommit(t *testing.T) {
	const kept = "7014 9F7406454343303031 9F6908 01 A1A2A3A4 0000 82 9000"
	card := cashCard(t, "transit")
	card.Random("A1A2A3A4")
	cashEqual(t, "the balance in 9F10", cashTag(t, card.Must(cashValues{fen: 250}.gpo()), 0x9F10)[20:30], "0000009750")
	expectShown(t, card, map[string]string{"balance": "100.00", "cash.atc": "1", "cash.log.count": "0"})
	card.Expect(cashLastRecord, kept, "")
	cashEqual(t, "the debit", fmt.Sprint(cashEvents(card, chip.Debit)), "[quick payment of 2.50, leaving balance 97.50]")
	card.Mark()
	card.Expect(cashLastRecord, kept, "")
	card.Restart()
	card.Must(selectCash)
	card.Expect(cashLastRecord, kept, "")
	card.Expect("00B2015C00", "140701 120000 000000000250 000000000000 0156 0156"+zeros(20)+"00 0001 9000", "")
	card.ExpectImageUnchanged()

	card.Must(cashValues{ttq: "28000000"}.gpo())
	card.Expect(cashLastRecord, "7009 9F7406454343303031 9000", "")

	card = cashCard(t, "transit", "cash.tags.9F68=81000000", "cash.tags.9F53=01")
	foreign := cashValues{fen: 100, currency: "0978"}.gpo()
	card.Must(foreign, cashLastRecord, selectCash, foreign)
	cashWantNote(t, card, "9F53 allows 1")
	expectShown(t, card, map[string]string{"balance": "100.00", "cash.risk.foreign_currency_count": "1", "cash.log.count": "0"})
}
