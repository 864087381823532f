package lock

import (
	"fmt"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
)

// prepare returns a stored key pair in the form that signs.
func (a *applet) prepare(stored *keyPair) (lockcert.Pair, error) {
	if pair, ok := a.ready[stored.Index]; ok {
		return pair, nil
	}
	pair, err := stored.Index.NewPair(stored.Secret)
	if err != nil {
		return nil, fmt.Errorf("the %v key pair: %w", stored.Index, err)
	}
	a.ready[stored.Index] = pair
	return pair, nil
}

// wantIndex refuses a P1 outside table 27, and a P2 other than 00 and otherP2.
func wantIndex(cmd iso7816.Command, clause string, otherP2 byte) error {
	switch {
	case cmd.P1 != 0 && !lockcert.Index(cmd.P1).Valid():
		return iso7816.Refuse(iso7816.WrongP1P2, clause, "P1 is %02X, want the CA index 01, 02, 04 or 08, or 00 for the default", cmd.P1)
	case cmd.P2 != 0 && otherP2 == 0:
		return iso7816.Refuse(iso7816.WrongP1P2, clause, "P2 is %02X, want 00", cmd.P2)
	case cmd.P2 != 0 && cmd.P2 != otherP2:
		return iso7816.Refuse(iso7816.WrongP1P2, clause, "P2 is %02X, want 00 or %02X", cmd.P2, otherP2)
	}
	return nil
}

func (a *applet) addressedPair(cmd iso7816.Command, clause string) (*keyPair, error) {
	if pair := a.state.keyPair(lockcert.Index(cmd.P1)); pair != nil {
		return pair, nil
	}
	hint := "it has not been pre-personalized"
	if usual := a.state.keyPair(0); usual != nil {
		hint = fmt.Sprintf("its default is %02X (%v)", byte(usual.Index), usual.Index)
	}
	return nil, iso7816.Refuse(iso7816.ReferenceNotFound, clause, "the card has no key pair for CA index %02X: %s", cmd.P1, hint)
}

// getCertificate (80 B4) gives the certificate, or with P2 01 what goes with it.
func (a *applet) getCertificate(cmd iso7816.Command) ([]byte, error) {
	const clause, keyData = clause.Lock + "6.5.1", 0x01
	if err := wantIndex(cmd, clause, keyData); err != nil {
		return nil, err
	}
	if err := chip.WantData(cmd, clause, "", 0); err != nil {
		return nil, err
	}
	pair, err := a.addressedPair(cmd, clause)
	switch {
	case err != nil:
		return nil, err
	case pair.Certificate == nil:
		return nil, iso7816.Refuse(iso7816.ReferenceNotFound, clause, "the %v key pair has no certificate yet", pair.Index)
	case cmd.P2 == keyData:
		return iso7816.AppendTLV(a.state.servedCertificate(pair).AppendKeyData(nil), lockwire.TagCAIndex, []byte{byte(pair.Index)}), nil
	}
	return iso7816.Encode(a.state.CertificateTag, a.state.servedCertificate(pair).Signed), nil
}

// internalSignature (80 B6) signs the terminal's random and one of the card's.
func (a *applet) internalSignature(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.Lock + "6.5.3"
	if err := wantIndex(cmd, clause, 0); err != nil {
		return nil, err
	}
	if err := chip.WantData(cmd, clause, "the terminal's random", lockcert.RandomSize); err != nil {
		return nil, err
	}
	stored, err := a.addressedPair(cmd, clause)
	if err != nil {
		return nil, err
	}
	pair, err := a.prepare(stored)
	if err != nil {
		return nil, err
	}
	terminalRandom, cardRandom := a.randoms(lockwire.ReplayedSignature, cmd.Data, lockcert.RandomSize)
	signature, err := pair.With(a.state.Defect).Sign(cardRandom, terminalRandom)
	if a.state.Defect == lockwire.SignatureLength {
		signature = stored.Index.Lengthen(signature)
	}
	return iso7816.Encode(lockwire.TagSignature, signature), err
}
