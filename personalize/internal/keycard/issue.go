package keycard

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/softcos/softcos/applet/keycard"
	"github.com/softcos/softcos/card"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
	"github.com/softcos/softcos/terminal/ceremony"
)

var factoryPIN = keycardwire.PIN([]byte(keycardwire.DefaultPIN))

// Blank implements issuing.Profile.
func (p *Profile) Blank(job *issuing.Job) (*card.Card, error) {
	if job.KeyCard != nil {
		return nil, errors.New("a key card cannot take its keys from a working master card: make it in a ceremony, or from a key set")
	}
	return keycard.Blank(p.Role, []byte(cmp.Or(string(p.AID), keycardwire.DefaultAID)), p.Settings())
}

// Issue implements issuing.Profile. It does what the operator does before it delivers a card.
func (p *Profile) Issue(job *issuing.Job) error {
	stored, err := p.storedKeys(job)
	if err != nil {
		return err
	}
	masters := keycardwire.Kinds[p.Role].Masters
	factory := ceremony.MasterKey{Type: masters[0].Type, Key: keys.Set{}.Key(masters[0].Name, keys.TripleDES)}
	if err := ceremony.VerifyPIN(job, keycardwire.ApplicationPIN, factoryPIN); err != nil {
		return err
	}
	if err := ceremony.AuthenticateWithKey(job, factory); err != nil {
		return err
	}
	if err := ceremony.SetEnterpriseID(job, factory, [6]byte(p.Number)); err != nil {
		return err
	}
	for _, master := range masters[1:] {
		if err := ceremony.ImportKey(job, factory, keycardwire.MasterAttributes(master.Type), p.masterKey(job, master).Key); err != nil {
			return err
		}
	}
	for _, key := range stored {
		if err := p.importKey(job, factory, key); err != nil {
			return err
		}
	}
	top := p.masterKey(job, masters[0])
	if !bytes.Equal(top.Key.Value, factory.Key.Value) {
		if err := ceremony.ImportKey(job, factory, keycardwire.MasterAttributes(top.Type), top.Key); err != nil {
			return err
		}
	}
	if err := p.setPINs(job); err != nil {
		return err
	}
	return p.setState(job, top)
}

func (p *Profile) masterKey(job *issuing.Job, master keycardwire.MasterKey) ceremony.MasterKey {
	if value, ok := p.CardKeys[master.Name]; ok {
		return ceremony.MasterKey{Type: master.Type, Key: keycardwire.Key(value)}
	}
	return ceremony.MasterKey{Type: master.Type, Key: job.Keys.Key(master.Name, keys.TripleDES)}
}

type storedKey struct {
	attributes keycardwire.Attributes
	value      []byte
}

// storedKeys lists the named keys that were given or asked for, then the records, which may overwrite them.
func (p *Profile) storedKeys(job *issuing.Job) ([]storedKey, error) {
	var stored []storedKey
	for _, key := range p.storable() {
		value := p.namedValue(job.Keys, key.Name)
		uses, limited := p.Uses[key.Name]
		if value == nil && limited {
			return nil, issuing.Invalid("uses."+key.Name, "the card is given no such key: set card-keys.%s, or all-keys", key.Name)
		}
		if key.Attributes.Limited, key.Attributes.Uses = limited, uint32(uses); value != nil {
			stored = append(stored, storedKey{key.Attributes, value})
		}
	}
	for _, record := range p.Records {
		stored = append(stored, storedKey{record.attributes(), record.Value})
	}
	return stored, nil
}

// namedValue returns nil for a key that the card is not to hold.
func (p *Profile) namedValue(set keys.Set, name string) []byte {
	if value, ok := p.CardKeys[name]; ok {
		return value
	}
	if name == keycardwire.PSAMTransport && (p.TransportCode != nil || p.holdsEveryApplicationKey(set)) {
		return bytes.Repeat([]byte(cmp.Or(string(p.TransportCode), keycardwire.DefaultTransportCode)), 2)
	}
	if !bool(p.AllKeys) && !slices.Contains(set.Given(), name) {
		return nil
	}
	key, _ := set.Lookup(name, keys.TripleDES) // the terminals' keys are not of the key set
	return key.Value
}

// holdsEveryApplicationKey tells a card that is meant for issuing, and so needs
// the PSAM's transport key, from one that holds just the few keys that it was given.
func (p *Profile) holdsEveryApplicationKey(set keys.Set) bool {
	return !slices.ContainsFunc(keycardwire.ApplicationKeys, func(key keycardwire.Named) bool { return p.namedValue(set, key.Name) == nil })
}

// importKey sends a key under the master key that table 8-2-19 demands for it.
func (p *Profile) importKey(job *issuing.Job, under ceremony.MasterKey, key storedKey) error {
	second := p.masterKey(job, keycardwire.Kinds[p.Role].Masters[1])
	switch {
	case p.Role == keycardwire.Working:
		under = second
	case key.attributes.Type == keycardwire.TerminalInitialKey:
		if err := ceremony.AuthenticateWithKey(job, second); err != nil {
			return err
		}
		under = second
	}
	return ceremony.ImportKey(job, under, key.attributes, keycardwire.Key(key.value))
}

func (p *Profile) pin(id keycardwire.PINID) keycardwire.PIN {
	own := [...]*keycardwire.PIN{p.PINs.Main, p.PINs.Application, p.PINs.Export}[id-keycardwire.MainPIN]
	return *cmp.Or(own, p.PIN, &factoryPIN)
}

func (p *Profile) setPINs(job *issuing.Job) error {
	for _, id := range keycardwire.PINIDs {
		if p.pin(id) == factoryPIN {
			continue
		}
		if err := ceremony.ChangePIN(job, id, factoryPIN, p.pin(id)); err != nil {
			return err
		}
	}
	return nil
}

// setState blocks a card in the only way that it knows: by wrong tries.
func (p *Profile) setState(job *issuing.Job, top ceremony.MasterKey) error {
	if p.State != blocked && p.State != locked {
		return nil
	}
	for _, id := range keycardwire.PINIDs {
		wrong := p.pin(id)
		wrong[0] ^= 0xFF
		if err := exhaust(iso7816.TriesLeft(0), func() error { return ceremony.VerifyPIN(job, id, wrong) }); err != nil {
			return err
		}
	}
	if p.State == blocked {
		return nil
	}
	top.Key = top.Key.Diversify(make([]byte, 8))
	return exhaust(iso7816.AuthenticationFailed, func() error { return ceremony.AuthenticateWithKey(job, top) })
}

// exhaust repeats a wrong try until the card gives the status of the last one.
func exhaust(last iso7816.Status, try func() error) error {
	for {
		err := try()
		refusal, ok := errors.AsType[*iso7816.StatusError](err)
		switch {
		case !ok || !refusal.Status.IsWarning():
			return err
		case refusal.Status == last:
			return nil
		}
	}
}
