package lockcert

import (
	"errors"
	"fmt"
	"slices"

	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
)

// Issuance is the data of PRE-PERSONALIZE. 6.6 gives no commands, so it is our ruling.
type Issuance struct {
	CID   lockwire.CID
	Label []byte // nil keeps the card's
	Flags lockwire.Flags
	CCK   lockwire.Key
	Pairs []IssuedPair // the first is the default
	// Defect is empty, or one that the card acts out.
	Defect lockwire.Defect
}

// IssuedPair is the certificate of one key pair.
type IssuedPair struct {
	Index       Index
	Certificate Certificate
	Private     []byte // nil for the pair that the card has generated
}

// Bytes encodes the data.
func (d Issuance) Bytes() []byte {
	b := iso7816.Encode(lockwire.TagCID, d.CID[:])
	if d.Label != nil {
		b = iso7816.AppendTLV(b, lockwire.TagLabel, d.Label)
	}
	b = iso7816.AppendTLV(b, lockwire.TagFlags, d.Flags.Bytes())
	b = iso7816.AppendTLV(b, lockwire.TagCCK, d.CCK[:])
	if d.Defect != "" {
		b = iso7816.AppendTLV(b, lockwire.TagDefect, []byte(d.Defect))
	}
	for _, pair := range d.Pairs {
		objects := iso7816.Encode(lockwire.TagCAIndex, []byte{byte(pair.Index)})
		objects = pair.Certificate.AppendKeyData(iso7816.AppendTLV(objects, lockwire.TagCertificateEMV, pair.Certificate.Signed))
		if pair.Private != nil {
			objects = iso7816.AppendTLV(objects, lockwire.TagPrivateKey, pair.Private)
		}
		b = iso7816.AppendTLV(b, lockwire.TagKeyPair, objects)
	}
	return b
}

// ParseIssuance reads the joined parts of PRE-PERSONALIZE.
func ParseIssuance(b []byte) (d Issuance, err error) {
	values, templates, err := readObjects(b, []iso7816.Tag{lockwire.TagCID, lockwire.TagFlags, lockwire.TagCCK},
		lockwire.TagLabel, lockwire.TagKeyPair, lockwire.TagDefect)
	if err != nil {
		return d, err
	}
	if n := len(values[lockwire.TagCID]); n != len(d.CID) {
		return d, fmt.Errorf("the CID (5A) is %d bytes, want 8", n)
	}
	d.CID = lockwire.CID(values[lockwire.TagCID])
	if err := d.CID.Check(); err != nil {
		return d, err
	}
	if d.Label = values[lockwire.TagLabel]; d.Label != nil {
		if err := lockwire.CheckLabel(d.Label); err != nil {
			return d, err
		}
	}
	if d.Flags, err = lockwire.ParseFlags(values[lockwire.TagFlags]); err != nil {
		return d, err
	}
	if d.CCK, err = lockwire.ParseKey(values[lockwire.TagCCK], lockwire.CCK); err != nil {
		return d, err
	}
	if d.Defect = lockwire.Defect(values[lockwire.TagDefect]); d.Defect != "" && !d.Defect.ActedByCard() {
		return d, fmt.Errorf("tag C9 holds %q, which is not a defect that a card acts out", d.Defect)
	}
	if len(templates) == 0 {
		return d, errors.New("tag 70 is missing: the card needs a certificate")
	}
	for _, template := range templates {
		pair, err := parseIssuedPair(template)
		if err != nil {
			return d, fmt.Errorf("in tag 70, %w", err)
		}
		if slices.ContainsFunc(d.Pairs, func(other IssuedPair) bool { return other.Index == pair.Index }) {
			return d, fmt.Errorf("two certificates have the CA index %02X", byte(pair.Index))
		}
		d.Pairs = append(d.Pairs, pair)
	}
	return d, nil
}

func parseIssuedPair(template []byte) (IssuedPair, error) {
	values, _, err := readObjects(template, []iso7816.Tag{lockwire.TagCAIndex, lockwire.TagCertificateEMV}, lockwire.TagExponent, lockwire.TagRemainder, lockwire.TagPrivateKey)
	if err != nil {
		return IssuedPair{}, err
	}
	index := values[lockwire.TagCAIndex]
	if len(index) != 1 || !Index(index[0]).Valid() {
		return IssuedPair{}, fmt.Errorf("the CA index (8F) is %X, want 01, 02, 04 or 08", index)
	}
	pair := IssuedPair{Index: Index(index[0]), Private: values[lockwire.TagPrivateKey], Certificate: Certificate{
		Signed: values[lockwire.TagCertificateEMV], Exponent: values[lockwire.TagExponent], Remainder: values[lockwire.TagRemainder],
	}}
	return pair, pair.Index.CheckSizes(pair.Certificate)
}

// readObjects returns the value of each tag, and apart those of tag 70, which alone may repeat.
func readObjects(b []byte, required []iso7816.Tag, optional ...iso7816.Tag) (values map[iso7816.Tag][]byte, templates [][]byte, err error) {
	objects, err := iso7816.ParseTLV(b)
	if err != nil {
		return nil, nil, err
	}
	values = map[iso7816.Tag][]byte{}
	for _, object := range objects {
		switch _, repeated := values[object.Tag]; {
		case !slices.Contains(required, object.Tag) && !slices.Contains(optional, object.Tag):
			return nil, nil, fmt.Errorf("tag %v is not one of %v", object.Tag, slices.Concat(required, optional))
		case object.Tag == lockwire.TagKeyPair:
			templates = append(templates, object.Value)
		case repeated:
			return nil, nil, fmt.Errorf("tag %v comes twice", object.Tag)
		default:
			values[object.Tag] = object.Value
		}
	}
	for _, tag := range required {
		if _, ok := values[tag]; !ok {
			return nil, nil, fmt.Errorf("tag %v is missing", tag)
		}
	}
	return values, templates, nil
}
