package transit

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

func (p *Profile) purseFileGroupings() ([]cps.Grouping, error) {
	return p.listFiles("purse-files", p.PurseFiles, p.addPurseFile)
}

func (p *Profile) addPurseFile(set *fileSet, path string, given File) (File, error) {
	own, isOwn := standardFile(given.SFI)
	file, anew := p.completed(given), given.Kind != "" || given.Size != 0 || given.RecordSize != 0
	switch {
	case !isOwn && given.Kind == "":
		return file, needsKind(path)
	case !isOwn && given.Kind == none:
		return file, issuing.Invalid(path+".kind", "the purse has no file 00%v to remove", given.SFI)
	case anew && given.Kind != none && file.Kind == own.Kind && p.cashFills(given.SFI):
		return file, issuing.Invalid(path, "this would drop the records in cash.files.%v: give them here", given.SFI)
	case anew:
		return file, set.declare(path, file)
	case given.SFI == transitwire.PursePublicSFI && len(given.Content) > 0 && len(given.Content) != int(own.Size):
		return file, issuing.Invalid(path+".content", "%d bytes do not fit the file's %d: give a size too, if the file has another", len(given.Content), own.Size)
	case len(given.Records) > 0 && p.cashFills(given.SFI):
		return file, issuing.Invalid(path+".records", "cash.files.%v gives the records of the same file: keep one of the two", given.SFI)
	}
	if err := new(fileSet).fill(path, file); err != nil { // with the records that the file has already
		return file, err
	}
	file.Content, file.Records = given.Content, given.Records
	return file, set.fill(path, file)
}

func (p *Profile) cashFills(sfi value.Byte) bool {
	return bool(p.Applications.Cash) && slices.Contains(sharedFiles, sfi) && len(p.Cash.Files[sfi].Records) > 0
}

// completed takes what an entry leaves open from the purse's own file, unless it is of another kind.
func (p *Profile) completed(file File) File {
	own, isOwn := standardFile(file.SFI)
	if file = file.sized(); !isOwn || (file.Kind != "" && file.Kind != own.Kind) {
		return file
	}
	if file.Kind == "" && len(own.Records) > len(file.Records) {
		if file.SFI == transitwire.PurseFaresSFI {
			own.Records, _ = p.fareRecords() // checkFares has tried it
		}
		file.Records = slices.Concat(file.Records, own.Records[len(file.Records):])
	}
	file.Kind, file.Size, file.RecordSize = own.Kind, cmp.Or(file.Size, own.Size), cmp.Or(file.RecordSize, own.RecordSize)
	if len(file.Content) == 0 && file.is(fs.Transparent) {
		content := p.standardContent(byte(file.SFI))
		file.Content = content[:min(len(content), int(file.Size))]
	}
	return file
}

// standardContent returns what the profile's fields make of file 0015, 0016 or 0017.
func (p *Profile) standardContent(sfi byte) []byte {
	switch sfi {
	case transitwire.PursePublicSFI:
		return p.publicData()
	case transitwire.PurseManagementSFI:
		return p.management()
	}
	holder, _ := p.holder() // checkPurse has tried it
	return holder
}

// issuedContent returns file 0015, 0016 or 0017 as the card gets it, or nil if
// it is no transparent file; and the path of the content, if purse-files gives it.
func (p *Profile) issuedContent(sfi byte) (content []byte, path string) {
	i := slices.IndexFunc(p.PurseFiles, func(file File) bool { return byte(file.SFI) == sfi })
	if i < 0 {
		return p.standardContent(sfi), ""
	}
	file := p.completed(p.PurseFiles[i])
	if !file.is(fs.Transparent) {
		return nil, ""
	}
	if len(p.PurseFiles[i].Content) > 0 {
		path = fmt.Sprintf("purse-files.%d.content", i)
	}
	content = make([]byte, file.Size)
	copy(content, file.Content)
	return content, path
}

// fileField is a profile field that fills a part of file 0015, 0016 or 0017.
type fileField struct {
	name  string
	sfi   byte
	key   string
	usual string // in the profile transit, as hex without trailing zeros
}

var (
	numberField = fileField{"number", transitwire.PursePublicSFI, "serial", "03104990000000000017"}
	issuerField = fileField{"issuer", transitwire.PursePublicSFI, "issuer", "09991000FFFFFFFF"}
	fileFields  = []fileField{
		numberField, issuerField,
		{"application-type", transitwire.PursePublicSFI, "application_type", "02"},
		{"application-version", transitwire.PursePublicSFI, "version", "01"},
		{"starts", transitwire.PursePublicSFI, "starts", "20200101"},
		{"expires", transitwire.PursePublicSFI, "expires", "20401231"},
		{"issuer-data", transitwire.PursePublicSFI, "issuer_data", ""},
		{"holder.type", transitwire.PurseHolderSFI, "type", ""},
		{"holder.staff", transitwire.PurseHolderSFI, "staff", ""},
		{"holder.name", transitwire.PurseHolderSFI, "name", ""},
		{"holder.id-number", transitwire.PurseHolderSFI, "id_number", ""},
		{"holder.id-type", transitwire.PurseHolderSFI, "id_type", ""},
		{"province", transitwire.PurseManagementSFI, "province", "10"},
		{"city", transitwire.PurseManagementSFI, "city", "10"},
		{"interoperability", transitwire.PurseManagementSFI, "interoperability", "0001"},
		{"card-kind", transitwire.PurseManagementSFI, "kind", "01"},
	}
)

func (f fileField) in(content []byte) iso7816.Hex {
	return transitwire.PurseFileLayout(f.sfi).Cut(content, f.key)
}

// changed reports whether the profile gives a field another value than the built-in one.
func (p *Profile) changed(field fileField) bool {
	return iso7816.Hex(bytes.TrimRight(field.in(p.standardContent(field.sfi)), "\x00")).String() != field.usual
}

// checkOverridden refuses a changed field if bytes that were given whole, in the standard's size, say something else.
func (p *Profile) checkOverridden() error {
	const tagPublicData = 0x9F0C
	inFCI, _ := iso7816.Find(p.PurseFCI, tagPublicData)
	if len(p.PurseFiles) == 0 && inFCI == nil {
		return nil
	}
	for _, field := range fileFields {
		if !p.changed(field) {
			continue
		}
		content, path := p.issuedContent(field.sfi)
		err := p.checkAgrees(field, content, path)
		if err == nil && field.sfi == transitwire.PursePublicSFI {
			err = p.checkAgrees(field, inFCI, "purse-fci")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *Profile) checkAgrees(field fileField, content []byte, path string) error {
	standard := p.standardContent(field.sfi)
	if len(content) != len(standard) || bytes.Equal(field.in(content), field.in(standard)) {
		return nil
	}
	return issuing.Invalid(field.name, "this puts %v into file 00%02X, but %s has %v there: make them agree, or leave one out",
		field.in(standard), field.sfi, path, field.in(content))
}

// publicFactor returns the factor issuer or serial of the purse's keys as
// terminals read it from a given file 0015, or nil if the profile's field decides.
func (p *Profile) publicFactor(name keys.Factor) []byte {
	if !bool(p.Applications.Purse) || len(p.PurseFiles) == 0 || (name == keys.ByIssuer && p.changed(issuerField)) || (name == keys.BySerial && p.changed(numberField)) {
		return nil
	}
	public, _ := p.issuedContent(transitwire.PursePublicSFI)
	return transitwire.PurseFactors(public)[name]
}

// numberGrouping numbers a card whose file 0015 is not the standard's. The
// built-in number is left out if the file was given and does not hold it.
func (p *Profile) numberGrouping(job *issuing.Job) ([]cps.Grouping, error) {
	const telling = 4 // the last bytes of the serial
	public, path := p.issuedContent(transitwire.PursePublicSFI)
	serial := p.Number.BCD()
	foreign := path != "" && !bytes.Contains(public, serial[len(serial)-telling:])
	switch {
	case foreign && job.Batch != nil && !job.Batch.RowSets("purse-files"):
		return nil, issuing.Invalid(path, "every card of the batch would get this file 0015, whatever its number: leave the content out, and the fields fill it")
	case len(public) == transitwire.PursePublicData.Size(), foreign && !p.changed(numberField):
		return nil, nil
	}
	return []cps.Grouping{{DGI: cps.DGINumber, Value: serial}}, nil
}

// fareRecords returns the unused records of 001A.
func (p *Profile) fareRecords() ([]iso7816.Hex, error) {
	file, _ := standardFile(transitwire.PurseFaresSFI)
	for _, trade := range slices.Sorted(maps.Keys(p.FareRecordSizes)) {
		path, size := "fare-record-sizes."+trade.String(), int(p.FareRecordSizes[trade])
		if trade < 1 || int(trade) > len(file.Records) {
			return nil, issuing.Invalid(path, "file 001A has the records 01 to %02X", len(file.Records))
		}
		if least := transitwire.PurseFareHeader.Size(); size < least || size > 0xFF {
			return nil, issuing.Invalid(path, "%d, want %d to 255", size, least)
		}
		file.Records[trade-1] = transitwire.UnusedFareRecord(byte(trade), size)
	}
	return file.Records, new(fileSet).fill("fare-record-sizes", file)
}

// fareGroupings resizes the records of a blank card's 001A. The application that is issued first sends them.
func (p *Profile) fareGroupings() []cps.Grouping {
	var groupings []cps.Grouping
	trades := slices.Sorted(maps.Keys(p.FareRecordSizes))
	// The shortest go first, to make room for the others.
	slices.SortStableFunc(trades, func(a, b value.Byte) int { return cmp.Compare(p.FareRecordSizes[a], p.FareRecordSizes[b]) })
	for _, trade := range trades {
		record := transitwire.UnusedFareRecord(byte(trade), int(p.FareRecordSizes[trade]))
		groupings = append(groupings, cps.Grouping{DGI: cps.RecordDGI(transitwire.PurseFaresSFI, byte(trade)), Value: record})
	}
	return groupings
}
