package terminal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// cashGiven is a data object of the answer to GET PROCESSING OPTIONS, or of a record.
type cashGiven struct {
	iso7816.TLV
	inRecord bool
}

// primitives lists the data objects of a run of TLV, inside templates too, with any repeats.
func primitives(tlv []byte) (list []iso7816.TLV, err error) {
	if err := new(emv.Objects).Read(tlv); err != nil { // which bounds the depth
		return nil, err
	}
	objects, _ := iso7816.ParseTLV(tlv)
	for _, object := range objects {
		inner := []iso7816.TLV{object}
		if object.Tag.Constructed() {
			inner, _ = primitives(object.Value)
		}
		list = append(list, inner...)
	}
	return list, nil
}

// take adds a card's data objects. A tag may come once, or an unsigned value could replace a signed one
// (EMV Book 3, 10.2). Cards do repeat the answer to GET PROCESSING OPTIONS in a record, which is harmless.
func (t *cashTap) take(tlv []byte, inRecord bool) error {
	objects, err := primitives(tlv)
	for _, object := range objects {
		clashes := func(old cashGiven) bool {
			return old.Tag == object.Tag && (old.inRecord == inRecord || !bytes.Equal(old.Value, object.Value))
		}
		if object.Tag != emv.CardAuthData && slices.ContainsFunc(t.given, clashes) {
			t.repeat = cmp.Or(t.repeat, fmt.Errorf("the card gives tag %v twice", object.Tag))
			continue
		}
		t.given = append(slices.Clip(t.given), cashGiven{object, inRecord})
		t.card.Set(object.Tag, object.Value)
	}
	return err
}

// read takes one record of the AFL.
func (t *cashTap) read(listed emv.Listed) error {
	name := fmt.Sprintf("READ RECORD %d of SFI %02X", listed.Number, listed.SFI)
	record, err := t.send(name, listed.ReadCommand())
	if err != nil {
		return err
	}
	body, err := emv.RecordBody(record)
	if err == nil {
		err = t.take(body, true)
	}
	if err != nil {
		return fmt.Errorf("%s: the record is malformed: %w", name, err)
	}
	if _, ok := iso7816.Find(body, emv.PAN); ok {
		t.panAt = listed.Place
	}
	// The card adds a payment's 9F69 to the record that the issuer signed.
	if authData, ok := iso7816.Find(body, emv.CardAuthData); ok {
		body = bytes.TrimSuffix(body, iso7816.Encode(emv.CardAuthData, authData))
		record = iso7816.Encode(emv.Record, body)
	}
	if listed.SFI > emv.LastRecordSFI { // transit security specification, 7
		body = record
	}
	if listed.Signed {
		t.signed = append(slices.Clip(t.signed), body...)
	}
	return nil
}

// cashNumber returns the card's number from its records, or before those from its FCI; "" if neither has it.
func cashNumber(objects emv.Objects) string {
	number, err := objects.CardNumber()
	if fields := transitwire.CashTransitData; err != nil && objects.Has(emv.TransitData) {
		number, _ = emv.Objects{{Tag: emv.PAN, Value: fields.Cut(objects.Fit(emv.TransitData, fields.Size()), "pan")}}.CardNumber()
	}
	return number
}

func (t *cashTap) number() string { return cashNumber(t.card) }

// cardFault tells why a quick payment must end, by what the card has given so far.
func (t *cashTap) cardFault() error {
	expired, early := t.dateFaults()
	return cmp.Or(t.repeat, t.blacklistFault(), expired, early)
}

// dateFaults tells whether the application has expired or is not yet effective. Years are 2000 to 2099.
func (t *cashTap) dateFaults() (expired, early error) {
	today := t.own.Get(emv.Date)
	if date, ok := t.card.Lookup(emv.Expires); ok && !isCashDate(date) {
		expired = fmt.Errorf("the application's expiry date, %X, is not a date", date)
	} else if ok && bytes.Compare(date, today) < 0 {
		expired = fmt.Errorf("the application expired on %s", transitwire.Tagged(emv.Expires, date).Value)
	}
	if date, ok := t.card.Lookup(emv.Effective); ok && bytes.Compare(date, today) > 0 {
		early = fmt.Errorf("the application is not effective before %s", transitwire.Tagged(emv.Effective, date).Value)
	}
	return expired, early
}

// isCashDate takes the 31st of any month, which issuers write for its last day.
func isCashDate(date []byte) bool {
	digits, ok := value.ParseBCD(date)
	month, day := digits/100%100, digits%100
	return ok && len(date) == 3 && month >= 1 && month <= 12 && day >= 1 && day <= 31
}

// expiryFault demands an expiry date (transit terminal specification, 8.1.2.5.6). That may still
// come in a signed record that is unread; track 2 then stands in for it, so that an expired card is not debited.
func (t *cashTap) expiryFault(unread emv.Listed) error {
	const monthDigits = 4
	_, track, _ := strings.Cut(iso7816.Hex(t.card.Get(emv.Track2)).String(), "D")
	switch {
	case t.card.Has(emv.Expires):
	case !unread.Signed:
		return errors.New("the card's records lack its expiry date, tag 5F24")
	case len(track) >= monthDigits && track[:monthDigits] < iso7816.Hex(t.own.Get(emv.Date)[:2]).String():
		return fmt.Errorf("the application expired in 20%s-%s, by its track 2", track[:2], track[2:monthDigits])
	}
	return nil
}

// blacklistFault ignores leading zeros, since the purse's serial is the same number after a 0.
func (t *cashTap) blacklistFault() error {
	number := t.number()
	listed := func(entry string) bool { return strings.TrimLeft(entry, "0") == strings.TrimLeft(number, "0") }
	if number != "" && slices.ContainsFunc(t.Blacklist, listed) {
		return fmt.Errorf("card %s is on the blacklist", number)
	}
	return nil
}
