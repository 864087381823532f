package physical

import (
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/softcos/softcos/internal/reader"
)

// framework is the calls of PCSC.framework, whose handles, lengths and results have 32 bits on every processor.
type framework struct {
	establishContext func(scope uint32, _, _ uintptr, context *uint32) uint32
	releaseContext   func(context uint32) uint32
	listReaders      func(context uint32, groups uintptr, names *byte, size *uint32) uint32
	getStatusChange  func(context, timeout uint32, states *byte, count uint32) uint32
	connect          func(context uint32, name string, mode, protocols uint32, handle, protocol *uint32) uint32
	reconnect        func(handle, mode, protocols, disposition uint32, protocol *uint32) uint32
	disconnect       func(handle, disposition uint32) uint32
	status           func(handle uint32, names *byte, namesSize, state, protocol *uint32, atr *byte, atrSize *uint32) uint32
	transmit         func(handle uint32, send *pci, apdu *byte, length uint32, receive *pci, answer *byte, size *uint32) uint32
}

var load = sync.OnceValues(func() (*framework, error) {
	opened, err := purego.Dlopen("/System/Library/Frameworks/PCSC.framework/PCSC", purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return nil, fmt.Errorf("this system has no PC/SC: %w", err)
	}
	f := new(framework)
	purego.RegisterLibFunc(&f.establishContext, opened, "SCardEstablishContext")
	purego.RegisterLibFunc(&f.releaseContext, opened, "SCardReleaseContext")
	purego.RegisterLibFunc(&f.listReaders, opened, "SCardListReaders")
	purego.RegisterLibFunc(&f.getStatusChange, opened, "SCardGetStatusChange")
	purego.RegisterLibFunc(&f.connect, opened, "SCardConnect")
	purego.RegisterLibFunc(&f.reconnect, opened, "SCardReconnect")
	purego.RegisterLibFunc(&f.disconnect, opened, "SCardDisconnect")
	purego.RegisterLibFunc(&f.status, opened, "SCardStatus")
	purego.RegisterLibFunc(&f.transmit, opened, "SCardTransmit")
	return f, nil
})

type library struct {
	scard                     *framework
	context, handle, protocol uint32
}

func establish() (service, error) {
	const systemScope = 2
	scard, err := load()
	if err != nil {
		return nil, err
	}
	l := &library{scard: scard}
	switch err := errorOf(scard.establishContext(systemScope, 0, 0, &l.context)); {
	case errors.Is(err, noService):
		return nil, errors.New("this system's PC/SC service is not running")
	case err != nil:
		return nil, err
	}
	return l, nil
}

func (l *library) readers() (readers []Reader, err error) {
	names, size := make([]byte, namesRoom), uint32(namesRoom)
	if err := errorOf(l.scard.listReaders(l.context, 0, &names[0], &size)); err != nil {
		return nil, unlessNoReaders(err)
	}
	for _, name := range strings.FieldsFunc(string(filled(names, size)), isNUL) {
		listed, err := l.state(name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		readers = append(readers, listed)
	}
	return readers, nil
}

// state lays SCARD_READERSTATE out by hand, since it is packed.
func (l *library) state(name string) (Reader, error) {
	const eventAt, atrSizeAt, atrAt, size = 20, 24, 28, 61
	state, text, order := make([]byte, size), append([]byte(name), 0), binary.NativeEndian
	var pinned runtime.Pinner
	pinned.Pin(&text[0])
	defer pinned.Unpin()
	order.PutUint64(state, uint64(uintptr(unsafe.Pointer(&text[0]))))
	err := errorOf(l.scard.getStatusChange(l.context, 0, &state[0], 1))
	return readerOf(name, order.Uint32(state[eventAt:]), state[atrAt:], order.Uint32(state[atrSizeAt:])), err
}

func (l *library) connect(name string) error {
	return errorOf(l.scard.connect(l.context, name, uint32(reader.Exclusive), uint32(eitherProtocol), &l.handle, &l.protocol))
}

func (l *library) repower() error {
	return errorOf(l.scard.reconnect(l.handle, uint32(reader.Exclusive), uint32(eitherProtocol), uint32(reader.Unpower), &l.protocol))
}

func (l *library) atr() ([]byte, error) {
	var state, protocol uint32
	names, atr := make([]byte, 1024), make([]byte, 33)
	namesSize, size := uint32(len(names)), uint32(len(atr))
	err := errorOf(l.scard.status(l.handle, &names[0], &namesSize, &state, &protocol, &atr[0], &size))
	return filled(atr, size), err
}

func (l *library) transmit(apdu []byte) ([]byte, error) {
	send, receive, answer, size := pciOf(l.protocol), pciOf(l.protocol), make([]byte, maxAnswer), uint32(maxAnswer)
	err := errorOf(l.scard.transmit(l.handle, &send, unsafe.SliceData(apdu), uint32(len(apdu)), &receive, &answer[0], &size))
	return filled(answer, size), err
}

func (l *library) disconnect() { l.scard.disconnect(l.handle, uint32(reader.Reset)) }

func (l *library) release() { l.scard.releaseContext(l.context) }
