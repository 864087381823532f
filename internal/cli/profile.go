package cli

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/logs/imitate"
	"github.com/softcos/softcos/personalize"
)

func profileCommand() *cobra.Command {
	var from string
	cmd := &cobra.Command{
		Use:   "profile [NAME]",
		Short: "List the built-in profiles, print one to copy and edit, or make one from a log or dump",
		Long: `Profile lists the built-in profiles, or prints one. With --from it prints the profile of a card like the one in a log or
dump (- is standard input): its public data, with test keys. Comments say what was never read. --from reader:N
only reads a physical card, and spends no money, try or counter.`,
		Example:   "  softcos profile\n  softcos profile transit > student.yaml\n  softcos profile --from reader.log > mine.yaml",
		Args:      wantArgs(0, 1),
		ValidArgs: personalize.Builtins(),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch given := cmd.Flags().Changed("from"); {
			case given && (len(args) > 0 || from == ""):
				return usageErrorf("--from takes a file, and finds the nearest built-in profile itself")
			case cardsource.IsPhysical(from):
				contents, _, err := survey(from)
				if err != nil {
					return err
				}
				return printProfile(cmd, contents, from)
			case given:
				return profileFromLog(cmd, from)
			}
			if len(args) == 1 {
				text, err := personalize.Source(args[0])
				if err == nil {
					_, err = cmd.OutOrStdout().Write(text)
				}
				return err
			}
			var rows [][]string
			for _, name := range personalize.Builtins() {
				text, err := personalize.Source(name)
				if err != nil {
					return err
				}
				description, _, _ := strings.Cut(string(text), "\n")
				rows = append(rows, []string{name, languageOf(cmd).Text(strings.TrimPrefix(description, "# "))})
			}
			return printTable(cmd, rows)
		},
	}
	cmd.Flags().StringVar(&from, "from", "", "make a profile of the card in this log or dump `FILE`, or in reader:N")
	return cmd
}

func profileFromLog(cmd *cobra.Command, path string) error {
	return readLog(cmd, path, func(log io.Reader) (logs.Reading, error) {
		contents, reading, err := imitate.Gather(log)
		if err != nil {
			return reading, err
		}
		if printDoubts(cmd, reading); path == "-" {
			path = "standard input"
		}
		return reading, printProfile(cmd, contents, filepath.Base(path))
	})
}

// printProfile prints the profile of a card like the one that source shows.
func printProfile(cmd *cobra.Command, contents *imitate.Contents, source string) error {
	text, differences, err := contents.Profile(source)
	if err != nil {
		return err
	}
	if len(differences) > 0 {
		fmt.Fprintf(remarks(cmd), "warning: reads that the profile's card answers otherwise: %d; its last comments list them\n", len(differences))
	}
	_, err = io.WriteString(cmd.OutOrStdout(), translateComments(text, languageOf(cmd)))
	return err
}
