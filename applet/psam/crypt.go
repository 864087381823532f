package psam

import (
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	initCryptClause = clause.PSAM + "7.3"
	cryptClause     = clause.PSAM + "7.4"
)

// The bits of DES CRYPT's P1.
const (
	cryptMAC   = 0x01
	cryptMore  = 0x02
	cryptHasIV = 0x04
)

// temporaryKey is what INIT_FOR_DESCRYPT leaves for DES CRYPT.
type temporaryKey struct {
	key   keys.Key
	kind  psamwire.KeyType
	chain []byte // nil unless a MAC is under way
}

var cryptKeyTypes = []psamwire.KeyType{
	psamwire.CardUnblockKey, psamwire.CardReloadKey, psamwire.CardMaintenanceKey,
	psamwire.MACKey, psamwire.EncipherKey, psamwire.MACAndEncipherKey, psamwire.DecipherKey,
	psamwire.OtherUnblockKey, psamwire.SessionKey, psamwire.DSTKKey,
}

// initForCrypt (80 1A) derives a temporary key. Even when refused it drops the one before.
func (a *applet) initForCrypt(cmd iso7816.Command) ([]byte, error) {
	a.temporary = nil
	if n := len(cmd.Data); n%factorSize != 0 {
		return nil, iso7816.Refuse(iso7816.WrongLength, initCryptClause, "data is %d bytes, want 8 for each factor", n)
	}
	kind := psamwire.KeyTypeOf(cmd.P1)
	key, err := a.dir.requireKey(kind, cmd.P2, initCryptClause)
	if err != nil {
		return nil, err
	}
	if err := a.checkUsable(key, initCryptClause); err != nil {
		return nil, err
	}
	if !slices.Contains(cryptKeyTypes, kind) {
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, initCryptClause, "%v is of type %02X, which gives no temporary key", key, byte(kind))
	}
	derived, err := deriveTemporary(key, cmd)
	if err != nil {
		return nil, err
	}
	a.temporary = &temporaryKey{key: derived, kind: kind}
	return nil, nil
}

func deriveTemporary(key *keyRecord, cmd iso7816.Command) (keys.Key, error) {
	const levelsClause = clause.Terminal + "B.1.5"
	if cmd.P1 != byte(key.Usage) {
		return keys.Key{}, iso7816.Refuse(iso7816.WrongData, levelsClause, "P1 is %02X, but %v has usage %v, whose top 3 bits count its levels", cmd.P1, key, key.Usage)
	}
	var seed []byte
	factors := cmd.Data
	if key.kind() == psamwire.SessionKey {
		if len(factors) == 0 {
			return keys.Key{}, iso7816.Refuse(iso7816.WrongData, initCryptClause, "%v needs 8 bytes to encipher before its factors", key)
		}
		seed, factors = factors[:factorSize], factors[factorSize:]
	}
	if err := key.requireFactors(factors, iso7816.WrongData, levelsClause); err != nil {
		return keys.Key{}, err
	}
	derived := key.derive(pathOf(factors)).Key
	switch key.kind() {
	case psamwire.SessionKey:
		return derived.SessionKey(seed), nil
	case psamwire.CardReloadKey:
		return derived.Fold(), nil
	default:
		return derived, nil
	}
}

// crypt (80 FA) enciphers, deciphers or MACs whole blocks under the temporary key.
func (a *applet) crypt(cmd iso7816.Command) ([]byte, error) {
	if err := chip.WantP1P2(cmd, cryptClause, 0x0000, 0x0100, 0x0200, 0x0300, 0x0500, 0x0700); err != nil {
		return nil, err
	}
	suite := keys.TripleDES
	if a.temporary != nil {
		suite = a.temporary.key.Suite
	}
	size, ivSize := suite.BlockSize(), 0
	if cmd.P1&cryptHasIV != 0 {
		ivSize = size
	}
	if n := len(cmd.Data); n <= ivSize || n%size != 0 {
		return nil, iso7816.Refuse(iso7816.WrongLength, cryptClause, "data is %d bytes, want %d or more in whole blocks of %d: the card never pads", n, ivSize+size, size)
	}
	if a.temporary == nil {
		return nil, iso7816.Refuse(statusOutOfOrder, cryptClause, "there is no temporary key: send INIT_FOR_DESCRYPT before each computation")
	}
	var result []byte
	var err error
	if cmd.P1&cryptMAC != 0 {
		result, err = a.temporary.mac(cmd.Data[:ivSize], cmd.Data[ivSize:], cmd.P1&cryptMore != 0)
	} else {
		result, err = a.temporary.cipher(cmd.Data)
	}
	if err == nil && cmd.P1&cryptMore == 0 {
		a.temporary = nil
	}
	return result, err
}

func (t *temporaryKey) mac(iv, blocks []byte, more bool) ([]byte, error) {
	if t.kind == psamwire.EncipherKey || t.kind == psamwire.DecipherKey {
		return nil, t.refuse("make a MAC")
	}
	if len(iv) == 0 {
		iv = t.chain
	}
	if more {
		t.chain = t.key.ChainBlocks(iv, blocks)
		return nil, nil
	}
	return t.key.MACBlocks(iv, blocks)[:macSize], nil
}

func (t *temporaryKey) cipher(blocks []byte) ([]byte, error) {
	switch {
	case t.chain != nil:
		return nil, iso7816.Refuse(statusOutOfOrder, cryptClause, "a MAC is under way: end it with P1 01")
	case t.kind == psamwire.MACKey:
		return nil, t.refuse("encipher")
	case t.kind == psamwire.DecipherKey:
		return t.key.Decrypt(blocks), nil
	default:
		return t.key.Encrypt(blocks), nil
	}
}

func (t *temporaryKey) refuse(action string) error {
	return iso7816.Refuse(iso7816.ConditionsNotMet, clause.PSAM+"8.2.2", "the temporary key is of type %02X (%v), so it cannot %s", byte(t.kind), t.kind, action)
}
