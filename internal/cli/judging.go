package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/terminal"
)

// judgeFlags are those that sweep and exam share.
type judgeFlags struct {
	cardFlags
	readerFlags
	resident, strict           bool
	approved, declined, before string
	card, port                 string
	junit, jsonFile, html      string
	timeout, linger            time.Duration
	parallel                   int
	only                       []string
}

func (f *judgeFlags) add(cmd *cobra.Command) {
	f.ephemeral = true
	f.cardFlags.add(cmd)
	f.readerFlags.add(cmd)
	f.spend.add(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.resident, "resident", false, "COMMAND never exits; without COMMAND, wait for a terminal that runs elsewhere")
	flags.StringVar(&f.approved, "approved", "", "a line of output that fits this `REGEX` means that the terminal has approved")
	flags.StringVar(&f.declined, "declined", "", "a line of output that fits this `REGEX` means that the terminal has declined")
	flags.StringVar(&f.before, "before", "", "run this shell `COMMAND` before each case, to clear the terminal's own state")
	flags.StringVar(&f.card, "card", "", "tear or spoil the card of this `NAME`; by default the first that is no PSAM or key card")
	flags.StringVar(&f.port, "readers", "", "offer the reader port on `HOST:PORT`, for a terminal that runs elsewhere")
	flags.BoolVar(&f.strict, "strict", false, "fail on a warning too")
	flags.StringVar(&f.junit, "junit", "", "also write the results, with each run's output and trace, to this JUnit `FILE`")
	flags.StringVar(&f.jsonFile, "json-file", "", "also write the results to this JSON `FILE`")
	flags.StringVar(&f.html, "html", "", "also write a report for people to this HTML `FILE`, which needs no other")
	flags.DurationVar(&f.timeout, "timeout", time.Minute, "kill a run that takes longer")
	flags.DurationVar(&f.linger, "linger", time.Second, "take the card from a resident terminal that has been quiet this long")
	flags.IntVar(&f.parallel, "parallel", 1, "make `N` runs at once, if the program keeps no shared state")
}

// args takes cards and a command, or with --resident cards alone.
func (f *judgeFlags) args(cmd *cobra.Command, args []string) error {
	if dash := cmd.ArgsLenAtDash(); f.resident && len(args) > 0 && (dash < 0 || dash == len(args)) {
		return nil
	}
	return cardsAndCommand(cmd, args)
}

func splitAtDash(cmd *cobra.Command, args []string) (sources, words []string) {
	if dash := cmd.ArgsLenAtDash(); dash >= 0 {
		return args[:dash], args[dash:]
	}
	return args, nil
}

func (f *judgeFlags) check(cmd *cobra.Command, elsewhere bool) error {
	switch {
	case f.timeout <= 0 || f.parallel < 1 || f.parallel > 64:
		return usageErrorf("--timeout must be above zero, and --parallel from 1 to 64")
	case f.linger <= 0 || f.resident && f.linger >= f.timeout:
		return usageErrorf("--linger must be above zero, and below --timeout")
	case f.parallel > 1 && (elsewhere || f.port != ""):
		return usageErrorf("--parallel needs a COMMAND and no --readers, since each run has readers of its own")
	case cmd.Flags().Changed("approved") && f.approved == "", cmd.Flags().Changed("declined") && f.declined == "":
		return usageErrorf("--approved and --declined cannot be empty, since every line would fit")
	}
	for name := range reportFlags { // now, and not after the last case
		if flag := cmd.Flags().Lookup(name); flag != nil && flag.Changed {
			if _, err := os.Stat(filepath.Dir(flag.Value.String())); err != nil {
				return usageErrorf("--%s: %w", name, err)
			}
		}
	}
	return nil
}

func (f *judgeFlags) terminal(cmd *cobra.Command, words []string) (t passenger.Terminal, err error) {
	t = passenger.Terminal{Resident: f.resident, Before: f.before, Timeout: f.timeout, Linger: f.linger, Away: f.away}
	if t.Approved, err = compileFlag("--approved", f.approved); err != nil {
		return t, err
	}
	if t.Declined, err = compileFlag("--declined", f.declined); err != nil {
		return t, err
	}
	if len(words) > 0 {
		t.Program = passenger.Process(words)
		return t, subprocess.Command(words).Err
	}
	if t.Approved != nil || t.Declined != nil {
		t.Output = cmd.InOrStdin()
		if stdin, ok := t.Output.(*os.File); ok && isKeyboardOrNull(stdin) {
			return t, usageErrorf("without a COMMAND, --approved and --declined read the terminal's output from standard input: pipe it in")
		}
	}
	return t, nil
}

// isKeyboardOrNull reports whether no program can be behind a file. A serial line is a terminal device too, but not ours.
func isKeyboardOrNull(file *os.File) bool {
	info, err := file.Stat()
	null, _ := os.Stat(os.DevNull) // nil is no file
	screen, _ := os.Stderr.Stat()
	return err == nil && (os.SameFile(info, null) || os.SameFile(info, screen))
}

func compileFlag(flag, expression string) (*regexp.Regexp, error) {
	if expression == "" {
		return nil, nil
	}
	compiled, err := regexp.Compile(expression)
	if err != nil {
		return nil, usageErrorf("%s: %w", flag, err)
	}
	return compiled, nil
}

func (f *judgeFlags) passenger(cmd *cobra.Command, sources, words []string) (*passenger.Passenger, error) {
	if err := f.check(cmd, len(words) == 0); err != nil {
		return nil, err
	}
	if f.parallel > 1 && slices.ContainsFunc(sources, cardsource.IsPhysical) {
		return nil, usageErrorf("--parallel needs copies of each card, and a physical card has none")
	}
	readers, err := f.readers(cmd, len(sources))
	if readers.Port = f.port; err != nil {
		return nil, err
	}
	p := &passenger.Passenger{Readers: &readers, Parallel: f.parallel, Waiting: func(variables []string) {
		fmt.Fprintf(remarks(cmd), "Waiting for the terminal. It finds the cards by these variables:\n")
		for _, variable := range variables {
			fmt.Fprintf(remarks(cmd), "  %s\n", variable)
		}
	}}
	if p.Terminal, err = f.terminal(cmd, words); err != nil {
		return nil, err
	}
	if p.Server, err = f.serverConfig(sources); err != nil {
		return nil, err
	}
	set, err := f.keys.load()
	if err != nil {
		return nil, err
	}
	if p.Deck, err = passenger.NewDeck(p.Server.Cards, cardsource.Options{Keys: set, Seed: f.seed.value, Ephemeral: true}, f.card); err != nil {
		return nil, usageErrorf("--card: %w", err)
	}
	p.Server.Host = terminal.Host{Keys: p.Deck.Cards[p.Deck.Held].Keys}
	return p, nil
}

type judging func(context.Context, *passenger.Passenger) (*report.Report, error)

// judge runs a sweep or an exam, and writes its reports. A report that it returns has a score.
func (f *judgeFlags) judge(cmd *cobra.Command, args []string, run judging) (*report.Report, error) {
	ctx, stop := signal.NotifyContext(cmd.Context(), subprocess.Signals...)
	defer stop()
	sources, words := splitAtDash(cmd, args)
	p, err := f.passenger(cmd, sources, words)
	if err != nil {
		return nil, err
	}
	defer func() { _ = cardsource.CloseAll(p.Deck.Cards) }() // no image is open, and a reader has nothing to save
	defer subprocess.EndOrphans()
	found, err := run(ctx, p)
	if err = cmp.Or(context.Cause(ctx), errors.Join(err, p.Close())); err != nil {
		return nil, err
	}
	found.Command, found.Version = words, version()
	found.Partial = len(f.only) > 0 || cmd.Flags().Changed("skip")
	if f.junit != "" {
		err = found.WriteJUnit(f.junit, f.strict, languageOf(cmd))
	}
	if f.jsonFile != "" {
		err = errors.Join(err, found.WriteJSON(f.jsonFile))
	}
	if f.html != "" {
		err = errors.Join(err, found.WriteHTML(f.html, languageOf(cmd)))
	}
	if found.NoScore != "" {
		err = errors.Join(fmt.Errorf("no score: %s", found.NoScore), err)
	}
	return found, err
}
