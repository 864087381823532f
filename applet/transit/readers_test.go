package transit_test

import (
	"errors"
	"fmt"
	"maps"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

// These tests send what public reader apps send. The answers are spaced by the fields that those apps show.

const (
	riderPublic   = "01011000FFFFFFFF 02 01 03105170011223344556 20200101 20301231 0000"
	riderFCI      = "6F31 8408 A000000632010105 A525 9F080102 9F0C1E" + riderPublic
	riderLoadLog  = "0006 0003E8 00001388 02 000000000001 20260301081500"
	riderEntryLog = "0001 0003E8 00000000 09 000000000001 20260301081500"
	riderExitLog  = "0002 0003E8 00000190 09 000000000001 20260301081500"
)

// rider returns a card with 12.34 and an overdraft of 10.00 that has loaded 50.00 and paid a metro fare of 4.00.
func rider(t *testing.T) *cardcheck.Card {
	t.Helper()
	card := cardcheck.Issue(t, "transit", "number=3105170011223344556", "issuer=01011000FFFFFFFF", "expires=2030-12-31",
		"province=4400", "city=5810", "card-kind=02", "balance=12.34", "overdraft=10", "online-counter=5")
	purse := terminal.Purse{Card: card, PSAM: cardcheck.Issue(t, "psam"), Now: func() time.Time { return time.Date(2026, 3, 1, 8, 15, 0, 0, time.UTC) }}
	_, loadErr := purse.Load(50_00)
	_, inErr := purse.GateIn(terminal.Gate{Line: 1, Station: 7})
	_, outErr := purse.GateOut(terminal.Gate{Line: 2, Station: 12}, 4_00)
	if err := errors.Join(loadErr, inErr, outErr); err != nil {
		t.Fatal(err)
	}
	card.Reset()
	card.Mark()
	return card
}

func expectRiderLog(card *cardcheck.Card, le string) {
	for i, record := range []string{riderExitLog + "9000", riderEntryLog + "9000", riderLoadLog + "9000", "6A83"} {
		card.Expect(fmt.Sprintf("00B2%02XC4%s", i+1, le), record, "")
	}
}

func TestNFSee(t *testing.T) {
	card := rider(t)
	card.Random("11223344")
	converse(card,
		exchange{"00B0840020", "6A82"},
		exchange{"9060000000", "6D00"},
		exchange{"00A40400 07 5041592E535A54 00", "6A82"},
		exchange{selectPurse, riderFCI + "9000"},
		exchange{"00B097000B", "00000156 4400 5810 0001 02 9000"},
		exchange{"805C000204", "00001AB2 9000"},
	)
	expectRiderLog(card, "17")
	if opened := card.Must("805000020B010000000100000000000010"); opened[4:6].String() != "0006" {
		t.Errorf("INITIALIZE FOR LOAD gave %v, want the online counter 0006", opened)
	}
	card.Expect(selectPPSE, "6F49 840E 325041592E5359532E4444463031 A537 BF0C34"+
		"6119 4F08 A000000632010106 500A 4D4F545F545F43415348 870101 6117 4F08 A000000632010105 5008 4D4F545F545F4550 870102 9000", "")
	card.ExpectImageUnchanged()
}

func TestMetrodroid(t *testing.T) {
	card := rider(t)
	card.Expect(selectPurse, riderFCI+"9000", "")
	found := map[int]string{}
	for sfi := 1; sfi <= 31; sfi++ {
		switch binary := card.Send(fmt.Sprintf("00B0%02X0000", 0x80+sfi)); binary.Status {
		case iso7816.OK:
			found[sfi] = fmt.Sprintf("%d bytes", len(binary.Data))
		case iso7816.FileNotFound, iso7816.SecurityNotSatisfied: // the app gives the file up
		default:
			n := 0
			for card.Send(fmt.Sprintf("00B2%02X%02X00", n+1, sfi<<3|4)).Status == iso7816.OK {
				n++
			}
			found[sfi] = fmt.Sprintf("%d records, then %v", n, card.Last.Status)
		}
	}
	want := map[int]string{
		0x15: "30 bytes", 0x16: "55 bytes", 0x17: "60 bytes", 0x18: "3 records, then 6A83",
		0x19: "2 records, then 6A83", 0x1A: "18 records, then 6A83", 0x1E: "2 records, then 6A83",
	}
	if !maps.Equal(found, want) {
		t.Errorf("the app finds %v, want %v", found, want)
	}
	expectRiderLog(card, "00")
	converse(card,
		exchange{"805C000204", "00001AB2 9000"}, exchange{"805C010204", "000003E8 9000"},
		exchange{"805C020204", "00000000 9000"}, exchange{"805C030204", "000016CA 9000"},
	)
	card.Must("00A4000000")
	converse(card, exchange{"00A40000 02 0015 00", "6A82"}, exchange{"00A40000 02 1001 00", "6A82"}, exchange{selectPurse, riderFCI + "9000"})
	card.ExpectImageUnchanged()
}

func TestNFCard(t *testing.T) {
	card := rider(t)
	card.Must("00A40000023F0000")
	converse(card,
		exchange{"00B0840000", "6A82"}, exchange{"00B08A0000", "6A82"}, exchange{"00A40400 09 A00000000386980701 00", "6A82"},
		exchange{selectPurse, riderFCI + "9000"}, exchange{"00B0950000", riderPublic + "9000"},
		exchange{"805C030204", "000016CA 9000"}, exchange{"805C020204", "00000000 9000"}, exchange{"805C010204", "000003E8 9000"},
		exchange{"00B201C500", "6A86"},
	)
	expectRiderLog(card, "00")
}

func TestTUnionMaster(t *testing.T) {
	card := rider(t)
	card.Must(selectPPSE, selectPurse)
	expectRiderLog(card, "00")
	converse(card,
		exchange{"805C000204", "00001AB2 9000"},
		exchange{"00B201F400", "04 0000000000000001 01 0002 0012 0000 00 00000190 00001AB2 20260301081500 5810 01011000FFFFFFFF 000000000000 9000"},
		exchange{"00B202F400", "03 0000000000000001 01 0001 0007 0000 00 00000000 00001C42 20260301081500 5810 01011000FFFFFFFF 000000000000 9000"},
		exchange{"00B203F400", "6A83"},
	)
}

func TestShowDecodesEveryFile(t *testing.T) {
	expectShown(t, rider(t), map[string]string{
		"number": "3105170011223344556", "state": "active", "balance": "58.34", "available": "68.34", "uid": "5C344556",
		"trips.1.time": "2026-03-01 08:15:00", "trips.1.kind": "04", "trips.1.amount": "4.00",
		"fares.1.entry_station": "0000000000000007", "fares.1.exit_line": "02", "fares.1.entry_balance": "72.34", "fares.13.length": "27",
		"purse.public_data.expires": "2030-12-31", "purse.management.city": "5810", "purse.holder.name": "",
		"purse.log.3.type": "02", "purse.local_records.2.id": "02", "purse.proofs.count": "2", "purse.online_counter": "6",
		"ppse.applications.2.label": "MOT_T_EP", "pse.applications.1.aid": "A000000632010106", "security_domain.sequence_counter": "5",
	})
}

func TestTraceNamesAndDecodesCommands(t *testing.T) {
	card := drawn(t)
	decoder := chip.Inspect(card.Card).NewDecoder()
	for _, tt := range []struct{ apdu, name, path, value string }{
		{selectPurse, "SELECT", "serial", "03104990000000000017"},
		{initCAPP, "INITIALIZE FOR CAPP PURCHASE", "random", "1A2B3C4D"},
		{"80DC00F0 01 03", "UPDATE CAPP DATA CACHE", "content.kind", "03"},
		{debitCAPP, "DEBIT FOR CAPP PURCHASE", "tac", "2CE26327"},
		{"00A40000 02 0018", "SELECT", "file", "0018"},
		{"00B2010400", "READ RECORD", "time", "2026-03-01 08:15:00"},
		{"805C050210", "GET BALANCE", "balance_limit", "1000.00"},
		{"80E20000 06 BF01020000 FF", "STORE DATA", "groupings.1.dgi", "BF01"},
		{"0084000004", "GET CHALLENGE", "", ""},
		{"84E200C8 05 0100000000", "APPEND RECORD", "file", "0019"},
	} {
		cmd, _ := iso7816.ParseCommand(iso7816.MustHex(tt.apdu))
		decoded := decoder.Decode(cmd, card.Send(tt.apdu))
		if node, _ := decode.Find(append(decoded.Command, decoded.Response...), tt.path); decoded.Name != tt.name || node.Value != tt.value {
			t.Errorf("%s decodes as %q with %s = %q, want %q with %q", tt.apdu, decoded.Name, tt.path, node.Value, tt.name, tt.value)
		}
	}
}
