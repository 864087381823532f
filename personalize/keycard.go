package personalize

import (
	"fmt"
	"maps"
	"slices"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
	"github.com/softcos/softcos/personalize/internal/keycard"
)

// KeyCard is a working master card that has accepted its PIN.
type KeyCard struct {
	source issuing.KeySource
	// checkValues is by the keys' names. No command gives them, so it is empty for a card behind a reader.
	// The pointer keeps KeyCard comparable.
	checkValues *map[string]string
}

// OpenKeyCard presents the application PIN to a working master card.
func OpenKeyCard(working iso7816.Transmitter, pin string) (*KeyCard, error) {
	source, err := keycard.OpenSource(working, pin)
	if err != nil {
		return nil, err
	}
	checkValues := map[string]string{}
	if inMemory, ok := working.(*card.Card); ok {
		held, _ := decode.Find(chip.Inspect(inMemory).Describe(false), "keys")
		for _, key := range held.Children {
			name, _ := decode.Find(key.Children, "name")
			check, _ := decode.Find(key.Children, "check_value")
			checkValues[name.Value] = check.Value
		}
	}
	return &KeyCard{source, &checkValues}, nil
}

// refuseReplaced refuses a key of the profile or the key set in whose place the key card would give another.
// The KMC is the host's too, which opens the secure channel with it.
func (k *KeyCard) refuseReplaced(own map[string]iso7816.Hex, set keys.Set) error {
	differs := func(name string) (differs, known bool) {
		held, known := (*k.checkValues)[name]
		return !known || held != iso7816.Hex(set.Key(name, keys.TripleDES).CheckValue()).String(), known
	}
	for _, given := range slices.Sorted(maps.Keys(own)) {
		if name := value.Name(given); name != keycardwire.KMC {
			if differs, _ := differs(name); differs {
				return issuing.Invalid("keys."+given, "with a key card every key but kmc comes from that card: leave out one of the two")
			}
		}
	}
	for _, key := range keycardwire.ApplicationKeys {
		if differs, known := differs(key.Name); differs && known && slices.Contains(set.Given(), key.Name) {
			return fmt.Errorf("the key set's key %s is not the key card's, which would take its place: with a key card, give a key set with kmc alone", key.Name)
		}
	}
	return nil
}
