package iso7816

import (
	"errors"
	"fmt"
)

// Tag is a BER tag of up to four bytes, such as 0x9F79.
type Tag uint32

// Bytes encodes the tag.
func (t Tag) Bytes() []byte { return t.appendTo(nil) }

func (t Tag) appendTo(b []byte) []byte {
	for shift := 24; shift > 0; shift -= 8 {
		if t>>shift != 0 {
			b = append(b, byte(t>>shift))
		}
	}
	return append(b, byte(t))
}

// Constructed reports whether the tag's value holds further data objects.
func (t Tag) Constructed() bool {
	for t > 0xFF {
		t >>= 8
	}
	return t&0x20 != 0
}

func (t Tag) String() string { return Hex(t.Bytes()).String() }

// MarshalText returns the tag in hex.
func (t Tag) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads one whole tag in hex.
func (t *Tag) UnmarshalText(text []byte) error {
	if b, err := ParseHex(string(text)); err == nil {
		if tag, rest, err := cutTag(b); err == nil && len(rest) == 0 {
			*t = tag
			return nil
		}
	}
	return fmt.Errorf("%q is not a BER tag in hex, such as 5A or 9F79", text)
}

// TLV is a BER-TLV data object (ISO/IEC 7816-4, 6.3). A constructed value is
// kept as its raw bytes, which data authentication hashes.
type TLV struct {
	Tag   Tag
	Value []byte
}

// Encode returns the data object whose value is the parts joined.
func Encode(tag Tag, parts ...[]byte) []byte { return AppendTLV(nil, tag, parts...) }

// AppendTLV appends the data object whose value is the parts joined, with the
// shortest length field.
func AppendTLV(b []byte, tag Tag, parts ...[]byte) []byte {
	n := 0
	for _, part := range parts {
		n += len(part)
	}
	if b == nil {
		b = make([]byte, 0, n+8)
	}
	b = tag.appendTo(b)
	switch {
	case n > 0xFFFF:
		b = append(b, 0x83, byte(n>>16), byte(n>>8))
	case n > 0xFF:
		b = append(b, 0x82, byte(n>>8))
	case n > 0x7F:
		b = append(b, 0x81)
	}
	b = append(b, byte(n))
	for _, part := range parts {
		b = append(b, part...)
	}
	return b
}

// CutTLV reads the first data object of b. Value and rest point into b.
func CutTLV(b []byte) (object TLV, rest []byte, err error) {
	tag, b, err := cutTag(b)
	if err != nil {
		return TLV{}, nil, err
	}
	if len(b) == 0 {
		return TLV{}, nil, fmt.Errorf("tag %v has no length", tag)
	}
	n, b := int(b[0]), b[1:]
	if n >= 0x80 {
		width := n & 0x7F
		if width == 0 || width > 3 || width > len(b) {
			return TLV{}, nil, fmt.Errorf("tag %v has a malformed length field %02X", tag, n)
		}
		n = 0
		for _, v := range b[:width] {
			n = n<<8 | int(v)
		}
		b = b[width:]
	}
	if n > len(b) {
		return TLV{}, nil, fmt.Errorf("tag %v announces %d bytes, but %d follow", tag, n, len(b))
	}
	return TLV{Tag: tag, Value: b[:n:n]}, b[n:], nil
}

func cutTag(b []byte) (Tag, []byte, error) {
	if len(b) == 0 || b[0] == 0 {
		return 0, nil, errors.New("a tag is missing")
	}
	tag, n := Tag(b[0]), 1
	for more := b[0]&0x1F == 0x1F; more; n++ {
		if n == len(b) || n == 4 {
			return 0, nil, fmt.Errorf("tag %v does not end", tag)
		}
		tag, more = tag<<8|Tag(b[n]), b[n]&0x80 != 0
	}
	return tag, b[n:], nil
}

// ParseTLV reads a run of data objects, one level deep. It skips the 00 bytes
// that may stand between them.
func ParseTLV(b []byte) ([]TLV, error) {
	var objects []TLV
	for len(b) > 0 {
		if b[0] == 0 {
			b = b[1:]
			continue
		}
		object, rest, err := CutTLV(b)
		if err != nil {
			return nil, err
		}
		objects, b = append(objects, object), rest
	}
	return objects, nil
}

// Find returns the value of the first object with the tag, looking inside
// constructed objects too. It stops at malformed data.
func Find(b []byte, tag Tag) ([]byte, bool) {
	const maxDepth = 32
	return find(b, tag, maxDepth)
}

func find(b []byte, tag Tag, depth int) ([]byte, bool) {
	for len(b) > 0 && depth > 0 {
		if b[0] == 0 {
			b = b[1:]
			continue
		}
		object, rest, err := CutTLV(b)
		if err != nil {
			break
		}
		if object.Tag == tag {
			return object.Value, true
		}
		if object.Tag.Constructed() {
			if value, ok := find(object.Value, tag, depth-1); ok {
				return value, true
			}
		}
		b = rest
	}
	return nil, false
}
