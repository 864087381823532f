package psam

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/text/value"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

const (
	sm4Algorithm = 0x04
	smSuffix     = "-sm"
)

// key is a key or PIN, with the long header of WRITE KEY.
type key struct {
	name string

	Usage     *value.Byte `yaml:"usage"`
	Version   *value.Byte `yaml:"version"`
	Algorithm *value.Byte `yaml:"algorithm"`
	Use       fs.Right    `yaml:"use"`
	Next      value.Byte  `yaml:"next"`
	Change    fs.Right    `yaml:"change"`
	Tries     value.Count `yaml:"tries"`

	From    string               `yaml:"from"`    // a master of the key set; by default the key's own name
	Factors issuing.List[factor] `yaml:"factors"` // applied before loading, first applied first
	Value   secret               `yaml:"value"`   // in place of that master
}

func (k key) label() string { return k.name }

func (key) fresh(name string) key {
	return key{name: name, Use: fs.Always, Change: fs.Always, Tries: 3}
}

// secondKeys is a second generation of the purchase keys, for a rollover.
type secondKeys struct {
	Version value.Byte             `yaml:"version"`
	Masters map[string]iso7816.Hex `yaml:"masters"`
}

// factor is the name of one of the profile's fields, or 8 bytes in hex.
type factor string

const byTerminal keys.Factor = "terminal"

func (f *factor) UnmarshalText(text []byte) error {
	if name, err := value.OneOf(text, keys.ByProvince, keys.ByIssuer, keys.BySerial, byTerminal); err == nil {
		*f = factor(name)
		return nil
	}
	b, err := iso7816.ParseHex(string(text))
	if *f = factor(b.String()); err != nil || len(b) != 8 {
		return fmt.Errorf("%q is not a factor: want province, issuer, serial, terminal or 16 hex digits", text)
	}
	return nil
}

func (p *Profile) factor(name factor) []byte {
	switch keys.Factor(name) {
	case keys.ByProvince:
		return append(p.Province.BCD(), bytes.Repeat([]byte{0xFF}, 6)...)
	case keys.ByIssuer:
		return p.Issuer
	case keys.BySerial:
		return p.serial()[2:]
	case byTerminal:
		return slices.Concat(make([]byte, 2), p.Terminal)
	default:
		return iso7816.MustHex(string(name))
	}
}

// settledKey is a key with its defaults filled in.
type settledKey struct {
	path                      string
	usage, version, algorithm byte
	header                    []byte
	source                    issuing.KeyRef
	value                     []byte // if not nil, it stands for the source's master
}

func (k settledKey) kind() psamwire.KeyType { return psamwire.KeyTypeOf(k.usage) }

func (k settledKey) suite() keys.Suite { return keys.SuiteOf(k.algorithm) }

func (k settledKey) isMaster() bool { return k.kind() == psamwire.MasterKey && k.version <= 0x01 }

// protectsUnderTransport tells a mother card's copy of the transport code, which a key card never exports.
func (k settledKey) protectsUnderTransport() bool {
	return k.kind() == psamwire.ProtectingKey && k.value == nil && k.source.Name == issuing.PSAMTransport
}

// givenKeys lists a directory's keys with their paths, and the second generation after each purchase key.
func (p *Profile) givenKeys(dir placed) (given []key, paths []string) {
	for _, k := range dir.Keys {
		given, paths = append(given, k), append(paths, dir.path+".keys."+k.name)
		master, ok := p.SecondKeys.Masters[k.name]
		if !ok {
			master, ok = p.SecondKeys.Masters[k.From]
		}
		if ok && (k.name == "purchase" || k.name == "purchase"+smSuffix) {
			k.name, k.From, k.Version, k.Value = "second-keys", "", &p.SecondKeys.Version, secret(master)
			given, paths = append(given, k), append(paths, "second-keys")
		}
	}
	if p.Mother {
		for _, k := range dir.MotherKeys {
			given, paths = append(given, k), append(paths, dir.path+".mother-keys."+k.name)
		}
	}
	return given, paths
}

// settleKeys returns the keys that a directory gets, its master first, since that protects the others.
func (p *Profile) settleKeys(dir placed) ([]settledKey, error) {
	var settled []settledKey
	given, paths := p.givenKeys(dir)
	for i, k := range given {
		if k.Usage == nil {
			return nil, issuing.Invalid(paths[i]+".usage", "missing: want the key's type with its levels in the top 3 bits, such as 42")
		}
		if k.Tries > 15 {
			return nil, issuing.Invalid(paths[i]+".tries", "%d, want 1 to 15, or 0 for no limit", k.Tries)
		}
		if key := p.settleKey(k, paths[i]); key.value == nil || len(key.value) > 0 {
			settled = append(settled, key)
		}
	}
	rank := func(k settledKey) int {
		if k.isMaster() {
			return int(k.version)
		}
		return 2
	}
	slices.SortStableFunc(settled, func(a, b settledKey) int { return rank(a) - rank(b) })
	return settled, nil
}

func (p *Profile) settleKey(k key, path string) settledKey {
	s := settledKey{path: path, usage: byte(*k.Usage), version: 0x01, value: k.Value, source: issuing.KeyRef{Name: value.Name(cmp.Or(k.From, k.name))}}
	if k.Algorithm != nil {
		s.algorithm = byte(*k.Algorithm)
	}
	if s.kind() == psamwire.PurchaseKey && s.suite() != keys.SM4 {
		s.version = byte(p.KeyVersion)
		if k.Algorithm == nil && p.KeyAlgorithm == 0x01 { // the card stores no other id for 3DES, and takes any in a purchase
			s.algorithm = 0x01
		}
	}
	if k.Version != nil {
		s.version = byte(*k.Version)
	}
	s.header = []byte{s.version, s.algorithm, s.usage, byte(k.Use), byte(k.Next), byte(k.Change), byte(k.Tries<<4 | k.Tries)}
	for _, name := range k.Factors {
		s.source.Factors = append(s.source.Factors, p.factor(name))
	}
	names := []string{k.name}
	if k.Value == nil && len(k.Factors) == 0 {
		if s.suite() == keys.SM4 {
			names = append(names, s.source.Name+smSuffix)
		}
		names = append(names, s.source.Name)
	}
	for _, name := range names {
		if stored, ok := p.CardKeys[name]; ok {
			s.path, s.value, s.source.Factors = "card-keys."+name, stored, nil
			break
		}
	}
	return s
}

// checkKeyFields checks the top-level fields about keys.
func (p *Profile) checkKeyFields() error {
	if p.KeyAlgorithm == sm4Algorithm {
		return issuing.Invalid("key-algorithm", "04 means SM4, but this field is for the 3DES purchase key")
	}
	for _, name := range slices.Sorted(maps.Keys(p.SecondKeys.Masters)) {
		if strings.TrimSuffix(name, smSuffix) != "purchase" {
			return issuing.Invalid("second-keys.masters."+name, "a PSAM takes a second purchase or purchase-sm only")
		}
		if err := issuing.WantBytes("second-keys.masters."+name, p.SecondKeys.Masters[name], 16); err != nil {
			return err
		}
	}
	var names []string
	for _, dir := range p.directories() {
		for _, k := range slices.Concat(dir.Keys, dir.MotherKeys) {
			if names = append(names, k.name); k.From != "" {
				names = append(names, value.Name(k.From))
			}
		}
	}
	slices.Sort(names)
	for _, name := range slices.Sorted(maps.Keys(p.CardKeys)) {
		if !slices.Contains(names, name) {
			return issuing.Invalid("card-keys."+name, "the card has no such key; want one of %s", strings.Join(slices.Compact(names), ", "))
		}
	}
	return nil
}

func (p *Profile) checkKeys(dir placed) error {
	settled, err := p.settleKeys(dir)
	if err != nil {
		return err
	}
	if dir.KeyFile.Type&0x0F != keyList {
		return issuing.Invalid(dir.path+".key-file.type", "%v is not a key file's type, which ends in 5", dir.KeyFile.Type)
	}
	if n := max(int(dir.KeyFile.Size), len(settled)); n > 0xFF {
		return issuing.Invalid(dir.path+".key-file.size", "%d keys, want at most 255", n)
	}
	for i, k := range settled {
		if err := k.check(); err != nil {
			return err
		}
		if j := slices.IndexFunc(settled[:i], k.clashes); j >= 0 {
			return issuing.Invalid(k.path, "%s is already the %v of version %02X", settled[j].path, k.kind(), settled[j].version)
		}
	}
	if p.startsBlocked() && dir.ID != fs.MF && !slices.ContainsFunc(settled, isMaintenanceKey) {
		return issuing.Invalid("state", "%s has no maintenance key (usage 01) to block it with", dir.path)
	}
	return nil
}

func isMaintenanceKey(k settledKey) bool { return k.kind() == psamwire.MaintenanceKey }

// clashes reports whether a directory cannot hold both keys. A second master would replace the first.
func (k settledKey) clashes(other settledKey) bool {
	return k.kind() == other.kind() && (k.kind().IsPIN() || k.version == other.version && (k.suite() == other.suite() || k.isMaster()))
}

func (k settledKey) check() error {
	n := len(k.value)
	switch {
	case k.kind().IsPIN():
		if n < 2 || n > 8 || len(k.source.Factors) > 0 {
			return issuing.Invalid(k.path, "a %v needs a value of 2 to 6 bytes (a super PIN: to 8), and no factors", k.kind())
		}
	case k.algorithm > 0x01 && k.algorithm != sm4Algorithm:
		return issuing.Invalid(k.path+".algorithm", "%02X, want 00 or 01 (3DES) or 04 (SM4)", k.algorithm)
	case k.value == nil && k.source.Name != issuing.PSAMTransport:
		if _, err := (keys.Set{}).Lookup(k.source.Name, k.suite()); err != nil {
			return issuing.Invalid(k.path, "it needs a value, or from with a master's name: %w", err)
		}
	case k.value != nil && n != 16 && (n != 8 || k.suite() == keys.SM4 || len(k.source.Factors) > 0):
		return issuing.Invalid(k.path, "the key is %d hex digits, want 32, or 16 for a DES key that is never diversified", 2*n)
	}
	return nil
}
