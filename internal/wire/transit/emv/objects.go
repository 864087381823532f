package emv

import (
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// Object is a primitive data object.
type Object struct {
	Tag   iso7816.Tag `json:"tag"`
	Value iso7816.Hex `json:"value"`
}

// Objects holds at most one value for each tag, in the order of their arrival.
type Objects []Object

// Lookup returns a tag's value.
func (o Objects) Lookup(tag iso7816.Tag) ([]byte, bool) {
	for i := range o {
		if o[i].Tag == tag {
			return o[i].Value, true
		}
	}
	return nil, false
}

// Get returns a tag's value, or nil.
func (o Objects) Get(tag iso7816.Tag) []byte {
	v, _ := o.Lookup(tag)
	return v
}

// Has reports whether the tag is present.
func (o Objects) Has(tag iso7816.Tag) bool {
	_, ok := o.Lookup(tag)
	return ok
}

// Set gives the tag a value, which it does not copy.
func (o *Objects) Set(tag iso7816.Tag, v []byte) {
	for i := range *o {
		if (*o)[i].Tag == tag {
			(*o)[i].Value = v
			return
		}
	}
	*o = append(*o, Object{tag, v})
}

// Read sets every primitive object of a run of TLV, inside templates too.
func (o *Objects) Read(tlv []byte) error {
	const maxDepth, maxObjects = 8, 1024
	var read func(tlv []byte, depth int) error
	read = func(tlv []byte, depth int) error {
		objects, err := iso7816.ParseTLV(tlv)
		for _, object := range objects {
			switch {
			case depth == maxDepth || len(*o) == maxObjects:
				return fmt.Errorf("more than %d levels of templates or %d data objects", maxDepth, maxObjects)
			case !object.Tag.Constructed():
				o.Set(object.Tag, object.Value)
			default:
				if err := read(object.Value, depth+1); err != nil {
					return err
				}
			}
		}
		return err
	}
	return read(tlv, 0)
}

// Take sets the values of data, which the list describes and must fit.
func (o *Objects) Take(dol iso7816.DOL, data []byte) {
	for _, entry := range dol {
		o.Set(entry.Tag, data[:entry.Length:entry.Length])
		data = data[entry.Length:]
	}
}

// numeric lists the tags whose values are right-justified decimal digits.
var numeric = []iso7816.Tag{Amount, OtherAmount, Country, Currency, Date, Time, TransactionType, PANSequence, Balance}

// Fit returns a tag's value at the length that a list asks for: zeros if it is
// absent, a number cut or filled on the left, all else on the right (EMV Book 3, 5.4).
func (o Objects) Fit(tag iso7816.Tag, size int) []byte {
	v := o.Get(tag)
	if len(v) == size {
		return v
	}
	fitted := make([]byte, size)
	if slices.Contains(numeric, tag) {
		copy(fitted[max(size-len(v), 0):], v[max(len(v)-size, 0):])
	} else {
		copy(fitted, v)
	}
	return fitted
}

// Fill returns the data that a list asks for.
func (o Objects) Fill(dol iso7816.DOL) []byte {
	data := make([]byte, 0, dol.Size())
	for _, entry := range dol {
		data = append(data, o.Fit(entry.Tag, entry.Length)...)
	}
	return data
}

// AppendTLV appends those of the tags that are present, in the order given.
func (o Objects) AppendTLV(b []byte, tags ...iso7816.Tag) []byte {
	for _, tag := range tags {
		if v, ok := o.Lookup(tag); ok {
			b = iso7816.AppendTLV(b, tag, v)
		}
	}
	return b
}

// Fen reads an amount. It is false if the tag is absent or not decimal digits.
func (o Objects) Fen(tag iso7816.Tag) (value.Fen, bool) {
	fen, ok := value.ParseBCD(o.Fit(tag, AmountSize))
	return value.Fen(fen), ok && o.Has(tag)
}

// Number reads a binary counter of up to two bytes; an absent one is 0.
func (o Objects) Number(tag iso7816.Tag) (n int) {
	for _, b := range o.Get(tag) {
		n = (n<<8 | int(b)) & 0xFFFF
	}
	return n
}

// CardNumber returns the PAN's digits from tag 5A, or else from track 2.
func (o Objects) CardNumber() (string, error) {
	digits := strings.TrimRight(iso7816.Hex(o.Get(PAN)).String(), "F")
	if !o.Has(PAN) {
		digits, _, _ = strings.Cut(iso7816.Hex(o.Get(Track2)).String(), "D")
	}
	if digits == "" || len(digits) > 20 || strings.Trim(digits, "0123456789") != "" {
		return "", fmt.Errorf("neither tag 5A nor tag 57 holds a card number of 1 to 20 digits")
	}
	return digits, nil
}

// Sizes and bounds of amounts.
const (
	AmountSize           = 6
	MaxAmount  value.Fen = 999_999_999_999
)

// BCD encodes an amount.
func BCD(amount value.Fen) []byte { return value.BCD(int64(amount), AmountSize) }

// PadDigits packs digits into size bytes, with F after them.
func PadDigits(digits string, size int) []byte {
	return iso7816.MustHex((digits + strings.Repeat("F", 2*size))[:2*size])
}

// CheckSize refuses a data object of Sizes with another length, and an amount that is not decimal digits.
func CheckSize(tag iso7816.Tag, v []byte) error {
	size, known := Sizes[tag]
	if known && len(v) != size {
		return fmt.Errorf("tag %v is %d bytes, want %d", tag, len(v), size)
	}
	if _, ok := value.ParseBCD(v); size == AmountSize && !ok {
		return fmt.Errorf("tag %v is %X, not an amount in decimal digits", tag, v)
	}
	return nil
}

// ParseValue reads a value as users type it: hex, or an amount in yuan with a point.
func ParseValue(text string) ([]byte, error) {
	if !strings.Contains(text, ".") {
		return iso7816.ParseHex(text)
	}
	var amount value.Fen
	err := amount.UnmarshalText([]byte(text))
	return BCD(amount), err
}
