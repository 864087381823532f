package reader

import (
	"errors"
	"fmt"
)

// Code is a PC/SC result other than success. Every error of this package is one.
type Code uint32

// The results. They have these numbers in pcsc-lite and on Windows, except that Windows has 0x80100022 for Unsupported.
const (
	Cancelled          Code = 0x80100002
	InvalidHandle      Code = 0x80100003
	InvalidParameter   Code = 0x80100004
	NoMemory           Code = 0x80100006
	InsufficientBuffer Code = 0x80100008
	UnknownReader      Code = 0x80100009
	Timeout            Code = 0x8010000A
	SharingViolation   Code = 0x8010000B
	NoCard             Code = 0x8010000C
	ProtocolMismatch   Code = 0x8010000F
	InvalidValue       Code = 0x80100011
	NotTransacted      Code = 0x80100016
	ServiceStopped     Code = 0x8010001E
	Unsupported        Code = 0x8010001F
	ResetCard          Code = 0x80100068
	RemovedCard        Code = 0x80100069
)

var meanings = map[Code]string{
	Cancelled:          "the wait was cancelled",
	InvalidHandle:      "the handle or context is not valid",
	InvalidParameter:   "a parameter is not valid",
	NoMemory:           "there are too many handles",
	InsufficientBuffer: "the buffer is too small",
	UnknownReader:      "there is no such reader",
	Timeout:            "the wait timed out",
	SharingViolation:   "another program has the card",
	NoCard:             "there is no card in the reader",
	ProtocolMismatch:   "the card does not use that protocol",
	InvalidValue:       "a value is not valid",
	NotTransacted:      "no transaction has begun",
	ServiceStopped:     "the PC/SC service has stopped",
	Unsupported:        "the reader does not support that",
	ResetCard:          "the card was reset",
	RemovedCard:        "the card was removed",
}

func (c Code) Error() string {
	if meaning, known := meanings[c]; known {
		return fmt.Sprintf("%s (PC/SC %08X)", meaning, uint32(c))
	}
	return fmt.Sprintf("PC/SC error %08X", uint32(c))
}

// CodeOf returns the number of a result: 0 for nil.
func CodeOf(err error) uint32 {
	const internalError = 0x80100001
	if err == nil {
		return 0
	}
	if code, ok := errors.AsType[Code](err); ok {
		return uint32(code)
	}
	return internalError
}
