// Package doorlock is the other side of the NFC lock card: the Issuer that
// pre-personalizes it, the System that authorizes and erases it, and a reference
// Lock that it opens. It reaches a card only by Transmit. Clauses are those of
// the smart lock NFC requirements.
//
// The zero Issuer, System and Lock have the test keys and the test CAs. A
// refusal by the card is an *iso7816.StatusError within the error returned.
package doorlock

import (
	"errors"
	"fmt"

	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/internal/wire/lock/lockclient"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// The reasons for which a terminal refuses a card. Test for them with errors.Is.
var (
	// ErrState means that the card's life cycle does not allow the operation.
	ErrState = errors.New("the card is in the wrong state")
	// ErrNotListed means that the lock's list lacks the card.
	ErrNotListed = errors.New("the card is not on the lock's list")
	// ErrUnknownCA means that the terminal has no CA key for any of the card's certificates.
	ErrUnknownCA = errors.New("the card's CA is unknown")
	// ErrCertificate means that another CA signed the certificate, or that it is damaged or malformed.
	ErrCertificate = lockcert.ErrCertificate
	// ErrWrongCID means that the certificate names another card.
	ErrWrongCID = lockcert.ErrWrongCID
	// ErrExpired means that the certificate's last month has passed.
	ErrExpired = lockcert.ErrExpired
	// ErrSignature means that the card lacks the certified private key, or replays an answer.
	ErrSignature = lockcert.ErrSignature
	// ErrCryptogram means that the card lacks the IAK, or replays an answer.
	ErrCryptogram = lockclient.ErrCryptogram
)

// State is a card's place in its life cycle (6.1).
type State byte

// The states.
const (
	Blank        State = lockwire.Blank
	Unauthorized State = lockwire.Unauthorized
	InUse        State = lockwire.InUse
)

func (s State) String() string {
	return fmt.Sprintf("%02X (%s)", byte(s), lockwire.LifeCycleName(byte(s)))
}

// Card is what a card says when it is selected (table 32).
type Card struct {
	// Number is the CID's 16 digits.
	Number string
	State  State
	Label  []byte
	// Suite is keys.AES or keys.SM4.
	Suite keys.Suite
}

// Key is one of a card's symmetric keys (table 14).
type Key struct {
	// ID is the KID. Attributes holds the interfaces, the HCI event and the security level (table 16).
	ID, Attributes byte
	Secret         keys.Key
}

// CardKeys is the keys that a terminal shares with one card.
type CardKeys struct{ CCK, EAK, IAK Key }

// Adjust changes the keys that a terminal has derived for a card. As they come,
// EAK and IAK have KID 01 and level 1, the IAK raises the HCI event, and all
// three work over both interfaces.
type Adjust func(card Card, keys *CardKeys)

// link is a selected card.
type link struct {
	lockclient.Client
	fci           lockwire.FCI
	cck, eak, iak lockwire.Key
}

// selectCard tries the standard's example AID, and then any version and instance.
func selectCard(client lockclient.Client) (*link, error) {
	fci, err := client.Select([]byte(lockwire.DefaultAID))
	if iso7816.StatusOf(err) == iso7816.FileNotFound {
		fci, err = client.Select([]byte(lockwire.AIDPrefix))
	}
	return &link{Client: client, fci: fci}, err
}

func (l *link) card() Card {
	return Card{Number: l.fci.CID.String(), State: State(l.fci.LifeCycle), Label: l.fci.Label, Suite: l.fci.Suite}
}

func (l *link) wantState(want State) error {
	if got := State(l.fci.LifeCycle); got != want {
		return fmt.Errorf("%w: %v, want %v", ErrState, got, want)
	}
	return nil
}

// confirm selects the card again, to see that it has reached a state.
func (l *link) confirm(want State) (Card, error) {
	again, err := selectCard(l.Client)
	if err != nil {
		return Card{}, err
	}
	l.fci = again.fci
	return l.card(), l.wantState(want)
}

// deriveKeys does the work of the terminal's security module (7.1.1 e).
func (l *link) deriveKeys(masters keys.Set, adjust Adjust) error {
	derive := func(kind lockwire.Kind, id, attributes byte) Key {
		return Key{ID: id, Attributes: attributes, Secret: l.fci.CID.Derive(masters.Key(kind.Master(), l.fci.Suite))}
	}
	derived := CardKeys{CCK: derive(lockwire.CCK, 0x00, 0xCF), EAK: derive(lockwire.EAK, 0x01, 0xC1), IAK: derive(lockwire.IAK, 0x01, 0xE1)}
	if adjust != nil {
		adjust(l.card(), &derived)
	}
	var faults [3]error
	l.cck, faults[0] = derived.CCK.record(lockwire.CCK)
	l.eak, faults[1] = derived.EAK.record(lockwire.EAK)
	l.iak, faults[2] = derived.IAK.record(lockwire.IAK)
	return errors.Join(faults[:]...)
}

func (k Key) record(kind lockwire.Kind) (lockwire.Key, error) {
	if (k.Secret.Suite != keys.AES && k.Secret.Suite != keys.SM4) || len(k.Secret.Value) != 16 {
		return lockwire.Key{}, fmt.Errorf("the %v is %d bytes of %q, want 16 of aes or sm4", kind, len(k.Secret.Value), k.Secret.Suite)
	}
	record := lockwire.NewKey(kind, k.Attributes, k.ID, k.Secret)
	return lockwire.ParseKey(record[:], kind)
}

// authenticate has terminal and card prove EAK and IAK to each other (7.3 b).
func (l *link) authenticate() (*lockclient.Buffer, error) {
	if err := l.Authenticate(l.eak); err != nil {
		return nil, err
	}
	return l.CheckKey(l.iak)
}
