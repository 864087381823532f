// Package keycard names the key cards' flows for scenarios.
package keycard

import (
	"fmt"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal/ceremony"
)

// Flows lists the flows.
func Flows() []flows.Flow {
	return []flows.Flow{
		textcall.Define("key-verify-pin", "Present a key card's PIN", keyVerifyPIN),
		textcall.Define("key-change-pin", "Change a key card's PIN", keyChangePIN),
		textcall.Define("key-reload-pin", "Set a key card's PIN, blocked or not, under its top key", keyReloadPIN),
		textcall.Define("key-authenticate", "Unlock a key master card with its authentication card", keyAuthenticate),
		textcall.Define("key-generate", "Generate keys on a key master card from a code value", keyGenerate),
		textcall.Define("key-import", "Import an initial or transport key through the authentication card", keyImport),
		textcall.Define("key-copy", "Copy keys from a key master card to a working master card", keyCopy),
		textcall.Define("key-write", "Write a key from a key card into a user card or PSAM", keyWrite),
		textcall.Define("key-terminal", "Load a terminal's key and the enterprise ID from a working master card", keyTerminal),
		textcall.Define("key-ceremony", "Hold a key ceremony on four key cards", keyCeremony),
	}
}

// keyName is a key by its name, or by its 11 bytes of attributes in hex.
type keyName ceremony.Attributes

// UnmarshalText reads either form.
func (k *keyName) UnmarshalText(text []byte) error {
	attributes, ok := ceremony.Named(string(text))
	if !ok && attributes.UnmarshalText(text) != nil {
		return fmt.Errorf("%q is neither a key's name, such as purchase or psam-transport, nor 11 bytes of attributes in hex", text)
	}
	*k = keyName(attributes)
	return nil
}

func (k keyName) ref() ceremony.Ref { return ceremony.Attributes(k).Ref() }

// keyValue is a 3DES key in hex.
type keyValue keys.Key

// UnmarshalText reads 32 hex digits.
func (k *keyValue) UnmarshalText(text []byte) error {
	b, err := iso7816.ParseHex(string(text))
	if err == nil && len(b) != keycardwire.KeySize {
		err = fmt.Errorf("%d hex digits, want 32", 2*len(b))
	}
	*k = keyValue(keycardwire.Key(b))
	return err
}

type keyPINArgs struct {
	Card  string         `arg:"card" help:"the key card"`
	Which ceremony.PINID `arg:"which" default:"application" help:"main, application or export"`
	PIN   ceremony.PIN   `arg:"pin" default:"12345678" help:"8 characters or 16 hex digits"`
}

func keyVerifyPIN(env *flows.Env, args keyPINArgs) ([]decode.Node, error) {
	card, err := env.Card(args.Card, "keycard")
	if err != nil {
		return nil, err
	}
	return nil, ceremony.VerifyPIN(card, args.Which, args.PIN)
}

func keyChangePIN(env *flows.Env, args struct {
	keyPINArgs
	New ceremony.PIN `arg:"new-pin,required" help:"the PIN from now on"`
}) ([]decode.Node, error) {
	card, err := env.Card(args.Card, "keycard")
	if err != nil {
		return nil, err
	}
	return nil, ceremony.ChangePIN(card, args.Which, args.PIN, args.New)
}

func keyReloadPIN(env *flows.Env, args keyPINArgs) ([]decode.Node, error) {
	card, role, err := keyCardWithRole(env, args.Card)
	if err != nil {
		return nil, err
	}
	top := keycardwire.Kinds[role].Top()
	if err := ceremony.AuthenticateWithKey(card, ceremony.MasterKey{Type: top.Type, Key: env.Keys.Key(top.Name, keys.TripleDES)}); err != nil {
		return nil, err
	}
	return nil, ceremony.ReloadPIN(card, args.Which, args.PIN)
}

func keyCardWithRole(env *flows.Env, name string) (iso7816.Transmitter, ceremony.Role, error) {
	card, err := env.Card(name, "keycard")
	if err != nil {
		return nil, "", err
	}
	role, err := ceremony.RoleOf(card)
	return card, role, err
}

// openKeyCard presents a card's application PIN.
func openKeyCard(env *flows.Env, name string, pin ceremony.PIN) (iso7816.Transmitter, error) {
	card, err := env.Card(name, "keycard")
	if err != nil {
		return nil, err
	}
	return card, ceremony.VerifyPIN(card, ceremony.ApplicationPIN, pin)
}

// keyUnlockArgs are for the two steps with which every flow of a key master card starts.
type keyUnlockArgs struct {
	Card    string       `arg:"card" help:"the key master card"`
	PIN     ceremony.PIN `arg:"pin" default:"12345678" help:"its application PIN"`
	Auth    string       `arg:"auth" default:"key-auth" help:"the authentication card"`
	AuthPIN ceremony.PIN `arg:"auth-pin" default:"12345678" help:"its application PIN"`
}

func (a keyUnlockArgs) unlock(env *flows.Env) (master, auth iso7816.Transmitter, err error) {
	if master, err = openKeyCard(env, a.Card, a.PIN); err != nil {
		return nil, nil, err
	}
	if auth, err = openKeyCard(env, a.Auth, a.AuthPIN); err != nil {
		return nil, nil, fmt.Errorf("authentication card: %w", err)
	}
	return master, auth, ceremony.Authenticate(master, auth)
}

func keyAuthenticate(env *flows.Env, args keyUnlockArgs) ([]decode.Node, error) {
	_, _, err := args.unlock(env)
	return nil, err
}

func keyGenerate(env *flows.Env, args struct {
	keyUnlockArgs
	Code keyValue  `arg:"code,required" help:"the code value, 32 hex digits"`
	Keys []keyName `arg:"key,required" help:"a key's name, or its attributes in hex"`
}) ([]decode.Node, error) {
	master, _, err := args.unlock(env)
	if err != nil {
		return nil, err
	}
	wanted := make([]ceremony.Attributes, len(args.Keys))
	for i, key := range args.Keys {
		wanted[i] = ceremony.Attributes(key)
	}
	return nil, ceremony.Generate(master, keys.Key(args.Code), wanted...)
}

func keyImport(env *flows.Env, args struct {
	keyUnlockArgs
	Key   keyName  `arg:"key,required" help:"terminal-initial, psam-transport, or attributes of type E0 or E1 in hex"`
	Value keyValue `arg:"value,required" help:"the key, 32 hex digits"`
}) ([]decode.Node, error) {
	master, auth, err := args.unlock(env)
	if err != nil {
		return nil, err
	}
	if args.Key == keyName(keycardwire.KMCKey.Attributes) {
		args.Key = keyName(keycardwire.KMCTransport.Attributes)
	}
	return nil, ceremony.ImportInitialKey(master, auth, ceremony.Attributes(args.Key), keys.Key(args.Value))
}
