// Package macrecipe describes how a MAC is made, field by field, so that a card can
// show why one is wrong and the trace can try the usual mistakes on it.
package macrecipe

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Role tells the diagnosis which mistakes a field invites.
type Role int

// The roles.
const (
	Plain     Role = iota
	Amount         // big-endian binary fen
	BCDAmount      // fen in packed decimal digits
	Type           // the transaction type
	Counter        // a big-endian counter, which may be off by one
	Challenge      // a card's random, which may be an earlier one
)

// Field is one input of a MAC, or one factor of a key.
type Field struct {
	Name  string
	Value []byte
	Role  Role
}

// Secret is a key with what explains it.
type Secret struct {
	Name string // as in the key set, if it comes from there: "purchase"
	Key  keys.Key
	// Path holds the factors that lead from that master to Key by default, first applied first.
	Path []Field
}

// Method computes a whole MAC from a key, the joined seed and the padded input.
type Method func(key keys.Key, seed, blocks []byte) []byte

// UnderSessionKey is the purse's method: the seed makes a session key.
func UnderSessionKey(key keys.Key, seed, blocks []byte) []byte {
	return key.SessionKey(seed).MACBlocks(nil, blocks)
}

// FromIV is secure messaging's method: the seed is the initial value.
func FromIV(key keys.Key, seed, blocks []byte) []byte { return key.MACBlocks(seed, blocks) }

// UnderFoldedKey is the TAC's method. It has no seed.
func UnderFoldedKey(key keys.Key, _, blocks []byte) []byte { return key.Fold().MACBlocks(nil, blocks) }

// Recipe is all that goes into one MAC or cryptogram.
type Recipe struct {
	Name   string // "MAC1"
	Secret Secret
	Seed   []Field // what makes the session key or initial value
	Input  []Field
	Method Method
	Size   int  // how many of the first bytes count
	Raw    bool // Method takes the input without padding
	// Others are the card's other keys, which a terminal might use by mistake.
	Others []Secret
}

// Join returns the fields' values, one after another.
func Join(fields []Field) []byte {
	joined := make([]byte, 0, 32)
	for _, field := range fields {
		joined = append(joined, field.Value...)
	}
	return joined
}

// Sum computes the MAC.
func (r Recipe) Sum() []byte {
	input := Join(r.Input)
	if !r.Raw {
		input = r.Secret.Key.Suite.Pad(input)
	}
	return r.Method(r.Secret.Key, Join(r.Seed), input)[:r.Size:r.Size]
}

// Matches reports whether got is the MAC.
func (r Recipe) Matches(got []byte) bool { return bytes.Equal(got, r.Sum()) }

// Refuse returns the refusal of a wrong MAC, with a *Mismatch as its evidence.
// If either suite or several keys would have done, alternatives holds the others.
func (r Recipe) Refuse(got []byte, status iso7816.Status, clause string, alternatives ...Recipe) error {
	mismatch := &Mismatch{Got: bytes.Clone(got), Recipes: []Recipe{r.detach()}}
	for _, alternative := range alternatives {
		mismatch.Recipes = append(mismatch.Recipes, alternative.detach())
	}
	return &iso7816.StatusError{Status: status, Clause: clause, Err: mismatch,
		Reason: fmt.Sprintf("%s is %X, want %X", r.Name, got, r.Sum())}
}

// detach copies the fields, which may point into an APDU or the card's state.
func (r Recipe) detach() Recipe {
	clone := func(fields []Field) []Field {
		copies := make([]Field, len(fields))
		for i, field := range fields {
			copies[i] = Field{Name: field.Name, Value: bytes.Clone(field.Value), Role: field.Role}
		}
		return copies
	}
	r.Seed, r.Input, r.Secret.Path = clone(r.Seed), clone(r.Input), clone(r.Secret.Path)
	return r
}

// Mismatch is the evidence of a wrong MAC.
type Mismatch struct {
	Got     []byte
	Recipes []Recipe // each one that would have been accepted
	// Earlier holds the card's latest randoms, newest first. Package card fills it in.
	Earlier [][]byte
}

func (m *Mismatch) Error() string { return strings.Join(m.Lines(false), "\n") }

// Lines shows each recipe: the key's name and check value, the fields, and the expected value.
func (m *Mismatch) Lines(showKeys bool) []string {
	var lines []string
	for _, recipe := range m.Recipes {
		key := fmt.Sprintf("key: %s, %v", recipe.Secret.Name, recipe.Secret.Key)
		if showKeys {
			key += fmt.Sprintf(", value %X", recipe.Secret.Key.Value)
		}
		lines = append(lines, key)
		if len(recipe.Seed) > 0 {
			lines = append(lines, "session key or IV from: "+list(recipe.Seed))
		}
		lines = append(lines, "input: "+list(recipe.Input), fmt.Sprintf("expected %s: %X", strings.TrimPrefix(recipe.Name, "the "), recipe.Sum()))
	}
	return lines
}

func list(fields []Field) string {
	parts := make([]string, len(fields))
	for i, field := range fields {
		parts[i] = fmt.Sprintf("%s %X", field.Name, field.Value)
	}
	return strings.Join(parts, ", ")
}
