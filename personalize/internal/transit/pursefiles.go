package transit

import (
	"fmt"
	"maps"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// PurseFile adds a file to the purse or replaces one. Without a kind it fills one of the purse's own.
type PurseFile struct {
	SFI  value.Byte `yaml:"sfi"`
	Kind fileKind   `yaml:"kind"`
	// Size counts records in a cyclic file, and bytes in the others.
	Size       value.Count   `yaml:"size"`
	RecordSize value.Count   `yaml:"record-size"`
	Content    iso7816.Hex   `yaml:"content"`
	Records    []iso7816.Hex `yaml:"records"` // record 1 first
}

type fileKind fs.Kind

func (k *fileKind) UnmarshalText(text []byte) error {
	kind, err := value.OneOf(text, fs.Transparent, fs.Variable, fs.Cyclic)
	*k = fileKind(kind)
	return err
}

// ownFiles gives the shapes of the files that a blank purse has.
var ownFiles = map[value.Byte]PurseFile{
	transitwire.PursePublicSFI:     {Kind: fileKind(fs.Transparent), Size: 30},
	transitwire.PurseHolderSFI:     {Kind: fileKind(fs.Transparent), Size: 55},
	transitwire.PurseManagementSFI: {Kind: fileKind(fs.Transparent), Size: 60},
	transitwire.PurseLogSFI:        {Kind: fileKind(fs.Cyclic), Size: 10, RecordSize: 23},
	transitwire.PurseLocalSFI:      {Kind: fileKind(fs.Variable), Size: 512},
	transitwire.PurseFaresSFI:      {Kind: fileKind(fs.Variable), Size: 2560},
	transitwire.PurseTripsSFI:      {Kind: fileKind(fs.Cyclic), Size: 30, RecordSize: 48},
}

func (p *Profile) purseFileGroupings() ([]cps.Grouping, error) {
	var declared []byte
	var contents []cps.Grouping
	for i, file := range p.PurseFiles {
		path := fmt.Sprintf("purse-files.%d", i)
		own, isOwn := ownFiles[file.SFI]
		switch {
		case file.SFI == 0 || file.SFI > 0x1E:
			return nil, issuing.Invalid(path+".sfi", "%v, want 01 to 1E", file.SFI)
		case slices.ContainsFunc(p.PurseFiles[:i], func(earlier PurseFile) bool { return earlier.SFI == file.SFI }):
			return nil, issuing.Invalid(path+".sfi", "%v is listed twice", file.SFI)
		case file.Kind == "" && (!isOwn || file.Size != 0 || file.RecordSize != 0):
			return nil, issuing.Invalid(path, "a new file needs a kind: transparent, variable or cyclic")
		case file.Kind == "":
			file.Kind, file.Size, file.RecordSize = own.Kind, own.Size, own.RecordSize
		default:
			entry, err := file.entry(path)
			if err != nil {
				return nil, err
			}
			declared = append(declared, entry...)
		}
		groupings, err := file.groupings(path)
		if err != nil {
			return nil, err
		}
		contents = append(contents, groupings...)
	}
	if declared == nil {
		return contents, nil
	}
	return append([]cps.Grouping{{DGI: cps.DGIFiles, Value: declared}}, contents...), nil
}

// entry returns the file's part of DGI A001.
func (f PurseFile) entry(path string) ([]byte, error) {
	kind, largest, size := byte(cps.FileVariable), value.Count(0x7FFF), f.Size
	switch fs.Kind(f.Kind) {
	case fs.Transparent:
		kind = cps.FileTransparent
	case fs.Cyclic:
		kind, largest, size = cps.FileCyclic, 0xFE, f.Size<<8|f.RecordSize
	}
	switch own, isOwn := ownFiles[f.SFI]; {
	case f.SFI == transitwire.PursePublicSFI:
		return nil, issuing.Invalid(path+".kind", "file 0015 cannot be replaced: leave the kind out to give its content")
	case isOwn && f.Kind != own.Kind:
		return nil, issuing.Invalid(path+".kind", "file 00%v must be %s", f.SFI, own.Kind)
	case f.SFI == transitwire.PurseLogSFI && f.RecordSize != own.RecordSize:
		return nil, issuing.Invalid(path+".record-size", "%d, but the records of file 0018 are %d bytes", f.RecordSize, own.RecordSize)
	case f.Size == 0 || f.Size > largest:
		return nil, issuing.Invalid(path+".size", "%d, want 1 to %d", f.Size, largest)
	case f.RecordSize > 0xFF || (kind == cps.FileCyclic && f.RecordSize == 0):
		return nil, issuing.Invalid(path+".record-size", "%d, want 1 to 255", f.RecordSize)
	}
	return []byte{byte(f.SFI), kind, 0, 0, byte(f.RecordSize), byte(size >> 8), byte(size)}, nil
}

// groupings returns the file's content, once a file of its shape has taken it.
func (f PurseFile) groupings(path string) ([]cps.Grouping, error) {
	trial := fs.File{ID: fs.ID(f.SFI), Kind: fs.Kind(f.Kind), RecordSize: int(f.RecordSize), Capacity: int(f.Size), Data: f.Content, Records: f.Records}
	if err := trial.Validate(); err != nil {
		return nil, issuing.Invalid(path, "%v", err)
	}
	var groupings []cps.Grouping
	if len(f.Content) > 0 {
		room := min(int(f.Size), cps.MaxGrouping)
		if len(f.Content) > room || (f.SFI == transitwire.PursePublicSFI && len(f.Content) != room) {
			return nil, issuing.Invalid(path+".content", "%d bytes do not fit the file's %d", len(f.Content), room)
		}
		groupings = append(groupings, cps.Grouping{DGI: cps.RecordDGI(byte(f.SFI), 0), Value: f.Content})
	}
	for i, record := range f.Records {
		if i >= 0xFE || len(record) > 0xFF {
			return nil, issuing.Invalid(fmt.Sprintf("%s.records.%d", path, i), "a file holds at most 254 records of at most 255 bytes")
		}
		groupings = append(groupings, cps.Grouping{DGI: cps.RecordDGI(byte(f.SFI), byte(i+1)), Value: record})
	}
	return groupings, nil
}

// fareRecords returns the unused records of 001A that differ in size from a blank card's.
func (p *Profile) fareRecords() ([]cps.Grouping, error) {
	var groupings []cps.Grouping
	for _, trade := range slices.Sorted(maps.Keys(p.FareRecordSizes)) {
		path, size := "fare-record-sizes."+trade.String(), int(p.FareRecordSizes[trade])
		if trade < 1 || trade > transitwire.PurseLastTrade {
			return nil, issuing.Invalid(path, "file 001A has the records 01 to %02X", transitwire.PurseLastTrade)
		}
		if least := transitwire.PurseFareHeader.Size(); size < least || size > 0xFF {
			return nil, issuing.Invalid(path, "%d, want %d to 255", size, least)
		}
		groupings = append(groupings, cps.Grouping{
			DGI: cps.RecordDGI(transitwire.PurseFaresSFI, byte(trade)), Value: transitwire.UnusedFareRecord(byte(trade), size),
		})
	}
	return groupings, nil
}
