package ecash

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// State is the application's persistent state. The zero State is blank. The
// money, PIN and symmetric keys are in the account, and the logs among Base's files.
type State struct {
	app.Base
	ContactlessFCI iso7816.Hex  `json:"contactless_fci,omitempty"`
	Paths          []Path       `json:"paths,omitempty"`
	IssuerData     []IssuerData `json:"issuer_data,omitempty"`
	Records        []Record     `json:"records,omitempty"`
	// Objects holds the data objects outside the records, but for money and counters.
	Objects emv.Objects `json:"objects,omitempty"`

	RSA pki.RSAPrivate `json:"rsa,omitzero"`
	SM2 iso7816.Hex    `json:"sm2,omitempty"`

	ATC           uint16 `json:"atc,omitzero"`
	LastOnlineATC uint16 `json:"last_online_atc,omitzero"`
	Risk          Risk   `json:"risk,omitzero"`
	// AuthData is tag 9F69 of the last quick payment, with the record that gives it.
	AuthData Record `json:"auth_data,omitzero"`
	Proof    Proof  `json:"proof,omitzero"`
}

// Path is what GET PROCESSING OPTIONS answers on one path, in one algorithm family.
type Path struct {
	Name       emv.Path    `json:"name"`
	Suite      keys.Suite  `json:"suite"`
	AIP        iso7816.Hex `json:"aip"`
	AFL        iso7816.Hex `json:"afl"`
	IssuerData iso7816.Hex `json:"issuer_data,omitempty"` // in place of the family's
}

// IssuerData is one family's 9F10 as issued.
type IssuerData struct {
	Suite keys.Suite  `json:"suite"`
	Value iso7816.Hex `json:"value"`
}

// Record is a record of SFI 1 to 10.
type Record struct {
	SFI    value.Byte  `json:"sfi"`
	Number byte        `json:"number"`
	Data   iso7816.Hex `json:"data"`
}

func (r Record) place() emv.Place { return emv.Place{SFI: byte(r.SFI), Number: r.Number} }

// Risk is what the card remembers of earlier transactions.
type Risk struct {
	Flags
	// The counts and the total of offline transactions since the last online one.
	ForeignCurrencyCount int       `json:"foreign_currency_count,omitzero"`
	ForeignCountryCount  int       `json:"foreign_country_count,omitzero"`
	OfflineTotal         value.Fen `json:"offline_total_fen,omitzero"`
}

// Flags are cleared together when the issuer has been reached.
type Flags struct {
	OnlinePending bool `json:"online_pending,omitzero"`
	AuthFailed    bool `json:"issuer_authentication_failed,omitzero"`
	ScriptFailed  bool `json:"script_failed,omitzero"`
	SDAFailed     bool `json:"sda_failed,omitzero"`
	DDAFailed     bool `json:"dda_failed,omitzero"`
	ScriptCount   byte `json:"script_count,omitzero"`
}

// Proof is the last extended transaction, for GET TRANS PROVE.
type Proof struct {
	ATC uint16      `json:"atc"`
	TC  iso7816.Hex `json:"tc"`
}

func (s *State) record(place emv.Place) *Record {
	for i := range s.Records {
		if s.Records[i].place() == place {
			return &s.Records[i]
		}
	}
	return nil
}

// find returns a tag's value from the first record that has it.
func (s *State) find(tag iso7816.Tag) ([]byte, bool) {
	for _, record := range s.Records {
		if v, ok := iso7816.Find(record.Data, tag); ok {
			return v, true
		}
	}
	return nil, false
}

func (s *State) path(name emv.Path, suite keys.Suite) (Path, bool) {
	for _, path := range s.Paths {
		if path.Name == name && path.Suite == suite {
			return path, true
		}
	}
	return Path{}, false
}

// object returns a data object from outside the records, or else from an FCI.
func (s *State) object(tag iso7816.Tag) ([]byte, bool) {
	if v, ok := s.Objects.Lookup(tag); ok {
		return v, true
	}
	if v, ok := iso7816.Find(s.ContactlessFCI, tag); ok {
		return v, true
	}
	return iso7816.Find(s.FCI, tag)
}

// validate reports what a grouping or a damaged image has made impossible.
func (s *State) validate() error {
	faults := []error{checkFCI(s.FCI), checkFCI(s.ContactlessFCI)}
	for _, path := range s.Paths {
		faults = append(faults, path.validate())
	}
	for _, data := range s.IssuerData {
		_, err := emv.ParseIAD(data.Value)
		faults = append(faults, err)
	}
	for _, record := range s.Records {
		if err := checkRecord(record.Data); err != nil {
			return fmt.Errorf("%v: %w", record.place(), err)
		}
	}
	for _, object := range s.Objects {
		faults = append(faults, emv.CheckSize(object.Tag, object.Value))
	}
	if n := len(s.Proof.TC); (n != 0 && n != emv.CryptogramSize) || len(s.AuthData.Data) > authDataSize {
		return errors.New("the proof or 9F69 has an impossible length")
	}
	if r := s.Risk; r.ScriptCount > maxScriptCount || min(r.ForeignCountryCount, r.ForeignCurrencyCount) < 0 || r.OfflineTotal < 0 || r.OfflineTotal > emv.MaxAmount {
		return errors.New("a risk counter is impossible")
	}
	return cmp.Or(faults...)
}

func (p Path) validate() error {
	if !slices.Contains(emv.Paths, p.Name) || len(p.AIP) != 2 {
		return fmt.Errorf("the path %q is unknown, or its AIP (tag 82) is not 2 bytes", p.Name)
	}
	_, err := emv.ParseAFL(p.AFL)
	if err == nil && len(p.IssuerData) > 0 {
		_, err = emv.ParseIAD(p.IssuerData)
	}
	return err
}

func checkFCI(fci []byte) error {
	if len(fci) == 0 {
		return nil
	}
	if object, rest, err := iso7816.CutTLV(fci); err != nil || object.Tag != emv.FCIProprietary || len(rest) > 0 {
		return errors.New("the FCI is not one whole A5 template")
	}
	pdol, _ := iso7816.Find(fci, emv.PDOL)
	if _, err := iso7816.ParseDOL(pdol); err != nil {
		return fmt.Errorf("the PDOL: %w", err)
	}
	return nil
}

func checkRecord(record []byte) error {
	if len(record) > emv.MaxRecordSize {
		return fmt.Errorf("it is %d bytes, and a record holds %d", len(record), emv.MaxRecordSize)
	}
	_, err := emv.RecordBody(record)
	return err
}
