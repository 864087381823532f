package keycard

import (
	"fmt"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal/ceremony"
)

type keyWorkingArgs struct {
	Working    string       `arg:"working" default:"key-work" help:"the working master card"`
	WorkingPIN ceremony.PIN `arg:"working-pin" default:"12345678" help:"its application PIN"`
}

// heldRef finds the KMC in whichever of its two places the card has it.
func heldRef(held []ceremony.Attributes, key keyName) ceremony.Ref {
	if attributes, ok := keycardwire.Find(held, keycardwire.KMC); ok && key.ref() == keycardwire.KMCKey.Attributes.Ref() {
		return attributes.Ref()
	}
	return key.ref()
}

func keyCopy(env *flows.Env, args struct {
	keyUnlockArgs
	keyWorkingArgs
	Keys []keyName `arg:"key" help:"a key's name, or its attributes in hex; without one, all but the master keys"`
}) ([]decode.Node, error) {
	working, err := openKeyCard(env, args.Working, args.WorkingPIN)
	if err != nil {
		return nil, fmt.Errorf("working card: %w", err)
	}
	master, _, err := args.unlock(env)
	if err != nil {
		return nil, err
	}
	held, err := ceremony.ListKeys(master)
	if err != nil {
		return nil, err
	}
	wanted := args.Keys
	for _, attributes := range held {
		if len(args.Keys) == 0 && !keycardwire.IsMaster(attributes.Type) {
			wanted = append(wanted, keyName(attributes))
		}
	}
	for _, key := range wanted {
		if err := ceremony.CopyKey(master, working, heldRef(held, key)); err != nil {
			return nil, fmt.Errorf("key of %v: %w", key.ref(), err)
		}
	}
	return []decode.Node{decode.Number("copied", len(wanted))}, nil
}

func keyFactors(factors []iso7816.Hex) [][]byte {
	plain := make([][]byte, len(factors))
	for i, factor := range factors {
		plain[i] = factor
	}
	return plain
}

const usualAuthCard = "key-auth"

// keyWrite takes the key from a key master card, or from a working card, which needs no authentication card.
func keyWrite(env *flows.Env, args struct {
	keyUnlockArgs
	Target       string        `arg:"target,required" help:"the card that gets the key, with its directory selected"`
	Key          keyName       `arg:"key,required" help:"the key's name, or its attributes in hex"`
	Factors      []iso7816.Hex `arg:"factor" help:"diversifies the key; first applied first"`
	Header       iso7816.Hex   `arg:"header,required" help:"what the target wants before the key"`
	Under        keyName       `arg:"under,required" help:"the key that protects it"`
	UnderFactors []iso7816.Hex `arg:"under-factor" help:"diversifies the protecting key"`
	Command      iso7816.Hex   `arg:"command" default:"84D40000" help:"CLA INS P1 P2 of the target's command"`
	SessionKey   value.Switch  `arg:"session-key" help:"protect it under a session key, which softcos's own cards do not take"`
}) ([]decode.Node, error) {
	if len(args.Command) != 4 {
		return nil, textcall.Invalid("command", "%d bytes, want 4", len(args.Command))
	}
	target, err := env.Card(args.Target, "")
	if err != nil {
		return nil, err
	}
	source, role, err := keyCardWithRole(env, args.Card)
	if err == nil && role == ceremony.Working {
		if args.Auth != usualAuthCard || string(args.AuthPIN[:]) != ceremony.DefaultPIN {
			env.Idle("auth", "a working master card needs no authentication card")
		}
		err = ceremony.VerifyPIN(source, ceremony.ApplicationPIN, args.PIN)
	} else if err == nil {
		_, _, err = args.unlock(env)
	}
	if err != nil {
		return nil, err
	}
	held, err := ceremony.ListKeys(source)
	if err != nil {
		return nil, err
	}
	under := ceremony.Derived{Key: heldRef(held, args.Under), Factors: keyFactors(args.UnderFactors)}
	return nil, ceremony.WriteKeys(source, target, ceremony.Export{
		Protection: ceremony.Protection{Command: [4]byte(args.Command), Under: under, Static: !bool(args.SessionKey)},
		Keys:       []ceremony.ExportedKey{{Derived: ceremony.Derived{Key: args.Key.ref(), Factors: keyFactors(args.Factors)}, Header: args.Header}},
	})
}

func keyTerminal(env *flows.Env, args struct {
	Card       string      `arg:"card" help:"the working master card"`
	InitialKey keyValue    `arg:"initial-key,required" help:"the terminal's initial key, 32 hex digits"`
	Index      value.Byte  `arg:"index" default:"01" help:"the sub-application's index"`
	Version    value.Byte  `arg:"version" default:"01" help:"its key's version"`
	Header     iso7816.Hex `arg:"header" help:"what the terminal stores before the key"`
	AID        iso7816.Hex `arg:"aid" help:"the card's AID, if it is not the default"`
}) ([]decode.Node, error) {
	card, err := env.Card(args.Card, "keycard")
	if err != nil {
		return nil, err
	}
	loaded, err := ceremony.Terminal{
		InitialKey: keys.Key(args.InitialKey), Index: byte(args.Index), Version: byte(args.Version),
		Header: args.Header, AID: args.AID, Random: env.Random,
	}.Load(card)
	if err != nil {
		return nil, err
	}
	return []decode.Node{decode.Hex("check_value", loaded.Key.CheckValue()), decode.Hex("enterprise_id", loaded.EnterpriseID[:])}, nil
}

func keyCeremony(env *flows.Env, args struct {
	keyUnlockArgs
	keyWorkingArgs
	Backup        string       `arg:"backup" default:"key-backup" help:"the second key master card"`
	BackupPIN     ceremony.PIN `arg:"backup-pin" default:"12345678" help:"its application PIN"`
	Components    []keyValue   `arg:"component,required" help:"a custodian's component, 32 hex digits"`
	TransportCode iso7816.Hex  `arg:"transport-code" help:"of the blank PSAMs"`
	TerminalKey   keyValue     `arg:"terminal-key" help:"the terminals' initial key"`
}) ([]decode.Node, error) {
	components := make([][]byte, len(args.Components))
	for i, component := range args.Components {
		components[i] = component.Value
	}
	code, err := ceremony.Combine(components...)
	if err != nil {
		return nil, err
	}
	seated := []ceremony.Card{{PIN: args.PIN}, {PIN: args.AuthPIN}, {PIN: args.BackupPIN}, {PIN: args.WorkingPIN}}
	for i, name := range []string{args.Card, args.Auth, args.Backup, args.Working} {
		if seated[i].Transmitter, err = env.Card(name, "keycard"); err != nil {
			return nil, err
		}
	}
	plan := ceremony.Ceremony{Code: code, Supplied: env.Keys, TransportCode: args.TransportCode, TerminalKey: keys.Key(args.TerminalKey)}
	if err := plan.Run(ceremony.Cards{Master: seated[0], Auth: seated[1], Backup: seated[2], Working: seated[3]}); err != nil {
		return nil, err
	}
	return []decode.Node{decode.Hex("check_value", code.CheckValue())}, nil
}
