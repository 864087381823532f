package trace

import (
	"bytes"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/keys"
)

// mistake is a recipe as a terminal might get it wrong.
type mistake struct {
	recipe macrecipe.Recipe
	cause  string
}

// Diagnose names the usual mistake that reproduces a wrong MAC under the card's
// keys or the key set, or returns "". It tries a few hundred at most, so a
// random 4-byte MAC fits one about once in ten million times.
func Diagnose(mismatch *macrecipe.Mismatch, set keys.Set) string {
	for _, recipe := range mismatch.Recipes {
		mistakes := slices.Concat(fieldMistakes(recipe, mismatch.Earlier), paddingMistakes(recipe), pathMistakes(recipe, set), keyMistakes(recipe, set))
		for _, mistake := range mistakes {
			if mistake.recipe.Matches(mismatch.Got) {
				return mistake.cause
			}
		}
	}
	return ""
}

// misreading is another value for a field.
type misreading struct {
	value []byte
	cause string
}

func fieldMistakes(recipe macrecipe.Recipe, earlier [][]byte) []mistake {
	var mistakes []mistake
	fields := slices.Concat(recipe.Seed, recipe.Input)
	for i, field := range fields {
		for _, wrong := range misreadings(field, earlier) {
			if len(wrong.value) != len(field.Value) || bytes.Equal(wrong.value, field.Value) {
				continue
			}
			changed, variant := slices.Clone(fields), recipe
			changed[i].Value = wrong.value
			variant.Seed, variant.Input = changed[:len(recipe.Seed)], changed[len(recipe.Seed):]
			mistakes = append(mistakes, mistake{variant, fmt.Sprintf("%s: %s went into %s as %X, not %X", wrong.cause, field.Name, recipe.Name, wrong.value, field.Value)})
		}
	}
	return mistakes
}

func misreadings(field macrecipe.Field, earlier [][]byte) []misreading {
	size, number := len(field.Value), new(big.Int).SetBytes(field.Value).Int64()
	reversed := slices.Clone(field.Value)
	slices.Reverse(reversed)
	var wrong []misreading
	switch field.Role {
	case macrecipe.Amount:
		wrong = append(wrong, misreading{value.BCD(number, size), "the amount is in BCD instead of binary"},
			misreading{reversed, "the amount is little-endian"}, misreading{bigEndian(number/100, size), "the amount is in yuan instead of fen"})
	case macrecipe.BCDAmount:
		fen, _ := value.ParseBCD(field.Value)
		wrong = append(wrong, misreading{bigEndian(fen, size), "the amount is in binary instead of BCD"}, misreading{reversed, "the amount is little-endian"})
	case macrecipe.Type:
		for kind := range byte(0x10) {
			wrong = append(wrong, misreading{[]byte{kind}, "wrong transaction type"})
		}
	case macrecipe.Counter:
		for behind := int64(1); behind <= min(number, 3); behind++ {
			wrong = append(wrong, misreading{bigEndian(number-behind, size), "stale counter"})
		}
		wrong = append(wrong, misreading{bigEndian(number+1, size), "the counter is one ahead"}, misreading{reversed, "the counter is little-endian"})
	case macrecipe.Challenge:
		for _, random := range earlier {
			wrong = append(wrong, misreading{random, "stale challenge"})
		}
		wrong = append(wrong, misreading{make([]byte, size), "the challenge is left out"})
	case macrecipe.Plain:
	}
	return wrong
}

// bigEndian returns the low bytes of n.
func bigEndian(n int64, size int) []byte {
	b := make([]byte, size)
	for i := size - 1; i >= 0; i-- {
		b[i], n = byte(n), n>>8
	}
	return b
}

func paddingMistakes(recipe macrecipe.Recipe) []mistake {
	input, block := macrecipe.Join(recipe.Input), recipe.Secret.Key.Suite.BlockSize()
	if recipe.Raw || len(input) == 0 {
		return nil
	}
	cause := "missing padding block: an input of whole blocks still gets a block 80 00.. after it"
	if short := len(input) % block; short != 0 {
		input = append(input, make([]byte, block-short)...)
		cause = "the padding lacks its first byte: it is 80 00.., not only zeros"
	}
	recipe.Input, recipe.Raw = []macrecipe.Field{{Value: input}}, true
	return []mistake{{recipe, cause}}
}

func withKey(recipe macrecipe.Recipe, key keys.Key, cause string, args ...any) mistake {
	recipe.Secret.Key = key
	return mistake{recipe, fmt.Sprintf(cause, args...)}
}

func derive(master keys.Key, path []macrecipe.Field) keys.Key {
	for _, factor := range path {
		master = master.Diversify(factor.Value)
	}
	return master
}

// arrangements returns every ordered choice of the factors, the empty one included.
func arrangements(factors []macrecipe.Field) [][]macrecipe.Field {
	all := [][]macrecipe.Field{nil}
	for i, first := range factors {
		for _, rest := range arrangements(slices.Delete(slices.Clone(factors), i, i+1)) {
			all = append(all, append([]macrecipe.Field{first}, rest...))
		}
	}
	return all
}

func named(path []macrecipe.Field) string {
	if len(path) == 0 {
		return "nothing"
	}
	names := make([]string, len(path))
	for i, factor := range path {
		names[i] = factor.Name
	}
	return strings.Join(names, ", then ")
}

// factorsOf returns the key's own factors and, up to three in all, those of the card's other keys.
func factorsOf(recipe macrecipe.Recipe) []macrecipe.Field {
	const most = 3
	var factors []macrecipe.Field
	for _, secret := range append([]macrecipe.Secret{recipe.Secret}, recipe.Others...) {
		for _, factor := range secret.Path {
			known := slices.ContainsFunc(factors, func(f macrecipe.Field) bool { return bytes.Equal(f.Value, factor.Value) })
			if size := len(factor.Value); !known && len(factors) < most && (size == 8 || size == 16) {
				factors = append(factors, factor)
			}
		}
	}
	return factors
}

func pathMistakes(recipe macrecipe.Recipe, set keys.Set) []mistake {
	master, err := set.Lookup(recipe.Secret.Name, recipe.Secret.Key.Suite)
	if err != nil {
		return nil
	}
	return mistakesFrom(master, recipe, arrangements(factorsOf(recipe)))
}

// mistakesFrom returns the wrong ways from a master to the recipe's key.
func mistakesFrom(master keys.Key, recipe macrecipe.Recipe, paths [][]macrecipe.Field) []mistake {
	secret := recipe.Secret
	var mistakes []mistake
	for _, path := range paths {
		fault := "a wrong diversification factor"
		switch {
		case named(path) == named(secret.Path):
			mistakes = append(mistakes, withKey(recipe, derive(master, path), "the terminal derived the %s key from the key set in use, but this card holds another", secret.Name))
			continue
		case len(path) < len(secret.Path):
			fault = "a diversification level is missing"
		case len(path) > len(secret.Path):
			fault = "a diversification level too many"
		case !slices.ContainsFunc(secret.Path, func(f macrecipe.Field) bool { return !strings.Contains(named(path), f.Name) }):
			fault = "the diversification levels are in the wrong order"
		}
		mistakes = append(mistakes, withKey(recipe, derive(master, path), "%s: the %s key was diversified by %s; it needs %s", fault, secret.Name, named(path), named(secret.Path)))
	}
	return mistakes
}

func keyMistakes(recipe macrecipe.Recipe, set keys.Set) []mistake {
	const cause = "another key: %s was made with the %s key, not the %s key"
	secret := recipe.Secret
	var mistakes []mistake
	for _, other := range recipe.Others {
		if other.Key.Suite != secret.Key.Suite || other.Key.IsZero() {
			continue
		}
		name := other.Name
		if name == secret.Name {
			name = "card's other " + name
		}
		mistakes = append(mistakes, withKey(recipe, other.Key, cause, recipe.Name, name, secret.Name))
	}
	paths := arrangements(factorsOf(recipe))
	for _, master := range keys.Masters() {
		for _, path := range paths {
			if master.Name != secret.Name {
				key := derive(set.Key(master.Name, secret.Key.Suite), path)
				mistakes = append(mistakes, withKey(recipe, key, cause+" (diversified by %s)", recipe.Name, master.Name, secret.Name, named(path)))
			}
		}
	}
	return mistakes
}
