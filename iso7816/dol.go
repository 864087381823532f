package iso7816

import "fmt"

// DOL is a data object list: the tags and lengths of values that travel joined,
// without their tags (EMV Book 3, 5.4).
type DOL []DOLEntry

// DOLEntry is one element of a DOL.
type DOLEntry struct {
	Tag    Tag
	Length int
}

// ParseDOL reads a list of tags, each followed by a one-byte length.
func ParseDOL(b []byte) (DOL, error) {
	dol := make(DOL, 0, len(b)/2)
	for len(b) > 0 {
		tag, rest, err := cutTag(b)
		if err != nil {
			return nil, err
		}
		if len(rest) == 0 {
			return nil, fmt.Errorf("tag %v has no length", tag)
		}
		dol, b = append(dol, DOLEntry{Tag: tag, Length: int(rest[0])}), rest[1:]
	}
	return dol, nil
}

// Bytes encodes the list.
func (d DOL) Bytes() []byte {
	var b []byte
	for _, entry := range d {
		b = append(entry.Tag.appendTo(b), byte(entry.Length))
	}
	return b
}

// Size is the length of the data that the list describes.
func (d DOL) Size() int {
	n := 0
	for _, entry := range d {
		n += entry.Length
	}
	return n
}

// Split cuts data, which must fit the list exactly, into its values.
func (d DOL) Split(data []byte) ([]TLV, error) {
	if len(data) != d.Size() {
		return nil, fmt.Errorf("data is %d bytes, but the list asks for %d", len(data), d.Size())
	}
	objects := make([]TLV, len(d))
	for i, entry := range d {
		objects[i], data = TLV{Tag: entry.Tag, Value: data[:entry.Length:entry.Length]}, data[entry.Length:]
	}
	return objects, nil
}
