package keys

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/yamlfile"
	"github.com/softcos/softcos/iso7816"
)

// smSuffix ends the name of a master that serves SM4 alone.
const smSuffix = "-sm"

// Set is the master keys from which matching cards, PSAMs and hosts are made.
// The zero Set is the test key set. A Set never changes, so it may be shared.
type Set struct{ given map[string][]byte }

// LoadSet reads a YAML file of "NAME: HEX" lines. Names left out keep their test keys.
func LoadSet(path string) (Set, error) {
	doc, err := yamlfile.Read(path)
	if err != nil {
		return Set{}, err
	}
	var values map[string]iso7816.Hex
	if err := yamlfile.Decode(doc, &values); err != nil {
		return Set{}, err
	}
	var set Set
	for i := 0; i < len(doc.Root.Content); i += 2 {
		name := doc.Root.Content[i]
		if set, err = set.With(name.Value, values[name.Value]); err != nil {
			return Set{}, doc.ErrorAt(name, err)
		}
	}
	return set, nil
}

// With returns the set with one master replaced. NAME-sm sets the SM4 key alone.
func (s Set) With(name string, value []byte) (Set, error) {
	if _, ok := testValue(strings.TrimSuffix(name, smSuffix)); !ok {
		return s, unknownName(name)
	}
	if len(value) != 16 {
		return s, fmt.Errorf("key %s is %d hex digits, want 32", name, 2*len(value))
	}
	given := map[string][]byte{}
	maps.Copy(given, s.given)
	given[name] = bytes.Clone(value)
	return Set{given}, nil
}

// Given lists the names whose keys were set, in alphabetical order.
func (s Set) Given() []string { return slices.Sorted(maps.Keys(s.given)) }

// Lookup returns a master for use with a suite. SM4 takes NAME-sm if that was
// given, and otherwise the same bytes as the other suites.
func (s Set) Lookup(name string, suite Suite) (Key, error) {
	if value, ok := s.given[name+smSuffix]; ok && suite == SM4 {
		return NewKey(suite, value)
	}
	if value, ok := s.given[name]; ok {
		return NewKey(suite, value)
	}
	if value, ok := testValue(name); ok {
		return Key{Suite: suite, Value: iso7816.MustHex(value)}, nil
	}
	return Key{}, unknownName(name)
}

// Key is Lookup for a name that Masters lists. It panics on any other.
func (s Set) Key(name string, suite Suite) Key {
	key, err := s.Lookup(name, suite)
	if err != nil {
		panic("keys: " + err.Error())
	}
	return key
}

func testValue(name string) (string, bool) {
	for _, key := range testSet {
		if key.name == name {
			return key.value, true
		}
	}
	return "", false
}

func unknownName(name string) error {
	var names []string
	for _, key := range testSet {
		names = append(names, key.name)
	}
	if near := yamlfile.Nearest(name, names); near != "" {
		return fmt.Errorf("unknown key name %q; did you mean %q?", name, near)
	}
	return fmt.Errorf("unknown key name %q; the names are %s", name, strings.Join(names, ", "))
}
