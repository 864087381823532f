// Package port is the reader port: a small protocol over TCP by which programs without PC/SC, and our
// winscard.dll, reach the readers. docs/port.md defines it. Users copy the clients into their own programs,
// so no byte of a released version may change: a later version only adds calls.
package port

import (
	"encoding/binary"
	"errors"
	"io"
)

// Variable is the environment variable that gives clients the port's address.
const Variable = "SOFTCOS_READERS"

const (
	// magic ends a line, so that an HTTP server that is dialled by mistake refuses at once.
	magic      = "softcos\n"
	version    = 1
	headerSize = 8
	maxBody    = 128 << 10
	maxToken   = 4 << 10
	forever    = 0xFFFFFFFF
)

type call uint16

const (
	callHello call = iota
	callWait
	callReset
	callUID
	callTransmit
	callReason
)

// result is 0, one of those below, or a PC/SC code for a PC/SC call.
type result int32

const (
	resultNoCard  result = -1
	resultDenied  result = -2
	resultTimeout result = -4
	resultBadCall result = -5
)

var be = binary.BigEndian

var errTooLong = errors.New("a frame is longer than the reader port allows")

type request struct {
	call   call
	reader uint16
	body   []byte
}

type reply struct {
	result result
	body   []byte
}

// A frame is a word, its body's length, and the body.
func appendFrame(to []byte, word uint32, body []byte) []byte {
	return append(be.AppendUint32(be.AppendUint32(to, word), uint32(len(body))), body...)
}

func readFrame(in io.Reader, limit uint32) (word uint32, body []byte, err error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return 0, nil, err
	}
	length := be.Uint32(header[4:])
	if length > limit {
		return 0, nil, errTooLong
	}
	body = make([]byte, length)
	_, err = io.ReadFull(in, body)
	return be.Uint32(header[:]), body, err
}

func readRequest(in io.Reader, limit uint32) (request, error) {
	word, body, err := readFrame(in, limit)
	return request{call(word >> 16), uint16(word), body}, err
}
