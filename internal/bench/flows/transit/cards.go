package transit

import (
	"errors"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/hostapi"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

// shown is part of a card as "show" has it. From it a flow sets its terminal up, as an operator would from the issuer's documents.
type shown []decode.Node

func (s shown) text(path string) string {
	node, _ := decode.Find(s, path)
	return node.Value
}

func (s shown) bytes(path string) []byte {
	b, _ := iso7816.ParseHex(s.text(path))
	return b
}

func (s shown) byte(path string) byte { return append(s.bytes(path), 0)[0] }

func (s shown) list(path string) (items []shown) {
	node, _ := decode.Find(s, path)
	for _, item := range node.Children {
		items = append(items, item.Children)
	}
	return items
}

// userCard is a user card of the scenario, with what its issuer knows of it.
type userCard struct {
	flows.Known
	shown
	issued transitwire.Issued
}

// issuedCards spares reading a card's profile for each flow.
type issuedCards map[string]transitwire.Issued

func findUserCard(env *flows.Env, name string) (card userCard, err error) {
	if card.Known, err = env.Know(name, "transit"); err != nil {
		return card, err
	}
	memory := flows.Memory[issuedCards](env)
	issued, ok := (*memory)[card.Name]
	if !ok && card.Description != nil {
		if issued, err = hostapi.IssuedOf(card.Request); err != nil {
			return card, err
		}
		if *memory == nil {
			*memory = issuedCards{}
		}
		(*memory)[card.Name] = issued
	}
	card.shown, card.issued = card.Description, issued
	return card, nil
}

// host returns the card's issuer. Generations that name one version are told apart by the key index asked for.
func (c userCard) host(env *flows.Env, keyIndex *value.Byte) terminal.Host {
	const sm4Bit = 0x40
	asked := keyIndex != nil && byte(*keyIndex)&^sm4Bit == c.issued.SecondIndex&^sm4Bit
	return hostapi.Follow(terminal.Host{Keys: env.Keys}, c.issued, asked || c.issued.SecondVersion != c.issued.FirstVersion)
}

// directoryName is a name in hex or as text, or an identifier of 2 bytes.
type directoryName []byte

func (n *directoryName) UnmarshalText(text []byte) error {
	name, err := iso7816.ParseHex(string(text))
	if err != nil {
		name = []byte(value.Clean(string(text)))
	}
	if *n = directoryName(name); len(name) != 2 && (len(name) < 5 || len(name) > 16) {
		return errors.New("want a name of 5 to 16 bytes, in hex or as text, or an identifier of 2 bytes in hex")
	}
	return nil
}

func (n directoryName) or(usual []byte) []byte {
	if n == nil {
		return usual
	}
	return n
}

type psamKey terminal.PSAMKey

func (k *psamKey) UnmarshalText(text []byte) error {
	b, err := iso7816.ParseHex(string(text))
	if err != nil || len(b) < 2 || len(b) > 3 {
		return errors.New("want a usage and a version in hex, and 04 after them for SM4, such as 22 01")
	}
	*k = psamKey{Usage: b[0], Version: b[1], Algorithm: append(b, 0)[2]}
	return nil
}

// psamArgs choose and describe the PSAM.
type psamArgs struct {
	PSAM     string        `arg:"psam" help:"the PSAM's name in the scenario; by default the first"`
	PSAMName directoryName `arg:"psam-name" help:"the name of the PSAM's application; by default the PSAM's own"`
	PSAMKeys []psamKey     `arg:"psam-key" help:"a key of the PSAM: its usage, version and algorithm in hex; by default the PSAM's own"`
}

func (a psamArgs) given() bool { return a.PSAM != "" || a.PSAMName != nil || a.PSAMKeys != nil }

// psam is a PSAM as a terminal is set up for it.
type psam struct {
	card     iso7816.Transmitter
	name     []byte
	keys     []terminal.PSAMKey
	keyIndex byte
}

func (a psamArgs) find(env *flows.Env) (found psam, err error) {
	known, err := env.Know(a.PSAM, "psam")
	if err != nil {
		return found, err
	}
	directory := a.directory(known.Description)
	found = psam{card: known.Card, name: a.PSAMName, keys: keysOf(directory), keyIndex: directory.byte("files.0017.key_index")}
	if names := namesOf(directory); found.name == nil && len(names) > 0 && !slices.Contains(names, usualPSAMName) {
		found.name = []byte(names[0])
	}
	if a.PSAMKeys != nil {
		found.keys = nil
	}
	for _, key := range a.PSAMKeys {
		found.keys = append(found.keys, terminal.PSAMKey(key))
	}
	return found, nil
}

const usualPSAMName = "MOT.CPTSAM01"

// directory returns the PSAM's application: the one named, or else the usual one, or else the first with a purchase key.
func (a psamArgs) directory(card shown) shown {
	mf, _ := decode.Find(card, "mf")
	directories := append(card.list("applications"), mf.Children)
	wanted := string(a.PSAMName.or([]byte(usualPSAMName)))
	for _, fits := range []func(shown) bool{
		func(d shown) bool {
			return slices.ContainsFunc(namesOf(d), func(name string) bool { return strings.HasPrefix(name, wanted) })
		},
		func(d shown) bool {
			return slices.ContainsFunc(keysOf(d), func(k terminal.PSAMKey) bool { return psamwire.KeyTypeOf(k.Usage) == psamwire.PurchaseKey })
		},
	} {
		if i := slices.IndexFunc(directories, fits); i >= 0 {
			return directories[i]
		}
	}
	return directories[0]
}

// namesOf lists what selects a directory: its names, and last its identifier.
func namesOf(directory shown) (names []string) {
	list, _ := decode.Find(directory, "names")
	id, _ := decode.Find(directory, "id")
	for _, node := range append(slices.Clone(list.Children), id) {
		if name, _ := iso7816.ParseHex(node.Value); len(name) > 0 {
			names = append(names, string(name))
		}
	}
	return names
}

func keysOf(directory shown) (keys []terminal.PSAMKey) {
	for _, key := range directory.list("key_file.keys") {
		keys = append(keys, terminal.PSAMKey{Usage: key.byte("usage"), Version: key.byte("version"), Algorithm: key.byte("algorithm")})
	}
	return keys
}
