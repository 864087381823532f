package account

import (
	"github.com/softcos/softcos/fs"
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

// factoryFares has a record for each trade, as issued T-Union cards do.
func factoryFares() fs.File {
	const lastTrade, discounts = 0x12, 0x0D
	file := NewFile(FaresSFI, fs.Variable, 0, 2560)
	for trade := byte(1); trade <= lastTrade; trade++ {
		size := 128
		if trade == discounts {
			size = 30
		}
		record := make(iso7816.Hex, size)
		copy(record, []byte{0x27, trade, byte(size - 3), 0x01, 0x01, 0x00})
		file.Records = append(file.Records, record)
	}
	return file
}

func factoryTrips() fs.File { return NewFile(TripsSFI, fs.Cyclic, 48, 30) }
