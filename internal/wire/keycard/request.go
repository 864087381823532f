package keycard

import (
	"errors"
	"fmt"
	"slices"
)

// The bits of P1 in EXPORT KEYS&DATA and INST_MAC GENERATE (1.2.3.2).
const (
	P1LongProtectingFactors = 0x01
	P1LongExportedFactors   = 0x02
	P1Reserved              = 0x3C
	P1Static                = 0x40
	P1SingleDES             = 0x80
)

// The bits of the flag that ends EXPORT KEYS&DATA (table 8-2-11).
const (
	hasPrefix = 1 << iota
	hasSuffix
	MaxFlag = hasPrefix | hasSuffix
)

// Derived is a key of a key card, diversified.
type Derived struct {
	Key Ref
	// Factors has the first applied first, which on the wire comes last. All are 8 bytes, or all 16.
	Factors [][]byte
}

// Protection says how a key card protects a command for another card.
type Protection struct {
	Command   [4]byte // CLA INS P1 P2 of that command
	Challenge [4]byte // from the card that will get it
	Under     Derived
	// Static uses the key as it is, with the challenge as the MAC's initial value, in place of a session key.
	Static bool
	// SingleDES chooses the MAC of ANSI X9.9 over that of X9.19.
	SingleDES bool
}

// ExportedKey is one key of an Export.
type ExportedKey struct {
	Derived
	Header []byte // stands before the key, inside the cipher text
}

// Export asks for a command that carries Prefix, the keys and Suffix, enciphered and with a MAC.
type Export struct {
	Protection
	Keys           []ExportedKey
	Prefix, Suffix []byte
}

// PlainSize is the length of what an export enciphers.
func PlainSize(e Export) int {
	n := len(e.Prefix) + len(e.Suffix)
	for _, key := range e.Keys {
		n += len(key.Header) + KeySize
	}
	return n
}

// reader takes fields off a command's data, and remembers the first that was cut short.
type reader struct {
	rest []byte
	err  error
}

var zeros [4]byte

// take returns n bytes, or after a fault enough zeros for a field of fixed size.
func (r *reader) take(field string, n int) []byte {
	if r.err == nil && n > len(r.rest) {
		r.err = fmt.Errorf("the data ends inside %s: %d bytes are left, want %d", field, len(r.rest), n)
	}
	if r.err != nil {
		return zeros[:]
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) counted(field string) []byte { return r.take(field, int(r.take(field, 1)[0])) }

func (r *reader) derived(field string, long bool) Derived {
	size := 8
	if long {
		size = 16
	}
	levels := int(r.take(field, 1)[0])
	factors := slices.Collect(slices.Chunk(r.take(field, levels*size), size))
	slices.Reverse(factors)
	return Derived{Factors: factors, Key: RefOf(r.take(field, 3))}
}

func (r *reader) protection(p1 byte) Protection {
	return Protection{
		Command:   [4]byte(r.take("the target's command header", 4)),
		Challenge: [4]byte(r.take("the target's challenge", RandomSize)),
		Under:     r.derived("the protecting key", p1&P1LongProtectingFactors != 0),
		Static:    p1&P1Static != 0, SingleDES: p1&P1SingleDES != 0,
	}
}

func (r *reader) end() error {
	if r.err == nil && len(r.rest) > 0 {
		return fmt.Errorf("%d bytes follow the last field", len(r.rest))
	}
	return r.err
}

// ParseExport reads the data of EXPORT KEYS&DATA. Nothing is read past a flag above MaxFlag.
func ParseExport(p1 byte, data []byte) (request Export, flag byte, err error) {
	r := &reader{rest: data}
	request.Protection = r.protection(p1)
	for n := r.take("the number of keys", 1)[0]; n > 0 && r.err == nil; n-- {
		key := r.derived("an exported key", p1&P1LongExportedFactors != 0)
		request.Keys = append(request.Keys, ExportedKey{key, r.counted("an exported key's header")})
	}
	if flag = r.take("the prefix and suffix flag", 1)[0]; flag > MaxFlag {
		return request, flag, nil
	}
	if flag&hasPrefix != 0 {
		request.Prefix = r.counted("the prefix")
	}
	if flag&hasSuffix != 0 {
		request.Suffix = r.counted("the suffix")
	}
	return request, flag, r.end()
}

// ParseMAC reads the data of INST_MAC GENERATE.
func ParseMAC(p1 byte, data []byte) (protection Protection, input []byte, err error) {
	r := &reader{rest: data}
	protection = r.protection(p1)
	input = r.counted("the data to MAC")
	return protection, input, r.end()
}

// longFactors returns bit if the keys' factors are 16 bytes. One bit of P1 speaks for them all.
func longFactors(bit byte, keys ...Derived) (byte, error) {
	size := 0
	for _, key := range keys {
		for _, factor := range key.Factors {
			if len(factor) != 8 && len(factor) != 16 {
				return 0, fmt.Errorf("a factor is 8 or 16 bytes, not %d", len(factor))
			}
			if size != 0 && len(factor) != size {
				return 0, errors.New("a key card cannot mix factors of 8 and 16 bytes")
			}
			size = len(factor)
		}
	}
	if size == 16 {
		return bit, nil
	}
	return 0, nil
}

func appendDerived(b []byte, key Derived) []byte {
	b = append(b, byte(len(key.Factors)))
	for _, factor := range slices.Backward(key.Factors) {
		b = append(b, factor...)
	}
	return AppendRef(b, key.Key)
}

func encodeProtection(p Protection) (p1 byte, data []byte, err error) {
	p1, err = longFactors(P1LongProtectingFactors, p.Under)
	if p.Static {
		p1 |= P1Static
	}
	if p.SingleDES {
		p1 |= P1SingleDES
	}
	return p1, appendDerived(slices.Concat(p.Command[:], p.Challenge[:]), p.Under), err
}

// EncodeMAC returns P1 and the data of INST_MAC GENERATE.
func EncodeMAC(p Protection, input []byte) (p1 byte, data []byte, err error) {
	p1, data, err = encodeProtection(p)
	return p1, append(data, Counted(input)...), err
}

// EncodeExport returns P1 and the data of EXPORT KEYS&DATA.
func EncodeExport(e Export) (p1 byte, data []byte, err error) {
	if p1, data, err = encodeProtection(e.Protection); err != nil {
		return 0, nil, err
	}
	data = append(data, byte(len(e.Keys)))
	exported := make([]Derived, len(e.Keys))
	for i, key := range e.Keys {
		exported[i], data = key.Derived, append(appendDerived(data, key.Derived), Counted(key.Header)...)
	}
	flagAt := len(data)
	data = append(data, 0)
	if len(e.Prefix) > 0 {
		data[flagAt] |= hasPrefix
		data = append(data, Counted(e.Prefix)...)
	}
	if len(e.Suffix) > 0 {
		data[flagAt] |= hasSuffix
		data = append(data, Counted(e.Suffix)...)
	}
	long, err := longFactors(P1LongExportedFactors, exported...)
	return p1 | long, data, err
}
