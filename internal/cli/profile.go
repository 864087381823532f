package cli

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/personalize"
)

func profileCommand() *cobra.Command {
	return &cobra.Command{
		Use:       "profile [NAME]",
		Short:     "List the built-in profiles, or print one to copy and edit",
		Example:   "  softcos profile\n  softcos profile transit > student.yaml",
		Args:      wantArgs(0, 1),
		ValidArgs: personalize.Builtins(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				text, err := personalize.Source(args[0])
				if err == nil {
					_, err = cmd.OutOrStdout().Write(text)
				}
				return err
			}
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, name := range personalize.Builtins() {
				text, err := personalize.Source(name)
				if err != nil {
					return err
				}
				description, _, _ := strings.Cut(string(text), "\n")
				fmt.Fprintf(table, "%s\t%s\n", name, strings.TrimPrefix(description, "# "))
			}
			return table.Flush()
		},
	}
}
