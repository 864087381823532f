package terminal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/softcos/softcos/internal/core/macrecipe"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// CashRecord names a record of a variable extended file, and the PSAM's key for it.
type CashRecord struct {
	SFI byte
	ID  uint16
	// KeyUsage and KeyVersion name a regional key, as P1 and P2 of the PSAM's
	// INIT_FOR_DESCRYPT do; SM4 adds 40 to the version. Usage 0 means the national key,
	// in the PSAM's version unless KeyVersion is given.
	KeyUsage, KeyVersion byte
	// Edit, if not nil, changes the bytes after the record's header, in place. An error ends the tap.
	Edit func(body []byte) error
}

// cashFares is a quick payment with extended records (transit terminal specification, 8.3 to 8.5).
type cashFares struct {
	*cashTap
	psam     *psamClient
	path     [][]byte // the national key's
	standard [][]byte // a regional key takes the end of the standard's path
	suite    keys.Suite
}

func (c Cash) faresTap(mode emv.Mode) (*cashFares, error) {
	psam, err := openPSAM(c.PSAM, c.PSAMName, c.PSAMKeys)
	if err != nil {
		return nil, err
	}
	t, err := c.quickTap()
	if err != nil {
		return nil, err
	}
	// Issued cards announce only pre-authorization, which includes segmented fares.
	support := t.card.Get(emv.ExtendedSupport)
	if !t.asks(emv.ExtendedMode) || (!emv.SupportsPreAuthorized.In(support) && (mode != emv.Segmented || !emv.SupportsSegmented.In(support))) {
		return nil, fmt.Errorf("the card does not offer a %v: its DF61 is %X, and its PDOL must ask for DF60", mode, support)
	}
	f := &cashFares{cashTap: t, psam: psam, suite: keys.TripleDES}
	shown := cashFactors(t.card)
	if shown[keys.ByProvince] == nil {
		return nil, errors.New("the card's FCI lacks a DF11 with its province, issuer and number")
	}
	if f.path, err = factorsOf("capp", c.Host.CashPaths, shown); err != nil {
		return nil, err
	}
	f.standard, _ = factorsOf("capp", nil, shown)
	if t.mode = mode; t.asks(emv.OffersSM) && c.Suite != keys.TripleDES {
		f.suite = keys.SM4
	}
	return f, nil
}

func (f *cashFares) hasRMAC() bool { return emv.SupportsRMAC.In(f.card.Get(emv.ExtendedSupport)) }

// mac has the PSAM make a recipe's MAC.
func (f *cashFares) mac(record CashRecord, recipe macrecipe.Recipe) ([]byte, error) {
	key, path := f.psam.cryptKey(psamwire.MACKey, psamCAPPVersion, f.suite, f.path), f.path
	switch version := versionFor(f.suite, record.KeyVersion); {
	case record.KeyUsage != 0:
		key, path = PSAMKey{Usage: record.KeyUsage, Version: version}, f.standard
	case record.KeyVersion != 0:
		key, _ = f.psam.key(psamwire.MACKey, version, f.suite, f.path)
	}
	return f.psam.mac(key, f.suite, path, macrecipe.Join(recipe.Seed), macrecipe.Join(recipe.Input))
}

func (f *cashFares) checkRMAC(name string, record CashRecord, recipe macrecipe.Recipe, got []byte) error {
	want, err := f.mac(record, recipe)
	if err == nil && !bytes.Equal(got, want) {
		err = fmt.Errorf("%s: the card's R-MAC is %X, but the PSAM's is %X", name, got, want)
	}
	return err
}

// readRecord returns a copy of a record that the terminal may use.
func (f *cashFares) readRecord(record CashRecord) ([]byte, error) {
	name := fmt.Sprintf("READ CAPP DATA %04X of file %02X", record.ID, record.SFI)
	if record.SFI == 0 || record.SFI > 0x1E {
		return nil, fmt.Errorf("%s: an SFI is 01 to 1E", name)
	}
	var random []byte
	var err error
	if f.hasRMAC() {
		if random, err = f.draw(8); err != nil {
			return nil, err
		}
	}
	cmd := iso7816.Command{CLA: 0x80, INS: transitwire.InsReadCAPPData, P1: emv.SuiteParameter(f.suite), P2: record.SFI << 3, Le: 256,
		Data: append([]byte{byte(record.ID >> 8), byte(record.ID)}, random...)}
	data, err := f.send(name, cmd)
	if iso7816.StatusOf(err) == iso7816.ReferenceNotFound && f.suite == keys.SM4 { // a regional record may have only a 3DES key
		f.suite, cmd.P1 = keys.TripleDES, emv.SuiteParameter(keys.TripleDES)
		data, err = f.send(name, cmd)
	}
	if err != nil {
		return nil, err
	}
	if end := max(len(data)-emv.ShortMAC, 0); f.hasRMAC() {
		if err := f.checkRMAC(name, record, emv.ReadRMAC(macrecipe.Secret{}, random, data[:end]), data[end:]); err != nil {
			return nil, err
		}
		data = data[:end]
	}
	switch {
	case len(data) < emv.RecordHeadSize || len(data) > 0xFF-emv.ShortMAC || !bytes.HasPrefix(data, cmd.Data[:emv.RecordIDSize]):
		return nil, fmt.Errorf("%s: the answer is not that record with its header: %X", name, data)
	case data[emv.RecordValidAt] == 0: // transit security specification, 9.2
		return nil, cashDeclined("record %04X of file %02X has been withdrawn", record.ID, record.SFI)
	}
	return bytes.Clone(data), nil
}

// update caches a record; for a cyclic file, record has only its SFI.
func (f *cashFares) update(record CashRecord, data []byte) error {
	name := fmt.Sprintf("UPDATE CAPP DATA CACHE of file %02X", record.SFI)
	cmd := iso7816.Command{CLA: 0x84, INS: transitwire.InsUpdateCashCache, P2: record.SFI << 3, Data: data, Le: 256}
	mac, err := f.mac(record, emv.RecordMAC(macrecipe.Secret{}, cmd, f.card.Get(emv.ATC)))
	if err != nil {
		return err
	}
	cmd.Data = append(bytes.Clone(data), mac...)
	answer, err := f.send(name, cmd)
	if err != nil || !f.hasRMAC() {
		return err
	}
	return f.checkRMAC(name, record, emv.UpdateRMAC(macrecipe.Secret{}, mac), answer)
}

// PayFare is a segmented fare on any record: the amount, which may be 0 or come
// from the deposit, and the record commit together (transit terminal specification, 8.3).
func (c Cash) PayFare(record CashRecord, amount Fen) (CashReceipt, error) {
	return c.payWithRecord(emv.Segmented, record, amount)
}

// PreAuthorize sets an amount aside for a record (transit terminal specification, 8.4).
func (c Cash) PreAuthorize(record CashRecord, amount Fen) (CashReceipt, error) {
	return c.payWithRecord(emv.PreAuthorize, record, amount)
}

// Complete frees a record's pre-authorized amount, and takes the amount that is due.
func (c Cash) Complete(record CashRecord, amount Fen) (CashReceipt, error) {
	return c.payWithRecord(emv.Complete, record, amount)
}

func (c Cash) payWithRecord(mode emv.Mode, record CashRecord, amount Fen) (CashReceipt, error) {
	f, err := c.faresTap(mode)
	if err != nil {
		return CashReceipt{}, err
	}
	data, err := f.readRecord(record)
	if err != nil {
		return CashReceipt{}, err
	}
	switch mode { // the record's kind shows other terminals that money is set aside
	case emv.PreAuthorize:
		data[emv.RecordKindAt] = byte(emv.PreAuthorize)
	case emv.Complete:
		data[emv.RecordKindAt] = byte(emv.Segmented)
	}
	if record.Edit != nil {
		if err := record.Edit(data[emv.RecordHeadSize:]); err != nil {
			return CashReceipt{}, err
		}
	}
	return f.quickPay(amount, func() error { return f.update(record, data) })
}

// OpenRecord has the issuer add a record, with its key, to an extended file.
func (c Cash) OpenRecord(opening CashOpening) error {
	t, err := c.tap(false)
	if err != nil {
		return err
	}
	if transit := t.card.Get(emv.TransitData); len(transit) >= 19 {
		t.card.Set(emv.PANSequence, transit[8:9])
		t.card.Set(emv.PAN, transit[9:19])
	} else { // the contact FCI has no DF11
		err = t.read(emv.Listed{Place: emv.Place{SFI: 3, Number: 1}})
	}
	if err = cmp.Or(err, t.getData(emv.ATC)); err != nil {
		return err
	}
	apdu, err := c.Host.OpenCashRecord(t.card.AppendTLV(nil, emv.PAN, emv.PANSequence, emv.ATC, emv.TransitData), opening)
	if err != nil {
		return err
	}
	cmd, _ := iso7816.ParseCommand(apdu)
	_, err = t.send("APPEND RECORD", cmd)
	return err
}
