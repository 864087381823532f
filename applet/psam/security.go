package psam

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/iso7816"
)

const macSize = 4

// securityStates are each 0 to F. The global one is OR-ed into the others (2.3).
type securityStates struct{ mf, df, global byte }

// grant is a change of security state, kept so that it can be undone with the key's try counter.
type grant struct {
	key    *keyRecord
	before securityStates
}

// securityState is that of the MF or the current DF (3.1).
func (a *applet) securityState(dir *directory) byte {
	if dir.isMF() {
		return a.security.mf | a.security.global
	}
	return a.security.df | a.security.global
}

// grant moves to the state that follows a PIN or key which has just been proved (3.3).
func (a *applet) grant(key *keyRecord) {
	a.granted = &grant{key, a.security}
	switch next := byte(key.Next) & 0x0F; {
	case key.Global:
		a.security.global |= next
	case a.dir.isMF():
		a.security.mf = next
	default:
		a.security.df = next
	}
}

// allows reports whether a right holds. None is in force before CREATE END (7.1).
func (a *applet) allows(dir *directory, right fs.Right) bool {
	return !dir.Finished || right.Holds(a.securityState(dir))
}

func (a *applet) refuseRight(dir *directory, right fs.Right, action string) error {
	from, to := byte(right>>4), byte(right&0x0F)
	if from > to {
		return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.PSAM+"3.2", "%s has the right %v, which no security state meets", action, right)
	}
	return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.PSAM+"3.2",
		"%s needs a security state from %X to %X, but %v is in state %X", action, from, to, dir, a.securityState(dir))
}

func (a *applet) checkUse(key *keyRecord) error {
	if a.allows(a.dir, key.Use) {
		return nil
	}
	return a.refuseRight(a.dir, key.Use, "using "+key.String())
}

// checkUsable is checkUse for the commands that also refuse a locked key.
func (a *applet) checkUsable(key *keyRecord, clause string) error {
	if err := a.checkUse(key); err != nil {
		return err
	}
	return key.requireTries(clause)
}

// compare checks a PIN or code, and spends or restores its tries.
func compare(got, want []byte, counter *tries, what, clause string) error {
	if !bytes.Equal(got, want) {
		return iso7816.Refuse(counter.spend(), clause, "%s is wrong", what)
	}
	counter.restore()
	return nil
}

func (a *applet) challenge() ([]byte, error) {
	if challenge := a.chip.Challenge(); challenge != nil {
		return challenge, nil
	}
	return nil, iso7816.Refuse(iso7816.ReferenceNotUsable, clause.PSAM+"7.9", "there is no challenge: the command just before this one must be GET CHALLENGE")
}

func cutMAC(data []byte) (body, mac []byte) {
	return data[:len(data)-macSize], data[len(data)-macSize:]
}

// commandMAC returns how the MAC that ends cmd is made under key (8.3.1).
func (a *applet) commandMAC(cmd iso7816.Command, key *keyRecord) (macrecipe.Recipe, error) {
	challenge, err := a.challenge()
	body, _ := cutMAC(cmd.Data)
	return macrecipe.SecureMessaging(key.secret(), challenge, cmd, body), err
}

// checkMAC checks the MAC that ends cmd. If wrong is not nil, it counts as in verifyMAC.
func (a *applet) checkMAC(cmd iso7816.Command, key *keyRecord, wrong *uint8, clause string) error {
	if err := a.checkUse(key); err != nil {
		return err
	}
	recipe, err := a.commandMAC(cmd, key)
	if err != nil {
		return err
	}
	_, mac := cutMAC(cmd.Data)
	return a.verifyMAC(recipe, mac, wrong, clause)
}

// verifyMAC counts wrong MACs in a row in *wrong, if that is not nil. The third locks the directory for good.
func (a *applet) verifyMAC(recipe macrecipe.Recipe, mac []byte, wrong *uint8, clause string) error {
	if wrong == nil {
		wrong = new(uint8)
	}
	if recipe.Matches(mac) {
		*wrong = 0
		return nil
	}
	recipe = a.withOtherKeys(recipe)
	if *wrong++; *wrong < macFailureLimit {
		return recipe.Refuse(mac, iso7816.WrongSecureMessaging, clause)
	}
	a.dir.State = locked
	return withOutcome(recipe.Refuse(mac, statusLocked, clause), "%d wrong ones in a row have locked %v for good", macFailureLimit, a.dir)
}

// withOutcome adds to a refusal's reason what the refusal has done to the card.
func withOutcome(err error, format string, args ...any) error {
	if refusal, ok := errors.AsType[*iso7816.StatusError](err); ok {
		refusal.Reason += "; " + fmt.Sprintf(format, args...)
	}
	return err
}

// withOtherKeys tells the diagnosis which keys a terminal might have taken for the right one.
func (a *applet) withOtherKeys(recipe macrecipe.Recipe) macrecipe.Recipe {
	dirs := []*directory{a.dir}
	if !a.dir.isMF() {
		dirs = append(dirs, a.state.mf())
	}
	for _, dir := range dirs {
		for _, key := range dir.keys() {
			if key.isPIN() {
				continue
			}
			other := key.secret()
			if path := recipe.Secret.Path; key.levels() == len(path) {
				other = key.derive(path)
			}
			if other.Key.Suite != recipe.Secret.Key.Suite || !bytes.Equal(other.Key.Value, recipe.Secret.Key.Value) {
				if other.Name == recipe.Secret.Name {
					other.Name = key.String() + " of " + dir.String()
				}
				recipe.Others = append(recipe.Others, other)
			}
		}
	}
	return recipe
}

func wantBetween(cmd iso7816.Command, clause, fields string, least, most int) error {
	if n := len(cmd.Data); n < least || n > most {
		return iso7816.Refuse(iso7816.WrongLength, clause, "data is %d bytes, want %d to %d: %s", n, least, most, fields)
	}
	return nil
}
