package hostapi

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/terminal"
)

// IssuedOf returns what the card's profile says of its keys. An image does not keep that, and a physical card does not tell.
func IssuedOf(card cardsource.Request) (transitwire.Issued, error) {
	if plain := cardsource.IsBuiltin(card.Source) && len(card.Settings) == 0; plain || !cardsource.IsProfile(card.Source) {
		return transitwire.Issued{}, nil
	}
	profile, err := personalize.Load(card.Source)
	if err == nil {
		profile, err = profile.With(card.Settings...)
	}
	if err != nil {
		return transitwire.Issued{}, err
	}
	return profile.Issued()
}

// HostOf returns the issuer of the first user card among the cards, under the first card's key set.
func HostOf(cards []cardsource.Card) (terminal.Host, error) {
	host := terminal.Host{Keys: cards[0].Keys}
	i := slices.IndexFunc(cards, func(card cardsource.Card) bool { return card.Card != nil && card.Type() == "transit" })
	if i < 0 {
		return host, nil
	}
	issued, err := IssuedOf(cards[i].Request)
	return Follow(host, issued, issued.SecondVersion != issued.FirstVersion), err
}

// Follow returns the host with a card's key paths, and if asked its second generation of keys.
func Follow(host terminal.Host, issued transitwire.Issued, second bool) terminal.Host {
	host.PursePaths = resolved(issued, keys.ByIssuer, keys.BySerial)
	host.CashPaths = resolved(issued, keys.ByPAN)
	for name, master := range issued.SecondMasters {
		if second {
			host = secondKey{name, issued.SecondVersion, master}.addTo(host)
		}
	}
	return host
}

// resolved puts its bytes in the place of each factor that the host will not see in a transaction.
func resolved(issued transitwire.Issued, shown ...keys.Factor) map[string][]keys.Factor {
	paths := map[string][]keys.Factor{}
	for name, path := range issued.Paths {
		paths[name] = slices.Clone(path)
		for i, factor := range path {
			if !slices.Contains(shown, factor) {
				paths[name][i] = keys.Factor(iso7816.Hex(issued.Factors[name][i]).String())
			}
		}
	}
	return paths
}

// factorList is a key's factors with commas between, or none.
type factorList []keys.Factor

func (l *factorList) UnmarshalText(text []byte) error {
	*l = factorList{}
	for word := range strings.SplitSeq(value.Clean(string(text)), ",") {
		factor, err := value.OneOf([]byte(word), keys.ByIssuer, keys.BySerial, keys.ByProvince, keys.ByPAN, "none")
		if literal, _ := iso7816.ParseHex(word); err != nil && len(literal) == 8 {
			factor, err = keys.Factor(literal.String()), nil
		}
		if err != nil {
			return fmt.Errorf("%w, or 16 hex digits", err)
		}
		if factor != "none" {
			*l = append(*l, factor)
		}
	}
	return nil
}

type keyPath struct {
	name    string
	factors factorList
}

func (p *keyPath) UnmarshalText(text []byte) error {
	name, factors, ok := strings.Cut(strings.Replace(value.Clean(string(text)), "=", " ", 1), " ")
	if p.name = value.Name(name); !ok {
		return errors.New(`want a key's name and its factors, such as "load issuer,serial"`)
	}
	return p.factors.UnmarshalText([]byte(factors))
}

type secondKey struct {
	name    string
	version byte
	master  []byte
}

func (k *secondKey) UnmarshalText(text []byte) error {
	words := strings.Fields(value.Clean(string(text)))
	if len(words) < 3 {
		return errors.New(`want a key's name, its version and the master in hex, such as "load 02 0011..."`)
	}
	k.name = value.Name(words[0])
	master, err := iso7816.ParseHex(strings.Join(words[2:], ""))
	if k.master = master; err == nil {
		_, err = keys.Set{}.With(k.name, master)
	}
	return errors.Join((*value.Byte)(&k.version).UnmarshalText([]byte(words[1])), err)
}

func (k secondKey) addTo(host terminal.Host) terminal.Host {
	versions := map[byte]keys.Set{}
	maps.Copy(versions, host.Versions)
	versions[k.version], _ = versions[k.version].With(k.name, k.master) // checked when it was read
	host.Versions = versions
	return host
}

// PathArgs give keys other factors than the key set's or the card's profile's.
type PathArgs struct {
	KeyPaths []keyPath `arg:"key-path" help:"a key's name and factors, first applied first, such as: mac issuer,pan. A factor may be 16 hex digits"`
}

// VersionArgs give the masters of other generations.
type VersionArgs struct {
	SecondKeys []secondKey `arg:"second-key" help:"a master for cards that name another key version: NAME VERSION HEX"`
}

func checkUsed(arg, name string, used []string) error {
	if !slices.Contains(used, strings.TrimSuffix(name, "-sm")) {
		return textcall.Invalid(arg, "the key %s has no part in this; the keys that do are: %s", name, strings.Join(used, ", "))
	}
	return nil
}

// WithPaths returns the host under the arguments, for a job that uses the named keys.
func (a PathArgs) WithPaths(host terminal.Host, used ...string) (terminal.Host, error) {
	purse, cash := map[string][]keys.Factor{}, map[string][]keys.Factor{}
	maps.Copy(purse, host.PursePaths)
	maps.Copy(cash, host.CashPaths)
	for _, path := range a.KeyPaths {
		if strings.HasSuffix(path.name, "-sm") {
			return host, textcall.Invalid("key-path", "a key has one path in both ciphers: leave out -sm")
		}
		if err := checkUsed("key-path", path.name, used); err != nil {
			return host, err
		}
		purse[path.name], cash[path.name] = path.factors, path.factors
	}
	host.PursePaths, host.CashPaths = purse, cash
	return host, nil
}

// WithVersions returns the host under the arguments, for a job that uses the named keys.
func (a VersionArgs) WithVersions(host terminal.Host, used ...string) (terminal.Host, error) {
	for _, key := range a.SecondKeys {
		if err := checkUsed("second-key", key.name, used); err != nil {
			return host, err
		}
		host = key.addTo(host)
	}
	return host, nil
}

// KeyArgs are both.
type KeyArgs struct {
	PathArgs
	VersionArgs
}

// WithKeys returns the host under the arguments, for a job that uses the named keys.
func (a KeyArgs) WithKeys(host terminal.Host, used ...string) (terminal.Host, error) {
	host, err := a.WithPaths(host, used...)
	if err != nil {
		return host, err
	}
	return a.WithVersions(host, used...)
}
