package psam

import (
	"crypto/subtle"

	"github.com/softcos/softcos/applet/internal/standard"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	cryptogramSize = 8
	externalClause = clause.PSAM + "7.8"
)

// getChallenge (00 84) draws a random for the next command.
func (a *applet) getChallenge(cmd iso7816.Command) ([]byte, error) {
	return standard.GetChallenge(a.chip, cmd, clause.PSAM+"7.9", 4, 8, 16)
}

// cryptogram enciphers input as one block, filled with zeros, and XORs the halves of a 16-byte result.
func cryptogram(key keys.Key, _, input []byte) []byte {
	block := make([]byte, key.Suite.BlockSize())
	copy(block, input)
	block = key.Encrypt(block)
	subtle.XORBytes(block, block[:cryptogramSize], block[cryptogramSize:])
	return block[:cryptogramSize]
}

func wantBlockAndFactors(cmd iso7816.Command, clause string) error {
	if cmd.P1 != 0 {
		return iso7816.Refuse(iso7816.WrongP1P2, clause, "P1 is %02X, want 00", cmd.P1)
	}
	if n := len(cmd.Data); n == 0 || n%factorSize != 0 {
		return iso7816.Refuse(iso7816.WrongLength, clause, "data is %d bytes, want 8, and 8 more for each factor", n)
	}
	return nil
}

// externalAuthenticate (00 82) lets the terminal prove a key, and moves to that key's next state.
func (a *applet) externalAuthenticate(cmd iso7816.Command) ([]byte, error) {
	if err := wantBlockAndFactors(cmd, externalClause); err != nil {
		return nil, err
	}
	got, factors := cmd.Data[:cryptogramSize], cmd.Data[cryptogramSize:]
	key, err := a.externalKey(cmd.P2)
	if err != nil {
		return nil, err
	}
	if key == nil {
		if err := chip.WantData(cmd, externalClause, "the transport code takes no factors", cryptogramSize); err != nil {
			return nil, err
		}
		return nil, a.checkCryptogram(got, a.transportKey(), &a.state.TransportTries)
	}
	if err := key.requireFactors(factors, iso7816.WrongLength, externalClause); err != nil {
		return nil, err
	}
	if err := a.checkUsable(key, externalClause); err != nil {
		return nil, err
	}
	if err := a.checkCryptogram(got, key.derive(pathOf(factors)), &key.Tries); err != nil {
		return nil, err
	}
	a.grant(key)
	return nil, nil
}

// externalKey returns nil where the transport code stands in for the master key.
func (a *applet) externalKey(version byte) (*keyRecord, error) {
	if version == 0 {
		return a.master(), nil
	}
	key, err := a.dir.requireKey(psamwire.MasterKey, version, externalClause)
	if global := a.state.mf().key(psamwire.MasterKey, version); err != nil && global != nil && global.Global {
		return global, nil
	}
	return key, err
}

func (a *applet) checkCryptogram(got []byte, secret macrecipe.Secret, counter *tries) error {
	challenge, err := a.challenge()
	if err != nil {
		return err
	}
	recipe := macrecipe.Recipe{
		Name: "the cryptogram", Secret: secret, Method: cryptogram, Size: cryptogramSize, Raw: true,
		Input: []macrecipe.Field{{Name: "challenge", Value: challenge, Role: macrecipe.Challenge}},
	}
	if !recipe.Matches(got) {
		return a.withOtherKeys(recipe).Refuse(got, counter.spend(), externalClause)
	}
	counter.restore()
	return nil
}

// internalAuthenticate (00 88) proves a key to the terminal.
func (a *applet) internalAuthenticate(cmd iso7816.Command) ([]byte, error) {
	const internalClause = clause.PSAM + "7.11"
	if err := wantBlockAndFactors(cmd, internalClause); err != nil {
		return nil, err
	}
	key, err := a.dir.requireFirstKey(psamwire.InternalKey, internalClause)
	if cmd.P2 != 0 {
		key, err = a.dir.requireKey(psamwire.InternalKey, cmd.P2, internalClause)
	}
	if err != nil {
		return nil, err
	}
	size := cryptogramSize
	if whole := key.Key.Suite.BlockSize(); len(cmd.Data) == whole+key.levels()*factorSize {
		size = whole
	}
	input, factors := cmd.Data[:size], cmd.Data[size:]
	if err := key.requireFactors(factors, iso7816.WrongLength, internalClause); err != nil {
		return nil, err
	}
	if err := a.checkUse(key); err != nil {
		return nil, err
	}
	return cryptogram(key.derive(pathOf(factors)).Key, nil, input), nil
}
