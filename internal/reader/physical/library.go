//go:build windows || darwin

package physical

import (
	"bytes"
	"errors"

	"github.com/softcos/softcos/internal/reader"
)

// namesRoom holds the names of all readers.
const namesRoom = 1 << 14

const (
	noService = reader.Code(0x8010001D)
	noReaders = reader.Code(0x8010002E)
)

func unlessNoReaders(err error) error {
	if errors.Is(err, noReaders) {
		return nil
	}
	return err
}

func isNUL(r rune) bool { return r == 0 }

// pci is SCARD_IO_REQUEST.
type pci struct{ protocol, size uint32 }

func pciOf(protocol uint32) pci { return pci{protocol, 8} }

// filled copies what a call has put into a buffer.
func filled(buffer []byte, size uint32) []byte {
	return bytes.Clone(buffer[:min(size, uint32(len(buffer)))])
}

// readerOf takes the event state that SCardGetStatusChange gives.
func readerOf(name string, event uint32, atr []byte, atrSize uint32) Reader {
	const present, exclusive, inUse, mute = 0x20, 0x80, 0x100, 0x200
	listed := Reader{Name: name, Present: event&present != 0, Busy: event&(exclusive|inUse) != 0}
	if listed.Present && event&mute == 0 {
		listed.ATR = filled(atr, atrSize)
	}
	return listed
}
