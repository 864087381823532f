// Package physical reaches the cards in this system's own PC/SC readers: through
// winscard.dll on Windows, the PCSC framework on macOS, and elsewhere pcscd's socket.
package physical

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// service is a context of the system's PC/SC, with at most one connection to a card. A refusal is a reader.Code.
type service interface {
	readers() ([]Reader, error)
	// connect takes a reader's card for this program alone, under T=0 or T=1.
	connect(name string) error
	// repower cuts the card's power, and restores it.
	repower() error
	// atr fails once the card has been removed.
	atr() ([]byte, error)
	transmit(apdu []byte) ([]byte, error)
	// disconnect resets the card, so that no PIN or authentication outlives this program.
	disconnect()
	release()
}

const (
	eitherProtocol = reader.T0 | reader.T1
	maxAnswer      = 1<<16 + 2
)

// Reader is a reader as the system lists it.
type Reader struct {
	Name    string      `json:"name"`
	Present bool        `json:"present"`
	ATR     iso7816.Hex `json:"atr,omitempty"` // empty for a card that is mute
	// Busy means that a program holds the card.
	Busy bool `json:"busy"`
}

// Readers lists the system's readers in its order.
func Readers() ([]Reader, error) {
	system, err := establish()
	if err != nil {
		return nil, err
	}
	defer system.release()
	return system.readers()
}

// choose finds a reader by its number, its name, or a part of its name that no other has.
func choose(readers []Reader, which string) (Reader, error) {
	if len(readers) == 0 {
		return Reader{}, errors.New("this system's PC/SC has no reader")
	}
	if i := slices.IndexFunc(readers, func(r Reader) bool { return r.Name == which }); i >= 0 {
		return readers[i], nil
	}
	part := strings.ToLower(value.Clean(which))
	if part == "" {
		return Reader{}, fmt.Errorf("want a reader's number or name; the readers are:\n%s", listing(readers, readers))
	}
	if n, err := strconv.Atoi(part); err == nil || errors.Is(err, strconv.ErrRange) {
		if n < 0 || n >= len(readers) {
			return Reader{}, fmt.Errorf("no reader has the number %s; the readers are:\n%s", part, listing(readers, readers))
		}
		return readers[n], nil
	}
	fitting := slices.DeleteFunc(slices.Clone(readers), func(r Reader) bool { return !strings.Contains(strings.ToLower(value.Clean(r.Name)), part) })
	switch len(fitting) {
	case 0:
		return Reader{}, fmt.Errorf("no reader has %q in its name; the readers are:\n%s", which, listing(readers, readers))
	case 1:
		return fitting[0], nil
	default:
		return Reader{}, fmt.Errorf("several readers have %q in their names:\n%s", which, listing(readers, fitting))
	}
}

func listing(all, shown []Reader) string {
	var lines []string
	for n, each := range all {
		if slices.ContainsFunc(shown, func(r Reader) bool { return r.Name == each.Name }) {
			lines = append(lines, fmt.Sprintf("  reader:%d  %s", n, each.Name))
		}
	}
	return strings.Join(lines, "\n")
}

// The results that only a real PC/SC gives.
const (
	readerUnavailable reader.Code = 0x80100017
	unsupportedCard   reader.Code = 0x80100065
	muteCard          reader.Code = 0x80100066
	unpoweredCard     reader.Code = 0x80100067
	accessDenied      reader.Code = 0x8010006A
)

var meanings = map[reader.Code]string{
	reader.NotTransacted: "the reader could not complete the exchange",
	readerUnavailable:    "the reader is not available",
	unsupportedCard:      "the reader cannot talk to this card",
	muteCard:             "the card does not answer a reset; it may lie the wrong way round",
	unpoweredCard:        "the card has no power",
	accessDenied:         "the system does not let this user reach its readers",
}

// errorOf turns a PC/SC result into an error.
func errorOf(result uint32) error {
	if result == 0 {
		return nil
	}
	if meaning, known := meanings[reader.Code(result)]; known {
		return fmt.Errorf("%s (PC/SC %08X)", meaning, result)
	}
	return reader.Code(result)
}
