package cli

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/card"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/terminal/ceremony"
)

// ceremonyCards are the cards of a ceremony, in the order of --pin-file.
var ceremonyCards = [...]struct{ file, profile, title string }{
	{"key-master.json", "key-master", "key master card"},
	{"key-auth.json", "key-auth", "authentication card"},
	{"key-backup.json", "key-master", "backup of the key master card"},
	{"key-work.json", "key-work", "working master card"},
}

type ceremonyPINs [len(ceremonyCards)]ceremony.PIN

type ceremonyOptions struct {
	output, hostKeys, pinFile          string
	components                         []string
	custodians                         int
	askPINs                            bool
	keys                               keysFlag
	number, transportCode, terminalKey iso7816.Hex
}

func ceremonyCommand() *cobra.Command {
	options := ceremonyOptions{number: iso7816.MustHex("000000000001")}
	cmd := &cobra.Command{
		Use:   "ceremony -o DIR",
		Short: "Make a key master card, its authentication card, a backup and a working card from key components",
		Long: `Ceremony asks each custodian for a key component of 32 hex digits, or reads them from files, and joins
them by XOR. From that code value the cards generate the application keys. It writes key-master.json,
key-auth.json, key-backup.json and key-work.json into DIR, and never overwrites a file.

Every PIN is ` + ceremony.DefaultPIN + ` unless --ask-pins or --pin-file chooses others. The KMC of the blank user cards
and the transport code of the blank PSAMs are the test values unless --keys and --transport-code give others.
The same components give the same keys again, so --host-keys can also be run later, without -o.`,
		Example: `  softcos ceremony -o cards --custodians 3 --ask-pins
  softcos ceremony -o cards --component first.txt --component second.txt --host-keys host.yaml
  softcos new psam -o psam.json --key-card cards/key-work.json`,
		Args: wantArgs(0, 0),
		RunE: options.run,
	}
	flags := cmd.Flags()
	flags.StringVarP(&options.output, "output", "o", "", "write the four card images into this `DIR`")
	flags.IntVar(&options.custodians, "custodians", 2, "ask `N` custodians for their components")
	flags.StringArrayVar(&options.components, "component", nil, "read a component, and optionally its check value, from `FILE`; once for each custodian")
	flags.BoolVar(&options.askPINs, "ask-pins", false, "ask for each card's new PIN")
	flags.StringVar(&options.pinFile, "pin-file", "", "read the new PINs from `FILE`: one line for all cards, or four for master, authentication, backup and working card")
	flags.StringVar(&options.hostKeys, "host-keys", "", "write every key in clear to `FILE`, which the issuer's host takes as --keys")
	flags.StringVar((*string)(&options.keys), "keys", "", "take the card supplier's keys, kmc and km-*, from this YAML `FILE`")
	flags.Var(textFlag{&options.number, "HEX"}, "number", "the enterprise ID, 12 digits (default 000000000001)")
	flags.Var(textFlag{&options.transportCode, "HEX"}, "transport-code", "the blank PSAMs' transport code (default FFFFFFFFFFFFFFFF)")
	flags.Var(textFlag{&options.terminalKey, "HEX"}, "terminal-key", "the terminals' initial key, with which they take a key from the working card")
	cmd.MarkFlagsMutuallyExclusive("custodians", "component")
	cmd.MarkFlagsMutuallyExclusive("ask-pins", "pin-file")
	return cmd
}

func (o *ceremonyOptions) checkUsage() error {
	const mostCustodians = 16
	if len(o.components) > 0 {
		o.custodians = len(o.components)
	}
	switch {
	case o.output == "" && o.hostKeys == "":
		return usageErrorf("give -o DIR for the cards, --host-keys FILE for the issuer's key set, or both")
	case o.output == "" && (o.askPINs || o.pinFile != ""):
		return usageErrorf("PINs are for cards, so they need -o")
	case o.custodians < 2 || o.custodians > mostCustodians:
		return usageErrorf("a ceremony needs the components of 2 to %d custodians, not %d", mostCustodians, o.custodians)
	case len(o.number) != keycardwire.IDSize:
		return usageErrorf("--number is %d hex digits, want 12", 2*len(o.number))
	case o.transportCode != nil && len(o.transportCode) != len(keycardwire.DefaultTransportCode):
		return usageErrorf("--transport-code is %d hex digits, want 16", 2*len(o.transportCode))
	case o.terminalKey != nil && len(o.terminalKey) != keycardwire.KeySize:
		return usageErrorf("--terminal-key is %d hex digits, want 32", 2*len(o.terminalKey))
	}
	return nil
}

func (o *ceremonyOptions) run(cmd *cobra.Command, _ []string) (err error) {
	if err := o.checkUsage(); err != nil {
		return err
	}
	if o.output == "" {
		warnIdleFlags(cmd, "it is stored on the cards, and without -o none are made", "number", "transport-code", "terminal-key")
	}
	plan := ceremony.Ceremony{TransportCode: o.transportCode, TerminalKey: keycardwire.Key(o.terminalKey)}
	if plan.Supplied, err = o.keys.load(); err != nil {
		return err
	}
	// Before a custodian has typed anything.
	if err := o.checkTargets(); err != nil {
		return err
	}
	pins, err := o.choosePINs(cmd)
	if err != nil {
		return err
	}
	components, err := o.collectComponents(cmd)
	if err != nil {
		return err
	}
	if plan.Code, err = ceremony.Combine(components...); err != nil {
		return err
	}
	hostKeys, err := plan.HostKeys()
	if err != nil {
		return err
	}
	var cards []*card.Card
	if o.output != "" {
		if cards, err = o.makeCards(plan, pins); err != nil {
			return err
		}
	}
	if err := o.save(cards, hostKeys); err != nil {
		return err
	}
	o.tell(remarks(cmd))
	return printCheckValues(cmd, components, plan.Code, hostKeys)
}

// makeCards holds the ceremony on cards in memory.
func (o *ceremonyOptions) makeCards(plan ceremony.Ceremony, pins ceremonyPINs) ([]*card.Card, error) {
	set, err := plan.CardKeys()
	if err != nil {
		return nil, err
	}
	cards, seated := make([]*card.Card, len(ceremonyCards)), make([]ceremony.Card, len(ceremonyCards))
	for i, kind := range ceremonyCards {
		profile, err := personalize.Load(kind.profile)
		if err == nil {
			profile, err = profile.With("number="+o.number.String(), fmt.Sprintf("pin=%X", pins[i]))
		}
		if err == nil {
			cards[i], err = profile.Issue(personalize.Options{Keys: set})
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", kind.title, err)
		}
		seated[i] = ceremony.Card{Transmitter: cards[i], PIN: pins[i]}
	}
	return cards, plan.Run(ceremony.Cards{Master: seated[0], Auth: seated[1], Backup: seated[2], Working: seated[3]})
}

func (o *ceremonyOptions) tell(out io.Writer) {
	if o.output != "" {
		for _, kind := range ceremonyCards {
			fmt.Fprintf(out, "Wrote %s, the %s.\n", filepath.Join(o.output, kind.file), kind.title)
		}
		if !o.askPINs && o.pinFile == "" {
			fmt.Fprintf(out, "Every PIN is %s.\n", ceremony.DefaultPIN)
		}
		fmt.Fprintln(out, "Images hold their keys in clear: test keys only.")
	}
	if o.hostKeys != "" {
		fmt.Fprintf(out, "Wrote %s, the issuer's key set. It holds every key in clear.\n", o.hostKeys)
	}
}

// printCheckValues prints the ceremony's record, which holds no secret.
func printCheckValues(cmd *cobra.Command, components [][]byte, code keys.Key, set keys.Set) error {
	in, rows := languageOf(cmd), [][]string{headings(cmd, "NAME", "KCV")}
	add := func(name string, key keys.Key) {
		rows = append(rows, []string{name, fmt.Sprintf("%X", key.CheckValue())})
	}
	for i, component := range components {
		add(in.Sprintf("component %d", i+1), keycardwire.Key(component))
	}
	add(in.Text("code value"), code)
	for _, key := range append(slices.Clip(keycardwire.ApplicationKeys), keycardwire.KMCKey) {
		add(key.Name, set.Key(key.Name, keys.TripleDES))
	}
	return printTable(cmd, rows)
}
