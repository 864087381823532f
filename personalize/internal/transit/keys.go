package transit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// keyOrder asks the issuer to put a key on the card, from the key set or a key card.
type keyOrder struct {
	cps.KeyHeader
	// value, if given, is the key as the card stores it. Otherwise that is the
	// profile's card key of the type's name, or else the master under factors.
	value []byte
	// master defaults to the type's name, and factors to that name's path in
	// the profile or the key set. Keys ac, mac and enc get odd parity.
	master  string
	factors [][]byte
}

// cardKey is a key as the card stores it. It is empty for a key that the card lacks.
type cardKey []byte

func (k *cardKey) UnmarshalText(text []byte) error {
	if *k = (cardKey{}); value.Name(string(text)) == none {
		return nil
	}
	secret, err := iso7816.ParseHex(string(text))
	if err == nil && len(secret) != 16 {
		err = fmt.Errorf("the key is %d hex digits, want 32, or none", 2*len(secret))
	}
	*k = cardKey(secret)
	return err
}

// pathFactor is one level of a key's path: a name, or hex.
type pathFactor string

func (f *pathFactor) UnmarshalText(text []byte) error {
	*f = pathFactor(strings.ToLower(value.Clean(string(text))))
	return nil
}

var namedFactors = []keys.Factor{keys.ByProvince, keys.ByIssuer, keys.BySerial, keys.ByPAN}

var factoryKeyNames = []string{"kenc", "kmac", "kdek", "transport"}

func (p *Profile) checkKeys() error {
	var names []string
	for _, kind := range cps.KeyTypes() {
		names = append(names, kind.String())
	}
	for _, name := range slices.Sorted(maps.Keys(p.CardKeys)) {
		switch path := "card-keys." + name; {
		case slices.Contains(factoryKeyNames, name):
			if len(p.CardKeys[name]) == 0 {
				return issuing.Invalid(path, "a card cannot be without this key")
			}
		case !slices.Contains(names, strings.TrimSuffix(name, "-sm")):
			return issuing.Invalid(path, "unknown key; want one of %s, with -sm for SM4 alone, or %s", strings.Join(names, ", "), strings.Join(factoryKeyNames, ", "))
		case bool(p.LeftBlank):
			return issuing.Invalid(path, "a blank card holds only %s", strings.Join(factoryKeyNames, ", "))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(p.KeyPaths)) {
		if diversified := names[1:]; !slices.Contains(diversified, name) {
			return issuing.Invalid("key-paths."+name, "unknown key; want one of %s", strings.Join(diversified, ", "))
		}
		for _, factor := range p.KeyPaths[name] {
			if b, err := iso7816.ParseHex(string(factor)); !slices.Contains(namedFactors, keys.Factor(factor)) && (err != nil || len(b) != 8) {
				return issuing.Invalid("key-paths."+name, "%q is not a factor: want province, issuer, serial, pan or 16 hex digits", factor)
			}
		}
	}
	return nil
}

// factor returns the 8 bytes of the factor province, issuer, serial or pan.
func (p *Profile) factor(name keys.Factor) []byte {
	switch name {
	case keys.ByProvince:
		return append(p.Province.BCD(), 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF)
	case keys.ByIssuer:
		return p.Issuer
	case keys.BySerial:
		return p.Number.BCD()[2:]
	case keys.ByPAN:
		return append(p.Number.BCD()[3:], byte(p.PANSequence))
	}
	return iso7816.MustHex(string(name))
}

// factors returns the path of a master: the profile's, or else the key set's.
func (p *Profile) factors(master string) [][]byte {
	names := keys.PathOf(master)
	if path, ok := p.KeyPaths[master]; ok {
		names = nil
		for _, name := range path {
			names = append(names, keys.Factor(name))
		}
	}
	factors := [][]byte{}
	for _, name := range names {
		factor := p.factor(name)
		if public := p.publicFactor(name); public != nil && isPurseKey(master) {
			factor = public
		}
		factors = append(factors, factor)
	}
	return factors
}

// cardKey returns the profile's card key of a name, and whether it gives one.
func (p *Profile) cardKey(name string, suite keys.Suite) (cardKey, bool) {
	if key, ok := p.CardKeys[name+"-sm"]; ok && suite == keys.SM4 {
		return key, true
	}
	key, ok := p.CardKeys[name]
	return key, ok
}

// settle fills in an order's defaults, and reports whether the card gets the key at all.
func (p *Profile) settle(order keyOrder) (keyOrder, bool) {
	if order.value == nil && order.master == "" && order.factors == nil {
		if key, ok := p.cardKey(order.Type.String(), order.Suite()); ok || order.Type == cps.KeyMaster {
			order.value = key
			return order, len(key) > 0
		}
	}
	if order.master = cmp.Or(order.master, order.Type.String()); order.factors == nil {
		order.factors = p.factors(order.master)
	}
	return order, true
}

// key returns the card's key for a settled order.
func (order keyOrder) key(set keys.Set) (keys.Key, error) {
	if order.value != nil {
		return keys.NewKey(order.Suite(), order.value)
	}
	master, err := set.Lookup(order.master, order.Suite())
	if err != nil {
		return keys.Key{}, err
	}
	key := master.Diversify(order.factors...)
	if order.Type == cps.KeyAC || order.Type == cps.KeyMAC || order.Type == cps.KeyEnc {
		key = key.OddParity()
	}
	return key, nil
}
