package transit_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// No MAC of the extended application is published. These were computed with
// OpenSSL, and again with PyCryptodome, for this card at ATC 0001.
var faresCard = []string{
	"keys.capp=0123456789ABCDEFFEDCBA9876543210", "keys.capp-open=101112131415161718191A1B1C1D1E1F",
	"number=3104990000000012343", "issuer=09999990FFFFFFFF", "province=9900", "city=9990",
}

var faresVectors = []struct {
	suite                       keys.Suite
	sm                          string
	national, opening, regional string
	read, update, cyclic, opens exchange
	psam                        []exchange
}{
	{
		suite: keys.TripleDES, sm: "00",
		national: "8407B2734160AAD3CB5F39542D10E8F5", opening: "44710959138B2B0C7264E29FAA5EB305", regional: "5CD6C1CD3168123E7148EF5BDF3DCEEE",
		read:   exchange{"80B400D00A2701112233445566778800", "27017D0101" + zeros(123) + "C1F544849000"},
		update: exchange{"84DE00D08427017D0101000000000000000001019990000009999990FFFFFFFF" + zeros(101) + "209DACD800", "2DAA91399000"},
		cyclic: exchange{"84DE00F0340300000000000000010100010001000000000000000000271020270105083000999009999990FFFFFFFF0000000000005989E63400", "36D4DD339000"},
		opens:  exchange{"04E200B021BF98CC1854DBD3703F1D8204DB3F901899900A01010020270105000005BED17990", "9000"},
		psam: []exchange{
			{"801A660118900000000123430009999990FFFFFFFF9900FFFFFFFFFFFF", "9000"},
			{"80FA050090112233445566778827017D0101" + zeros(123) + "8000000000000000", "6104"},
			{"00C0000004", "C1F544849000"},
			{"801A660118900000000123430009999990FFFFFFFF9900FFFFFFFFFFFF", "9000"},
			{"80FA050090000000000000000184DE00D08427017D0101000000000000000001019990000009999990FFFFFFFF" + zeros(101) + "800000", "6104"},
			{"00C0000004", "209DACD89000"},
			{"801A660118900000000123430009999990FFFFFFFF9900FFFFFFFFFFFF", "9000"},
			{"80FA05001000000000209DACD89000800000000000", "6104"},
			{"00C0000004", "2DAA91399000"},
		},
	},
	{
		suite: keys.SM4, sm: "01",
		national: "5B0722DB5DDF49DE4CE4AF335054D022", opening: "2DF151E1E0A7391622420260E7B4BDBF", regional: "47450F37D30E70643C86B03DD85005E7",
		read:   exchange{"80B401D00A2701112233445566778800", "27017D0101" + zeros(123) + "CD5ACEDF9000"},
		update: exchange{"84DE00D08427017D0101000000000000000001019990000009999990FFFFFFFF" + zeros(101) + "20A745B400", "604B629F9000"},
		cyclic: exchange{"84DE00F0340300000000000000010100010001000000000000000000271020270105083000999009999990FFFFFFFF0000000000001F18B8F900", "B6E9E9499000"},
		opens:  exchange{"04E201B0213FB58A1B2B67AB22A55D3902068B894599900A01010020270105000005917F4FB6", "9000"},
		psam: []exchange{
			{"801A664118900000000123430009999990FFFFFFFF9900FFFFFFFFFFFF", "9000"},
			{"80FA0500A01122334455667788000000000000000027017D0101" + zeros(123) + "80000000000000000000000000000000", "6104"},
			{"00C0000004", "CD5ACEDF9000"},
			{"801A664118900000000123430009999990FFFFFFFF9900FFFFFFFFFFFF", "9000"},
			{"80FA0500A00000000000000001000000000000000084DE00D08427017D0101000000000000000001019990000009999990FFFFFFFF" + zeros(101) + "8000000000000000000000", "6104"},
			{"00C0000004", "20A745B49000"},
			{"801A664118900000000123430009999990FFFFFFFF9900FFFFFFFFFFFF", "9000"},
			{"80FA0500200000000020A745B4000000000000000090008000000000000000000000000000", "6104"},
			{"00C0000004", "604B629F9000"},
		},
	},
}

func TestFaresVectors(t *testing.T) {
	for _, v := range faresVectors {
		card := cashCard(t, "transit-sm", faresCard...)
		cashEqual(t, "DF11", cashTag(t, card.Must(selectCash), 0xDF11), "09999990FFFFFFFF003104990000000012343F01010000015699009990000100")
		converse(card, v.read)
		card.Must(cashValues{mode: "01", sm: v.sm}.gpo())
		converse(card, v.update, v.cyclic)
		card.Must(cashLastRecord)
		cashEqual(t, "the debits", len(cashEvents(card, chip.Debit)), 1)
		converse(card, v.opens, exchange{"00B201B400", "99900A01010020270105000005 9000"})
		expectShown(t, card, map[string]string{"fares.1.status": "01", "trips.1.time": "2027-01-05 08:30:00"})
		for _, key := range []string{v.national, v.opening, v.regional} {
			if !bytes.Contains(card.Image(), []byte(string(v.suite)+":"+key)) {
				t.Errorf("the card lacks the %s key %s", v.suite, key)
			}
		}

		set, _ := keys.Set{}.With("capp-open", iso7816.MustHex("101112131415161718191A1B1C1D1E1F"))
		apdu, err := terminal.Host{Keys: set}.OpenCashRecord(iso7816.MustHex("5A0A3104990000000012343F 9F36020001"), terminal.CashOpening{
			SFI: 0x16, Record: iso7816.MustHex("99900A01010020270105000005"), Master: keys.Key{Suite: v.suite, Value: iso7816.MustHex("A0A2A4A6A8AAACAEB0B2B4B6B8BABCBE")},
		})
		cashEqual(t, "the host's APPEND RECORD", fmt.Sprint(apdu, err), v.opens.apdu+" <nil>")

		psam := cashCard(t, "psam", faresCard[0])
		psam.Must("00A404000C 4D4F542E43505453414D3031")
		for _, e := range v.psam {
			psam.ExpectRaw(e.apdu, e.want, "")
		}
	}
}

// The first two are the amounts and balances of published card test scripts,
// qPBOC-Extended-IMAGE46-007 and IMAGE47-002. The others were worked out by the rules of docs/fares.md.
func TestFaresMoney(t *testing.T) {
	type step struct {
		mode, record             string
		amount                   value.Fen
		result                   string
		balance, deposit, frozen value.Fen
	}
	for _, tt := range []struct {
		name             string
		balance, deposit value.Fen
		steps            []step
	}{
		{"three holds", 100000, 0, []step{
			{"02", "a", 1000, "TC", 99000, 0, 1000},
			{"02", "b", 2000, "TC", 97000, 0, 3000},
			{"02", "c", 3000, "TC", 94000, 0, 6000},
			{"03", "a", 4000, "TC", 91000, 0, 5000},
			{"03", "b", 5000, "TC", 88000, 0, 3000},
			{"03", "c", 6000, "TC", 85000, 0, 0},
		}},
		{"refund repays deposit", 100000, 50000, []step{
			{"02", "a", 60000, "TC", 40000, 0, 60000},
			{"01", "a", 80000, "TC", 0, 40000, 60000},
			{"03", "a", 30000, "TC", 0, 10000, 0},
		}},
		{"deposit", 300, 500, []step{
			{"01", "a", 0, "TC", 300, 0, 0},
			{"01", "a", 801, "AAC", 300, 0, 0},
			{"01", "a", 450, "TC", 0, 150, 0},
			{"02", "a", 1, "AAC", 0, 150, 0},
			{"01", "a", 350, "TC", 0, 500, 0},
			{"01", "a", 0, "TC", 0, 500, 0},
			{"01", "a", 1, "AAC", 0, 500, 0},
			{"top-up", "", 200, "9000", 0, 300, 0},
			{"top-up", "", 1000, "9000", 700, 0, 0},
		}},
		{"hold errors", 10000, 0, []step{
			{"03", "a", 400, "6973", 10000, 0, 0},
			{"02", "a", 1000, "TC", 9000, 0, 1000},
			{"02", "a", 1000, "6972", 9000, 0, 1000},
			{"02", "b", 500, "TC", 8500, 0, 1500},
			{"02", "c", 500, "TC", 8000, 0, 2000},
			{"02", "d", 500, "6971", 8000, 0, 2000},
			{"top-up", "", 98001, "6A80", 8000, 0, 2000},
			{"03", "a", 400, "TC", 8600, 0, 1000},
			{"03", "b", 9101, "AAC", 8600, 0, 1000},
			{"03", "b", 9100, "TC", 0, 0, 500},
			{"03", "c", 0, "TC", 500, 0, 0},
		}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			card := cashCard(t, "transit", "balance="+tt.balance.String(), "overdraft="+tt.deposit.String())
			cash := cashTerminal(t, card)
			flows := map[string]func(terminal.CashRecord, value.Fen) (terminal.CashReceipt, error){"01": cash.PayFare, "02": cash.PreAuthorize, "03": cash.Complete}
			for i, s := range tt.steps {
				var err error
				result := "TC"
				if s.mode == "top-up" {
					script := iso7816.Command{CLA: 0x04, INS: 0xDA, P1: 0x9F, P2: 0x79, Data: value.BCD(int64(s.amount), 6)}
					_, err = cash.RunScripts(terminal.CashScript{Command: script})
					result = "9000"
				} else {
					_, err = flows[s.mode](terminal.CashRecord{SFI: 0x1A, ID: 0x2704 + uint16(s.record[0]-'a')}, s.amount)
				}
				if refusal, ok := errors.AsType[*iso7816.StatusError](err); ok {
					result = refusal.Status.String()
				} else if err != nil && strings.Contains(err.Error(), "the card gave an AAC") {
					result = "AAC"
				} else if err != nil {
					t.Fatal(err)
				}
				cashEqual(t, fmt.Sprint("the result of step ", i+1), result, s.result)
				converse(card, exchange{"80CA9F7900", fmt.Sprintf("9F7906 %012d 9000", int64(s.balance))}, exchange{"80CADF6300", fmt.Sprintf("DF6306 %012d 9000", int64(s.deposit))})
				cashEqual(t, "the sum of the holds", faresFrozen(card.Card), s.frozen)
			}
		})
	}
}

func faresFrozen(c *card.Card) (sum value.Fen) {
	holds, _ := decode.Find(chip.Inspect(c).Describe(false), "holds")
	for _, hold := range holds.Children {
		amount, _ := decode.Find(hold.Children, "amount")
		sum += value.Fen(amount.Number)
	}
	return sum
}
