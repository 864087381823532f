package cli

import (
	"cmp"
	"context"
	"fmt"
	"os/signal"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/sweep"
	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/internal/text/junit"
)

type sweepOptions struct {
	cardFlags
	junit    string
	timeout  time.Duration
	parallel int
}

func sweepCommand() *cobra.Command {
	options := sweepOptions{cardFlags: cardFlags{ephemeral: true}}
	cmd := &cobra.Command{
		Use:   "sweep CARD... -- COMMAND...",
		Short: "Tear the card at every point of a program's exchange, and look for a double debit",
		Long: `Sweep runs COMMAND as "run" does, once to learn its exchange with the first card, then once for each place
where that card can be torn: before and after each command. Every run has fresh cards, and the torn card
is put back. Image files are left alone. It exits 1 if a run debits the card more often than the first
did, and 125 for a failure of its own or of the first run. Linux only.`,
		Example: "  softcos sweep transit psam -- python3 examples/purchase.py\n  softcos sweep transit psam --parallel 4 --junit sweep.xml -- ./validator --once",
		Args:    cardsAndCommand,
		RunE: func(cmd *cobra.Command, args []string) error {
			return failingWith(exitRunFailure, options.run(cmd, args[:cmd.ArgsLenAtDash()], args[cmd.ArgsLenAtDash():]))
		},
	}
	options.add(cmd)
	cmd.Flags().StringVar(&options.junit, "junit", "", "also write the results, with each run's output and trace, to this JUnit `FILE`")
	cmd.Flags().DurationVar(&options.timeout, "timeout", time.Minute, "kill a run that takes longer")
	cmd.Flags().IntVar(&options.parallel, "parallel", 1, "make `N` runs at once, if the program keeps no shared state")
	return cmd
}

func (o *sweepOptions) run(cmd *cobra.Command, sources, words []string) error {
	if o.timeout <= 0 || o.parallel < 1 || o.parallel > 64 {
		return usageErrorf("--timeout must be above zero, and --parallel from 1 to 64")
	}
	ctx, stop := signal.NotifyContext(cmd.Context(), subprocess.Signals...)
	defer stop()
	config, err := o.serverConfig(sources)
	if err != nil {
		return err
	}
	defer subprocess.EndOrphans()
	const row = "%-44s %-8s %-8s %-9s %s\n"
	var cases []junit.Case
	var doubles []sweep.Outcome
	plan := sweep.Sweep{Server: config, Seed: o.seed.value, Command: words, Timeout: o.timeout, Parallel: o.parallel,
		Warn: func(cause error) { warnExposed(cmd.ErrOrStderr(), cause) }}
	err = plan.Run(ctx, func(run sweep.Outcome) {
		if len(cases) == 0 {
			fmt.Fprintf(cmd.OutOrStdout(), row, "TEAR POINT", "EXIT", "DEBITED", "BALANCE", "VERDICT")
		}
		exit, verdict := strconv.Itoa(run.Exit), "ok"
		result := junit.Case{Name: run.Point, Took: run.Took, Output: run.Output + "\n" + run.Trace}
		if run.TimedOut {
			exit = "timeout"
		}
		if run.Double {
			verdict, doubles = "DOUBLE DEBIT", append(doubles, run)
			result.Failure = fmt.Sprintf("double debit: the card was debited %d times, and its balance is %s", run.Debits, run.Balance)
		} else if !run.Torn && len(cases) > 0 {
			verdict = "not reached"
		}
		cases = append(cases, result)
		fmt.Fprintf(cmd.OutOrStdout(), row, run.Point, exit, strconv.Itoa(run.Debits), cmp.Or(run.Balance, "-"), verdict)
	})
	if o.junit != "" && err == nil {
		err = junit.Write(o.junit, "softcos sweep", cases)
	}
	if err != nil || len(doubles) == 0 {
		return cmp.Or(context.Cause(ctx), err)
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "\nThe exchange when torn %s:\n%s\n", doubles[0].Point, doubles[0].Trace)
	return exitError{exitFailed, fmt.Errorf("double debit at %d of %d tear points, first when torn %s", len(doubles), len(cases)-1, doubles[0].Point)}
}
