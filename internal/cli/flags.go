package cli

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
)

// seedFlag is nil until --seed is given.
type seedFlag struct{ value *uint64 }

func (s *seedFlag) String() string { return "" }
func (s *seedFlag) Type() string   { return "N" }

func (s *seedFlag) Set(text string) error {
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return errors.New("want a decimal number")
	}
	s.value = &seed
	return nil
}

func (s *seedFlag) add(cmd *cobra.Command) {
	cmd.Flags().Var(s, "seed", "make random bytes and the clock the same on every run")
}

// textFlag is a flag whose type reads text itself.
type textFlag struct {
	target encoding.TextUnmarshaler
	kind   string
}

func (t textFlag) String() string        { return "" }
func (t textFlag) Type() string          { return t.kind }
func (t textFlag) Set(text string) error { return t.target.UnmarshalText([]byte(text)) }

// keysFlag is the path of a key set.
type keysFlag string

func (k *keysFlag) add(cmd *cobra.Command) {
	cmd.PersistentFlags().StringVar((*string)(k), "keys", "", "take master keys from this YAML `FILE`; names left out keep their test keys")
}

func (k keysFlag) load() (keys.Set, error) {
	if k == "" {
		return keys.Set{}, nil
	}
	return keys.LoadSet(string(k))
}

func addShowKeys(cmd *cobra.Command, target *bool) {
	cmd.Flags().BoolVar(target, "show-keys", false, "print keys themselves, not only their check values")
}

// spendFlag lets a command that otherwise works on copies use physical cards.
type spendFlag bool

func (s *spendFlag) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar((*bool)(s), "spend", false, "allow physical cards (reader:N), and let their money and try counters be spent")
}

// check refuses the flag without a physical card, and a physical card without the flag.
func (s spendFlag) check(sources []string) error {
	switch i := slices.IndexFunc(sources, cardsource.IsPhysical); {
	case i < 0 && bool(s):
		return usageErrorf("--spend has no effect without a physical card, such as reader:0")
	case i >= 0 && !bool(s):
		return usageErrorf("%s is a physical card, and this may spend its money and block it by wrong tries, for good; add --spend to allow that", sources[i])
	}
	return nil
}

// cardFlags says how CARD arguments become cards.
type cardFlags struct {
	keys      keysFlag
	seed      seedFlag
	settings  []string
	ephemeral bool
	showKeys  bool
	// copies marks a command that always leaves its cards as they are. It takes a physical one only under spend.
	copies bool
	spend  spendFlag
}

func (f *cardFlags) add(cmd *cobra.Command) {
	f.keys.add(cmd)
	f.seed.add(cmd)
	addShowKeys(cmd, &f.showKeys)
	cmd.Flags().StringArrayVar(&f.settings, "set", nil, "set a profile's field, as `[CARD:]NAME=VALUE`; without CARD, the first card's")
	if f.copies = f.ephemeral; f.copies {
		cmd.Flags().Bool("ephemeral", false, "leave image files as they are, as this command always does")
	} else {
		cmd.Flags().BoolVar(&f.ephemeral, "ephemeral", false, "leave image files as they are")
	}
	cmd.ValidArgsFunction, cmd.PreRunE = completeCards, guardOutputs
}

func (f *cardFlags) open(sources []string) ([]cardsource.Card, error) {
	if err := f.checkPhysical(sources); err != nil {
		return nil, err
	}
	set, err := f.keys.load()
	if err != nil {
		return nil, err
	}
	requests := make([]cardsource.Request, len(sources))
	for i, source := range sources {
		requests[i].Source = source
	}
	requests = cardsource.Named(requests)
	for _, setting := range f.settings {
		target := 0
		if name, rest, ok := strings.Cut(setting, ":"); ok && !strings.ContainsAny(name, "=＝") {
			if target = slices.IndexFunc(requests, func(r cardsource.Request) bool { return r.Name == name }); target < 0 {
				return nil, usageErrorf("--set %s: no card is named %q", setting, name)
			}
			setting = rest
		}
		requests[target].Settings = append(requests[target].Settings, setting)
	}
	return cardsource.OpenAll(requests, cardsource.Options{Keys: set, Seed: f.seed.value, Ephemeral: f.ephemeral, Spend: true})
}

// checkPhysical refuses the flags that promise what a physical card cannot keep, unless another card has a use for them.
func (f *cardFlags) checkPhysical(sources []string) error {
	i := slices.IndexFunc(sources, cardsource.IsPhysical)
	if f.copies {
		if err := f.spend.check(sources); err != nil {
			return err
		}
	}
	switch {
	case i < 0:
	case f.ephemeral && !f.copies && !slices.ContainsFunc(sources, cardsource.IsImage):
		return usageErrorf("--ephemeral has no effect on %s: a physical card keeps every change", sources[i])
	case f.seed.value != nil && !slices.ContainsFunc(sources, func(source string) bool { return !cardsource.IsPhysical(source) }):
		return usageErrorf("--seed has no effect on %s: a physical card draws its own random bytes", sources[i])
	}
	return nil
}

// completeCards offers built-in profiles; where none fits, the shell offers files.
func completeCards(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	return startingWith(personalize.Builtins(), typed), cobra.ShellCompDirectiveDefault
}

func startingWith(names []string, typed string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, typed) })
}

// wantArgs names what is missing, where cobra would only count. most < 0 means no limit.
func wantArgs(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least {
			return fmt.Errorf("an argument is missing; usage: %s", cmd.UseLine())
		}
		if most >= 0 && len(args) > most {
			return fmt.Errorf("%q is one argument too many; usage: %s", args[most], cmd.UseLine())
		}
		return nil
	}
}

// refuseFlags refuses the named flags, which would have no effect beside what the user also gave.
func refuseFlags(cmd *cobra.Command, beside string, names ...string) error {
	if i := slices.IndexFunc(names, cmd.Flags().Changed); i >= 0 {
		return usageErrorf("--%s has no effect with %s", names[i], beside)
	}
	return nil
}

func printJSON[T any](out io.Writer, v T) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}

func printNodes(cmd *cobra.Command, nodes []decode.Node, asJSON bool) error {
	if asJSON {
		return printJSON(cmd.OutOrStdout(), decode.Object(nodes))
	}
	_, err := io.WriteString(cmd.OutOrStdout(), decode.Outline(decode.Translated(nodes, languageOf(cmd)), ""))
	return err
}
