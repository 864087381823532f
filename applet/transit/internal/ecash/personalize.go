package ecash

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// ignoredGroupings come in issued data, and hold nothing that the card uses.
var ignoredGroupings = []cps.DGI{0x8011, 0x7777, 0x7771}

// Take implements app.Application.
func (a *Application) Take(grouping cps.Grouping) error {
	a.signers = signers{}
	err := a.take(grouping)
	if err == nil {
		err = a.state.validate()
	}
	if err == nil {
		err = a.makeLogs()
	}
	if _, refused := errors.AsType[*iso7816.StatusError](err); err == nil || refused || errors.Is(err, app.ErrNotMine) {
		return err
	}
	return app.BadGrouping(grouping.DGI, "%v", err)
}

func (a *Application) take(grouping cps.Grouping) (err error) {
	dgi, data := grouping.DGI, grouping.Value
	switch sfi, number := byte(dgi>>8), byte(dgi); {
	case dgi == cps.DGIFCI:
		a.state.FCI = data
	case dgi == emv.DGIContactlessFCI:
		a.state.ContactlessFCI = data
	case dgi >= emv.DGIRSAFirst && dgi <= emv.DGIRSALast:
		a.takeRSAPart(dgi, data)
	case dgi == emv.DGISM2Key:
		a.state.SM2 = data
		_, err = a.state.prepareSM2()
	case slices.Contains(ignoredGroupings, dgi):
	case a.env.File(sfi) != nil:
		return app.ErrNotMine
	case sfi == 0x0D || sfi == 0x0E:
		return a.takeObjects(data)
	case sfi >= 1 && sfi <= emv.LastRecordSFI && number > 0:
		record := Record{SFI: value.Byte(sfi), Number: number, Data: data}
		put(&a.state.Records, record, func(old Record) bool { return old.place() == record.place() })
	default:
		if err = a.takeOfFamily(keys.TripleDES, grouping); errors.Is(err, app.ErrNotMine) {
			err = a.takeOfFamily(keys.SM4, grouping)
		}
	}
	return err
}

// put adds an item, in place of the one that it replaces.
func put[T any](list *[]T, item T, replaces func(old T) bool) {
	if i := slices.IndexFunc(*list, replaces); i >= 0 {
		(*list)[i] = item
		return
	}
	*list = append(*list, item)
}

// takeRSAPart drops any padding from all but the first number: they are odd, so
// a final 80 00.. is not theirs. Finish sees to the first.
func (a *Application) takeRSAPart(dgi cps.DGI, part []byte) {
	if bare, err := keys.TripleDES.Unpad(part); err == nil && dgi != emv.DGIRSAFirst {
		part = bare
	}
	*a.state.rsaParts()[dgi-emv.DGIRSAFirst] = part
}

func (a *Application) takeObjects(data []byte) error {
	const maxObjects, maxSize = 256, 250
	var objects emv.Objects
	if err := objects.Read(data); err != nil {
		return err
	}
	for _, object := range objects {
		if err := emv.CheckSize(object.Tag, object.Value); err != nil {
			return err
		}
		a.setObject(object.Tag, object.Value)
		if len(a.state.Objects) > maxObjects || len(object.Value) > maxSize {
			return iso7816.Refuse(iso7816.NoSpace, clause.CPS, "no room for tag %v: the card holds %d data objects of up to %d bytes", object.Tag, maxObjects, maxSize)
		}
	}
	return nil
}

// setObject stores a data object that has passed emv.CheckSize.
func (a *Application) setObject(tag iso7816.Tag, v []byte) {
	if amount := money(a.env.Account, tag); amount != nil {
		fen, _ := value.ParseBCD(v)
		*amount = value.Fen(fen)
	} else if counter := a.counter(tag); counter != nil {
		*counter = binary.BigEndian.Uint16(v)
	} else {
		a.state.Objects.Set(tag, v)
	}
}

func (a *Application) takeOfFamily(suite keys.Suite, grouping cps.Grouping) error {
	family := emv.Families[suite]
	for name, dgi := range family.Paths {
		if dgi == grouping.DGI {
			var objects emv.Objects
			err := objects.Read(grouping.Value)
			path := Path{Name: name, Suite: suite, AIP: objects.Get(emv.AIP), AFL: objects.Get(emv.AFL), IssuerData: objects.Get(emv.IssuerData)}
			put(&a.state.Paths, path, func(old Path) bool { return old.Name == name && old.Suite == suite })
			return err
		}
	}
	own := []cps.KeyHeader{cps.Header(cps.KeyAC, suite), cps.Header(cps.KeyMAC, suite), cps.Header(cps.KeyEnc, suite)}
	opening := make([]cps.KeyHeader, len(a.state.Declared))
	for i, sfi := range a.state.Declared {
		opening[i] = cps.Header(cps.KeyCAPPOpen, suite)
		opening[i].SFI = value.Byte(sfi)
	}
	switch grouping.DGI {
	case family.IssuerData:
		data, _ := iso7816.Find(grouping.Value, emv.IssuerData)
		put(&a.state.IssuerData, IssuerData{suite, data}, func(old IssuerData) bool { return old.Suite == suite })
		return nil
	case family.Keys:
		return a.takeKeys(grouping, own)
	case family.KeyChecks:
		return a.compareKeys(grouping, own)
	case family.OpeningKeys:
		return a.takeKeys(grouping, opening)
	case family.OpeningChecks:
		return a.compareKeys(grouping, opening)
	}
	return app.ErrNotMine
}

func (a *Application) takeKeys(grouping cps.Grouping, headers []cps.KeyHeader) error {
	const size = 16
	if err := app.WantLength(grouping, size*len(headers)); err != nil {
		return err
	}
	for i, header := range headers {
		key := keys.Key{Suite: header.Suite(), Value: slices.Clone(grouping.Value[size*i:][:size])}
		a.env.Account.Keys.Put(cps.KeyRecord{KeyHeader: header, Key: key})
	}
	return nil
}

func (a *Application) compareKeys(grouping cps.Grouping, headers []cps.KeyHeader) error {
	var stored []keys.Key
	for _, header := range headers {
		key := a.env.Account.Keys.Of(header.Type, byte(header.SFI), 0).In(header.Suite())
		if key == nil {
			return fmt.Errorf("no %s %v key came before its check value", header.Suite(), header.Type)
		}
		stored = append(stored, key.Key)
	}
	return app.CompareChecks(grouping, stored...)
}

// Finish implements app.Application.
func (a *Application) Finish() error {
	if len(a.FCI()) == 0 || len(a.state.Paths) == 0 {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.CPS,
			"electronic cash needs an FCI (DGI 9102 or 9103) and a GPO grouping (9104, 9203, 9207 or an SM form) before the last block")
	}
	// q^-1 may itself end in 80 00.., so only arithmetic tells whether it came padded.
	key := &a.state.RSA
	if bare, err := keys.TripleDES.Unpad(key.QInv); err == nil && number(key.P).Sign() > 0 {
		product := new(big.Int).Mul(number(bare), number(key.Q))
		if product.Mod(product, number(key.P)).BitLen() == 1 {
			key.QInv = bare
		}
	}
	return nil
}
