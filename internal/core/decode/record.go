package decode

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding/simplifiedchinese"

	"github.com/softcos/softcos/internal/text/value"
)

// Format decodes a field's bytes. Bytes that do not fit it come out as hex.
type Format func(key string, b []byte) Node

// Field is a named run of bytes.
type Field struct {
	Key    string
	Size   int    // Rest for all that the other fields leave
	Format Format // nil for hex
}

// Rest is the size of the one field in a Record that takes what the others leave.
const Rest = -1

// Record is fields that follow each other.
type Record []Field

// Size is the sum of the fixed sizes.
func (r Record) Size() int {
	n := 0
	for _, field := range r {
		n += max(field.Size, 0)
	}
	return n
}

// Cut returns the part of b that a field of fixed size and place occupies, to
// read or to copy into. It panics on a key that the record lacks.
func (r Record) Cut(b []byte, key string) []byte {
	i := slices.IndexFunc(r, func(field Field) bool { return field.Key == key })
	start := r[:i].Size()
	return b[start : start+r[i].Size : start+r[i].Size]
}

// Decode splits b into the fields that it holds whole. Bytes left over come as "rest".
func (r Record) Decode(b []byte) []Node {
	var nodes []Node
	spare := len(b) - r.Size()
	for _, field := range r {
		size := field.Size
		if size == Rest {
			size = max(spare, 0)
		}
		if size > len(b) {
			break
		}
		format := field.Format
		if format == nil {
			format = Hex
		}
		if size > 0 {
			nodes, b = append(nodes, format(field.Key, b[:size])), b[size:]
		}
	}
	if len(b) > 0 {
		nodes = append(nodes, Hex("rest", b))
	}
	return nodes
}

func unsigned(b []byte) (n int64) {
	for _, v := range b {
		n = n<<8 | int64(v)
	}
	return n
}

// AsNumber reads a big-endian count.
func AsNumber(key string, b []byte) Node {
	if len(b) > 7 {
		return Hex(key, b)
	}
	return Number(key, unsigned(b))
}

// AsFen reads a big-endian amount.
func AsFen(key string, b []byte) Node {
	if len(b) > 7 {
		return Hex(key, b)
	}
	return Money(key, value.Fen(unsigned(b)))
}

// AsBCDFen reads an amount in packed decimal digits.
func AsBCDFen(key string, b []byte) Node {
	if n, ok := value.ParseBCD(b); ok {
		return Money(key, value.Fen(n))
	}
	return Hex(key, b)
}

// AsTime reads YYYYMMDD or YYYYMMDDhhmmss in BCD.
func AsTime(key string, b []byte) Node {
	t, ok := value.ParseTimeBCD(b)
	switch {
	case !ok:
		return Hex(key, b)
	case len(b) == 4:
		return Text(key, t.Format(time.DateOnly))
	default:
		return Text(key, t.Format(time.DateTime))
	}
}

// AsText reads ASCII or GBK text, without the zeros or spaces that fill its field.
func AsText(key string, b []byte) Node {
	text, err := simplifiedchinese.GB18030.NewDecoder().Bytes(bytes.TrimRight(b, "\x00 "))
	if err != nil || bytes.ContainsRune(text, '\uFFFD') {
		return Hex(key, b)
	}
	return Node{Key: key, Value: string(text), verbatim: true}
}

// AsCode reads a code of up to two bytes, and gives the meaning that it has.
func AsCode(meanings map[uint16]string) Format {
	return func(key string, b []byte) Node { return Hex(key, b).Means(meanings[uint16(unsigned(b))]) }
}

// Bit names the value Want of the bits Mask in one byte of a field.
type Bit struct {
	Byte       int // from 1, as the standards count
	Mask, Want byte
	Name       string
}

// AsBits reads a bit field, and gives the names of the bits that it matches.
func AsBits(bits ...Bit) Format {
	return func(key string, b []byte) Node {
		var names []string
		for _, bit := range bits {
			if bit.Byte <= len(b) && b[bit.Byte-1]&bit.Mask == bit.Want {
				names = append(names, bit.Name)
			}
		}
		return Hex(key, b).Means(strings.Join(names, ", "))
	}
}
