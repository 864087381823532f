package transit

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// File is an entry of purse-files or mf-files. With a kind it is a new file, in
// the place of any with its SFI. Without, it resizes, fills or guards one of the purse's own.
type File struct {
	SFI  value.Byte `yaml:"sfi"`
	Kind fileKind   `yaml:"kind"`
	// Size counts records in a linear or cyclic file, and bytes in the others.
	Size       value.Count   `yaml:"size"`
	RecordSize value.Count   `yaml:"record-size"`
	Content    iso7816.Hex   `yaml:"content"`
	Records    []iso7816.Hex `yaml:"records"` // record 1 first
	Read       readGuard     `yaml:"read"`
	Write      writeGuard    `yaml:"write"`
}

type (
	fileKind   fs.Kind
	readGuard  string
	writeGuard string
)

const (
	byPIN      readGuard  = "pin"
	enciphered writeGuard = "enciphered"
)

func (k *fileKind) UnmarshalText(text []byte) error {
	kind, err := value.OneOf(text, fs.Transparent, fs.Linear, fs.Variable, fs.Cyclic, none)
	*k = fileKind(kind)
	return err
}

func (g *readGuard) UnmarshalText(text []byte) (err error) {
	*g, err = value.OneOf(text, "free", byPIN)
	return err
}

func (g *writeGuard) UnmarshalText(text []byte) (err error) {
	*g, err = value.OneOf(text, "mac", enciphered)
	return err
}

func (f File) is(kind fs.Kind) bool { return fs.Kind(f.Kind) == kind }

// sized gives a new transparent file without a size that of its content.
func (f File) sized() File {
	if f.is(fs.Transparent) && f.Size == 0 {
		f.Size = value.Count(len(f.Content))
	}
	return f
}

// standardFile returns a file of a blank purse, with its records, and whether there is one.
func standardFile(sfi value.Byte) (File, bool) {
	file, ok := transitwire.StandardPurseFile(byte(sfi))
	return File{
		SFI: sfi, Kind: fileKind(file.Kind), Size: value.Count(file.Capacity + len(file.Data)),
		RecordSize: value.Count(file.RecordSize), Records: file.Records,
	}, ok
}

// fileSet gathers the groupings of a directory's files.
type fileSet struct {
	declared, guards []byte
	contents         []cps.Grouping
}

func (s *fileSet) groupings() []cps.Grouping {
	var groupings []cps.Grouping
	if len(s.declared) > 0 {
		groupings = append(groupings, cps.Grouping{DGI: cps.DGIFiles, Value: s.declared})
	}
	if groupings = append(groupings, s.contents...); len(s.guards) > 0 {
		groupings = append(groupings, cps.Grouping{DGI: cps.DGIGuards, Value: s.guards})
	}
	return groupings
}

// declare makes the file anew, with its content.
func (s *fileSet) declare(path string, file File) error {
	entry, err := file.entry(path)
	if err != nil {
		return err
	}
	s.declared = append(s.declared, entry...)
	return s.fill(path, file)
}

// fill gives a file its content, once a file of its shape has taken it.
func (s *fileSet) fill(path string, f File) error {
	if f.Kind == none {
		return nil
	}
	trial := fs.File{ID: fs.ID(f.SFI), Kind: fs.Kind(f.Kind), RecordSize: int(f.RecordSize), Capacity: int(f.Size), Data: f.Content, Records: f.Records}
	if err := trial.Validate(); err != nil {
		return issuing.Invalid(path, "%v", err)
	}
	if room := min(int(f.Size), cps.MaxGrouping); len(f.Content) > room {
		return issuing.Invalid(path+".content", "%d bytes do not fit the file's %d", len(f.Content), room)
	}
	if len(f.Content) > 0 {
		s.contents = append(s.contents, cps.Grouping{DGI: cps.RecordDGI(byte(f.SFI), 0), Value: f.Content})
	}
	for i, record := range f.Records {
		if i >= 0xFE || len(record) > 0xFF {
			return issuing.Invalid(fmt.Sprintf("%s.records.%d", path, i), "a file holds at most 254 records of at most 255 bytes")
		}
		s.contents = append(s.contents, cps.Grouping{DGI: cps.RecordDGI(byte(f.SFI), byte(i+1)), Value: record})
	}
	return nil
}

func (s *fileSet) guard(path string, file File, hasPIN bool) error {
	var guards byte
	if file.Read == byPIN {
		guards |= cps.GuardReadByPIN
	}
	if file.Write == enciphered {
		guards |= cps.GuardWriteEnciphered
	}
	switch {
	case file.Read == byPIN && !hasPIN:
		return issuing.Invalid(path+".read", "the card has no PIN, so nothing could read this file: give it one in the field pin")
	case file.Write == enciphered && file.is(fs.Cyclic):
		return issuing.Invalid(path+".write", "only a transaction writes a cyclic file, and that is never enciphered")
	case guards != 0:
		s.guards = append(s.guards, byte(file.SFI), guards)
	}
	return nil
}

// entry returns the file's part of DGI A001.
func (f File) entry(path string) ([]byte, error) {
	kind, largest, size := byte(cps.FileVariable), value.Count(0x7FFF), f.Size
	switch fs.Kind(f.Kind) {
	case none:
		if f.Size != 0 || f.RecordSize != 0 || len(f.Content) > 0 || len(f.Records) > 0 || f.Read != "" || f.Write != "" {
			return nil, issuing.Invalid(path+".kind", "none removes the file, so it takes no other field than sfi")
		}
		return []byte{byte(f.SFI), cps.FileNone, 0, 0, 0, 0, 0}, nil
	case fs.Transparent:
		kind = cps.FileTransparent
	case fs.Cyclic:
		kind, largest, size = cps.FileCyclic, 0xFE, f.Size<<8|f.RecordSize
	case fs.Linear:
		kind, largest, size = cps.FileLinear, 0xFE, f.Size<<8|f.RecordSize
	}
	switch {
	case f.Size == 0:
		return nil, issuing.Invalid(path+".size", "a new file needs a size, of 1 to %d", largest)
	case f.Size > largest:
		return nil, issuing.Invalid(path+".size", "%d, want 1 to %d", f.Size, largest)
	case f.is(fs.Transparent) && f.RecordSize != 0:
		return nil, issuing.Invalid(path+".record-size", "a transparent file has no records")
	case f.RecordSize > 0xFF || ((f.is(fs.Cyclic) || f.is(fs.Linear)) && f.RecordSize == 0):
		return nil, issuing.Invalid(path+".record-size", "%d, want 1 to 255", f.RecordSize)
	}
	return []byte{byte(f.SFI), kind, 0, 0, byte(f.RecordSize), byte(size >> 8), byte(size)}, nil
}

// listFiles has add put each entry of a list into a set.
func (p *Profile) listFiles(field string, files []File, add func(set *fileSet, path string, file File) (File, error)) ([]cps.Grouping, error) {
	var set fileSet
	for i, file := range files {
		path := fmt.Sprintf("%s.%d", field, i)
		switch {
		case file.SFI == 0 || file.SFI > 0x1E:
			return nil, issuing.Invalid(path+".sfi", "%v, want 01 to 1E", file.SFI)
		case slices.ContainsFunc(files[:i], func(earlier File) bool { return earlier.SFI == file.SFI }):
			return nil, issuing.Invalid(path+".sfi", "%v is listed twice", file.SFI)
		}
		file, err := add(&set, path, file)
		if err := cmp.Or(err, set.guard(path, file, p.PIN != "")); err != nil {
			return nil, err
		}
	}
	return set.groupings(), nil
}

func needsKind(path string) error {
	return issuing.Invalid(path, "a new file needs a kind: transparent, linear, variable or cyclic")
}
