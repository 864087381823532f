package keycard

import (
	"errors"
	"fmt"
	"sync"

	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
	"github.com/softcos/softcos/terminal/ceremony"
)

// source is a working master card whose PIN is verified. It is safe for concurrent use.
type source struct {
	held []keycardwire.Attributes

	mu   sync.Mutex // under T=0 a command and its GET RESPONSE must not be parted
	card iso7816.Transmitter
}

// OpenSource presents the PIN, as typed, to a working master card, and returns it as a source of keys.
// A PIN of the wrong form, or a card of the wrong kind, costs no try.
func OpenSource(working iso7816.Transmitter, typedPIN string) (issuing.KeySource, error) {
	role, err := ceremony.RoleOf(working)
	if _, refused := errors.AsType[*iso7816.StatusError](err); refused {
		return nil, fmt.Errorf("the card is not a working master card: %w", err)
	}
	switch {
	case err != nil:
		return nil, err
	case role == keycardwire.Master:
		return nil, errors.New("the card is a key master card, which exports keys only beside its authentication card: use the working master card")
	case role == keycardwire.Auth:
		return nil, errors.New("the card is an authentication card, which holds no application keys: use the working master card")
	}
	pin, err := ceremony.ParsePIN(typedPIN)
	if err != nil {
		return nil, err
	}
	if err := ceremony.VerifyPIN(working, keycardwire.ApplicationPIN, pin); err != nil {
		return nil, err
	}
	held, err := ceremony.ListKeys(working)
	if err != nil {
		return nil, err
	}
	return &source{held: held, card: working}, nil
}

func (s *source) Has(name string) bool {
	_, ok := keycardwire.Find(s.held, name)
	return ok
}

func (s *source) Export(request issuing.KeyExport) (iso7816.Command, error) {
	if n := len(request.Challenge); n != keycardwire.RandomSize {
		return iso7816.Command{}, fmt.Errorf("a key card takes a challenge of %d bytes, not %d", keycardwire.RandomSize, n)
	}
	under, err := s.derive(request.Under)
	if err != nil {
		return iso7816.Command{}, err
	}
	key, err := s.derive(request.Key)
	if err != nil {
		return iso7816.Command{}, err
	}
	if !keycardwire.IsEnterprise(key.Key.Type) {
		return iso7816.Command{}, fmt.Errorf("%s is a transport key, which protects other keys and never leaves a working master card: set this key to none", request.Key.Name)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	cmd, err := ceremony.ExportCommand(s.card, ceremony.Export{
		Protection: ceremony.Protection{Command: request.Command, Challenge: [4]byte(request.Challenge), Under: under, Static: true},
		Keys:       []ceremony.ExportedKey{{Derived: key, Header: request.Header}},
	})
	if err != nil {
		return cmd, fmt.Errorf("the working master card does not give the key %s under %s: %w", request.Key.Name, request.Under.Name, err)
	}
	return cmd, nil
}

func (s *source) derive(ref issuing.KeyRef) (ceremony.Derived, error) {
	attributes, ok := keycardwire.Find(s.held, ref.Name)
	if !ok {
		return ceremony.Derived{}, lacking(ref.Name)
	}
	if fewest, most := keycardwire.FactorRange(attributes); len(ref.Factors) < fewest || len(ref.Factors) > most {
		return ceremony.Derived{}, fmt.Errorf("the working master card diversifies the key %s by %d to %d factors, and the profile gives it %d", ref.Name, fewest, most, len(ref.Factors))
	}
	return ceremony.Derived{Key: attributes.Ref(), Factors: ref.Factors}, nil
}

// lacking says what to add to a working master card that has no key of that name.
func lacking(name string) error {
	setting := "keys." + name + "=HEX"
	if name == keycardwire.PSAMTransport {
		setting = fmt.Sprintf("transport-code=%X (or your blank PSAMs' own code)", keycardwire.DefaultTransportCode)
	}
	return fmt.Errorf("the working master card has no key %s: issue it again from key-work with --set %s, or with --set all-keys=true, which adds every key that was not given, at its test value", name, setting)
}
