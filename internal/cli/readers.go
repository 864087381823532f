package cli

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/reader/physical"
)

func readersCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "readers",
		Short: "List this system's PC/SC readers, whose cards are reader:N",
		Long: `Readers lists the system's PC/SC readers, and sends their cards nothing. As a CARD, reader:N is the physical card in
the N-th, counted from 0, and reader:NAME the one in the reader that has NAME in its name.`,
		Example: "  softcos readers\n  softcos show reader:0\n  softcos run t-union reader:1 -- ./validator",
		Args:    wantArgs(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			readers, err := physical.Readers()
			switch {
			case err != nil:
				return err
			case asJSON:
				return printReadersJSON(cmd.OutOrStdout(), readers)
			}
			return printReaders(cmd, readers)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func printReadersJSON(out io.Writer, readers []physical.Reader) error {
	type numbered struct {
		Card string `json:"card"`
		physical.Reader
	}
	list := make([]numbered, len(readers))
	for n, reader := range readers {
		list[n] = numbered{fmt.Sprint("reader:", n), reader}
	}
	return printJSON(out, map[string][]numbered{"readers": list})
}

func printReaders(cmd *cobra.Command, readers []physical.Reader) error {
	if len(readers) == 0 {
		_, err := fmt.Fprintln(prose(cmd), "This system's PC/SC has no reader.")
		return err
	}
	var rows [][]string
	for n, reader := range readers {
		rows = append(rows, []string{fmt.Sprint("reader:", n), decode.Printable(reader.Name), languageOf(cmd).Text(stateOfReader(reader))})
	}
	return printTable(cmd, rows)
}

func stateOfReader(reader physical.Reader) string {
	switch {
	case !reader.Present:
		return "no card"
	case len(reader.ATR) == 0:
		return "a card that does not answer"
	case reader.Busy:
		return fmt.Sprintf("a card in use, ATR %v", reader.ATR)
	default:
		return fmt.Sprintf("a card, ATR %v", reader.ATR)
	}
}
