package fs

import (
	"bytes"
	"fmt"

	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

// Directory is the MF or a dedicated file, with its elementary files. These
// cards have two levels, so a card's tree is a list of directories.
type Directory struct {
	ID    ID            `json:"id,omitzero"`
	Names []iso7816.Hex `json:"names,omitempty"`
	Files []*File       `json:"files,omitempty"`
}

// ByID returns the file with that identifier, or nil.
func (d *Directory) ByID(id ID) *File {
	for _, file := range d.Files {
		if file.ID == id {
			return file
		}
	}
	return nil
}

// BySFI returns the file with that short identifier, or nil.
func (d *Directory) BySFI(sfi byte) *File {
	for _, file := range d.Files {
		if file.SFI == sfi && sfi != 0 {
			return file
		}
	}
	return nil
}

// Resolve returns the file that a command's SFI names; 0 names current.
func (d *Directory) Resolve(sfi byte, current *File) (*File, error) {
	if sfi == 0 {
		if current == nil {
			return nil, iso7816.Refuse(iso7816.NoCurrentFile, clause.ISO, "the command names no SFI, and no file is selected")
		}
		return current, nil
	}
	if file := d.BySFI(sfi); file != nil {
		return file, nil
	}
	return nil, iso7816.Refuse(iso7816.FileNotFound, clause.ISO, "the selected directory has no file with SFI %02X", sfi)
}

// Validate reports what a damaged image has made impossible in the directory.
func (d *Directory) Validate() error {
	for _, file := range d.Files {
		if err := file.Validate(); err != nil {
			return err
		}
		if d.ByID(file.ID) != file {
			return fmt.Errorf("two files have the identifier %v", file.ID)
		}
	}
	return nil
}

// matchName returns the first of names that starts with prefix, or nil.
func matchName(names []iso7816.Hex, prefix []byte) []byte {
	for _, name := range names {
		if bytes.HasPrefix(name, prefix) {
			return name
		}
	}
	return nil
}

// SelectByName finds the directory that SELECT by name asks for, among count
// whose names namesOf gives. P2 00 takes the first whose name starts with the
// data, and P2 02 the next after current (-1 for none).
func SelectByName(cmd iso7816.Command, current, count int, namesOf func(index int) []iso7816.Hex) (index int, name []byte, err error) {
	const nextOccurrence = 0x02
	start, which := 0, "no"
	if cmd.P2&0x03 == nextOccurrence {
		start, which = current+1, "no further"
	}
	for i := start; i < count; i++ {
		if name := matchName(namesOf(i), cmd.Data); name != nil {
			return i, name, nil
		}
	}
	return 0, nil, iso7816.Refuse(iso7816.FileNotFound, clause.ISO, "%s application has a name that starts with %X", which, cmd.Data)
}

// BinaryAddress reads P1 and P2 of READ or UPDATE BINARY. SFI 0 is the current file.
func BinaryAddress(cmd iso7816.Command) (sfi byte, offset int, err error) {
	if cmd.P1&0x80 == 0 {
		return 0, int(cmd.P1P2()), nil
	}
	if cmd.P1&0x60 != 0 {
		return 0, 0, iso7816.Refuse(iso7816.WrongP1P2, clause.ISO, "P1 is %02X, want 80 plus an SFI, or the offset's high byte", cmd.P1)
	}
	return cmd.P1 & 0x1F, int(cmd.P2), nil
}

// RecordAddress splits P2 of a record command. SFI 0 is the current file.
func RecordAddress(cmd iso7816.Command) (sfi, mode byte) { return cmd.P2 >> 3, cmd.P2 & 0x07 }
