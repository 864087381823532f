package transit_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	cashLeastFCI = "9103 08 A506 9F38039F6604"
	cashLeastGPO = "9104 0A 82027C00 940408010100"
)

// cashBlank returns a blank card with a level 00 channel in electronic cash, and what enciphers a secret grouping.
func cashBlank(t *testing.T) (card *cardcheck.Card, secret func(dgi string, value []byte) string) {
	card = cardcheck.Issue(t, "blank-transit")
	reopen(t, card, selectCash)
	kdek := cps.DeriveCardKeys(keys.Set{}.Key("kmc", keys.TripleDES), iso7816.MustHex("000000FFFFFF5C000000")).DEK
	session := keys.Key{Suite: keys.TripleDES, Value: kdek.EncryptCBC(nil, iso7816.MustHex("0181 0001"+zeros(12)))}
	return card, func(dgi string, value []byte) string { return withLc(dgi, fmt.Sprintf("%X", session.Encrypt(value))) }
}

func TestCashGroupingsRefused(t *testing.T) {
	for grouping, reason := range map[string]string{
		"9103 02 6F00":                             "A5 template",
		"9103 06 A504 9F38019F":                    "PDOL",
		"0101 03 5A0112":                           "70 template",
		"9104 04 82027C00":                         "AFL",
		"9104 09 82017C 940408010100":              "AIP",
		"9200 05 9F10020701":                       "9F10",
		"0D01 05 9F79020100":                       "want 6",
		"0D01 09 9F7806 0000000000AA":              "decimal",
		"0D01 0A 9F4D020A0A 9F4F029A03":            "SFI from 0B",
		"9000 09" + zeros(9):                       "no 3des ac key",
		"8000 10" + zeros(16):                      "want 48",
		"8402 08" + zeros(8):                       "SM2",
		"8020 10" + zeros(16):                      "want 0",
		"0D01 0E 9F4D020B0A 9F4F06 9A80 9F0280 00": "log format",
	} {
		card, _ := cashBlank(t)
		card.Mark()
		card.Expect(store("0000", grouping), "6A80", reason)
		card.ExpectImageUnchanged()
	}
	card, _ := cashBlank(t)
	card.Expect(store("0000", "9300 00"), "6A88", "")
	card.Expect(store("8001", cashLeastFCI), "6985", "a GPO grouping")
}

// Data preparation sends the RSA numbers with or without padding, and internal data inside a 70 or bare.
func TestCashIssuedByOtherSoftware(t *testing.T) {
	pair := pki.TransitCard()
	for name, pad := range map[string]func([]byte) []byte{"bare": func(b []byte) []byte { return b }, "padded": keys.TripleDES.Pad} {
		card, secret := cashBlank(t)
		data := cashLeastFCI + cashLeastGPO + "0101 02 7000" + "0E01 15 7013 9F7906000000001234 9F4D020B02 9F4F029A03" + "0B01 03 260101" + "7777 01 00"
		for i, part := range [][]byte{pair.Private.QInv, pair.Private.DQ, pair.Private.DP, pair.Private.Q, pair.Private.P} {
			data += secret(fmt.Sprintf("820%d", i+1), pad(part))
		}
		storeAll(card, 200, data)
		card.Restart()
		card.Must(selectCash, "80A8000006 8304 40000000")
		if _, err := oda.RSAPublic(pair.Public).VerifyDynamic(card.Must(cashDDA)[3:], iso7816.MustHex("1E78EEBC")); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		converse(card, exchange{"80CA9F7900", "9F7906000000001234 9000"}, exchange{"00B2015C00", "260101 9000"})
		card.Expect("80AE8000", "6A88", "no 3des ac key")
	}
}

// Whatever it is issued with and sent, the card answers, and its image opens and shows.
func TestCashRandomCommands(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	one, v := cashValues{fen: 1}, faresVectors[0]
	commands := []string{
		selectCash, selectCash, one.gpo(), faresGPO("01", 1), faresGPO("02", 1), cashFullGPO, cashFullGPO, cashLastRecord, cashDDA, cashWrongPIN, cashWrongARPC, cashBadScript,
		one.first("90"), one.first("40"), one.second("50", "00"), v.read.apdu, v.update.apdu, v.cyclic.apdu, v.opens.apdu, "00B2006400", "805A0000020001", "80CA9F7900",
		"04DC010C06700000000000", "84240002" + "14" + zeros(20),
	}
	groupings := []string{
		"9207 0A 82027C00 940428010100", "0501 02 7000", "0101 0A 7008 8C029F02 8D028A02", "0D01 0B DF4D020C01 DF4F039F3601", "9103 0B A509 9F3806 DF6001 9F6604",
		"A001 0E 0C020000010101 1A010000000000", "0D01 07 9F680481500000", "9200 0D 9F100A 07011703000000040A01", "8201 08 1111111111111111", "1A01 01 27",
	}
	for run := range 30 {
		card := faresWith()(t)
		if run > 5 {
			card, _ = cashBlank(t)
			card.Must(store("0000", cashLeastFCI+cashLeastGPO))
			for block := 1; block < 12; block++ {
				card.Send(store(fmt.Sprintf("00%02X", block), groupings[random.IntN(len(groupings))]))
			}
			card.Must(store("800C", "7FFF00"))
			commands = append(commands, "80A8000006 8304 28000080", "80A8000006 8304 40000000", "80AE8000")
		}
		for range 150 {
			apdu := iso7816.MustHex(commands[random.IntN(len(commands))])
			if cmd, _ := iso7816.ParseCommand(apdu); random.IntN(6) == 0 {
				cmd.Data = cmd.Data[:random.IntN(len(cmd.Data)+1)]
				apdu = cmd.Bytes()
			} else if random.IntN(6) == 0 {
				apdu[random.IntN(len(apdu))] = byte(random.Uint32())
			}
			card.Send(apdu.String())
		}
		card.Restart()
		cashEqual(t, "the life cycle", card.Shown("cash.life_cycle"), "personalized")
	}
}
