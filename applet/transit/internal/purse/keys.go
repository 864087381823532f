package purse

import (
	"github.com/softcos/softcos/internal/core/macrecipe"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const macSize = 4

// sm4IndexOffset is added to its index by a terminal that wants an SM4 key.
const sm4IndexOffset = 0x40

func (a *Application) keyAt(kind cps.KeyType, suite keys.Suite, index int) *cps.KeyRecord {
	for i := range a.money.Keys {
		if key := &a.money.Keys[i]; key.Type == kind && int(key.Index) == index && key.Key.Suite == suite {
			return key
		}
	}
	return nil
}

// transactionKey finds the key that a terminal's index names. An SM4 key answers
// to its index plus 40, and to the index itself if no 3DES key has it.
func (a *Application) transactionKey(kind cps.KeyType, index byte, clause string) (cps.KeyRecord, error) {
	key := a.keyAt(kind, keys.TripleDES, int(index))
	if key == nil {
		key = a.keyAt(kind, keys.SM4, int(index)-sm4IndexOffset)
	}
	if key == nil {
		key = a.keyAt(kind, keys.SM4, int(index))
	}
	if key != nil {
		return *key, nil
	}
	var indexes []byte
	for _, key := range a.money.Keys.Of(kind, 0, 0) {
		if key.Key.Suite == keys.SM4 && key.Index <= 0xFF-sm4IndexOffset {
			key.Index += sm4IndexOffset
		}
		indexes = append(indexes, byte(key.Index))
	}
	if indexes == nil {
		return cps.KeyRecord{}, iso7816.Refuse(statusKeyIndex, clause, "no %v key has index %02X: the card has none at all", kind, index)
	}
	return cps.KeyRecord{}, iso7816.Refuse(statusKeyIndex, clause, "no %v key has index %02X: the card has % X", kind, index, indexes)
}

// tacKey finds the TAC key of a transaction key's suite: the one with its index, or else the first.
func (a *Application) tacKey(of cps.KeyRecord, clause string) (keys.Key, error) {
	key := a.keyAt(cps.KeyTAC, of.Key.Suite, int(of.Index))
	if key == nil {
		key = a.money.Keys.Find(cps.KeyTAC, of.Key.Suite)
	}
	if key == nil {
		return keys.Key{}, iso7816.Refuse(statusKeyIndex, clause, "the card has no tac key for %s", of.Key.Suite)
	}
	return key.Key, nil
}

func secret(key cps.KeyRecord) macrecipe.Secret {
	return macrecipe.Secret{Name: key.Type.String(), Key: key.Key}
}

// explained adds to a recipe what the diagnosis of a wrong MAC needs.
func (a *Application) explained(recipe macrecipe.Recipe) macrecipe.Recipe {
	if factors := transitwire.PurseFactors(a.publicData()); factors != nil {
		for _, factor := range keys.PathOf(recipe.Secret.Name) {
			recipe.Secret.Path = append(recipe.Secret.Path, macrecipe.Field{Name: string(factor), Value: factors[factor]})
		}
	}
	recipe.Others = a.money.Keys.Others(recipe.Secret.Key)
	return recipe
}
