package cli

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/system/subprocess"
)

func runCommand() *cobra.Command {
	var flags benchFlags
	var offered readerFlags
	cmd := &cobra.Command{
		Use:   "run CARD... -- COMMAND...",
		Short: "Run a program with the cards in readers of its own",
		Long: `Run puts the cards (up to 16) in readers, runs COMMAND and cleans up. It needs no root, daemon or driver. Card n is
in the n-th reader. COMMAND gets SOFTCOS_READERS for the clients that "softcos client" writes, PCSCLITE_CSOCK_NAME for
PC/SC on Linux, and SOFTCOS_CONTROL for "softcos ctl" and the page. The exit status is COMMAND's, or 125 for a failure
of softcos.`,
		Example: `  softcos run t-union psam -- python3 examples/purchase.py
  softcos run t-union --set balance=0 --trace - -- opensc-tool -r 0 -c default -s 00A4040008A00000063201010500
  softcos run t-union psam -- bash`,
		Args: cardsAndCommand,
		RunE: func(cmd *cobra.Command, args []string) error {
			readers, err := offered.readers(cmd, cmd.ArgsLenAtDash())
			if err != nil {
				return err
			}
			status, err := runWithCards(cmd, &flags, readers, args[:cmd.ArgsLenAtDash()], args[cmd.ArgsLenAtDash():])
			if err != nil || status == 0 {
				return failingWith(exitRunFailure, err)
			}
			return exitError{status: status}
		},
	}
	flags.add(cmd)
	offered.add(cmd)
	return cmd
}

func cardsAndCommand(cmd *cobra.Command, args []string) error {
	switch cards := cmd.ArgsLenAtDash(); {
	case cards < 1 || cards == len(args):
		return fmt.Errorf("want cards, then --, then a command; usage: %s", cmd.UseLine())
	case cards > pcscd.MaxCards:
		return fmt.Errorf("PC/SC takes at most %d cards, not %d", pcscd.MaxCards, cards)
	}
	return nil
}

func runWithCards(cmd *cobra.Command, flags *benchFlags, readers server.Readers, sources, words []string) (status int, err error) {
	collectLess()
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, subprocess.Signals...)
	defer signal.Stop(signals)
	program := subprocess.Command(words)
	if program.Err != nil {
		return 0, program.Err
	}
	b, err := flags.start(cmd, sources)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, b.close()) }()
	defer subprocess.EndOrphans()
	offer, err := b.Offer(b.serving, readers)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, offer.Stop()) }()
	if len(signals) > 0 { // it came before there was a program to pass it to
		return 128 + int((<-signals).(syscall.Signal)), nil
	}
	program.Env = offer.Env
	program.Stdin, program.Stdout, program.Stderr = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
	return subprocess.Run(cmd.Context(), program, signals)
}

// collectLess spares a short run its garbage collections, which would take a seventh of the time to the first answer.
func collectLess() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
}
