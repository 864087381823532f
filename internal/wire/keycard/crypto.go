package keycard

import (
	"slices"

	"github.com/softcos/softcos/keys"
)

// Sizes of the cryptograms' parts.
const (
	RandomSize = 4
	MACSize    = 4
	BlockSize  = 32 + MACSize // an enciphered key record with its MAC
	// MaxPlain is the most that fits one command when enciphered and followed by a MAC.
	MaxPlain = 247
)

// Key returns a 3DES key that shares value.
func Key(value []byte) keys.Key { return keys.Key{Suite: keys.TripleDES, Value: value} }

// Mode is the way in which a key and a random protect one message. The
// specification names the modes without defining them, so all are rulings.
type Mode int

// The modes.
const (
	// Session derives a key from the random R: E(K, R F0000000) || E(K, R 0F000000).
	Session Mode = iota
	// Static takes the key as it is, and R as the MAC's initial value (SmartCOS-PSAM 1.3, 8.3.1).
	Static
	// Terminal diversifies the key by the terminal's random and the working card's.
	Terminal
)

// Guard enciphers and MACs one message.
type Guard struct {
	Key keys.Key
	// SingleDES chooses the MAC of ANSI X9.9 over that of X9.19.
	SingleDES bool

	iv []byte
}

// Guard returns the guard that the mode makes of a key and a random.
func (m Mode) Guard(key keys.Key, random []byte) Guard {
	var factor [16]byte
	switch m {
	case Static:
		return Guard{Key: key, iv: random}
	case Terminal:
		copy(factor[:], random)
		return Guard{Key: key.Diversify(factor[:8])}
	default:
		copy(factor[:RandomSize], random)
		copy(factor[8:8+RandomSize], random)
		factor[RandomSize], factor[8+RandomSize] = 0xF0, 0x0F
		return Guard{Key: key.Diversify(factor[:])}
	}
}

// MACBlocks is the mode as a macs.Method.
func (m Mode) MACBlocks(key keys.Key, random, blocks []byte) []byte {
	guard := m.Guard(key, random)
	return guard.Key.MACBlocks(guard.iv, blocks)
}

// MAC returns the 4-byte MAC of data.
func (g Guard) MAC(data []byte) []byte {
	if g.SingleDES {
		return g.Key.ChainBlocks(g.iv, g.Key.Suite.Pad(data))[:MACSize]
	}
	return g.Key.MAC(g.iv, data)[:MACSize]
}

// MACInput is what the MAC at the end of a command covers. Its Lc counts the MAC.
func MACInput(header, data []byte) []byte {
	return slices.Concat(header, []byte{byte(len(data) + MACSize)}, data)
}

// Seal returns the data field of the command with that header: plain enciphered, then the MAC.
func (g Guard) Seal(header, plain []byte) []byte {
	wrapped := g.Key.Wrap(plain)
	return append(wrapped, g.MAC(MACInput(header, wrapped))...)
}

// Cryptogram is the proof of EXTERNAL AUTHENTICATE: the challenge, filled with zeros, enciphered (1.1.5).
func Cryptogram(key keys.Key, challenge []byte) []byte {
	block := make([]byte, key.Suite.BlockSize())
	copy(block, challenge)
	return key.Encrypt(block)
}

// Generate returns the key that a code value gives. It depends only on the four
// bytes that identify the key, so that the same code value gives it again (1.2.2.1).
func Generate(code []byte, a Attributes) keys.Key {
	return Key(code).Diversify([]byte{byte(a.Type), a.Version, a.Index, a.Algorithm, 0, 0, 0, 0})
}

// Record is the plain text of a key block (table 8-2-20).
func Record(a Attributes, value []byte) []byte { return append(a.Bytes(), value...) }

// Counted puts a length byte before b.
func Counted(b []byte) []byte { return append([]byte{byte(len(b))}, b...) }

// WithoutParity returns the bits of a key that DES uses.
func WithoutParity(key []byte) []byte {
	bare := make([]byte, len(key))
	for i, b := range key {
		bare[i] = b &^ 1
	}
	return bare
}
