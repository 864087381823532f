package lock

import (
	"bytes"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
)

// 6.6 gives no commands for pre-personalization, so the two in this file are our own.

const maxIssuanceSize = 4096

// parts is the data of PRE-PERSONALIZE, as far as it has come.
type parts struct {
	count int
	data  []byte
}

func (a *applet) wantBlank() error {
	if a.state.LifeCycle == lockwire.Blank {
		return nil
	}
	return iso7816.Refuse(iso7816.ConditionsNotMet, clause.Lock+"6.6", "the card is in state %v: it has been pre-personalized, which happens once", a.state.LifeCycle)
}

// generateKeyPair (80 47) makes the pair of one CA index, and gives its public key.
func (a *applet) generateKeyPair(cmd iso7816.Command) ([]byte, error) {
	if err := a.wantBlank(); err != nil {
		return nil, err
	}
	if err := chip.WantP1P2(cmd, clause.Ruling, 0x0100, 0x0200, 0x0400, 0x0800); err != nil {
		return nil, err
	}
	if err := chip.WantData(cmd, clause.Ruling, "", 0); err != nil {
		return nil, err
	}
	index := lockcert.Index(cmd.P1)
	pair, err := index.Generate(a.chip)
	if err != nil {
		return nil, err
	}
	if old := a.state.keyPair(index); old != nil {
		old.Secret = pair.Secret()
	} else {
		a.state.KeyPairs = append(a.state.KeyPairs, keyPair{Index: index, Secret: pair.Secret()})
	}
	a.ready[index] = pair
	return pair.Public().Template(), nil
}

// prePersonalize (80 E2) gathers parts, and with the last stores them all. A refusal drops them.
func (a *applet) prePersonalize(cmd iso7816.Command) ([]byte, error) {
	received := a.issuance
	if a.issuance = (parts{}); cmd.P2 == 0 {
		received = parts{}
	}
	if err := a.wantBlank(); err != nil {
		return nil, err
	}
	switch n := len(received.data) + len(cmd.Data); {
	case cmd.P1&^lockwire.Last != 0:
		return nil, iso7816.Refuse(iso7816.WrongP1P2, clause.Ruling, "P1 is %02X, want 00, or 80 for the last part", cmd.P1)
	case int(cmd.P2) != received.count:
		return nil, iso7816.Refuse(iso7816.WrongP1P2, clause.Ruling, "the part's number is %02X, want %02X", cmd.P2, received.count)
	case n > maxIssuanceSize:
		return nil, iso7816.Refuse(iso7816.WrongData, clause.Ruling, "the parts are %d bytes in all, more than %d", n, maxIssuanceSize)
	}
	received = parts{count: received.count + 1, data: append(received.data, cmd.Data...)}
	if cmd.P1 != lockwire.Last {
		a.issuance = received
		return nil, nil
	}
	issuance, err := lockcert.ParseIssuance(received.data)
	if err != nil {
		return nil, iso7816.Refuse(iso7816.WrongData, clause.Ruling, "%v", err)
	}
	return nil, a.issue(issuance)
}

// issue does not match a certificate to the key or the CID, so that a card can be broken on purpose.
func (a *applet) issue(issuance lockcert.Issuance) error {
	var pairs []keyPair
	ready := map[lockcert.Index]lockcert.Pair{}
	for _, issued := range issuance.Pairs {
		secret := lockcert.Secret{Private: issued.Private, Exponent: issued.Certificate.Exponent}
		if issued.Private == nil {
			generated := a.state.keyPair(issued.Index)
			if generated == nil {
				return iso7816.Refuse(iso7816.WrongData, clause.Ruling, "the card has no key pair for CA index %02X: send GENERATE KEY PAIR first, or the private key in tag C2", byte(issued.Index))
			}
			secret = generated.Secret
		}
		pair, err := issued.Index.NewPair(secret)
		if err != nil {
			return iso7816.Refuse(iso7816.WrongData, clause.Ruling, "tag C2 is no %v key: %v", issued.Index, err)
		}
		pairs, ready[issued.Index] = append(pairs, keyPair{Index: issued.Index, Secret: secret, Certificate: &issued.Certificate}), pair
	}
	s := a.state
	if issuance.Label != nil {
		s.Label, s.IssuedLabel = issuance.Label, bytes.Clone(issuance.Label)
	}
	s.LifeCycle, s.CID, s.Cipher, s.NeedsCCK = lockwire.Unauthorized, issuance.CID, issuance.Flags.Suite, issuance.Flags.NeedsCCK
	s.Keys, s.KeyPairs, s.Defect, a.ready = keyList{{Record: issuance.CCK}}, pairs, issuance.Defect, ready
	return nil
}
