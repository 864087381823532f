package physical

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unsafe"

	"golang.org/x/sys/windows"

	"github.com/softcos/softcos/internal/reader"
)

// The library comes from the system's folder alone: a winscard.dll beside softcos.exe would be ours, which has no physical readers.
var (
	winscard = windows.NewLazySystemDLL("winscard.dll")

	scardEstablishContext = winscard.NewProc("SCardEstablishContext")
	scardReleaseContext   = winscard.NewProc("SCardReleaseContext")
	scardListReaders      = winscard.NewProc("SCardListReadersW")
	scardGetStatusChange  = winscard.NewProc("SCardGetStatusChangeW")
	scardConnect          = winscard.NewProc("SCardConnectW")
	scardReconnect        = winscard.NewProc("SCardReconnect")
	scardDisconnect       = winscard.NewProc("SCardDisconnect")
	scardStatus           = winscard.NewProc("SCardStatusW")
	scardTransmit         = winscard.NewProc("SCardTransmit")
)

// readerState is SCARD_READERSTATEW.
type readerState struct {
	name           *uint16
	_              uintptr // the caller's own
	_              uint32  // the state that the caller knows: none
	event, atrSize uint32
	atr            [36]byte
}

type library struct {
	context, handle uintptr
	protocol        uint32
}

// result takes what a Proc's Call returns.
func result(code, _ uintptr, _ error) error { return errorOf(uint32(code)) }

func establish() (service, error) {
	const userScope = 0
	if err := scardEstablishContext.Find(); err != nil {
		return nil, fmt.Errorf("this system has no PC/SC: %w", err)
	}
	l := new(library)
	switch err := result(scardEstablishContext.Call(userScope, 0, 0, uintptr(unsafe.Pointer(&l.context)))); {
	case errors.Is(err, noService):
		return nil, errors.New("the Smart Card service is not running; Windows starts it when a reader is plugged in")
	case err != nil:
		return nil, err
	}
	return l, nil
}

func (l *library) readers() (readers []Reader, err error) {
	names, size := make([]uint16, namesRoom), uint32(namesRoom)
	err = result(scardListReaders.Call(l.context, 0, uintptr(unsafe.Pointer(&names[0])), uintptr(unsafe.Pointer(&size))))
	if err != nil {
		return nil, unlessNoReaders(err)
	}
	for _, name := range strings.FieldsFunc(string(utf16.Decode(names[:min(size, namesRoom)])), isNUL) {
		state := readerState{name: windows.StringToUTF16Ptr(name)}
		if err := result(scardGetStatusChange.Call(l.context, 0, uintptr(unsafe.Pointer(&state)), 1)); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		readers = append(readers, readerOf(name, state.event, state.atr[:], state.atrSize))
	}
	return readers, nil
}

func (l *library) connect(name string) error {
	return result(scardConnect.Call(l.context, uintptr(unsafe.Pointer(windows.StringToUTF16Ptr(name))),
		uintptr(reader.Exclusive), uintptr(eitherProtocol), uintptr(unsafe.Pointer(&l.handle)), uintptr(unsafe.Pointer(&l.protocol))))
}

func (l *library) repower() error {
	return result(scardReconnect.Call(l.handle, uintptr(reader.Exclusive), uintptr(eitherProtocol), uintptr(reader.Unpower),
		uintptr(unsafe.Pointer(&l.protocol))))
}

func (l *library) atr() ([]byte, error) {
	var names [1024]uint16
	var atr [36]byte
	var state, protocol uint32
	namesSize, size := uint32(len(names)), uint32(len(atr))
	err := result(scardStatus.Call(l.handle, uintptr(unsafe.Pointer(&names)), uintptr(unsafe.Pointer(&namesSize)),
		uintptr(unsafe.Pointer(&state)), uintptr(unsafe.Pointer(&protocol)), uintptr(unsafe.Pointer(&atr)), uintptr(unsafe.Pointer(&size))))
	return filled(atr[:], size), err
}

func (l *library) transmit(apdu []byte) ([]byte, error) {
	pci, answer, size := pciOf(l.protocol), make([]byte, maxAnswer), uint32(maxAnswer)
	err := result(scardTransmit.Call(l.handle, uintptr(unsafe.Pointer(&pci)), uintptr(unsafe.Pointer(unsafe.SliceData(apdu))), uintptr(len(apdu)),
		0, uintptr(unsafe.Pointer(&answer[0])), uintptr(unsafe.Pointer(&size))))
	return filled(answer, size), err
}

func (l *library) disconnect() { _ = result(scardDisconnect.Call(l.handle, uintptr(reader.Reset))) }

func (l *library) release() { _ = result(scardReleaseContext.Call(l.context)) }
