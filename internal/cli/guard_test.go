package cli

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func allCommands(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, sub := range cmd.Commands() {
		all = append(all, allCommands(sub)...)
	}
	return all
}

// A command that gains a report flag is tried here without being named.
func TestEveryReportFlagSparesAScenario(t *testing.T) {
	t.Setenv(languageVariable, "")
	t.Chdir(t.TempDir())
	const scenario = "cards: {card: transit}\nsteps: [{flow: balance}]\n"
	if err := os.WriteFile("mine.txt", []byte(scenario), 0o600); err != nil {
		t.Fatal(err)
	}
	tried := 0
	for _, cmd := range allCommands(newRoot()) {
		for name := range reportFlags {
			if cmd.Flags().Lookup(name) == nil {
				continue
			}
			args := strings.Fields(cmd.CommandPath() + " no-such-card --" + name + " mine.txt")[1:]
			if strings.Contains(cmd.Use, "-- COMMAND") {
				args = append(args, "--", "true")
			}
			var said bytes.Buffer
			status := execute(t.Context(), args, strings.NewReader(""), &said, &said)
			if tried++; status != exitUsage || !strings.Contains(said.String(), "scenario or key set, so it is not replaced") {
				t.Errorf("%q: status %d, %s; want a refusal by guardOutputs", args, status, &said)
			}
		}
	}
	if kept, _ := os.ReadFile("mine.txt"); string(kept) != scenario || tried < 6 {
		t.Errorf("after %d flags the file holds %q", tried, kept)
	}
}
