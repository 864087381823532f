package ceremony

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Ceremony makes a key master card, its backup and a working master card from one code value.
//
// Issue the four cards from the profiles key-master (twice), key-auth and
// key-work with the key set of CardKeys, and call Run.
type Ceremony struct {
	// Code is the code value, as Combine returns it.
	Code keys.Key
	// Supplied gives the keys that the card supplier knows too: "kmc", which
	// otherwise is the test key, and any of the cards' own "km-" keys.
	Supplied keys.Set
	// TransportCode is that of the blank PSAMs: 8 bytes, or nil for FF..FF.
	TransportCode []byte
	// TerminalKey is the terminals' initial key (4.1.7), or zero for none.
	TerminalKey keys.Key
}

// CardKeys returns Supplied with the key cards' own master keys. Those not
// supplied come from the code value, so that only this ceremony's
// authentication card opens its master cards. No card generates their types.
func (c Ceremony) CardKeys() (keys.Set, error) {
	if err := c.check(); err != nil {
		return keys.Set{}, err
	}
	set := c.Supplied
	for _, role := range []Role{Master, Auth, Working} {
		kind := keycardwire.Kinds[role]
		for _, master := range kind.Masters {
			if slices.Contains(set.Given(), master.Name) {
				continue
			}
			// The role's code as the index keeps the two operator's keys apart.
			derived := keycardwire.Generate(c.Code.Value, Attributes{Type: master.Type, Version: 1, Index: kind.Code})
			var err error
			if set, err = set.With(master.Name, derived.Value); err != nil {
				return keys.Set{}, err
			}
		}
	}
	return set, nil
}

// HostKeys returns CardKeys with the application keys that the cards generate,
// computed without a card: the key set of the issuer's host.
func (c Ceremony) HostKeys() (keys.Set, error) {
	set, err := c.CardKeys()
	if err != nil {
		return keys.Set{}, err
	}
	for _, key := range keycardwire.ApplicationKeys {
		if set, err = set.With(key.Name, keycardwire.Generate(c.Code.Value, key.Attributes).Value); err != nil {
			return keys.Set{}, err
		}
	}
	return set.With(keycardwire.KMC, c.kmc().Value)
}

func (c Ceremony) kmc() keys.Key { return c.Supplied.Key(keycardwire.KMC, keys.TripleDES) }

func (c Ceremony) check() error {
	if err := checkCode(c.Code); err != nil {
		return err
	}
	if n := len(c.TransportCode); n != 0 && n != len(keycardwire.DefaultTransportCode) {
		return fmt.Errorf("the transport code is %d hex digits, want 16", 2*n)
	}
	for _, key := range keycardwire.ApplicationKeys {
		if slices.Contains(c.Supplied.Given(), key.Name) &&
			!bytes.Equal(c.Supplied.Key(key.Name, keys.TripleDES).Value, keycardwire.Generate(c.Code.Value, key.Attributes).Value) {
			return fmt.Errorf("the key set gives the key %s, but a ceremony generates it, and these components give another", key.Name)
		}
	}
	if c.TerminalKey.IsZero() {
		return nil
	}
	return checkKey("the terminals' initial key", c.TerminalKey)
}

// Card is a key card with its application PIN.
type Card struct {
	iso7816.Transmitter
	PIN PIN
}

// Cards are the four cards of a ceremony.
type Cards struct{ Master, Auth, Backup, Working Card }

// Run generates the application keys on the master card and its backup, imports
// the transport keys, and copies all to the working card. In clear pass the
// PINs, the code value to each master card, and each transport key to the
// authentication card. After an interruption it can be run again.
func (c Ceremony) Run(cards Cards) error {
	if err := c.check(); err != nil {
		return err
	}
	if err := cards.unlock(); err != nil {
		return err
	}
	var generated []Attributes
	for _, key := range keycardwire.ApplicationKeys {
		generated = append(generated, key.Attributes)
	}
	generated = append(generated, keycardwire.TerminalKey.Attributes)
	if err := Generate(cards.Master, c.Code, generated...); err != nil {
		return fmt.Errorf("master card: %w", err)
	}
	// Under an authentication card's rights a master card imports no application key, so the backup makes its own.
	if err := Generate(cards.Backup, c.Code, generated...); err != nil {
		return fmt.Errorf("backup card: %w", err)
	}
	imported, err := c.importInitialKeys(cards)
	if err != nil {
		return err
	}
	for _, key := range slices.Concat(generated, imported) {
		if err := cards.compareAndCopy(key.Ref()); err != nil {
			return fmt.Errorf("key %s: %w", keycardwire.NameOf(key.Ref()), err)
		}
	}
	return nil
}

// unlock checks every card's role before it presents any PIN, since swapped cards would lose tries.
func (c Cards) unlock() error {
	seats := []struct {
		name string
		card Card
		role Role
	}{{"master", c.Master, Master}, {"authentication", c.Auth, Auth}, {"backup", c.Backup, Master}, {"working", c.Working, Working}}
	for _, seat := range seats {
		if seat.card.Transmitter == nil {
			return fmt.Errorf("the %s card is missing", seat.name)
		}
		role, err := RoleOf(seat.card)
		if err == nil && role != seat.role {
			err = wrongRole(role, seat.role)
		}
		if err != nil {
			return fmt.Errorf("%s card: %w", seat.name, err)
		}
	}
	for _, seat := range seats {
		if err := VerifyPIN(seat.card, ApplicationPIN, seat.card.PIN); err != nil {
			return fmt.Errorf("%s card: %w", seat.name, err)
		}
	}
	for _, seat := range seats {
		if seat.role != Master {
			continue
		}
		if err := Authenticate(seat.card, c.Auth); err != nil {
			return fmt.Errorf("%s card: %w", seat.name, err)
		}
	}
	return nil
}

func (c Ceremony) importInitialKeys(cards Cards) ([]Attributes, error) {
	code := c.TransportCode
	if len(code) == 0 {
		code = []byte(keycardwire.DefaultTransportCode)
	}
	var imported []Attributes
	for _, initial := range []struct {
		keycardwire.Named
		key keys.Key
	}{{keycardwire.PSAMTransportKey, keycardwire.Key(bytes.Repeat(code, 2))}, {keycardwire.KMCTransport, c.kmc()}, {keycardwire.InitialKey, c.TerminalKey}} {
		if initial.key.IsZero() {
			continue
		}
		if err := ImportInitialKey(cards.Master, cards.Auth, initial.Attributes, initial.key); err != nil {
			return nil, fmt.Errorf("key %s: %w", initial.Name, err)
		}
		if err := copyUnder(MasterCardKey, cards.Master, cards.Backup, initial.Attributes.Ref()); err != nil {
			return nil, fmt.Errorf("key %s: backup card: %w", initial.Name, err)
		}
		imported = append(imported, initial.Attributes)
	}
	return imported, nil
}

// compareAndCopy copies a key to the working card, once the backup has made the
// same key block as the master card: that shows that it can take its place.
func (c Cards) compareAndCopy(key Ref) error {
	cmd, under := importCommand(WorkingCardKey), keycardwire.MasterRef(WorkingCardKey)
	random, err := challenge(c.Working, basicClass)
	if err != nil {
		return fmt.Errorf("working card: %w", err)
	}
	if cmd.Data, err = copyExport(c.Master, 0x00, cmd.Header(), under, key, random); err != nil {
		return fmt.Errorf("master card: %w", err)
	}
	spare, err := copyExport(c.Backup, 0x00, cmd.Header(), under, key, random)
	if err != nil {
		return fmt.Errorf("backup card: %w", err)
	}
	if !bytes.Equal(spare, cmd.Data) {
		return errors.New("the backup card's copy differs from the master card's: they must hold the same key km-work")
	}
	if err := do(c.Working, "IMPORT KEY", cmd); err != nil {
		return fmt.Errorf("working card: %w", err)
	}
	return nil
}
