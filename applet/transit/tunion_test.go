package transit_test

import (
	"fmt"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

// readAsAnApp reads every slot, and the one after the last. The habits are those that reads of issued cards show.
func readAsAnApp(card *cardcheck.Card, log, trips []string) {
	for _, file := range []struct {
		p2, slots, size int
		written         []string
	}{{0xC4, 10, 23, log}, {0xF4, 30, 48, trips}} {
		for number := 1; number <= file.slots; number++ {
			want := zeros(file.size)
			if number <= len(file.written) {
				want = file.written[number-1]
			}
			card.Expect(fmt.Sprintf("00B2%02X%02X00", number, file.p2), want+"9000", "")
		}
		card.Expect(fmt.Sprintf("00B2%02X%02X00", file.slots+1, file.p2), "6A83", "")
		card.Expect(fmt.Sprintf("00B200%02X00", file.p2), "6A83", "")
	}
	for number := 1; number <= 0x12; number++ {
		want := fmt.Sprintf("27%02X7D010100", number) + zeros(122)
		switch number {
		case 0x07:
			want = "27076D010100" + zeros(106)
		case 0x0D:
			want = "270D1B010100" + zeros(24)
		}
		card.Expect(fmt.Sprintf("00B2%02XD400", number), want+"9000", "")
	}
	card.Expect("00B213D400", "6A83", "")
}

func TestTUnionAnswersAWholeReadBeforeAndAfterAPurchase(t *testing.T) {
	const mfFCI = "6F15 840E 315041592E5359532E4444463031 A503 880101 9000"
	for _, profile := range []string{"t-union", "t-union-sm"} {
		for _, setting := range []string{"interface=contactless", "interface=t0", "applications.cash=false"} {
			card := cardcheck.Issue(t, profile, append([]string{setting}, knownKeys...)...)
			converse(card, exchange{"00A40000 02 3F00", mfFCI}, exchange{selectPSE, mfFCI}, exchange{selectPurse, purseFCI + "9000"})
			readAsAnApp(card, nil, nil)
			card.ExpectImageUnchanged()
			expectShown(t, card, map[string]string{"purse.log.count": "0", "trips.count": "0"})

			card.Random("1A2B3C4D")
			card.Must(initCAPP, "80DC00F0 01 06", debitCAPP)
			card.Restart()
			card.Must(selectPurse)
			readAsAnApp(card, []string{"0001 000000 00000000 09" + terminalNumber + when}, []string{"06" + zeros(47)})
			expectShown(t, card, map[string]string{"purse.log.count": "1", "trips.count": "1"})
		}
	}
}

func TestUnwrittenSlots(t *testing.T) {
	tUnion := cardcheck.Issue(t, "t-union")
	converse(tUnion, exchange{selectPurse, purseFCI + "9000"}, exchange{"00B201C410", zeros(23) + "9000"}, exchange{"00B200C000", "6A83"})
	tUnion.ExpectRaw("00B201C410", "6C17", "")
	tUnion.Must(selectCash)
	converse(tUnion, exchange{"00B21EF400", zeros(48) + "9000"}, exchange{"00B21FF400", "6A83"}, exchange{"00B2015C00", "6A83"})

	for _, card := range []*cardcheck.Card{selectedPurse(t, "transit"), selectedPurse(t, "t-union", "empty-records=absent")} {
		card.Expect("00B201C400", "6A83", "the profile t-union and empty-records: zeros")
	}
}

func TestUnknownCommandsNameWhoseTheyAre(t *testing.T) {
	card := cardcheck.Issue(t, "t-union")
	card.Must(selectCash)
	card.Expect("805C000204", "6D00", "a command of the purse, but electronic cash is selected: select A000000632010105")
	card.Must(selectPurse)
	card.Expect("80A80000 02 8300 00", "6D00", "a command of electronic cash, but the purse is selected")
	for _, apdu := range []string{"80500001 0B 01 00000001" + terminalNumber, "80500101 0B 01 00000001" + terminalNumber, "805C000104"} {
		card.Expect(apdu, "6A86", "electronic deposit")
	}
	blank := cardcheck.Issue(t, "blank-transit")
	for _, selection := range []string{selectISD, "00A40000 02 3F00", selectPurse} {
		blank.Must(selection)
		blank.Expect("800E0000 00", "6D00", "ERASE DF of FMCOS")
		blank.Expect("80E03F00 02 0102", "6D00", "CREATE FILE of FMCOS")
		blank.Expect("80D40100 02 0102", "6D00", "WRITE KEY of FMCOS")
	}
}
