package reader

import (
	"cmp"
	"math/bits"
)

// Protocol is a set of transmission protocols, with pcsc-lite's numbers.
type Protocol uint32

// The protocols. Windows has 0x10000 for Raw.
const (
	T0  Protocol = 1
	T1  Protocol = 2
	Raw Protocol = 4
	// anyOld is what programs built with pcsc-lite 1.2 send for T0|T1.
	anyOld Protocol = 0x1000
)

// offered returns the protocols that an ATR's TD bytes name; with none, T=0 (ISO/IEC 7816-3, 8.2.3).
func offered(atr []byte) (protocols Protocol) {
	for at := 1; at < len(atr) && atr[at]&0x80 != 0; {
		if at += bits.OnesCount8(atr[at] >> 4); at < len(atr) && atr[at]&0x0F < 2 {
			protocols |= T0 << (atr[at] & 0x0F)
		}
	}
	return max(protocols, T0)
}

// negotiate settles the protocol, which then holds until a reset or the loss of power.
func (r *Reader) negotiate(mode ShareMode, wanted Protocol) error {
	if mode == Direct {
		return nil
	}
	if !r.present {
		return NoCard
	}
	r.powered = true
	if wanted&anyOld != 0 {
		wanted |= T0 | T1
	}
	allowed := cmp.Or(r.protocol, offered(r.atr)) | Raw
	for _, protocol := range []Protocol{T1, T0, Raw} {
		if wanted&allowed&protocol != 0 {
			r.protocol = protocol
			return nil
		}
	}
	return ProtocolMismatch
}
