package transit_test

import (
	"math/rand/v2"
	"testing"

	"github.com/softcos/softcos/iso7816"
)

// cardcheck fails any exchange that ends in an internal error, lacks a reason or upsets the trace's decoder.
func TestNoiseGetsAnExplainedStatusWord(t *testing.T) {
	classes := []byte{0x00, 0x04, 0x80, 0x80, 0x84}
	instructions := iso7816.MustHex("16 18 1E 20 24 50 52 54 58 5A 5C 5E 82 84 A4 B0 B2 C0 CA D4 D6 DC E2 E4 E6 F0")
	likely := iso7816.MustHex("00 00 00 00 01 01 02 03 04 05 08 0C 20 27 4F 80 95 C4 C8 D0 F0 FF")
	random := rand.New(rand.NewPCG(2, 2))
	pick := func(from []byte) byte { return from[random.IntN(len(from))] }
	for _, start := range []setup{inCAPP, challenged, fresh.then("", selectPSE), inDomain, inPurse, blankPurse.opened(openEnciphered)} {
		for range 15 {
			card := start(t)
			for range 150 {
				cmd := iso7816.Command{CLA: pick(classes), INS: pick(instructions), P1: pick(likely), P2: pick(likely), Le: int(pick(likely))}
				for range pick([]byte{0, 0, 1, 2, 4, 5, 7, 8, 11, 12, 14, 15, 16, 36}) {
					cmd.Data = append(cmd.Data, pick(likely))
				}
				card.Send(iso7816.Hex(cmd.Bytes()).String())
			}
			card.Restart()
		}
	}
}
