package psam

import (
	"encoding/binary"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// file is an elementary file, named by its identifier.
type file struct {
	name string

	Type       value.Byte                `yaml:"type"`
	Read       fs.Right                  `yaml:"read"`
	Write      fs.Right                  `yaml:"write"`
	Size       value.Count               `yaml:"size"` // records of a linear or cyclic file, else bytes; 0 to fit the content
	RecordSize value.Count               `yaml:"record-size"`
	Holds      role                      `yaml:"holds"`
	Content    iso7816.Hex               `yaml:"content"`
	Records    issuing.List[iso7816.Hex] `yaml:"records"` // record 1 first
}

func (f file) label() string { return f.name }

func (file) fresh(name string) file { return file{name: name, Read: fs.Always, Write: fs.Always} }

// role names content that is made from the profile's other fields.
type role string

const (
	holdsApplications    role = "applications"
	holdsCardInfo        role = "card-information"
	holdsTerminal        role = "terminal"
	holdsApplicationInfo role = "application-information"
	holdsCounter         role = "transaction-number"
)

func (r *role) UnmarshalText(text []byte) (err error) {
	*r, err = value.OneOf(text, holdsApplications, holdsCardInfo, holdsTerminal, holdsApplicationInfo, holdsCounter)
	return err
}

// The low digit of a file's type (SmartCOS-PSAM 1.3, 2.2.2).
const (
	linear   = 0x1
	variable = 0x2
	cyclic   = 0x3
	atr      = 0x4
	keyList  = 0x5
)

// settledFile is a file with its defaults filled in.
type settledFile struct {
	file
	id   fs.ID
	path string
}

func (f file) structure() byte { return byte(f.Type & 0x0F) }

func (f file) hasRecords() bool { return linear <= f.structure() && f.structure() <= cyclic }

func (p *Profile) settleFile(dir placed, given file) (settledFile, error) {
	f := settledFile{file: given, path: dir.path + ".files." + given.name}
	if err := f.id.UnmarshalText([]byte(f.name)); err != nil {
		return f, &issuing.FieldError{Path: f.path, Err: err}
	}
	if f.Content == nil && f.Records == nil {
		f.Content, f.Records = p.content(f.Holds)
	}
	switch structure := f.structure(); {
	case structure == keyList:
		return f, issuing.Invalid(f.path+".type", "%v is a key file, which key-file describes", f.Type)
	case structure > keyList && structure != 0x7 && f.Type != 0x08:
		return f, issuing.Invalid(f.path+".type", "%v must end in 0 (binary), 1 (linear), 2 (variable), 3 (cyclic), 4 (ATR) or 7 (internal)", f.Type)
	case f.hasRecords() && f.Content != nil:
		return f, issuing.Invalid(f.path, "a file of type %v has records, not content", f.Type)
	case !f.hasRecords() && f.Records != nil:
		return f, issuing.Invalid(f.path, "a file of type %v has content, not records", f.Type)
	case structure == linear || structure == cyclic:
		return f, f.settleRecords()
	case f.RecordSize != 0:
		return f, issuing.Invalid(f.path+".record-size", "only a linear or cyclic file has one, and this file's type is %v", f.Type)
	}
	const maxBytes, maxATRBytes = 0x7FFF, 11
	for _, record := range f.Records {
		if len(record) == 0 || len(record) > maxData {
			return f, issuing.Invalid(f.path+".records", "a record is %d bytes, want 1 to %d", len(record), maxData)
		}
	}
	if f.structure() == atr {
		return f, f.settleSize(len(f.Content), maxATRBytes, "bytes")
	}
	return f, f.settleSize(len(f.Content)+len(slices.Concat(f.Records...)), maxBytes, "bytes")
}

func (f *settledFile) settleRecords() error {
	if f.RecordSize == 0 && len(f.Records) > 0 {
		f.RecordSize = value.Count(len(f.Records[0]))
	}
	if f.RecordSize == 0 || f.RecordSize > maxData {
		return issuing.Invalid(f.path+".record-size", "%d, want 1 to %d bytes", f.RecordSize, maxData)
	}
	for _, record := range f.Records {
		if len(record) != int(f.RecordSize) {
			return issuing.Invalid(f.path+".records", "%v is %d bytes, but the file's records are %d", record, len(record), f.RecordSize)
		}
	}
	return f.settleSize(len(f.Records), 0xFF, "records")
}

func (f *settledFile) settleSize(used, limit int, unit string) error {
	if f.Size == 0 {
		f.Size = value.Count(used)
	}
	switch {
	case f.Size == 0 || f.Size > value.Count(limit):
		return issuing.Invalid(f.path+".size", "%d, want 1 to %d %s", f.Size, limit, unit)
	case used > int(f.Size):
		return issuing.Invalid(f.path+".size", "%d, but the file is given %d %s", f.Size, used, unit)
	}
	return nil
}

// info is the data of CREATE FILE.
func (f *settledFile) info() []byte {
	size := uint16(f.Size)
	if f.structure() == linear || f.structure() == cyclic {
		size = size<<8 | uint16(f.RecordSize)
	}
	return binary.BigEndian.AppendUint16(append(f.id.Bytes(), byte(f.Type), byte(f.Read), byte(f.Write)), size)
}

// sfiOf is 0 for a file that has none (2.6).
func sfiOf(id fs.ID) byte {
	if id > 31 {
		return 0
	}
	return byte(id)
}

func (p *Profile) content(holds role) (content []byte, records []iso7816.Hex) {
	switch holds {
	case holdsApplications:
		for _, application := range p.Applications {
			if len(application.Names) > 0 {
				records = append(records, iso7816.Encode(0x70, iso7816.Encode(0x61, iso7816.Encode(0x4F, application.Names[0]))))
			}
		}
	case holdsCardInfo:
		content = fill(psamwire.CardInfo, field{"serial", p.serial()}, field{"version", []byte{0x01}}, field{"kind", []byte{0x01}})
	case holdsTerminal:
		content = p.Terminal
	case holdsApplicationInfo:
		content = fill(psamwire.ApplicationInfo, field{"key_index", []byte{byte(p.KeyIndex)}},
			field{"issuer", p.Issuer}, field{"receiver", p.Issuer}, field{"starts", p.Starts.BCD()}, field{"expires", p.Expires.BCD()})
	case holdsCounter:
		content = binary.BigEndian.AppendUint32(nil, uint32(p.TransactionNumber))
	}
	return content, records
}

type field struct {
	key   string
	value []byte
}

// fill lays fields out as record says, with zeros in the others.
func fill(record decode.Record, fields ...field) []byte {
	b := make([]byte, record.Size())
	for _, f := range fields {
		copy(record.Cut(b, f.key), f.value)
	}
	return b
}
