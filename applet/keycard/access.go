package keycard

import (
	"bytes"
	"maps"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const pinSize = len(keycardwire.PIN{})

var pinParameters = []uint16{uint16(keycardwire.MainPIN), uint16(keycardwire.ApplicationPIN), uint16(keycardwire.ExportPIN)}

// verifyPIN (F0 20) grants the PIN's right until a reset.
func (a *applet) verifyPIN(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "1.1.1"
	if err := wantForm(cmd, clause, "the PIN", pinSize, pinParameters...); err != nil {
		return nil, err
	}
	return nil, a.comparePIN(keycardwire.PINID(cmd.P2), cmd.Data, clause)
}

// changePIN (F0 24) verifies the old PIN and stores the new.
func (a *applet) changePIN(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "1.1.2"
	if err := wantForm(cmd, clause, "old PIN (8), new PIN (8)", 2*pinSize, pinParameters...); err != nil {
		return nil, err
	}
	id := keycardwire.PINID(cmd.P2)
	if err := a.comparePIN(id, cmd.Data[:pinSize], clause); err != nil {
		return nil, err
	}
	a.PINs.byID(id).Value = cmd.Data[pinSize:]
	return nil, nil
}

func (a *applet) comparePIN(id keycardwire.PINID, given []byte, clause string) error {
	pin := a.PINs.byID(id)
	if pin.Tries == 0 {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause, "the %v PIN is blocked: only RELOAD PIN, under the %s, mends it", id, typeName(a.kind.Top().Type))
	}
	if a.verified[id] = bytes.Equal(given, pin.Value); !a.verified[id] {
		pin.Tries--
		return iso7816.Refuse(iso7816.TriesLeft(pin.Tries), clause, "wrong %v PIN, tries left: %d", id, pin.Tries)
	}
	pin.Tries = maxTries
	return nil
}

// reloadPIN (F0 26) sets a PIN, blocked or not.
func (a *applet) reloadPIN(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "1.1.3"
	if err := wantForm(cmd, clause, "the new PIN", pinSize, pinParameters...); err != nil {
		return nil, err
	}
	if err := a.requireProof(clause, a.kind.Top().Type); err != nil {
		return nil, err
	}
	id := keycardwire.PINID(cmd.P2)
	*a.PINs.byID(id), a.verified[id] = pin{Value: cmd.Data, Tries: maxTries}, false
	return nil, nil
}

// getChallenge (F0 84) gives a random that serves the next command only.
func (a *applet) getChallenge(cmd iso7816.Command) ([]byte, error) {
	const clause, longest = clause.KeyCards + "1.1.4", 16
	if err := wantForm(cmd, clause, "", 0, 0); err != nil {
		return nil, err
	}
	switch {
	case cmd.WantsAll():
		return a.chip.NewChallenge(keycardwire.RandomSize), nil
	case cmd.Le > longest:
		return nil, iso7816.Refuse(iso7816.WrongLength, clause, "Le is %d, and a challenge is at most %d bytes", cmd.Le, longest)
	}
	return a.chip.NewChallenge(cmd.Le), nil
}

// challenge returns the 4 bytes that the command before gave out.
func (a *applet) challenge(wrongLength iso7816.Status, clause string) ([]byte, error) {
	challenge := a.chip.Challenge()
	switch n := len(challenge); {
	case n == 0:
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, clause, "no challenge: GET CHALLENGE must be the command just before")
	case n != keycardwire.RandomSize:
		return nil, iso7816.Refuse(wrongLength, clause, "the challenge was %d bytes, and only one of %d serves", n, keycardwire.RandomSize)
	}
	return challenge, nil
}

// externalAuthenticate (F0 82) grants a master key's right until a reset.
func (a *applet) externalAuthenticate(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "1.1.5"
	keyType, ok := a.role.authKeys[cmd.P1P2()]
	if !ok {
		return nil, chip.WantP1P2(cmd, clause, slices.Sorted(maps.Keys(a.role.authKeys))...)
	}
	if err := chip.WantData(cmd, clause, "the cryptogram", 8); err != nil {
		return nil, err
	}
	key, err := a.unlockedMaster(keyType, iso7816.ReferenceNotFound, clause)
	if err != nil {
		return nil, err
	}
	challenge, err := a.challenge(iso7816.ReferenceNotUsable, clause)
	if err != nil {
		return nil, err
	}
	// The specification does not say what fills the block.
	zeros, padded := cryptogramRecipe(key, challenge, 0x00), cryptogramRecipe(key, challenge, 0x80)
	if *a.proof(keyType) = zeros.Matches(cmd.Data) || padded.Matches(cmd.Data); *a.proof(keyType) {
		key.Tries = maxTries
		return nil, nil
	}
	key.Tries--
	return nil, a.refuseMAC(cmd.Data, iso7816.AuthenticationFailed|iso7816.Status(key.Tries), clause, key, zeros, padded)
}

func cryptogramRecipe(key *record, challenge []byte, filler byte) macrecipe.Recipe {
	return macrecipe.Recipe{
		Name: "the cryptogram", Secret: macrecipe.Secret{Key: key.key()}, Size: 8, Raw: true,
		Input:  []macrecipe.Field{{Name: "challenge", Value: challenge, Role: macrecipe.Challenge}, {Name: "filler", Value: []byte{filler, 0, 0, 0}}},
		Method: func(key keys.Key, _, block []byte) []byte { return keycardwire.Cryptogram(key, block) },
	}
}

// proof is the flag that EXTERNAL AUTHENTICATE sets for a master key.
func (a *applet) proof(t keycardwire.KeyType) *bool {
	return &a.authenticated[t-keycardwire.AuthCardKey]
}

func (a *applet) requirePIN(status iso7816.Status, clause string) error {
	if a.verified[keycardwire.MainPIN] || a.verified[keycardwire.ApplicationPIN] {
		return nil
	}
	return iso7816.Refuse(status, clause, "neither the main nor the application PIN has been verified since the reset")
}

// requireProof refuses unless one of the keys, if any is named, has been authenticated.
func (a *applet) requireProof(clause string, anyOf ...keycardwire.KeyType) error {
	if len(anyOf) == 0 || slices.ContainsFunc(anyOf, func(t keycardwire.KeyType) bool { return *a.proof(t) }) {
		return nil
	}
	names := make([]string, len(anyOf))
	for i, t := range anyOf {
		names[i] = typeName(t)
	}
	return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "the command needs EXTERNAL AUTHENTICATE with the %s", strings.Join(names, " or the "))
}

// requireAccess is the PIN, and requireProof.
func (a *applet) requireAccess(clause string, anyOf ...keycardwire.KeyType) error {
	if err := a.requirePIN(iso7816.SecurityNotSatisfied, clause); err != nil {
		return err
	}
	return a.requireProof(clause, anyOf...)
}
