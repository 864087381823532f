package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
	"github.com/softcos/softcos/internal/bench/sweep"
)

func sweepCommand() *cobra.Command {
	var flags judgeFlags
	cmd := &cobra.Command{
		Use:   "sweep CARD... -- COMMAND...",
		Short: "Tear the card at every point of a terminal's exchange, and follow the money",
		Long: `Sweep runs COMMAND as "run" does, once to learn its exchange with the card, then once for each place where
the card can be torn: before and after each command. Every run has fresh cards, and the torn card comes back
unless the terminal has approved. Image files are left alone. It exits 1 if the card pays or is loaded twice,
or by another amount; if the terminal approves unpaid, hangs or crashes; or if a point is not reached. It
exits 125 for a failure of its own or of the first run.`,
		Example: `  softcos sweep t-union psam -- python3 examples/purchase.py
  softcos sweep t-union psam --parallel 4 --junit sweep.xml -- ./validator --once
  softcos sweep t-union psam --resident --approved ^APPROVED --declined ^DECLINED -- ./validator`,
		Args: flags.args,
		RunE: func(cmd *cobra.Command, args []string) error {
			return failingWith(exitRunFailure, runSweep(cmd, &flags, args))
		},
	}
	flags.add(cmd)
	cmd.Flags().StringArrayVar(&flags.only, "only", nil, "tear only at this `POINT`, such as after-4; may be repeated")
	return cmd
}

var sweepColumns = []int{44, 8, 8, 9}

func runSweep(cmd *cobra.Command, flags *judgeFlags, args []string) error {
	in, out := languageOf(cmd), prose(cmd)
	head := func(*report.Report) {
		printRow(cmd, sweepColumns, headings(cmd, "TEAR POINT", "EXIT", "DEBITED", "BALANCE", "VERDICT")...)
	}
	row := func(result *report.Result) {
		tap, exit := result.Taps[0], "-"
		if tap.Hung {
			exit = in.Terms("timeout")
		} else if tap.Exit != nil {
			exit = strconv.Itoa(*tap.Exit)
		}
		printRow(cmd, sweepColumns, in.Text(result.Title), exit, strconv.Itoa(tap.Debits), cmp.Or(tap.Balance, "-"), result.In(in).Word())
	}
	found, err := flags.judge(cmd, args, func(ctx context.Context, p *passenger.Passenger) (*report.Report, error) {
		return sweep.Sweep{Passenger: p, Only: flags.only, Listener: flags.listener(cmd, args, head, row)}.Run(ctx)
	})
	if err != nil {
		return err
	}
	printScore(out, found)
	if untorn := found.Cases[0].Taps[0]; untorn.Balance != "" && untorn.Debits+untorn.Credits == 0 {
		fmt.Fprintf(out, "The untorn card's money did not move, so no payment or load was tried.\n")
	}
	return sweepFindings(cmd, found, flags.strict)
}

// sweepFindings explains the first point with each finding, and returns an error that counts those which fail.
func sweepFindings(cmd *cobra.Command, found *report.Report, strict bool) (failure error) {
	var told []passenger.Finding
	for _, first := range found.Cases {
		if first.Finding == "" || slices.Contains(told, first.Finding) {
			continue
		}
		told = append(told, first.Finding)
		count := len(slices.DeleteFunc(slices.Clone(found.Cases), func(other *report.Result) bool { return other.Finding != first.Finding }))
		summary := fmt.Errorf("%s at %d of %d tear points, first when torn %s", strings.ToLower(first.Word()), count, len(found.Cases)-1, first.Title)
		if !first.Fails(strict) {
			fmt.Fprintf(remarks(cmd), "softcos: warning: %v\n", summary)
			continue
		}
		fmt.Fprintln(cmd.ErrOrStderr())
		first.In(languageOf(cmd)).Explain(cmd.ErrOrStderr(), len(found.Cases) == 2)
		failure = errors.Join(failure, summary)
	}
	return failingWith(exitFailed, failure)
}
