package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/text/value"
)

// warnf tells of something that does not fail the command.
func warnf(cmd *cobra.Command, format string, args ...any) {
	fmt.Fprintf(remarks(cmd), "softcos: warning: %s\n", value.Escaped(fmt.Sprintf(format, args...)))
}

// warnIdleFlags is for flags that cannot change the result, and that a script may well give to every command.
func warnIdleFlags(cmd *cobra.Command, reason string, names ...string) {
	for _, name := range names {
		if cmd.Flags().Changed(name) {
			warnf(cmd, "--%s has no effect here: %s", name, reason)
		}
	}
}
