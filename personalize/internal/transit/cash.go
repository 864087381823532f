package transit

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// CashFields are the profile's fields for electronic cash. Profile embeds them inline.
type CashFields struct {
	ATC  value.Count `yaml:"atc"`
	Cash Cash        `yaml:"cash"`
}

// Cash is the section "cash" of a profile.
type Cash struct {
	Names issuing.List[iso7816.Hex] `yaml:"names"` // the AIDs; nil for T-Union's
	// Tags gives data objects their values. One that no record or FCI names is stored outside the records.
	Tags        map[iso7816.Tag]cashValue `yaml:"tags"`
	Records     map[cashPlace]cashList    `yaml:"records"`
	Contactless CashFCI                   `yaml:"contactless"`
	Contact     CashFCI                   `yaml:"contact"`
	Paths       CashPaths                 `yaml:"paths"`

	KeyIndex            value.Byte `yaml:"key-index"` // in 9F10
	CryptogramVersion   value.Byte `yaml:"cryptogram-version"`
	IssuerDiscretionary cashValue  `yaml:"issuer-discretionary"` // the end of 9F10

	Certificates CashCertificates `yaml:"certificates"`
	RSA          CashRSA          `yaml:"rsa"`
	SM2          CashSM2          `yaml:"sm2"`

	Files      cashFiles       `yaml:"files"`
	RecordKeys []CashRecordKey `yaml:"record-keys"`
}

// CashFCI is the answer to SELECT on one interface.
type CashFCI struct {
	PDOL          iso7816.Hex `yaml:"pdol"`
	FCI           cashList    `yaml:"fci"`
	Discretionary cashList    `yaml:"discretionary"` // inside BF0C
}

// CashPaths holds the answers to GET PROCESSING OPTIONS.
type CashPaths struct {
	Quick CashPath `yaml:"quick"`
	Full  CashPath `yaml:"full"`
	Cash  CashPath `yaml:"cash"`
}

// CashPath is one of them. Without an AFL, an algorithm lacks the path.
type CashPath struct {
	AIP    iso7816.Hex `yaml:"aip"`
	AFLRSA cashValue   `yaml:"afl-rsa"`
	AFLSM2 cashValue   `yaml:"afl-sm2"`
}

// checkCash is called, after the shared fields have passed, if the card has electronic cash.
func (p *Profile) checkCash() error {
	if p.ATC > math.MaxUint16 {
		return issuing.Invalid("atc", "%d is more than 65535", p.ATC)
	}
	if v := p.Cash.CryptogramVersion; v != 0x01 && v != 0x17 {
		return issuing.Invalid("cash.cryptogram-version", "%v is neither 01 nor 17", v)
	}
	if _, err := emv.ParseIAD(p.cashIssuerData(keys.TripleDES)); err != nil {
		return &issuing.FieldError{Path: "cash.issuer-discretionary", Err: err}
	}
	if err := cmp.Or(p.checkCashTags(), p.Cash.checkFiles(), p.Cash.Certificates.check(), p.Cash.checkRSA(), p.Cash.SM2.check()); err != nil {
		return err
	}
	_, err := p.cashLayout(p.suites(new(issuing.Job)))
	return err
}

// fieldOfTag names the field that gives a data object which the purse shares, or the card counts.
var fieldOfTag = map[iso7816.Tag]string{
	emv.Balance: "balance", emv.BalanceLimit: "balance-limit", emv.DepositLimit: "overdraft", emv.DepositUsed: "overdrawn",
	emv.PINTries: "pin-tries",
	emv.ATC:      "atc", emv.IssuerData: "cash.cryptogram-version", emv.PDOL: "cash.contactless.pdol", emv.AIP: "cash.paths", emv.AFL: "cash.paths",
}

func (p *Profile) checkCashTags() error {
	const largest, tagDFName = 250, 0x84
	for _, tag := range slices.Sorted(maps.Keys(p.Cash.Tags)) {
		v, path := p.Cash.Tags[tag], "cash.tags."+strings.ToLower(tag.String())
		switch field, taken := fieldOfTag[tag]; {
		case taken:
			return issuing.Invalid(path, "this data object comes from the field %s", field)
		case (tag == emv.ApplicationID || tag == tagDFName) && !slices.ContainsFunc(p.cashNames(), func(name iso7816.Hex) bool { return bytes.Equal(name, v) }):
			return issuing.Invalid(path, "this would not change how the application is selected: its AIDs come from the field cash.names")
		case len(v) > largest:
			return issuing.Invalid(path, "%d bytes, and at most %d fit", len(v), largest)
		case v != nil:
			if err := emv.CheckSize(tag, v); err != nil {
				return &issuing.FieldError{Path: path, Err: err}
			}
		}
	}
	return nil
}

// cashObjects returns the data objects that the other fields make, under the profile's own.
func (p *Profile) cashObjects() emv.Objects {
	number, expires := string(p.Number), p.Expires.BCD()[1:]
	track2 := fmt.Sprintf("%sD%X2200000000000", number, expires[:2])
	pan := emv.PadDigits(number, (len(number)+1)/2)
	objects := emv.Objects{
		{Tag: emv.PAN, Value: pan},
		{Tag: emv.PANSequence, Value: []byte{byte(p.PANSequence)}},
		{Tag: emv.Track2, Value: emv.PadDigits(track2, (len(track2)+1)/2)},
		{Tag: emv.Expires, Value: expires},
		{Tag: emv.Effective, Value: p.Starts.BCD()[1:]},
		{Tag: emv.TransitData, Value: slices.Concat([]byte(p.Issuer), []byte{byte(p.PANSequence)}, emv.PadDigits(number, 10), []byte{1, 1}, p.management()[:10], []byte{0})},
	}
	for _, tag := range slices.Sorted(maps.Keys(p.Cash.Tags)) {
		objects.Set(tag, p.Cash.Tags[tag])
	}
	return objects
}

func (p *Profile) cashIssuerData(suite keys.Suite) []byte {
	algorithm := max(byte(cps.Header(cps.KeyAC, suite).Algorithm), 0x01)
	return emv.IAD(slices.Concat([]byte{0x07, byte(p.Cash.KeyIndex), byte(p.Cash.CryptogramVersion), 0x03, 0, 0, 0, algorithm}, p.Cash.IssuerDiscretionary)).Whole()
}

// cashContent returns electronic cash's groupings and keys. The issuer adds the
// state and switches (BF01) and the PIN (8010, 9010), and sends the keys last.
// Electronic cash is issued before the purse, which sets the money once more.
func (p *Profile) cashContent(job *issuing.Job) (content, error) {
	suites := p.suites(job)
	plan, err := p.cashLayout(suites)
	if err != nil {
		return content{}, err
	}
	files, err := p.Cash.fileGroupings(p.fareGroupings())
	if err != nil {
		return content{}, err
	}
	c := content{groupings: slices.Concat(plan.fcis, namesGrouping(p.Cash.Names), files)}
	add := func(dgi cps.DGI, v []byte) { c.groupings = append(c.groupings, cps.Grouping{DGI: dgi, Value: v}) }
	outside := plan.outside()
	outside.Set(emv.ATC, []byte{byte(p.ATC >> 8), byte(p.ATC)})
	outside.Set(emv.Balance, emv.BCD(p.Balance))
	outside.Set(emv.BalanceLimit, emv.BCD(p.BalanceLimit))
	outside.Set(emv.DepositLimit, emv.BCD(p.Overdraft))
	outside.Set(emv.DepositUsed, emv.BCD(p.Overdrawn))
	var tlv []byte
	for _, object := range outside {
		tlv = iso7816.AppendTLV(tlv, object.Tag, object.Value)
	}
	add(emv.DGIObjects, tlv)

	chains := map[keys.Suite]*cashChain{}
	for _, suite := range suites {
		if chains[suite], err = p.cashChain(job, suite); err != nil {
			return content{}, err
		}
		c.groupings = append(c.groupings, chains[suite].cardKey...)
		add(emv.Families[suite].IssuerData, iso7816.Encode(emv.IssuerData, p.cashIssuerData(suite)))
		p.addCashKeys(&c, job, suite)
	}
	for _, route := range plan.routes {
		answer := iso7816.AppendTLV(iso7816.Encode(emv.AIP, route.aip), emv.AFL, route.afl)
		if route.name == emv.QuickPath {
			answer = iso7816.AppendTLV(answer, emv.IssuerData, p.cashIssuerData(route.suite))
		}
		add(emv.Families[route.suite].Paths[route.name], answer)
	}
	records, err := plan.signedRecords(chains)
	c.groupings = append(c.groupings, records...)
	return c, err
}

// cashValue is a data object's value: hex, yuan with a point, "text ..." or "none".
type cashValue []byte

func (v *cashValue) UnmarshalText(text []byte) (err error) {
	switch words, isText := strings.CutPrefix(string(text), "text "); {
	case isText:
		*v = []byte(words)
	case value.Name(words) == "none":
		*v = nil
	default:
		if *v, err = emv.ParseValue(words); err != nil {
			err = fmt.Errorf(`%w: want hex, yuan with a point, "text ..." or "none"`, err)
		}
	}
	return err
}

// cashList names data objects in order: TAG, or TAG=HEX for a value of its own. "none" is empty.
type cashList []emv.Object

func (l *cashList) UnmarshalText(text []byte) error {
	if *l = nil; value.Name(string(text)) == "none" {
		return nil
	}
	for word := range strings.FieldsSeq(strings.ReplaceAll(value.Clean(string(text)), ",", " ")) {
		var object emv.Object
		name, digits, own := strings.Cut(word, "=")
		err := object.Tag.UnmarshalText([]byte(name))
		if err == nil && own {
			err = object.Value.UnmarshalText([]byte(digits))
		}
		if err != nil {
			return err
		}
		*l = append(*l, object)
	}
	return nil
}

// cashPlace names a record as its grouping does: SFI and number, in hex.
type cashPlace cps.DGI

func (c *cashPlace) UnmarshalText(text []byte) error {
	b, err := iso7816.ParseHex(string(text))
	if err != nil || len(b) != 2 || b[0] == 0 || b[0] > emv.LastRecordSFI || b[1] == 0 {
		return errors.New(string(text) + " does not name a record: want an SFI from 01 to 0A and a number, such as 0301")
	}
	*c = cashPlace(cps.RecordDGI(b[0], b[1]))
	return nil
}

func placeOf(place emv.Place) cashPlace { return cashPlace(cps.RecordDGI(place.SFI, place.Number)) }

func (c cashPlace) path() string { return fmt.Sprintf("cash.records.%04x", uint16(c)) }
