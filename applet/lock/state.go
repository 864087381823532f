package lock

import (
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/text/value"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// state is the card's image.
type state struct {
	LifeCycle      value.Byte   `json:"life_cycle"`
	AID            iso7816.Hex  `json:"aid"`
	CertificateTag iso7816.Tag  `json:"certificate_tag"`
	CID            lockwire.CID `json:"cid"`
	Label          iso7816.Hex  `json:"label"`
	IssuedLabel    iso7816.Hex  `json:"issued_label"` // what erasing restores
	Cipher         keys.Suite   `json:"cipher"`       // of a CTK that comes without a header
	NeedsCCK       bool         `json:"needs_cck"`
	KeyPairs       []keyPair    `json:"key_pairs,omitempty"` // once certified, the first is the default
	Keys           keyList      `json:"keys,omitempty"`
	Buffer         iso7816.Hex  `json:"buffer"`

	Defect lockwire.Defect `json:"defect,omitzero"`
}

type keyPair struct {
	Index lockcert.Index `json:"algorithm"`
	lockcert.Secret
	Certificate *lockcert.Certificate `json:"certificate,omitempty"` // nil in state 01
}

type storedKey struct {
	Record lockwire.Key `json:"record"`
	// Failures counts wrong tries in a row. At lockwire.MaxTries the key is locked for good.
	Failures uint8 `json:"failures,omitzero"`
}

func (k *storedKey) triesLeft() int { return lockwire.MaxTries - int(k.Failures) }

func (k *storedKey) locked() bool { return k.triesLeft() == 0 }

// keyList starts with the CCK, once the card has one.
type keyList []storedKey

func (l keyList) find(kind lockwire.Kind, id byte) *storedKey {
	for i := range l {
		if l[i].Record.Kind() == kind && l[i].Record.ID() == id {
			return &l[i]
		}
	}
	return nil
}

// with returns a copy in which each record has replaced its like, with all its tries, or is added.
func (l keyList) with(records ...lockwire.Key) keyList {
	l = slices.Clone(l)
	for _, record := range records {
		if old := l.find(record.Kind(), record.ID()); old != nil {
			*old = storedKey{Record: record}
		} else {
			l = append(l, storedKey{Record: record})
		}
	}
	return l
}

// workingKeys leaves out the EAKs and IAKs of a card in state 03, which older images can hold.
func (s *state) workingKeys() keyList {
	if s.LifeCycle == lockwire.Unauthorized && s.Defect != lockwire.UnfinishedAuthorization {
		return s.Keys[:1]
	}
	return s.Keys
}

// keyPair returns the pair that a command's P1 names, or nil. Index 00 names the default.
func (s *state) keyPair(index lockcert.Index) *keyPair {
	for i, pair := range s.KeyPairs {
		if pair.Index == index || (index == 0 && pair.Certificate != nil) {
			return &s.KeyPairs[i]
		}
	}
	return nil
}

func (s *state) fci() lockwire.FCI {
	pair := s.keyPair(0)
	return lockwire.FCI{AID: s.AID, CID: s.CID, Label: s.Label, Flags: lockwire.Flags{
		LifeCycle: byte(s.LifeCycle), Suite: s.Cipher, SM2: pair != nil && pair.Index == lockcert.SM2, NeedsCCK: s.NeedsCCK,
	}}
}

func (s *state) validate() error {
	switch {
	case s.LifeCycle != lockwire.Blank && s.LifeCycle != lockwire.Unauthorized && s.LifeCycle != lockwire.InUse:
		return fmt.Errorf("the life cycle is %v, want 01, 03 or 07", s.LifeCycle)
	case s.CertificateTag != lockwire.TagCertificate && s.CertificateTag != lockwire.TagCertificateEMV:
		return fmt.Errorf("the certificate's tag is %v, want 82 or 9F46", s.CertificateTag)
	case s.Cipher != keys.AES && s.Cipher != keys.SM4:
		return fmt.Errorf("the cipher is %q, want aes or sm4", s.Cipher)
	case s.Defect != "" && !s.Defect.ActedByCard():
		return fmt.Errorf("%q is not a defect that a card acts out", s.Defect)
	case len(s.Buffer) != lockwire.BufferSize:
		return fmt.Errorf("the buffer is %d bytes, want %d", len(s.Buffer), lockwire.BufferSize)
	}
	return errors.Join(lockwire.CheckAID(s.AID), lockwire.CheckLabel(s.Label), lockwire.CheckLabel(s.IssuedLabel), s.validateKeys(), s.validatePairs())
}

func (s *state) validateKeys() error {
	if hasCCK := len(s.Keys) > 0 && s.Keys[0].Record.Kind() == lockwire.CCK; s.LifeCycle != lockwire.Blank && !hasCCK {
		return errors.New("the first key is not the CCK")
	}
	if len(s.Keys) > 1+lockwire.MaxKeys || (s.LifeCycle == lockwire.Blank && len(s.Keys) > 0) {
		return fmt.Errorf("a card in state %v cannot hold %d keys", s.LifeCycle, len(s.Keys))
	}
	for i, key := range s.Keys {
		switch {
		case key.Record == lockwire.Key{}:
			return fmt.Errorf("key %d has no record", i+1)
		case s.Keys.find(key.Record.Kind(), key.Record.ID()) != &s.Keys[i]:
			return fmt.Errorf("%v is there twice", key.Record)
		case key.triesLeft() < 0:
			return fmt.Errorf("%v has %d failures, more than %d", key.Record, key.Failures, lockwire.MaxTries)
		}
	}
	return nil
}

func (s *state) validatePairs() error {
	issued := s.LifeCycle != lockwire.Blank
	if issued && len(s.KeyPairs) == 0 {
		return errors.New("the card has no key pair")
	}
	for i, pair := range s.KeyPairs {
		switch {
		case !pair.Index.Valid():
			return fmt.Errorf("key pair %d has no algorithm", i+1)
		case s.keyPair(pair.Index) != &s.KeyPairs[i]:
			return fmt.Errorf("there are two %v key pairs", pair.Index)
		case issued != (pair.Certificate != nil):
			return fmt.Errorf("the %v key pair must have a certificate in states 03 and 07, and none in 01", pair.Index)
		case issued:
			if err := pair.Index.CheckSizes(*pair.Certificate); err != nil {
				return err
			}
		}
	}
	return nil
}
