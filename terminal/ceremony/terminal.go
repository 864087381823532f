package ceremony

import (
	"bytes"
	cryptorand "crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"

	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Terminal is a terminal that has only its initial key.
type Terminal struct {
	InitialKey keys.Key
	// Index and Version name the sub-application's key, and diversify it.
	Index, Version byte
	Header         []byte    // what the terminal stores before the key; may be empty
	AID            []byte    // the working card's; nil for the default
	Random         io.Reader // nil for crypto/rand
}

// TerminalKey is what a terminal takes from a working master card.
type TerminalKey struct {
	Key          keys.Key
	EnterpriseID [6]byte
}

// Load takes the terminal's application key and the enterprise ID from a
// working master card, and checks the card's MAC on each (4.1.7).
func (t Terminal) Load(working iso7816.Transmitter) (TerminalKey, error) {
	if err := checkKey("the terminal's initial key", t.InitialKey); err != nil {
		return TerminalKey{}, err
	}
	fci, err := selectApplication(working, t.AID)
	if err != nil {
		return TerminalKey{}, err
	}
	if fci.Role != Working {
		return TerminalKey{}, wrongRole(fci.Role, Working)
	}
	request := slices.Concat([]byte{t.Index, t.Version, 0x80, 0, 0, 0, 0, 0}, keycardwire.Counted(t.Header))
	wrappedSize := (len(t.Header)+keycardwire.KeySize)/8*8 + 8
	answer, guard, err := t.exchange(working, "EXPORT KEY", t.InitialKey, fci.Random, request, 1+wrappedSize)
	if err != nil {
		return TerminalKey{}, err
	}
	plain, err := guard.Key.Unwrap(answer[1:])
	value, hasHeader := bytes.CutPrefix(plain, t.Header)
	if err != nil || !hasHeader || len(value) != keycardwire.KeySize {
		return TerminalKey{}, errors.New("EXPORT KEY: the answer does not decipher to the header and a key")
	}
	id, _, err := t.exchange(working, "EXPORT DATA", keycardwire.Key(value), fci.Random, nil, keycardwire.IDSize)
	if err != nil {
		return TerminalKey{}, err
	}
	return TerminalKey{Key: keycardwire.Key(value), EnterpriseID: [6]byte(id)}, nil
}

// exchange sends a fresh random, the request and a MAC, and returns the size bytes that the card's MAC covers.
func (t Terminal) exchange(working iso7816.Transmitter, name string, key keys.Key, cardRandom, request []byte, size int) ([]byte, keycardwire.Guard, error) {
	source, random := t.Random, make([]byte, keycardwire.RandomSize)
	if source == nil {
		source = cryptorand.Reader
	}
	if _, err := io.ReadFull(source, random); err != nil {
		return nil, keycardwire.Guard{}, fmt.Errorf("%s: the terminal's random: %w", name, err)
	}
	guard, data := keycardwire.Terminal.Guard(key, slices.Concat(random, cardRandom)), slices.Concat(random, request)
	cmd := iso7816.Command{CLA: proprietaryClass, INS: keycardwire.InsExportToTerminal, Data: append(data, guard.MAC(data)...)}
	answer, err := send(working, name, cmd, size+keycardwire.MACSize)
	if iso7816.StatusOf(err) == iso7816.SecurityNotSatisfied {
		return nil, guard, fmt.Errorf("%w: the card refused the terminal's MAC, made under the %v", err, key)
	} else if err != nil {
		return nil, guard, err
	}
	if got, want := answer[size:], guard.MAC(answer[:size]); !bytes.Equal(got, want) {
		return nil, guard, fmt.Errorf("%s: the card's MAC is %X, want %X", name, got, want)
	}
	return answer[:size], guard, nil
}

func wrongRole(got, want Role) error {
	return fmt.Errorf("the card is the %s, not the %s", keycardwire.Kinds[got].Title, keycardwire.Kinds[want].Title)
}
