// Package iso7816 holds the formats of ISO/IEC 7816 that cards and terminals
// share: APDUs, status words, BER-TLV, data object lists and the ATR.
package iso7816

import "encoding/binary"

const apduClause = "ISO/IEC 7816-4, 5.1"

// Command is a command APDU.
type Command struct {
	CLA, INS, P1, P2 byte
	Data             []byte
	// Le is the number of bytes expected: 0 if the field is absent, 256 for a
	// short 00 and 65536 for an extended 0000.
	Le int
	// Extended selects the three-byte length fields even for short values.
	Extended bool
}

// ParseCommand reads a short or extended APDU of any of the four cases. Data
// points into apdu. A malformed APDU gives a *StatusError with status 6700.
func ParseCommand(apdu []byte) (Command, error) {
	if len(apdu) < 4 {
		return Command{}, Refuse(WrongLength, apduClause, "the APDU is %d bytes, shorter than its 4-byte header", len(apdu))
	}
	cmd := Command{CLA: apdu[0], INS: apdu[1], P1: apdu[2], P2: apdu[3]}
	body, width := apdu[4:], 1
	if len(body) >= 3 && body[0] == 0 {
		body, width, cmd.Extended = body[1:], 2, true
	}
	if len(body) > width {
		lc := lengthField(body[:width])
		body = body[width:]
		if lc == 0 || (len(body) != lc && len(body) != lc+width) {
			return cmd, Refuse(WrongLength, apduClause, "Lc announces %d bytes of data, but %d bytes follow it", lc, len(body))
		}
		cmd.Data, body = body[:lc:lc], body[lc:]
	}
	if len(body) > 0 {
		if cmd.Le = lengthField(body); cmd.Le == 0 {
			cmd.Le = 1 << (8 * width)
		}
	}
	return cmd, nil
}

func lengthField(field []byte) int {
	if len(field) == 1 {
		return int(field[0])
	}
	return int(binary.BigEndian.Uint16(field))
}

// Bytes encodes the command, in the extended form where the lengths need it.
func (c Command) Bytes() []byte {
	apdu := append(make([]byte, 0, 9+len(c.Data)), c.CLA, c.INS, c.P1, c.P2)
	if len(c.Data) == 0 && c.Le == 0 {
		return apdu
	}
	extended := c.Extended || len(c.Data) > 255 || c.Le > 256
	if extended {
		apdu = append(apdu, 0)
	}
	appendLength := func(n int) {
		if extended {
			apdu = append(apdu, byte(n>>8))
		}
		apdu = append(apdu, byte(n))
	}
	if len(c.Data) > 0 {
		appendLength(len(c.Data))
		apdu = append(apdu, c.Data...)
	}
	if c.Le > 0 {
		appendLength(c.Le)
	}
	return apdu
}

// Header returns CLA, INS, P1 and P2.
func (c Command) Header() []byte { return []byte{c.CLA, c.INS, c.P1, c.P2} }

// P1P2 returns both parameters as one big-endian number.
func (c Command) P1P2() uint16 { return uint16(c.P1)<<8 | uint16(c.P2) }

// WantsAll reports whether Le is absent or all zeros, and so names no length.
func (c Command) WantsAll() bool { return c.Le == 0 || c.Le == 65536 || (c.Le == 256 && !c.Extended) }
