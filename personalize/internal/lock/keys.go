package lock

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/text/value"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// keyFields is a key's header, and its way from the master.
type keyFields struct {
	ID          value.Byte            `yaml:"id"`
	Level       value.Count           `yaml:"level"`
	Contactless value.Switch          `yaml:"contactless"`
	Contact     value.Switch          `yaml:"contact"`
	HCI         value.Switch          `yaml:"hci"`
	Cipher      keys.Suite            `yaml:"cipher"` // empty for the card's
	Factors     *issuing.List[factor] `yaml:"factors"`
}

type cardKeys struct {
	CCK iso7816.Hex `yaml:"cck"`
	EAK iso7816.Hex `yaml:"eak"`
	IAK iso7816.Hex `yaml:"iak"`
}

// factor is iin, cid, or 8 or 16 bytes in hex.
type factor string

func (f *factor) UnmarshalText(text []byte) error {
	if name, err := value.OneOf(text, keys.ByIIN, keys.ByCID); err == nil {
		*f = factor(name)
		return nil
	}
	b, err := iso7816.ParseHex(string(text))
	if err != nil || (len(b) != 8 && len(b) != 16) {
		return fmt.Errorf("%q is not a factor: want iin, cid, or 16 or 32 hex digits", text)
	}
	*f = factor(b.String())
	return nil
}

func (f factor) bytes(cid lockwire.CID) []byte {
	for _, field := range cid.Path() {
		if field.Name == string(f) {
			return field.Value
		}
	}
	return iso7816.MustHex(string(f))
}

func (p *Profile) fieldsOf(kind lockwire.Kind) (fields keyFields, stored []byte) {
	switch kind {
	case lockwire.CCK:
		return p.CCK, p.CardKeys.CCK
	case lockwire.EAK:
		return p.EAK, p.CardKeys.EAK
	default:
		return p.IAK, p.CardKeys.IAK
	}
}

// header returns a key's record without the key.
func (p *Profile) header(kind lockwire.Kind) lockwire.Key {
	fields, _ := p.fieldsOf(kind)
	attributes := byte(fields.Level)
	for bit, set := range map[byte]value.Switch{lockwire.KeyContactless: fields.Contactless, lockwire.KeyContact: fields.Contact, lockwire.KeyHCI: fields.HCI} {
		if set {
			attributes |= bit
		}
	}
	return lockwire.NewKey(kind, attributes, byte(fields.ID), keys.Key{Suite: cmp.Or(fields.Cipher, p.Cipher)})
}

// key returns the record that the card stores.
func (p *Profile) key(kind lockwire.Kind, masters keys.Set) lockwire.Key {
	header := p.header(kind)
	key := masters.Key(kind.Master(), header.Cipher().Suite)
	switch fields, stored := p.fieldsOf(kind); {
	case stored != nil:
		key.Value = stored
	case fields.Factors == nil:
		key = p.Number.Derive(key)
	default:
		for _, factor := range *fields.Factors {
			key = key.Diversify(factor.bytes(*p.Number))
		}
	}
	return lockwire.NewKey(kind, header.Attributes(), header.ID(), key)
}

func checkCipher(path string, suite keys.Suite) error {
	if suite != keys.AES && suite != keys.SM4 {
		return issuing.Invalid(path, "%s, want aes or sm4", cmp.Or(suite, "missing"))
	}
	return nil
}

func (p *Profile) checkKeys() error {
	err := cmp.Or(checkCipher("cipher", p.Cipher), p.checkKey(lockwire.CCK), p.checkKey(lockwire.EAK), p.checkKey(lockwire.IAK))
	if err != nil {
		return err
	}
	held := []lockwire.Key{p.header(lockwire.CCK), p.header(lockwire.EAK), p.header(lockwire.IAK)}
	for i, key := range p.MoreKeys {
		path := fmt.Sprintf("more-keys.%d", i)
		if slices.ContainsFunc(held, key.SameSlot) {
			return issuing.Invalid(path, "the card has %v already", key)
		}
		if held = append(held, key); len(held) > 1+lockwire.MaxKeys {
			return issuing.Invalid(path, "the card has room for %d EAKs and IAKs", lockwire.MaxKeys)
		}
	}
	return p.checkKeysInUse()
}

func (p *Profile) checkKey(kind lockwire.Kind) error {
	name, header := kind.Master(), p.header(kind)
	fields, stored := p.fieldsOf(kind)
	if fields.Level > lockwire.KeyLevel {
		return issuing.Invalid(name+".level", "%d, want 0 to 15", fields.Level)
	}
	if _, err := lockwire.ParseKey(header[:], kind); err != nil {
		return issuing.Invalid(name+".id", "%w", err)
	}
	if fields.HCI && kind != lockwire.IAK {
		return issuing.Invalid(name+".hci", "only an IAK raises the HCI event")
	}
	if stored != nil && fields.Factors != nil && p.Chose(name+".factors") {
		return issuing.Invalid(name+".factors", "card-keys.%s would take their place: give one of the two", name)
	}
	if stored != nil {
		if err := issuing.WantBytes("card-keys."+name, stored, 16); err != nil {
			return err
		}
	}
	return checkCipher(name+".cipher", cmp.Or(fields.Cipher, p.Cipher))
}

// checkKeysInUse refuses attributes that would stop the issuing commands themselves.
func (p *Profile) checkKeysInUse() error {
	usable := func(needed bool, kind lockwire.Kind, purpose string) error {
		if !needed || p.header(kind).UsableOver(p.Interface) {
			return nil
		}
		field := ".contact"
		if p.Interface == iso7816.Contactless {
			field = ".contactless"
		}
		return issuing.Invalid(kind.Master()+field, "the key must work over the card's interface, %s, %s", p.Interface, purpose)
	}
	hasData := len(p.Buffer) > 0
	if needed := max(p.IAK.Level, 1); hasData && p.EAK.Level < needed {
		return issuing.Invalid("eak.level", "%d, but writing the buffer needs level %d", p.EAK.Level, needed)
	}
	return cmp.Or(
		usable(p.hasKeys() && !bool(p.FreeWrite), lockwire.CCK, "to authorize the card"),
		usable(hasData, lockwire.EAK, "to write the buffer"),
		usable(hasData, lockwire.IAK, "to write the buffer"),
		usable(p.State == locked, p.keyToLock(), "to use up its tries"),
	)
}

// keyToLock is the key that "state: locked" means.
func (p *Profile) keyToLock() lockwire.Kind {
	if p.hasKeys() {
		return lockwire.EAK
	}
	return lockwire.CCK
}
