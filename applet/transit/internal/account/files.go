package account

import (
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/clause"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// The short identifiers of the shared files.
const (
	FaresSFI = 0x1A
	TripsSFI = 0x1E
)

// FareLockOffset is where a record of 001A has its lock flag; 00 is open.
const FareLockOffset = 5

// File returns the shared file with that SFI, or nil.
func (a *Account) File(sfi byte) *fs.File {
	switch sfi {
	case FaresSFI:
		return &a.Fares
	case TripsSFI:
		return &a.Trips
	}
	return nil
}

// Slot returns a record by its number, for reading. The unwritten slots of a
// cyclic file are not stored, so that nothing takes them for transactions.
func (a *Account) Slot(file *fs.File, number int) ([]byte, error) {
	switch {
	case file.Kind != fs.Cyclic || number <= len(file.Records) || number > file.Capacity:
		return file.Record(number)
	case a.ZeroSlots:
		return make([]byte, file.RecordSize), nil
	}
	return nil, iso7816.Refuse(iso7816.RecordNotFound, clause.ISO,
		"file %v has no record %d: it holds %d; issued T-Union cards answer zeros for an unwritten slot, as the profile t-union and empty-records: zeros do",
		file.ID, number, len(file.Records))
}

func standardFile(sfi byte) fs.File {
	file, _ := transitwire.StandardPurseFile(sfi)
	return file
}
