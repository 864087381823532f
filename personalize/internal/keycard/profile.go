// Package keycard issues the key master card, the authentication card and the
// working master card, and takes other cards' keys from the last.
package keycard

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// Profile is the fields of a key card's profile.
type Profile struct {
	issuing.Common `yaml:",inline"`

	Role   keycardwire.Role `yaml:"role"`
	Number iso7816.Hex      `yaml:"number"` // the enterprise ID
	AID    iso7816.Hex      `yaml:"aid"`
	State  state            `yaml:"state"`
	PIN    *keycardwire.PIN `yaml:"pin"` // each PIN that PINs leaves out
	PINs   struct {
		Main        *keycardwire.PIN `yaml:"main"`
		Application *keycardwire.PIN `yaml:"application"`
		Export      *keycardwire.PIN `yaml:"export"`
	} `yaml:"pins"`
	// AllKeys stores every application key of the key set, and not only those that were given.
	AllKeys       value.Switch           `yaml:"all-keys"`
	TransportCode iso7816.Hex            `yaml:"transport-code"`
	CardKeys      map[string]iso7816.Hex `yaml:"card-keys"`
	Uses          map[string]value.Count `yaml:"uses"`
	Records       []record               `yaml:"records"`
}

type state string

const (
	active  state = "active"
	blocked state = "blocked" // every PIN
	locked  state = "locked"  // and the top key
)

// UnmarshalText reads a state's name.
func (s *state) UnmarshalText(text []byte) (err error) {
	*s, err = value.OneOf(text, active, blocked, locked)
	return err
}

// record is a key with attributes of its own.
type record struct {
	Type     *value.Byte  `yaml:"type"`
	Version  *value.Byte  `yaml:"version"`
	Index    *value.Byte  `yaml:"index"`
	Transfer value.Byte   `yaml:"transfer"`
	Levels   value.Count  `yaml:"levels"`
	Usage    *value.Count `yaml:"usage"`
	Status   *value.Byte  `yaml:"status"`
	Uses     *value.Count `yaml:"uses"`
	Value    iso7816.Hex  `yaml:"value"`
}

func orElse[T any](given *T, otherwise T) T {
	if given == nil {
		return otherwise
	}
	return *given
}

func (r record) attributes() keycardwire.Attributes {
	return keycardwire.Attributes{
		Type: keycardwire.KeyType(*r.Type), Version: byte(orElse(r.Version, 1)), Index: byte(orElse(r.Index, 1)),
		Transfer: byte(r.Transfer), Levels: byte(r.Levels), Usage: keycardwire.Usage(orElse(r.Usage, value.Count(keycardwire.EitherWay))),
		Status: byte(orElse(r.Status, keycardwire.Usable)), Limited: r.Uses != nil, Uses: uint32(orElse(r.Uses, 0)),
	}
}

// Check implements issuing.Profile.
func (p *Profile) Check() error {
	if p.Role == "" {
		return issuing.Invalid("role", "missing: want master, auth or working")
	}
	if err := issuing.WantBytes("number", p.Number, keycardwire.IDSize); err != nil {
		return err
	}
	if n := len(p.AID); n != 0 && (n < 5 || n > 16) {
		return issuing.Invalid("aid", "%d bytes, want 5 to 16", n)
	}
	if err := issuing.WantBytes("transport-code", p.TransportCode, len(keycardwire.DefaultTransportCode)); err != nil && p.TransportCode != nil {
		return err
	}
	if err := p.checkAuthCard(); err != nil {
		return err
	}
	if err := p.checkNamedKeys(); err != nil {
		return err
	}
	if p.TransportCode != nil && p.CardKeys[keycardwire.PSAMTransport] != nil {
		return issuing.Invalid("transport-code", "card-keys.%s would take its place: give one of the two", keycardwire.PSAMTransport)
	}
	return p.checkRecords()
}

// ownSetting returns the path of a field that is about that named key alone, or "".
func (p *Profile) ownSetting(name string) string {
	for _, path := range []string{"card-keys." + name, "uses." + name, "keys." + name} {
		if name != "" && p.Chose(path) {
			return path
		}
	}
	return ""
}

func (p *Profile) checkAuthCard() error {
	const reason = "an authentication card holds only its two master keys"
	switch {
	case p.Role != keycardwire.Auth:
		return nil
	case bool(p.AllKeys):
		return issuing.Invalid("all-keys", reason)
	case p.TransportCode != nil:
		return issuing.Invalid("transport-code", reason)
	case len(p.Records) > 0:
		return issuing.Invalid("records", reason)
	}
	return nil
}

// storable lists the named keys that the card can hold beside its master keys.
func (p *Profile) storable() []keycardwire.Named {
	if p.Role == keycardwire.Auth {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(keycardwire.Names), func(key keycardwire.Named) bool { return key == keycardwire.KMCTransport })
}

func (p *Profile) checkNamedKeys() error {
	var names []string
	for _, key := range p.storable() {
		names = append(names, key.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(p.Uses)) {
		if !slices.Contains(names, name) {
			return issuing.Invalid("uses."+name, "the %s counts the uses of no such key", keycardwire.Kinds[p.Role].Title)
		}
		if p.Uses[name] > keycardwire.MaxUses {
			return issuing.Invalid("uses."+name, "%d, want at most %d", p.Uses[name], keycardwire.MaxUses)
		}
	}
	for _, master := range keycardwire.Kinds[p.Role].Masters {
		names = append(names, master.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(p.CardKeys)) {
		if !slices.Contains(names, name) {
			return issuing.Invalid("card-keys."+name, "the %s holds no such key; its keys are %s", keycardwire.Kinds[p.Role].Title, strings.Join(names, ", "))
		}
		if err := issuing.WantBytes("card-keys."+name, p.CardKeys[name], keycardwire.KeySize); err != nil {
			return err
		}
	}
	return nil
}

func (p *Profile) checkRecords() error {
	if room := keycardwire.MaxRecords - len(keycardwire.Kinds[p.Role].Masters); len(p.Records) > room {
		return issuing.Invalid("records", "%d keys, and the card has room for %d", len(p.Records), room)
	}
	for i, r := range p.Records {
		path := fmt.Sprintf("records.%d.", i)
		switch {
		case r.Type == nil:
			return issuing.Invalid(path+"type", "missing: want 00 to DF, E0 or E1")
		case keycardwire.KeyType(*r.Type) > keycardwire.TransportKey:
			return issuing.Invalid(path+"type", "%v, want 00 to DF, E0 or E1; the master keys are set under keys", *r.Type)
		case r.Levels > 15:
			return issuing.Invalid(path+"levels", "%d, want 0 to 15", r.Levels)
		case orElse(r.Usage, 0) > value.Count(keycardwire.ExportEitherWay):
			return issuing.Invalid(path+"usage", "%d, want 0 to %d", *r.Usage, keycardwire.ExportEitherWay)
		case orElse(r.Uses, 0) > keycardwire.MaxUses:
			return issuing.Invalid(path+"uses", "%d, want at most %d", *r.Uses, keycardwire.MaxUses)
		}
		if ref := r.attributes().Ref(); slices.ContainsFunc(p.Records[:i], func(other record) bool { return other.attributes().Ref() == ref }) {
			return issuing.Invalid(path+"type", "an earlier record is also of %v", ref)
		}
		if other := p.ownSetting(keycardwire.NameOf(r.attributes().Ref())); other != "" {
			return issuing.Invalid(path+"type", "the record would take the place of %s: give one of the two", other)
		}
		if err := issuing.WantBytes(path+"value", r.Value, keycardwire.KeySize); err != nil {
			return err
		}
	}
	return nil
}
