package transit

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"golang.org/x/text/encoding/simplifiedchinese"

	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// PurseFields are the profile's fields for the purse. Profile embeds them inline.
type PurseFields struct {
	OnlineCounter  value.Count `yaml:"online-counter"`
	OfflineCounter value.Count `yaml:"offline-counter"`
	KeyIndex       value.Byte  `yaml:"key-index"`
	KeyVersion     value.Byte  `yaml:"key-version"`
	KeyAlgorithm   value.Byte  `yaml:"key-algorithm"`
	SecondKeys     SecondKeys  `yaml:"second-keys"`

	ApplicationType    value.Byte  `yaml:"application-type"`
	ApplicationVersion value.Byte  `yaml:"application-version"`
	IssuerData         iso7816.Hex `yaml:"issuer-data"`
	Interoperability   iso7816.Hex `yaml:"interoperability"`
	CardKind           value.Byte  `yaml:"card-kind"`
	Holder             Holder      `yaml:"holder"`

	PurseFiles []File `yaml:"purse-files"`
	// FareRecordSizes resizes records of 001A, by trade. It is no part of
	// PurseFiles, because a profile's list replaces the one that it extends.
	FareRecordSizes map[value.Byte]value.Count `yaml:"fare-record-sizes"`
}

// SecondKeys is a further generation of the purse's keys, for a rollover.
type SecondKeys struct {
	Index   value.Byte             `yaml:"index"`
	Version value.Byte             `yaml:"version"`
	Masters map[string]iso7816.Hex `yaml:"masters"`
}

// Holder is file 0016.
type Holder struct {
	Type     value.Byte `yaml:"type"`
	Staff    value.Byte `yaml:"staff"`
	Name     string     `yaml:"name"`
	IDNumber string     `yaml:"id-number"`
	IDType   value.Byte `yaml:"id-type"`
}

var purseKeyTypes = []cps.KeyType{cps.KeyPurchase, cps.KeyLoad, cps.KeyUnload, cps.KeyUpdate, cps.KeyTAC, cps.KeyMaintain, cps.KeyUnblock}

func isPurseKey(name string) bool {
	return slices.ContainsFunc(purseKeyTypes, func(kind cps.KeyType) bool { return kind.String() == name })
}

func (p *Profile) checkPurse() error {
	switch {
	case p.OnlineCounter > math.MaxUint16:
		return issuing.Invalid("online-counter", "%d, want at most 65535", p.OnlineCounter)
	case p.OfflineCounter > math.MaxUint16:
		return issuing.Invalid("offline-counter", "%d, want at most 65535", p.OfflineCounter)
	case keys.SuiteOf(byte(p.KeyAlgorithm)) != keys.TripleDES:
		return issuing.Invalid("key-algorithm", "%v names SM4, but this is the id of the 3DES keys; the profile transit-sm has SM4 keys", p.KeyAlgorithm)
	case p.IssuerData != nil && len(p.IssuerData) != 2:
		return issuing.WantBytes("issuer-data", p.IssuerData, 2)
	case p.Interoperability != nil && len(p.Interoperability) != 2:
		return issuing.WantBytes("interoperability", p.Interoperability, 2)
	}
	if _, err := p.holder(); err != nil {
		return err
	}
	if err := p.checkSecondKeys(); err != nil {
		return err
	}
	if _, err := p.purseFileGroupings(); err != nil {
		return err
	}
	return p.checkOverridden()
}

func (p *Profile) checkSecondKeys() error {
	second := p.SecondKeys
	for _, name := range slices.Sorted(maps.Keys(second.Masters)) {
		path := "second-keys.masters." + name
		if !isPurseKey(name) {
			return issuing.Invalid(path, "unknown key; want one of %v", purseKeyTypes)
		}
		if err := issuing.WantBytes(path, second.Masters[name], 16); err != nil {
			return err
		}
		if second.Index == p.KeyIndex || (p.Algorithms.SM4 && second.Index == 0x01) {
			return issuing.Invalid("second-keys.index", "the first keys have the index %v already", second.Index)
		}
	}
	return nil
}

func (p *Profile) publicData() []byte {
	return transitwire.PurseFill(transitwire.PursePublicData, map[string][]byte{
		"issuer": p.Issuer, "application_type": {byte(p.ApplicationType)}, "version": {byte(p.ApplicationVersion)},
		"serial": p.Number.BCD(), "starts": p.Starts.BCD(), "expires": p.Expires.BCD(), "issuer_data": p.IssuerData,
	})
}

func (p *Profile) holder() ([]byte, error) {
	holder := p.Holder
	content := transitwire.PurseFill(transitwire.PurseHolder, map[string][]byte{"type": {byte(holder.Type)}, "staff": {byte(holder.Staff)}, "id_type": {byte(holder.IDType)}})
	for _, field := range []struct{ key, text string }{{"name", holder.Name}, {"id_number", holder.IDNumber}} {
		encoded, err := simplifiedchinese.GBK.NewEncoder().String(field.text)
		if err != nil {
			return nil, issuing.Invalid("holder."+value.Name(field.key), "%q has a character that GBK lacks", field.text)
		}
		if room := transitwire.PurseHolder.Cut(content, field.key); copy(room, encoded) < len(encoded) {
			return nil, issuing.Invalid("holder."+value.Name(field.key), "%d bytes in GBK, want at most %d", len(encoded), len(room))
		}
	}
	return content, nil
}

// management returns the purse's file 0017, which starts with country, province and city.
func (p *Profile) management() []byte {
	return transitwire.PurseFill(transitwire.PurseManagement, map[string][]byte{
		"country": {0x00, 0x00, 0x01, 0x56}, "province": p.Province.BCD(), "city": p.City.BCD(),
		"interoperability": p.Interoperability, "kind": {byte(p.CardKind)},
	})
}

func (p *Profile) money() []byte {
	var b []byte
	for _, amount := range []value.Fen{p.Balance, p.BalanceLimit, p.Overdraft, p.Overdrawn} {
		b = binary.BigEndian.AppendUint32(b, uint32(amount))
	}
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(b, uint16(p.OnlineCounter)), uint16(p.OfflineCounter))
}

func (p *Profile) purseContent(job *issuing.Job) (content, error) {
	holder, err := p.holder()
	if err != nil {
		return content{}, err
	}
	files, err := p.purseFileGroupings()
	if err != nil {
		return content{}, err
	}
	number, err := p.numberGrouping(job)
	if err != nil {
		return content{}, err
	}
	if !p.Applications.Cash {
		files = append(p.fareGroupings(), files...)
	}
	purse := content{groupings: slices.Concat([]cps.Grouping{
		{DGI: cps.DGIPublicData, Value: p.publicData()},
		{DGI: cps.DGIHolder, Value: holder},
		{DGI: cps.DGIManagement, Value: p.management()},
		{DGI: cps.DGIMoney, Value: p.money()},
	}, files, number, p.purseSelectionGroupings())}
	for _, suite := range p.suites(job) {
		purse.keys = append(purse.keys, p.purseKeys(suite)...)
	}
	return purse, nil
}

func (p *Profile) purseKeys(suite keys.Suite) []keyOrder {
	var first, second []keyOrder
	for _, kind := range purseKeyTypes {
		header := cps.Header(kind, suite)
		if suite == keys.TripleDES {
			header.Index, header.Version, header.Algorithm = p.KeyIndex, p.KeyVersion, p.KeyAlgorithm
		}
		first = append(first, keyOrder{KeyHeader: header})
		if master, ok := p.SecondKeys.Masters[kind.String()]; ok {
			header.Index, header.Version = p.SecondKeys.Index, p.SecondKeys.Version
			key := keys.Key{Suite: suite, Value: master}.Diversify(p.factors(kind.String())...)
			second = append(second, keyOrder{KeyHeader: header, value: key.Value})
		}
	}
	return append(first, second...)
}
