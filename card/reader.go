package card

import (
	"math/bits"

	"github.com/softcos/softcos/iso7816"
)

// readerCommand answers in the place of a contactless reader, since the vpcd
// driver does not. It disturbs nothing on the card.
func (c *Card) readerCommand(cmd iso7816.Command) ([]byte, error) {
	const (
		clause                     = "PC/SC part 3, 3.2.2.1.3"
		getUID, getHistoricalBytes = 0x0000, 0x0100
		endOfData                  = 0x6282
	)
	if cmd.INS != iso7816.InsGetData || (cmd.P1P2() != getUID && cmd.P1P2() != getHistoricalBytes) || len(cmd.Data) > 0 {
		return nil, iso7816.Refuse(iso7816.FunctionNotSupported, clause,
			"the only reader commands are FF CA 00 00 for the UID, and FF CA 01 00 for the historical bytes")
	}
	atr, data := c.identity()
	if cmd.P1P2() == getHistoricalBytes {
		data = historicalBytes(atr)
	}
	switch n := len(data); {
	case cmd.WantsAll() || cmd.Le == n:
		return data, nil
	case cmd.Le < n:
		return nil, iso7816.Refuse(iso7816.WrongLe(n), clause, "Le is %d, but the answer is %d bytes", cmd.Le, n)
	default:
		return append(data, make([]byte, cmd.Le-n)...), iso7816.Refuse(endOfData, clause, "Le is %d, so zeros follow the answer's %d bytes", cmd.Le, n)
	}
}

// historicalBytes takes a well-formed ATR (ISO/IEC 7816-3, 8.2).
func historicalBytes(atr []byte) []byte {
	last := 1
	for more := true; more; {
		more = atr[last]&0x80 != 0
		last += bits.OnesCount8(atr[last] >> 4)
	}
	return atr[last+1:][:atr[1]&0x0F]
}
