package cli

import (
	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
)

func showCommand() *cobra.Command {
	flags, asJSON := cardFlags{ephemeral: true}, false
	cmd := &cobra.Command{
		Use:     "show CARD",
		Short:   "Decode a card: applications, files, fields, logs, counters and key check values",
		Long:    "Show decodes a card field by field. It reads an image even while that is being served.",
		Example: "  softcos show t-union\n  softcos show card.json --json",
		Args:    wantArgs(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if flags.keys != "" && cardsource.IsImage(args[0]) {
				return usageErrorf("--keys has no effect on an image, which holds its keys already")
			}
			cards, err := flags.open(args)
			if err != nil {
				return err
			}
			nodes := append([]decode.Node{decode.Text("name", cards[0].Name)}, chip.Inspect(cards[0].Card).Describe(flags.showKeys)...)
			return printNodes(cmd.OutOrStdout(), nodes, asJSON)
		},
	}
	flags.add(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, with money as integer fen")
	return cmd
}
