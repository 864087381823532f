package ceremony

import (
	"fmt"
	"slices"

	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// PIN is the eight bytes that a card compares.
type PIN = keycardwire.PIN

// DefaultPIN is each PIN of a card as delivered.
const DefaultPIN = keycardwire.DefaultPIN

// ParsePIN reads 8 characters, which stand for their ASCII codes, or 16 hex digits.
func ParsePIN(text string) (pin PIN, err error) {
	err = pin.UnmarshalText([]byte(text))
	return pin, err
}

// PINID chooses one of a card's three PINs.
type PINID = keycardwire.PINID

// The PINs. The main and the application PIN grant the same rights.
const (
	MainPIN        = keycardwire.MainPIN
	ApplicationPIN = keycardwire.ApplicationPIN
	ExportPIN      = keycardwire.ExportPIN // allows ExportToPlatform
)

func pinCommand(ins byte, id PINID, data []byte) iso7816.Command {
	return iso7816.Command{CLA: basicClass, INS: ins, P2: byte(id), Data: data}
}

// VerifyPIN presents a PIN (4.1.1). Three wrong ones in a row block it.
func VerifyPIN(card iso7816.Transmitter, id PINID, pin PIN) error {
	return do(card, "VERIFY PIN", pinCommand(iso7816.InsVerify, id, pin[:]))
}

// ChangePIN presents a PIN and replaces it.
func ChangePIN(card iso7816.Transmitter, id PINID, old, pin PIN) error {
	return do(card, "CHANGE PIN", pinCommand(keycardwire.InsChangePIN, id, slices.Concat(old[:], pin[:])))
}

// ReloadPIN sets a PIN, blocked or not, after AuthenticateWithKey with the card's top key.
func ReloadPIN(card iso7816.Transmitter, id PINID, pin PIN) error {
	return do(card, "RELOAD PIN", pinCommand(keycardwire.InsReloadPIN, id, pin[:]))
}

// Authenticate unlocks a key master card with its authentication card, whose PIN is verified (4.1.2).
func Authenticate(master, auth iso7816.Transmitter) error {
	random, err := challenge(master, basicClass)
	if err != nil {
		return err
	}
	cryptogram, err := encryptData(auth, random, nil, 8)
	if err != nil {
		return err
	}
	return externalAuthenticate(master, MasterCardKey, cryptogram)
}

// MasterKey is one of a card's own keys, as the operator's security module holds it.
type MasterKey struct {
	Type KeyType // F0 to F3
	Key  keys.Key
}

func (m MasterKey) check() error {
	if !keycardwire.IsMaster(m.Type) {
		return fmt.Errorf("a master key has a type from F0 to F3, not %02X", m.Type)
	}
	return checkKey("the master key", m.Key)
}

func checkKey(name string, key keys.Key) error {
	if key.Suite != keys.TripleDES || len(key.Value) != keycardwire.KeySize {
		return fmt.Errorf("%s must be a 3DES key of 16 bytes: key cards know no other", name)
	}
	return nil
}

// AuthenticateWithKey proves one of a card's master keys to it (1.1.5).
func AuthenticateWithKey(card iso7816.Transmitter, master MasterKey) error {
	if err := master.check(); err != nil {
		return err
	}
	random, err := challenge(card, basicClass)
	if err != nil {
		return err
	}
	return externalAuthenticate(card, master.Type, keycardwire.Cryptogram(master.Key, random))
}

func externalAuthenticate(card iso7816.Transmitter, t KeyType, cryptogram []byte) error {
	p2 := byte(min(t, MasterCardKey) - AuthCardKey) // 02 is F2 on a master card, and F3 on a working card
	return do(card, "EXTERNAL AUTHENTICATE", iso7816.Command{CLA: basicClass, INS: iso7816.InsExternalAuthenticate, P2: p2, Data: cryptogram})
}

// encryptData has the authentication card encipher plain, or with none the challenge, into size bytes.
func encryptData(auth iso7816.Transmitter, random, plain []byte, size int) ([]byte, error) {
	answer, err := send(auth, "ENCRYPT DATA", service(keycardwire.InsEncryptData, random, plain), 1+size)
	if err != nil {
		return nil, err
	}
	return answer[1:], nil
}

func service(ins byte, random, data []byte) iso7816.Command {
	return iso7816.Command{CLA: proprietaryClass, INS: ins, Data: slices.Concat(random, keycardwire.Counted(data))}
}
