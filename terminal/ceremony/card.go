// Package ceremony is the other side of the key cards: the flows of the key
// management card specification, 4.1.1 to 4.1.8, and the key ceremony that is
// made of them. It reaches a card only by Transmit.
//
// Start with Ceremony. For a single flow, open the cards with VerifyPIN (4.1.1)
// and Authenticate (4.1.2) first: both last until a card is reset.
// A refusal by a card is an *iso7816.StatusError within the error returned.
package ceremony

import (
	"errors"
	"fmt"
	"slices"

	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
)

// Role is one of the three kinds of key card. It is a string.
type Role = keycardwire.Role

// The roles.
const (
	Master  = keycardwire.Master
	Auth    = keycardwire.Auth
	Working = keycardwire.Working
)

// KeyType is the byte that tells what a key is for. 00 to DF are the enterprise's own.
type KeyType = keycardwire.KeyType

// The types that have a fixed meaning.
const (
	TerminalApplicationKey = keycardwire.TerminalApplicationKey // D0
	TerminalInitialKey     = keycardwire.TerminalInitialKey     // E0
	TransportKey           = keycardwire.TransportKey           // E1: of a blank PSAM or user card
	AuthCardKey            = keycardwire.AuthCardKey            // F0: the authentication card's top key
	OperatorKey            = keycardwire.OperatorKey            // F1: the other cards' top key
	MasterCardKey          = keycardwire.MasterCardKey          // F2
	WorkingCardKey         = keycardwire.WorkingCardKey         // F3
)

// Ref names a key by its Version, Index and Type.
type Ref = keycardwire.Ref

// Attributes is all that a card knows of a key but its value: Type, Version,
// Index, Algorithm, Transfer, Levels, Usage, Status (AA for a usable key), and
// Uses, which counts down if Limited is set. As text it is the card's 11 bytes in hex.
type Attributes = keycardwire.Attributes

// Named returns the attributes that softcos gives the key of that name: an
// application key of the key set, "kmc", "psam-transport", "terminal-application"
// or "terminal-initial".
func Named(name string) (Attributes, bool) {
	if i := slices.IndexFunc(keycardwire.Names, func(key keycardwire.Named) bool { return key.Name == name }); i >= 0 {
		return keycardwire.Names[i].Attributes, true
	}
	return Attributes{}, false
}

const (
	basicClass       = 0xF0
	proprietaryClass = 0x80
	anyLength        = -1
)

// send is iso7816.Send for an answer of a known size, with this specification's reading of a status word.
func send(card iso7816.Transmitter, name string, cmd iso7816.Command, size int) ([]byte, error) {
	if len(cmd.Data) > 255 {
		return nil, fmt.Errorf("%s: the request is %d bytes, and a command holds 255", name, len(cmd.Data))
	}
	answer, err := iso7816.Send(card, name, cmd)
	if refusal, ok := errors.AsType[*iso7816.StatusError](err); ok && refusal.Reason == "" {
		if reason := meaning(cmd.INS, refusal.Status); reason != "" {
			return nil, fmt.Errorf("%s: %w", name, &iso7816.StatusError{Status: refusal.Status, Reason: reason})
		}
	}
	if err == nil && size != anyLength && len(answer) != size {
		return nil, fmt.Errorf("%s: the answer is %d bytes, want %d", name, len(answer), size)
	}
	return answer, err
}

// do sends a command that has no answer.
func do(card iso7816.Transmitter, name string, cmd iso7816.Command) error {
	_, err := send(card, name, cmd, 0)
	return err
}

func meaning(ins byte, status iso7816.Status) string {
	isPIN, tries := ins == iso7816.InsVerify || ins == keycardwire.InsChangePIN, status.SW2()&0x0F
	switch {
	case isPIN && status == iso7816.ConditionsNotMet:
		return "the PIN is blocked"
	case isPIN && status == iso7816.TriesLeft(int(tries)):
		return fmt.Sprintf("wrong PIN, tries left: %d", tries)
	case status&0xFFF0 == iso7816.AuthenticationFailed:
		return fmt.Sprintf("the cryptogram was made with another key than the card's, tries left: %d", tries)
	}
	return meanings[status]
}

var meanings = map[iso7816.Status]string{
	keycardwire.WrongLevels:          "the key's attributes do not allow that number of factors",
	keycardwire.NoProtectingKey:      "the card lacks the protecting key",
	keycardwire.KeyNotFound:          "the card lacks the key, or does not take its type",
	keycardwire.NoUnwrappingKey:      "the card lacks the key that unwraps the command",
	keycardwire.NoSuchKey:            "the card lacks the key",
	keycardwire.KeyNotUsable:         "a key is disabled, has no uses left, or may only be exported",
	keycardwire.ServiceConditionsBad: "the PIN is not verified, or the number of factors is not allowed",
}

// challenge gets 4 random bytes, in the class that the card takes.
func challenge(card iso7816.Transmitter, class byte) ([]byte, error) {
	return send(card, "GET CHALLENGE", iso7816.Command{CLA: class, INS: iso7816.InsGetChallenge, Le: keycardwire.RandomSize}, keycardwire.RandomSize)
}

func selectApplication(card iso7816.Transmitter, aid []byte) (keycardwire.FCI, error) {
	if len(aid) == 0 {
		aid = []byte(keycardwire.DefaultAID)
	}
	answer, err := send(card, "SELECT", iso7816.Command{CLA: basicClass, INS: iso7816.InsSelect, P1: 0x04, Data: aid, Le: 256}, anyLength)
	if err != nil {
		return keycardwire.FCI{}, err
	}
	return keycardwire.ParseFCI(answer)
}

// RoleOf tells which key card it is, by its FCI (1.1.6). A card with an AID of
// its own is told by its master keys.
func RoleOf(card iso7816.Transmitter) (Role, error) {
	fci, err := selectApplication(card, nil)
	if iso7816.StatusOf(err) != iso7816.FileNotFound {
		return fci.Role, err
	}
	held, err := ListKeys(card)
	if err != nil {
		return "", err
	}
	holds := func(t KeyType) bool { return slices.ContainsFunc(held, func(a Attributes) bool { return a.Type == t }) }
	switch {
	case holds(AuthCardKey):
		return Auth, nil
	case holds(MasterCardKey):
		return Master, nil
	case holds(WorkingCardKey):
		return Working, nil
	}
	return "", errors.New("the card holds none of a key card's master keys")
}

// ListKeys reads the attributes of every key on a card. It needs no PIN (1.2.1).
func ListKeys(card iso7816.Transmitter) ([]Attributes, error) {
	var held []Attributes
	for number := 1; number <= keycardwire.MaxRecords; number++ {
		cmd := iso7816.Command{INS: keycardwire.InsReadKeyInfo, P1: byte(number), Le: keycardwire.AttributesSize}
		answer, err := send(card, "READ KEYINFO", cmd, keycardwire.AttributesSize)
		if iso7816.StatusOf(err) == iso7816.WrongOffset {
			break
		} else if err != nil {
			return nil, err
		}
		held = append(held, keycardwire.AttributesOf(answer))
	}
	return held, nil
}
