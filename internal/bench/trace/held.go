package trace

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// A PSAM's image holds the masters from which its user cards' keys derive. So a
// diagnosis beside one needs no key set.

const psamType = "psam"

func hexAt(nodes []decode.Node, path string) []byte {
	node, _ := decode.Find(nodes, path)
	b, _ := iso7816.ParseHex(node.Value)
	return b
}

// terminal returns a PSAM's terminal number: what its image holds, or else what it has told. It may be nil.
func (f *followed) terminal() []byte {
	if f.identity.Terminal == nil && f.card.Describe != nil {
		if number := hexAt(f.card.Describe(false), "number"); len(number) == 6 {
			return number
		}
	}
	return f.identity.Terminal
}

// heldKey is a key in a PSAM.
type heldKey struct {
	name string
	key  keys.Key
}

func heldKeys(nodes []decode.Node, held []heldKey) []heldKey {
	for _, node := range nodes {
		if value, algorithm := hexAt(node.Children, "value"), hexAt(node.Children, "algorithm"); len(value) == 16 && len(algorithm) == 1 {
			held = append(held, heldKey{node.Meaning, keys.Key{Suite: keys.SuiteOf(algorithm[0]), Value: value}})
		} else if !node.IsLeaf() {
			held = heldKeys(node.Children, held)
		}
	}
	return held
}

// diagnose is Diagnose with the key set, and then with the masters of the PSAMs on the bench.
func (x *Explainer) diagnose(mismatch *macrecipe.Mismatch, set keys.Set) string {
	if cause := Diagnose(mismatch, set); cause != "" {
		return cause
	}
	const mostPSAMs = 4 // each key is a further chance for a random MAC to fit
	var held []heldKey
	for _, psam := range x.psams[max(len(x.psams)-mostPSAMs, 0):] {
		held = heldKeys(psam.Describe(true), held)
	}
	for _, recipe := range mismatch.Recipes {
		for _, mistake := range heldMistakes(recipe, held) {
			if mistake.recipe.Matches(mismatch.Got) {
				return mistake.cause
			}
		}
	}
	return ""
}

func heldMistakes(recipe macrecipe.Recipe, held []heldKey) (mistakes []mistake) {
	secret := recipe.Secret
	held = slices.DeleteFunc(slices.Clone(held), func(h heldKey) bool { return h.key.Suite != secret.Key.Suite })
	paths := arrangements(factorsOf(recipe))
	for _, candidate := range held {
		for _, path := range paths {
			if len(path) > 0 && bytes.Equal(derive(candidate.key, path).Value, secret.Key.Value) {
				own := recipe
				own.Secret.Path = path
				mistakes = append(mistakes, mistakesFrom(candidate.key, own, paths)...)
			}
		}
	}
	hasMaster := len(mistakes) > 0
	for _, other := range held {
		for _, path := range paths {
			cause := fmt.Sprintf("another key: %s was made with the PSAM's %s (diversified by %s), not the %s key",
				recipe.Name, other.name, named(path), secret.Name)
			if !hasMaster {
				cause = fmt.Sprintf("card and PSAM hold different keys: %s was made with the PSAM's %s (diversified by %s), from which the card's %s key does not derive",
					recipe.Name, other.name, named(path), secret.Name)
			}
			mistakes = append(mistakes, withKey(recipe, derive(other.key, path), "%s", cause))
		}
	}
	return mistakes
}
