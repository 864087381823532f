package keycard

import (
	"bytes"
	"fmt"

	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	maxTries       = 3 // of a PIN (1.1.1), and by our ruling of a master key
	minAID, maxAID = 5, 16
)

type state struct {
	Role         keycardwire.Role `json:"role"`
	AID          iso7816.Hex      `json:"aid"`
	EnterpriseID iso7816.Hex      `json:"enterprise_id"`
	PINs         pins             `json:"pins"`
	Keys         []record         `json:"keys"` // in order of creation
}

type pins struct {
	Main        pin `json:"main"`
	Application pin `json:"application"`
	Export      pin `json:"export"`
}

type pin struct {
	Value iso7816.Hex `json:"value"`
	Tries int         `json:"tries_left"`
}

func (p *pins) byID(id keycardwire.PINID) *pin {
	return [...]*pin{&p.Main, &p.Application, &p.Export}[id-1]
}

type record struct {
	Attributes keycardwire.Attributes `json:"attributes"`
	Value      iso7816.Hex            `json:"value"`
	Tries      int                    `json:"tries_left,omitzero"` // of a master key
}

func newRecord(attributes keycardwire.Attributes, value []byte) record {
	r := record{Attributes: attributes, Value: bytes.Clone(value)}
	if keycardwire.IsMaster(attributes.Type) {
		r.Tries = maxTries
	}
	return r
}

func (r *record) key() keys.Key { return keycardwire.Key(r.Value) }

// find returns the key that ref names, or nil. A master key goes by its type alone.
func (s *state) find(ref keycardwire.Ref) *record {
	for i := range s.Keys {
		if held := &s.Keys[i].Attributes; held.Type == ref.Type && (keycardwire.IsMaster(ref.Type) || held.Ref() == ref) {
			return &s.Keys[i]
		}
	}
	return nil
}

func (s *state) master(t keycardwire.KeyType) *record { return s.find(keycardwire.Ref{Type: t}) }

func (s *state) validate() error {
	kind, ok := keycardwire.Kinds[s.Role]
	switch {
	case !ok:
		return fmt.Errorf("the role %q is not one of master, auth, working", s.Role)
	case len(s.AID) < minAID || len(s.AID) > maxAID:
		return fmt.Errorf("the AID is %d bytes, want %d to %d", len(s.AID), minAID, maxAID)
	case len(s.EnterpriseID) != keycardwire.IDSize:
		return fmt.Errorf("the enterprise ID is %d bytes, want %d", len(s.EnterpriseID), keycardwire.IDSize)
	case len(s.Keys) > keycardwire.MaxRecords:
		return fmt.Errorf("the card holds %d keys, and has room for %d", len(s.Keys), keycardwire.MaxRecords)
	case s.master(kind.Top().Type) == nil:
		return fmt.Errorf("the %s lacks its key of type %02X", kind.Title, kind.Top().Type)
	}
	for _, id := range keycardwire.PINIDs {
		if pin := s.PINs.byID(id); len(pin.Value) != len(keycardwire.PIN{}) || pin.Tries < 0 || pin.Tries > maxTries {
			return fmt.Errorf("the %v PIN has %d bytes and %d tries, want 8 and 0 to %d", id, len(pin.Value), pin.Tries, maxTries)
		}
	}
	for i := range s.Keys {
		if err := s.validateKey(&s.Keys[i]); err != nil {
			return fmt.Errorf("key %d: %w", i+1, err)
		}
	}
	return nil
}

func (s *state) validateKey(key *record) error {
	switch ref := key.Attributes.Ref(); {
	case len(key.Value) != keycardwire.KeySize:
		return fmt.Errorf("its value is %d bytes, want %d", len(key.Value), keycardwire.KeySize)
	case key.Tries < 0 || key.Tries > maxTries:
		return fmt.Errorf("it has %d tries, want 0 to %d", key.Tries, maxTries)
	case !roles[s.Role].holds(ref.Type):
		return fmt.Errorf("the %s holds no key of type %02X", keycardwire.Kinds[s.Role].Title, ref.Type)
	case s.find(ref) != key:
		return fmt.Errorf("an earlier key is also of %v", ref)
	}
	return checkAttributes(key.Attributes)
}

func checkAttributes(a keycardwire.Attributes) error {
	switch {
	case a.Algorithm != 0:
		return fmt.Errorf("the algorithm is %02X, and only 00 (3DES) is defined", a.Algorithm)
	case a.Usage > keycardwire.ExportEitherWay:
		return fmt.Errorf("the usage is %d, want 0 to %d", a.Usage, keycardwire.ExportEitherWay)
	}
	return nil
}
