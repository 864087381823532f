package cli

import (
	"encoding/json"
	"maps"
	"net/http"
	"slices"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
)

// ruleCommand makes a command that arms a rule, of the kind whose flag was given.
func (c *controlClient) ruleCommand(cmd *cobra.Command, rule *slot.Rule, kinds map[string]trace.FaultKind) *cobra.Command {
	cmd.Args = wantArgs(1, 1)
	cmd.Flags().Var(textFlag{&rule.On, "HEXPREFIX"}, "on", "act on a command that starts with these bytes (default: the next command)")
	cmd.Flags().IntVar(&rule.Times, "times", 1, "fire `N` times")
	cmd.Flags().IntVar(&rule.Skip, "skip", 0, "let `N` matching commands pass first")
	flags := slices.Sorted(maps.Keys(kinds))
	cmd.MarkFlagsOneRequired(flags...)
	cmd.MarkFlagsMutuallyExclusive(flags...)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		for flag, kind := range kinds {
			if given := cmd.Flags().Lookup(flag); given.Changed && given.Value.String() == "false" {
				return usageErrorf("--%s=false asks for no rule", flag)
			} else if given.Changed {
				rule.Kind = kind
			}
		}
		if rule.Times < 1 {
			return usageErrorf("--times must be 1 or more")
		}
		if err := rule.Check(); err != nil {
			return exitError{exitUsage, err}
		}
		body, _ := json.Marshal(rule) // plain data
		return c.act(cmd, http.MethodPost, args[0], "faults", body)
	}
	return cmd
}

func (c *controlClient) tearCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "tear NAME --on HEXPREFIX --before|--after", Short: "Pull the card away at a command",
		Example: "  softcos ctl tear t-union --on 8054 --after",
	}
	cmd.Flags().Bool("before", false, "before the card runs the command")
	cmd.Flags().Bool("after", false, "after the card commits the command, so that its answer is lost")
	return c.ruleCommand(cmd, new(slot.Rule), map[string]trace.FaultKind{"before": trace.TearBefore, "after": trace.TearAfter})
}

func (c *controlClient) faultCommand() *cobra.Command {
	rule := new(slot.Rule)
	cmd := &cobra.Command{
		Use:     "fault NAME --on HEXPREFIX --status SW|--delay D|--corrupt|--answer HEX|--replay",
		Short:   "Force a status word, delay a command, or corrupt or replace its answer",
		Example: "  softcos ctl fault t-union --on 805C --status 6581 --times 2\n  softcos ctl fault t-union --on 8054 --corrupt",
	}
	cmd.Flags().Var(textFlag{&rule.Status, "SW"}, "status", "answer this status word; the card never sees the command")
	cmd.Flags().Var(textFlag{&rule.Delay, "D"}, "delay", "hold the command this long, such as 500ms")
	cmd.Flags().Bool("corrupt", false, "invert the answer's last data byte, or SW2 if it has no data")
	cmd.Flags().Var(textFlag{&rule.Answer, "HEX"}, "answer", "let the command run, and answer these bytes, status word included")
	cmd.Flags().Bool("replay", false, "let the command run, and send the card's previous answer to that instruction, once there is one")
	return c.ruleCommand(cmd, rule, map[string]trace.FaultKind{
		"status": trace.ForceStatus, "delay": trace.Delay, "corrupt": trace.Corrupt, "answer": trace.Answer, "replay": trace.Replay,
	})
}
