package ecash

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	statusNoProof iso7816.Status = 0x9406
	statusLocked  iso7816.Status = 0x9407

	recordMACClause = clause.Security + "9.2"
	nextRecord      = 1 // in P2
)

// anchor names a variable record, or with id 0 a cyclic file. A hold belongs to one.
type anchor struct {
	sfi byte
	id  fs.ID
}

func anchorOf(file *fs.File, record []byte) anchor {
	if file.Kind == fs.Cyclic || len(record) < emv.RecordIDSize {
		return anchor{sfi: file.SFI}
	}
	return anchor{file.SFI, fs.IDOf(record)}
}

func (n anchor) String() string {
	if n.id == 0 {
		return fmt.Sprintf("file %02X", n.sfi)
	}
	return fmt.Sprintf("record %v of file %02X", n.id, n.sfi)
}

// reading is what the card remembers of the reads since SELECT.
type reading struct {
	anchor        anchor
	byIdentifier  bool       // READ CAPP DATA set the anchor, so READ RECORD leaves it
	withoutRandom bool       // the last READ CAPP DATA wanted no R-MAC
	suite         keys.Suite // of the last one that did
	cursor        emv.Place  // the record last read or cached
}

// extendedFile returns a record file that terminals may write, or nil.
func (a *Application) extendedFile(sfi byte) *fs.File {
	if file := a.env.File(sfi); file != nil && file.Kind != fs.Transparent && file.Write.Right != fs.Never {
		return file
	}
	return nil
}

func (a *Application) extendedSupport() byte {
	if v, _ := a.state.object(emv.ExtendedSupport); len(v) > 0 {
		return v[0]
	}
	return 0
}

func (a *Application) givesRMAC() bool { return emv.SupportsRMAC.In([]byte{a.extendedSupport()}) }

// checkAddress refuses P1 and P2 of an extended command, whose P2 may end in up to lastMode.
func checkAddress(cmd iso7816.Command, lastMode byte) error {
	if sfi, mode := fs.RecordAddress(cmd); cmd.P1 > 1 || sfi == 0 || sfi == 0x1F || mode > lastMode {
		return iso7816.Refuse(iso7816.WrongP1P2, clause.Ruling, "P1 P2 is %04X, want 00 (3DES) or 01 (SM4), then SFI x 8 plus at most %d", cmd.P1P2(), lastMode)
	}
	return nil
}

func suiteOf(cmd iso7816.Command) keys.Suite {
	if cmd.P1 == emv.SuiteParameter(keys.SM4) {
		return keys.SM4
	}
	return keys.TripleDES
}

func wantAtLeast(cmd iso7816.Command, n int, fields string) error {
	if len(cmd.Data) < n {
		return iso7816.Refuse(iso7816.WrongLength, recordMACClause, "data is %d bytes, want at least %d: %s", len(cmd.Data), n, fields)
	}
	return nil
}

// addressedFile returns the extended file that P2 names.
func (a *Application) addressedFile(cmd iso7816.Command) (*fs.File, error) {
	if file := a.extendedFile(cmd.P2 >> 3); file != nil {
		return file, nil
	}
	return nil, noFile(cmd.P2 >> 3)
}

// locate returns the number of the first record with an identifier, or of the next.
func (a *Application) locate(cmd iso7816.Command, file *fs.File, id []byte) (int, error) {
	after := 0
	if cursor := a.reading.cursor; cmd.P2&nextRecord != 0 && cursor.SFI == file.SFI {
		after = int(cursor.Number)
	}
	return file.FindRecord(id, 0, after)
}

// recordKey returns the key that guards a record, in the first of the suites in which it has one.
func (a *Application) recordKey(target anchor, suites ...keys.Suite) (macrecipe.Secret, error) {
	for _, suite := range suites {
		if key := a.env.Account.RecordKey(target.sfi, target.id, suite); key != nil && key.SFI == 0 {
			return macrecipe.Secret{Name: cps.KeyCAPP.String(), Key: key.Key}, nil
		} else if key != nil {
			return macrecipe.Secret{Name: "the key of " + target.String(), Key: key.Key}, nil
		}
	}
	return macrecipe.Secret{}, iso7816.Refuse(iso7816.ReferenceNotFound, clause.Security+"9.1.2", "%v has no %s key", target, suites[0])
}

// checkRecordMAC returns the command's data without its MAC.
func (a *Application) checkRecordMAC(cmd iso7816.Command, key macrecipe.Secret) (data, mac []byte, err error) {
	n := len(cmd.Data) - emv.ShortMAC
	cmd.Data, mac = cmd.Data[:n:n], cmd.Data[n:]
	if recipe := emv.RecordMAC(key, cmd, counterBytes(a.state.ATC)); !recipe.Matches(mac) {
		return nil, nil, a.refuseMAC(recipe, mac, iso7816.WrongSecureMessaging, recordMACClause)
	}
	return cmd.Data, mac, nil
}

// appendRecord (04 E2) opens a record, with its key, at once.
func (a *Application) appendRecord(cmd iso7816.Command) ([]byte, error) {
	const keySize = 16
	err := cmp.Or(checkAddress(cmd, 0), wantAtLeast(cmd, keySize+3+emv.ShortMAC, "enciphered key (16), record, MAC (4)"), a.requireActive())
	if err != nil {
		return nil, err
	}
	file, err := a.addressedFile(cmd)
	if err != nil {
		return nil, err
	}
	if _, err := a.recordKey(anchor{sfi: file.SFI}, keys.TripleDES, keys.SM4); err == nil && file.Kind == fs.Cyclic {
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, recordMACClause, "the cyclic file %02X has a key already", file.SFI)
	}
	suite := suiteOf(cmd)
	opening := a.env.Account.Keys.Of(cps.KeyCAPPOpen, file.SFI, 0).In(suite)
	if opening == nil {
		return nil, iso7816.Refuse(iso7816.ReferenceNotFound, clause.Security+"9.1.1", "file %02X has no %s opening key", file.SFI, suite)
	}
	data, _, err := a.checkRecordMAC(cmd, macrecipe.Secret{Name: cps.KeyCAPPOpen.String(), Key: opening.Key})
	if err != nil {
		return nil, err
	}
	record, grown := data[keySize:], *file
	grown.Records = slices.Clone(file.Records)
	if err := grown.AppendRecord(record); err != nil {
		return nil, err
	}
	if rest := len(record) - emv.RecordLengthAt - 1; file.Kind != fs.Cyclic && int(record[emv.RecordLengthAt]) != rest {
		return nil, iso7816.Refuse(iso7816.WrongData, recordMACClause, "the record's length byte says %d, but %d bytes follow it", record[emv.RecordLengthAt], rest)
	}
	key := cps.NewKeyRecord(cps.KeyCAPP, suite, opening.Key.Decrypt(data[:keySize]))
	key.SFI, key.Record = value.Byte(file.SFI), anchorOf(file, record).id
	*file = grown
	a.env.Account.Keys.Put(key)
	return nil, nil
}

// readCAPPData (80 B4) gives a stored record, and makes it the anchor.
func (a *Application) readCAPPData(cmd iso7816.Command) ([]byte, error) {
	const readClause, randomSize = clause.Terminal + "8.3.2.1", 8
	sizes, fields := []int{emv.RecordIDSize}, "identifier (2), and no random, since DF61 offers no R-MAC"
	if a.givesRMAC() {
		sizes, fields = append(sizes, emv.RecordIDSize+randomSize), "identifier (2), and for an R-MAC a random (8)"
	}
	if err := cmp.Or(checkAddress(cmd, nextRecord), chip.WantData(cmd, readClause, fields, sizes...), a.requireActive()); err != nil {
		return nil, err
	}
	file, err := a.addressedFile(cmd)
	if err != nil {
		return nil, err
	}
	if err := a.env.RequireReadable(file); err != nil {
		return nil, err
	}
	if file.Kind == fs.Cyclic {
		return nil, iso7816.Refuse(iso7816.WrongFileStructure, readClause, "file %02X is cyclic, and its records have no identifier: use READ RECORD", file.SFI)
	}
	number, err := a.locate(cmd, file, cmd.Data[:emv.RecordIDSize])
	if err != nil {
		return nil, err
	}
	record, random := []byte(file.Records[number-1]), cmd.Data[emv.RecordIDSize:]
	next := reading{
		anchor: anchorOf(file, record), byIdentifier: true, withoutRandom: len(random) == 0,
		suite: a.reading.suite, cursor: emv.Place{SFI: file.SFI, Number: byte(number)},
	}
	if !next.withoutRandom {
		next.suite = suiteOf(cmd)
		key, err := a.recordKey(next.anchor, next.suite)
		if err != nil {
			return nil, err
		}
		record = slices.Concat(record, emv.ReadRMAC(key, random, record).Sum())
	}
	a.reading = next
	return record, nil
}

// getTransProve (80 5A) tells whether an extended transaction was committed.
func (a *Application) getTransProve(cmd iso7816.Command) ([]byte, error) {
	if err := cmp.Or(chip.WantP1P2(cmd, clause.Ruling, 0), chip.WantData(cmd, clause.Ruling, "the ATC", 2), a.requireActive()); err != nil {
		return nil, err
	}
	switch proof := a.state.Proof; {
	case len(proof.TC) == 0:
		return nil, iso7816.Refuse(statusNoProof, clause.Ruling, "the card has completed no extended transaction")
	case proof.ATC != binary.BigEndian.Uint16(cmd.Data):
		return nil, iso7816.Refuse(statusNoProof, clause.Ruling, "the last completed extended transaction has ATC %04X, not %X", proof.ATC, cmd.Data)
	default:
		return proof.TC, nil
	}
}

func isLocked(file *fs.File, record []byte) bool {
	return file.SFI == account.FaresSFI && len(record) > account.FareLockOffset && record[account.FareLockOffset] != 0
}
