package lock

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/softcos/softcos/applet/internal/standard"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
)

const cryptogramSize = 16

// security is what the latest successful EXTERNAL AUTHENTICATE has granted (6.4.6.2).
type security struct {
	level byte
	byCCK bool
}

// getChallenge (00 84) gives a random that serves the next command only.
func (a *applet) getChallenge(cmd iso7816.Command) ([]byte, error) {
	return standard.GetChallenge(a.chip, cmd, clause.Lock+"6.5.7", lockwire.RandomSize)
}

// addressedKey reads P1 and P2 of both authentications. The tables put the
// session-key bit in P1 and the prose in P2: P2's counts if no key has that KID.
func (a *applet) addressedKey(cmd iso7816.Command, kind lockwire.Kind, clause string) (key *storedKey, withSessionKey bool, err error) {
	if cmd.P1&^lockwire.WithSessionKey != 0 {
		return nil, false, iso7816.Refuse(iso7816.WrongP1P2, clause, "P1 is %02X, want 00, or 80 for a session key", cmd.P1)
	}
	find := func(id byte) *storedKey {
		if kind == lockwire.EAK && id == 0 {
			return a.findKey(lockwire.CCK, 0)
		}
		return a.findKey(kind, id)
	}
	if key := find(cmd.P2); key != nil {
		return key, cmd.P1 != 0, nil
	}
	if key := find(cmd.P2 &^ lockwire.WithSessionKey); key != nil {
		return key, true, nil
	}
	held := "no keys"
	for i, key := range a.state.workingKeys() {
		if i == 0 {
			held = key.Record.String()
		} else {
			held += ", " + key.Record.String()
		}
	}
	if kind == lockwire.EAK && cmd.P2 == 0 {
		kind = lockwire.CCK
	}
	return nil, false, iso7816.Refuse(iso7816.ReferenceNotFound, clause, "no %v has KID %02X: the card is in state %v and holds %s", kind, cmd.P2, a.state.LifeCycle, held)
}

// findKey also finds the keys of an authorization that is under way.
func (a *applet) findKey(kind lockwire.Kind, id byte) *storedKey {
	if a.transfer != nil {
		if key := a.transfer.keys.find(kind, id); key != nil {
			return key
		}
	}
	return a.state.workingKeys().find(kind, id)
}

func (a *applet) wantInterface(key lockwire.Key, clause string) error {
	if key.UsableOver(a.chip.Interface) {
		return nil
	}
	return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "%v has the header %X, which does not allow the %s interface", key, key.Header(), a.chip.Interface)
}

// externalAuthenticate (00 82) lets the terminal prove the CCK or an EAK.
func (a *applet) externalAuthenticate(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.Lock + "6.5.8"
	key, withSessionKey, err := a.addressedKey(cmd, lockwire.EAK, clause)
	if err != nil {
		return nil, err
	}
	size, fields := cryptogramSize, "the cryptogram"
	if withSessionKey {
		size, fields = cryptogramSize+lockwire.RandomSize, "cryptogram (16), terminal random (8)"
	}
	if err := chip.WantData(cmd, clause, fields, size); err != nil {
		return nil, err
	}
	if key.locked() {
		return nil, iso7816.Refuse(iso7816.MethodBlocked, clause, "%v is locked for good after %d wrong tries", key.Record, lockwire.MaxTries)
	}
	if err := a.wantInterface(key.Record, clause); err != nil {
		return nil, err
	}
	challenge := a.chip.Challenge()
	if challenge == nil {
		return nil, iso7816.Refuse(iso7816.ReferenceNotUsable, clause, "there is no challenge: GET CHALLENGE must be the command just before")
	}
	got, terminalRandom := cmd.Data[:cryptogramSize], cmd.Data[cryptogramSize:]
	if !bytes.Equal(got, lockwire.ExternalCryptogram(key.Record.Cipher(), terminalRandom, challenge)) {
		key.Failures++
		recipe := lockwire.ExternalRecipe(a.secret(key.Record), terminalRandom, challenge)
		recipe.Others = a.secretsBut(key)
		err := recipe.Refuse(got, iso7816.TriesLeft(key.triesLeft()), clause)
		if refusal, ok := errors.AsType[*iso7816.StatusError](err); ok {
			refusal.Reason += "; " + key.fate()
		}
		return nil, err
	}
	a.grant(key)
	return nil, nil
}

func (k *storedKey) fate() string {
	if k.locked() {
		return fmt.Sprintf("%v is now locked for good", k.Record)
	}
	return fmt.Sprintf("%v has %d of %d tries left", k.Record, k.triesLeft(), lockwire.MaxTries)
}

func (a *applet) grant(key *storedKey) {
	if before, record := a.security, key.Record; key.Failures > 0 {
		a.left.revoke = func() {
			if a.findKey(record.Kind(), record.ID()).Failures > 0 {
				a.security = before
			}
		}
	}
	key.Failures = 0
	a.security = security{level: key.Record.Level(), byCCK: key.Record.Kind() == lockwire.CCK}
}

func (a *applet) secret(key lockwire.Key) macrecipe.Secret {
	return macrecipe.Secret{Name: key.Kind().Master(), Key: key.Cipher(), Path: a.state.CID.Path()}
}

// secretsBut lists the keys that a terminal might have used in the place of one.
func (a *applet) secretsBut(right *storedKey) []macrecipe.Secret {
	var secrets []macrecipe.Secret
	for i, key := range a.state.Keys {
		if &a.state.Keys[i] != right {
			secrets = append(secrets, a.secret(key.Record))
		}
	}
	return secrets
}

// internalAuthenticate (00 88) proves an IAK to the terminal. With a session key it opens the buffer.
func (a *applet) internalAuthenticate(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.Lock + "6.5.9"
	stored, withSessionKey, err := a.addressedKey(cmd, lockwire.IAK, clause)
	if err != nil {
		return nil, err
	}
	key := stored.Record
	switch n := len(cmd.Data); {
	case withSessionKey && n != lockwire.RandomSize:
		return nil, iso7816.Refuse(iso7816.WrongLength, clause, "data is %d bytes, want a terminal random of 8 for the session key", n)
	case n == 0 || n >= cryptogramSize:
		return nil, iso7816.Refuse(iso7816.WrongLength, clause, "data is %d bytes, want 1 to 15: the card pads it to one block", n)
	}
	if err := a.wantInterface(key, clause); err != nil {
		return nil, err
	}
	if a.security.level < key.Level() {
		return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "%v needs security level %d, and the level is %d: EXTERNAL AUTHENTICATE raises it", key, key.Level(), a.security.level)
	}
	if key.RaisesHCI() && a.chip.Interface == iso7816.Contactless {
		a.chip.Report(chip.HCI, fmt.Sprintf("%X%02X (%v was used)", cmd.Header(), len(cmd.Data), key))
	}
	if !withSessionKey {
		terminalRandom, _ := a.randoms(lockwire.ReplayedCryptogram, cmd.Data, 0)
		return lockwire.Cryptogram(key.Cipher(), terminalRandom), nil
	}
	terminalRandom, cardRandom := a.randoms(lockwire.ReplayedCryptogram, cmd.Data, lockwire.RandomSize)
	sessionKey := lockwire.SessionKey(key.Cipher(), terminalRandom, cardRandom)
	a.left.buffer = lockwire.NewChannel(sessionKey, terminalRandom, cardRandom)
	return append(lockwire.Cryptogram(sessionKey, terminalRandom), cardRandom...), nil
}
