package cli

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/logs/imitate"
	"github.com/softcos/softcos/internal/core/decode"
)

func showCommand() *cobra.Command {
	flags, asJSON := cardFlags{ephemeral: true}, false
	cmd := &cobra.Command{
		Use:   "show CARD",
		Short: "Decode a card: applications, files, fields, logs, counters and key check values",
		Long: `Show decodes a card field by field. It reads an image even while that is being served. Of a physical card
(reader:N) it shows what anyone may read, and spends no money, try or counter.`,
		Example: "  softcos show t-union\n  softcos show card.json --json\n  softcos show reader:0",
		Args:    wantArgs(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cardsource.IsPhysical(args[0]) {
				return showPhysical(cmd, args[0], asJSON)
			}
			if cardsource.IsImage(args[0]) {
				warnIdleFlags(cmd, "an image holds its keys already", "keys")
			}
			cards, err := flags.open(args)
			if err != nil {
				return err
			}
			nodes := append([]decode.Node{decode.Text("name", cards[0].Name)}, cards[0].Describe(flags.showKeys)...)
			return printNodes(cmd, nodes, asJSON)
		},
	}
	flags.add(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, with money as integer fen")
	return cmd
}

func showPhysical(cmd *cobra.Command, source string, asJSON bool) error {
	if err := refuseFlags(cmd, source, "keys", "seed", "set", "show-keys"); err != nil {
		return err
	}
	contents, known, err := survey(source)
	if err != nil {
		return err
	}
	read := contents.Describe()
	known = slices.DeleteFunc(known, func(node decode.Node) bool { return has(read, node.Key) })
	return printNodes(cmd, slices.Concat(known, read), asJSON)
}

func has(nodes []decode.Node, path string) bool {
	_, found := decode.Find(nodes, path)
	return found
}

// survey reads all that a physical card gives to anyone. known is its description before that.
func survey(source string) (contents *imitate.Contents, known []decode.Node, err error) {
	card, err := cardsource.ReadPhysical(source)
	if err != nil {
		return nil, nil, err
	}
	known = card.Describe()
	contents, err = imitate.Survey(card, card.ATR())
	if err = cmp.Or(card.Close(), err); err != nil {
		return nil, nil, err
	}
	// The survey takes any card for a user card, unless it shows otherwise.
	if card.Type() != cardsource.UnknownType || contents.Type == "transit" && !has(contents.Describe(), "balance") {
		contents.Type = card.Type()
	}
	return contents, known, nil
}
