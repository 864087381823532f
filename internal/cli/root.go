// Package cli is the softcos command: one file for each subcommand, which parses, calls and prints.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/text/value"
)

// Exit statuses.
const (
	exitFailed     = 1
	exitUsage      = 2
	exitRunFailure = 125 // run and sweep keep the low statuses for the program that they run
)

// exitError is a failure with its exit status. Without a cause nothing is printed.
type exitError struct {
	status int
	cause  error
}

func (e exitError) Error() string { return fmt.Sprint(e.cause) }
func (e exitError) Unwrap() error { return e.cause }

func usageErrorf(format string, args ...any) error {
	return exitError{exitUsage, fmt.Errorf(format, args...)}
}

// failingWith gives err an exit status, unless it has one.
func failingWith(status int, err error) error {
	if _, has := errors.AsType[exitError](err); has || err == nil {
		return err
	}
	return exitError{status, err}
}

// Main runs the command line and returns the exit status.
func Main() int {
	pcscd.RunStage()
	return execute(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
}

func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	chosen, err := chooseLanguage(args)
	if err != nil {
		fmt.Fprintln(stderr, "softcos:", err)
		return exitUsage
	}
	root := newRoot()
	addLanguage(root, chosen)
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.InitDefaultCompletionCmd() // after SetOut, since it keeps the writer
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		markFailures(completion)
	}
	cmd, err := root.ExecuteContextC(withLanguage(ctx, chosen))
	if err == nil {
		return 0
	}
	stderr = chosen.Writer(stderr)
	// What cobra refuses before a command runs is wrong usage.
	failure, _ := errors.AsType[exitError](failingWith(exitUsage, err))
	if failure.cause != nil {
		fmt.Fprintln(stderr, "softcos:", value.Escaped(strings.TrimSpace(err.Error())))
	}
	if failure.cause != nil && failure.status == exitUsage {
		fmt.Fprintf(stderr, "See %q.\n", cmd.CommandPath()+" --help")
	}
	return failure.status
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "softcos",
		Short: "Software smart cards for testing transit terminals, issuing systems and locks",
		Long: `softcos makes software smart cards that appear in PC/SC readers: the transit user card, its PSAM,
the key master cards and the NFC lock card. When a card refuses a command, softcos says why.

A CARD is an image file, a built-in profile's name or a profile file.
Images hold their keys in clear: use test keys only.`,
		Example: `  softcos demo
  softcos run t-union psam -- python3 examples/purchase.py
  softcos new t-union -o card.json --set balance=5 && softcos show card.json`,
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetVersionTemplate("softcos {{.Version}}\n")
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Start:", []*cobra.Command{demoCommand(), explainCommand(), doctorCommand()}},
		{"Make and read cards:", []*cobra.Command{profileCommand(), newCommand(), showCommand(), apduCommand(), readersCommand(), ceremonyCommand()}},
		{"Test a terminal:", []*cobra.Command{runCommand(), serveCommand(), ctlCommand(), sweepCommand(), examCommand(), playCommand(), clientCommand()}},
		{"The issuer's side:", []*cobra.Command{hostCommand(), keysCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
			markFailures(cmd)
		}
	}
	return root
}

// markFailures gives status 1 to whatever a command's own code returns, and
// makes a missing or unknown subcommand wrong usage.
func markFailures(cmd *cobra.Command) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error { return failingWith(exitFailed, run(cmd, args)) }
	} else {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			if len(args) > 0 {
				return usageErrorf("%s has no action %q; its actions are %s", cmd.Name(), args[0], strings.Join(names, ", "))
			}
			return usageErrorf("%s needs an action: %s", cmd.Name(), strings.Join(names, ", "))
		}
	}
	for _, sub := range cmd.Commands() {
		markFailures(sub)
	}
}
