package transit

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/iso7816"
)

// purseFareTag starts every record of file 001A.
const purseFareTag = 0x27

// StandardPurseFile returns a file as a blank purse has it, read freely and written under a MAC, and whether there is one with that SFI.
func StandardPurseFile(sfi byte) (fs.File, bool) {
	switch sfi {
	case PursePublicSFI, PurseHolderSFI, PurseManagementSFI:
		return NewFile(sfi, fs.Transparent, 0, PurseFileLayout(sfi).Size()), true
	case PurseLogSFI:
		return NewFile(sfi, fs.Cyclic, PurseLog.Size(), 10), true
	case PurseTripsSFI:
		return NewFile(sfi, fs.Cyclic, PurseTrip.Size(), 30), true
	case PurseLocalSFI:
		return unusedLocalRecords(), true
	case PurseFaresSFI:
		return unusedFares(), true
	}
	return fs.File{}, false
}

// NewFile returns an empty file of the user card: identifier 00 and its SFI,
// read freely and written under a MAC.
func NewFile(sfi byte, kind fs.Kind, recordSize, capacity int) fs.File {
	file := fs.File{ID: fs.ID(sfi), SFI: sfi, Kind: kind, Read: fs.Access{Right: fs.Always}, Write: fs.Access{Right: fs.Always, MAC: true}}
	if kind == fs.Transparent {
		file.Data = make(iso7816.Hex, capacity)
	} else {
		file.RecordSize, file.Capacity = recordSize, capacity
	}
	return file
}

func unusedLocalRecords() fs.File {
	const size = 48
	file := NewFile(PurseLocalSFI, fs.Variable, 0, 512)
	for _, id := range []byte{0x01, 0x02} {
		file.Records = append(file.Records, append([]byte{id, size - 2}, make([]byte, size-2)...))
	}
	return file
}

// unusedFares has a record for each trade, as issued T-Union cards do.
func unusedFares() fs.File {
	const lastTrade, discounts = 0x12, 0x0D
	file := NewFile(PurseFaresSFI, fs.Variable, 0, 2560)
	for trade := byte(1); trade <= lastTrade; trade++ {
		size := 128
		if trade == discounts {
			size = 30
		}
		file.Records = append(file.Records, UnusedFareRecord(trade, size))
	}
	return file
}

// UnusedFareRecord returns a trade's record of file 001A as it is issued: valid, interoperable and open.
func UnusedFareRecord(trade byte, size int) []byte {
	record := make([]byte, size)
	copy(record, []byte{purseFareTag, trade, byte(size - 3), 0x01, 0x01, 0x00})
	return record
}

// IsStandardPurseFile reports whether a file has the kind and size for which the standard's fields hold.
func IsStandardPurseFile(file *fs.File) bool {
	switch file.SFI {
	case PurseLogSFI:
		return file.Kind == fs.Cyclic && file.RecordSize == PurseLog.Size()
	case PurseTripsSFI:
		return file.Kind == fs.Cyclic && file.RecordSize == PurseTrip.Size()
	case PurseLocalSFI:
		return file.Kind == fs.Variable
	case PurseFaresSFI:
		tagged := func(record iso7816.Hex) bool { return record[0] == purseFareTag }
		return file.Kind == fs.Variable && (len(file.Records) == 0 || slices.ContainsFunc(file.Records, tagged))
	}
	layout := PurseFileLayout(file.SFI)
	return layout != nil && len(file.Data) == layout.Size()
}

// CheckPurseID refuses what cannot be the purse's own file identifier.
func CheckPurseID(id fs.ID) error {
	const lastFile, currentDF, reserved = 0x001E, 0x3FFF, 0xFFFF // ISO/IEC 7816-4 reserves the last two
	switch {
	case id == fs.MF:
		return fmt.Errorf("%v is the identifier of the MF", id)
	case id <= lastFile:
		return fmt.Errorf("%v clashes with the identifiers of elementary files, which run up to 001E", id)
	case id == currentDF || id == reserved:
		return fmt.Errorf("the identifier %v is reserved", id)
	}
	return nil
}
