package cli

import (
	"crypto/subtle"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal/ceremony"
)

type keysOptions struct {
	keys   keysFlag
	suite  keys.Suite
	asJSON bool
}

func keysCommand() *cobra.Command {
	options := &keysOptions{suite: keys.TripleDES}
	cmd := &cobra.Command{
		Use:     "keys ACTION",
		Short:   "List the test keys and CA keys; derive, check and combine keys",
		Example: "  softcos keys list\n  softcos keys ca --json\n  softcos keys derive purchase 09991000FFFFFFFF 4990000000000017",
	}
	options.keys.add(cmd)
	cmd.PersistentFlags().BoolVar(&options.asJSON, "json", false, "print JSON")
	cmd.PersistentFlags().Var(textFlag{&options.suite, "CIPHER"}, "algorithm", "3des (the default), sm4 or aes")
	cmd.AddCommand(options.listCommand(), options.caCommand(), options.deriveCommand(), options.kcvCommand(), options.combineCommand())
	return cmd
}

func (o *keysOptions) listCommand() *cobra.Command {
	var showKeys bool
	cmd := &cobra.Command{
		Use: "list", Short: "List the key set: the test keys, or with --keys yours by their check values",
		Example: "  softcos keys list\n  softcos keys list --keys ours.yaml --algorithm sm4", Args: wantArgs(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			set, err := o.keys.load()
			if err != nil {
				return err
			}
			var rows []decode.Object
			in, table := languageOf(cmd), [][]string{headings(cmd, "NAME", "KEY", "KCV", "DIVERSIFIED BY", "USE")}
			for _, master := range keys.Masters() {
				key := set.Key(master.Name, o.suite)
				shown, path := iso7816.Hex(key.Value).String(), strings.Trim(fmt.Sprint(master.Path), "[]")
				if isTestKey := slices.Equal(key.Value, keys.Set{}.Key(master.Name, o.suite).Value); !isTestKey && !showKeys {
					shown = "hidden"
				}
				factors := strings.Fields(path)
				for i, factor := range factors {
					factors[i] = in.Terms(factor)
				}
				table = append(table, []string{master.Name, in.Terms(shown), fmt.Sprintf("%X", key.CheckValue()), strings.Join(factors, " "), in.Terms(master.Use)})
				rows = append(rows, decode.Object{decode.Text("name", master.Name), decode.Text("key", shown),
					decode.Hex("kcv", key.CheckValue()), decode.Text("path", path), decode.Text("use", master.Use)})
			}
			if o.asJSON {
				return printJSON(cmd.OutOrStdout(), rows)
			}
			return printTable(cmd, table)
		},
	}
	addShowKeys(cmd, &showKeys)
	return cmd
}

func (o *keysOptions) caCommand() *cobra.Command {
	return &cobra.Command{
		Use: "ca", Short: "Print the test CAs' public keys, which a terminal or lock must load",
		Example: "  softcos keys ca\n  softcos keys ca --json > ca.json", Args: wantArgs(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			warnIdleFlags(cmd, "the test CAs are the same for every key set and cipher", "keys", "algorithm")
			var all []decode.Object
			for _, ca := range keys.TransitCAs() {
				all = append(all, describeCA("transit", ca))
			}
			for _, ca := range keys.LockCAs() {
				all = append(all, describeCA("lock", ca))
			}
			if o.asJSON {
				return printJSON(cmd.OutOrStdout(), all)
			}
			for _, ca := range all {
				ca = slices.DeleteFunc(ca, func(n decode.Node) bool { return n.Value == "" })
				fmt.Fprintln(cmd.OutOrStdout(), decode.Outline(decode.Translated(ca, languageOf(cmd)), ""))
			}
			return nil
		},
	}
}

func describeCA(use string, ca keys.CA) decode.Object {
	algorithm := "rsa"
	if ca.IsSM2() {
		algorithm = "sm2"
	}
	return decode.Object{
		decode.Text("use", use), decode.Text("algorithm", algorithm), decode.Hex("rid", ca.RID), decode.Byte("index", ca.Index),
		decode.Hex("modulus", ca.Modulus), decode.Hex("exponent", ca.Exponent), decode.Hex("x", ca.X), decode.Hex("y", ca.Y),
		decode.Hex("checksum", ca.Checksum()), decode.Byte("hash_id", ca.HashID), decode.Byte("algorithm_id", ca.AlgorithmID),
		decode.Text("expires", ca.Expires.Format(time.DateOnly)),
	}
}

// key reads a name of the key set, or a key in hex.
func (o *keysOptions) key(cmd *cobra.Command, text string) (keys.Key, error) {
	if secret, err := iso7816.ParseHex(text); err == nil && len(secret) > 1 { // "ac" is a name
		warnIdleFlags(cmd, "the key is given in hex", "keys")
		key, err := keys.NewKey(o.suite, secret)
		return key, failingWith(exitUsage, err)
	}
	set, err := o.keys.load()
	if err != nil {
		return keys.Key{}, err
	}
	name, isSM := strings.CutSuffix(value.Name(text), "-sm")
	chosen := cmd.Flags().Changed("algorithm")
	switch {
	case isSM && chosen && o.suite != keys.SM4:
		return keys.Key{}, usageErrorf("%s-sm is a key for sm4, but --algorithm is %s", name, o.suite)
	case isSM:
		o.suite = keys.SM4
	case o.suite == keys.TripleDES && slices.Contains([]string{"cck", "eak", "iak"}, name):
		warnf(cmd, "%s is a key of the lock card, whose cipher is AES or SM4, not 3DES: give --algorithm aes or sm4", name)
	}
	key, err := set.Lookup(name, o.suite)
	if err != nil {
		return key, usageErrorf("neither a key in hex nor a name: %w", err)
	}
	return key, nil
}

func (o *keysOptions) printKey(cmd *cobra.Command, key keys.Key) error {
	return printNodes(cmd, []decode.Node{decode.Hex("key", key.Value), decode.Hex("kcv", key.CheckValue())}, o.asJSON)
}

func (o *keysOptions) deriveCommand() *cobra.Command {
	return &cobra.Command{
		Use: "derive KEY FACTOR...", Short: "Diversify a key, first factor first",
		Long: `Derive diversifies KEY, a name of the key set or a key in hex, by each 8-byte FACTOR f in turn: E(K, f || NOT f).
A 16-byte FACTOR is enciphered as it stands. "keys list" shows which factors lead to a card's key.`,
		Example: "  softcos keys derive purchase 09991000FFFFFFFF 4990000000000017\n  softcos keys derive 00112233445566778899AABBCCDDEEFF 1122334455667788 --algorithm sm4",
		Args:    wantArgs(2, -1),
		RunE: func(cmd *cobra.Command, args []string) error {
			key, err := o.key(cmd, args[0])
			if err != nil {
				return err
			}
			for _, text := range args[1:] {
				factor, err := iso7816.ParseHex(text)
				if err != nil || (len(factor) != 8 && len(factor) != 16) {
					return usageErrorf("factor %q: want 16 or 32 hex digits", text)
				}
				key = key.Diversify(factor)
			}
			fmt.Fprintf(remarks(cmd), "Derived with %s.\n", strings.ToUpper(string(key.Suite)))
			return o.printKey(cmd, key)
		},
	}
}

func (o *keysOptions) kcvCommand() *cobra.Command {
	return &cobra.Command{
		Use: "kcv KEY", Short: "Print the check value of a key, given by name or in hex",
		Example: "  softcos keys kcv 404142434445464748494A4B4C4D4E4F\n  softcos keys kcv purchase --algorithm sm4", Args: wantArgs(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			key, err := o.key(cmd, args[0])
			if err != nil {
				return err
			}
			if o.asJSON {
				return printJSON(cmd.OutOrStdout(), decode.Object{decode.Hex("kcv", key.CheckValue())})
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%X\n", key.CheckValue())
			return err
		},
	}
}

func (o *keysOptions) combineCommand() *cobra.Command {
	return &cobra.Command{
		Use: "combine COMPONENT COMPONENT...", Short: "XOR key components into one key",
		Example: "  softcos keys combine 0123456789ABCDEFFEDCBA9876543210 11111111111111112222222222222222", Args: wantArgs(2, -1),
		RunE: func(cmd *cobra.Command, args []string) error {
			warnIdleFlags(cmd, "the components are given in hex", "keys")
			var combined []byte
			components := make([][]byte, len(args))
			for i, text := range args {
				component, err := iso7816.ParseHex(text)
				if err != nil {
					return usageErrorf("component %d: %w", i+1, err)
				}
				if i > 0 && len(component) != len(combined) {
					return usageErrorf("component %d is %d bytes, but the first is %d", i+1, len(component), len(combined))
				}
				components[i] = slices.Clone(component)
				subtle.XORBytes(component, component, combined)
				combined = component
			}
			key, err := keys.NewKey(o.suite, combined)
			if err != nil {
				return exitError{exitUsage, err}
			}
			if _, weak := ceremony.Combine(components...); weak != nil && o.suite == keys.TripleDES && len(combined) == keycardwire.KeySize {
				warnf(cmd, "a ceremony would refuse this key: %v", weak)
			}
			return o.printKey(cmd, key)
		},
	}
}
