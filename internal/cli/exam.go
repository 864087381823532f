package cli

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/exam"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

type examOptions struct {
	judgeFlags
	cash                       cashFlags
	list, print                bool
	skip, files                []string
	blacklisted, foreignIssuer string
}

func examCommand() *cobra.Command {
	var o examOptions
	cmd := &cobra.Command{
		Use:   "exam CARD... -- COMMAND...",
		Short: "Give a terminal or a lock every bad card and fault that the standards name",
		Long: `Exam runs COMMAND as "run" does. From the good card it learns what kind of terminal this is, its fare and
its clock. It then gives it each case that applies, made from the CARDs: expired, blocked and forged cards,
refusals, wrong MACs, short answers, and a tear at every point. A case that cannot be decided is not judged,
and says what would decide it. Image files are left alone. It exits 1 if a case fails, and 125 for a failure
of its own or if the terminal does not take the good card.`,
		Example: `  softcos exam t-union psam -- python3 examples/purchase.py
  softcos exam t-union psam --resident --approved ^APPROVED --declined ^DECLINED --junit exam.xml -- ./validator
  softcos exam --print --only P8 > my-cases.yaml`,
		Args: func(cmd *cobra.Command, args []string) error {
			if o.list || o.print {
				return nil
			}
			return o.args(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error { return failingWith(exitRunFailure, o.run(cmd, args)) },
	}
	o.add(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&o.list, "list", false, "list the cases, and do not run them; with a COMMAND, those that apply to it")
	flags.BoolVar(&o.print, "print", false, "print the cases to copy and edit, and do not run them")
	flags.StringArrayVar(&o.only, "only", nil, "run only the case of this `ID`; P8 covers P8.1. May be repeated")
	flags.StringArrayVar(&o.skip, "skip", nil, "leave out the case of this `ID`; may be repeated")
	flags.StringArrayVar(&o.files, "cases", nil, "add the cases of this YAML `FILE`; one with a built-in id replaces that")
	flags.StringVar(&o.blacklisted, "blacklisted", "", "a card `NUMBER` that is on this terminal's blacklist")
	flags.StringVar(&o.foreignIssuer, "foreign-issuer", "", "an issuer `CODE`, 16 hex digits, that this terminal does not accept")
	o.cash.add(cmd)
	cmd.MarkFlagsMutuallyExclusive("list", "print")
	return cmd
}

// prepare reads the cases and the flags that are the exam's own.
func (o *examOptions) prepare() (e *exam.Exam, err error) {
	ids := func(flags []string) []string {
		return strings.FieldsFunc(value.Clean(strings.Join(flags, ",")), func(r rune) bool { return r == ',' || r == ' ' })
	}
	e = &exam.Exam{Selection: exam.Selection{Only: ids(o.only), Skip: ids(o.skip)}}
	if e.Cases, err = exam.Load(o.files...); err != nil {
		return nil, err
	}
	if e.Cases, err = e.Selection.Apply(e.Cases); err != nil {
		return nil, exitError{exitUsage, err}
	}
	if o.blacklisted != "" {
		const digits = 19
		var number value.Digits
		if number.UnmarshalText([]byte(o.blacklisted)) != nil || len(strings.TrimPrefix(string(number), "0")) != digits && len(number) != digits {
			return nil, usageErrorf("--blacklisted: %q is not a card number of 19 digits", o.blacklisted)
		}
		e.Blacklisted = string(number[len(number)-digits:])
	}
	if o.foreignIssuer != "" {
		code, err := iso7816.ParseHex(o.foreignIssuer)
		if len(code) == 4 {
			code = append(code, 0xFF, 0xFF, 0xFF, 0xFF) // as issuers fill their codes
		}
		if err != nil || len(code) != 8 {
			return nil, usageErrorf("--foreign-issuer: %q is not an issuer code of 16 hex digits, or its first 8", o.foreignIssuer)
		}
		e.ForeignIssuer = code.String()
	}
	e.Cash, err = o.cash.facts()
	return e, err
}

func (o *examOptions) run(cmd *cobra.Command, args []string) error {
	e, err := o.prepare()
	if err != nil {
		return err
	}
	in, out := languageOf(cmd), prose(cmd)
	sources, words := splitAtDash(cmd, args)
	if o.list || o.print {
		if o.junit+o.jsonFile+o.html != "" {
			return usageErrorf("--list and --print run no case, so there is no report to write")
		}
		if o.print || len(sources) == 0 || len(words) == 0 {
			return o.show(cmd, e.Cases)
		}
		e.Chosen = caseLister(cmd)
	}
	e.Listener = o.listener(cmd, args, func(found *report.Report) { printLesson(out, found) }, func(result *report.Result) {
		printRow(cmd, []int{7, 11}, result.ID, in.Terms(verdictWords[result.Verdict]), decode.Printable(result.In(in).Title))
	})
	found, err := o.judge(cmd, args, func(ctx context.Context, p *passenger.Passenger) (*report.Report, error) {
		if e.Passenger = p; p.Deck.Target != p.Deck.Held {
			return nil, usageErrorf("--card: an exam spoils the passenger's card, and %s is the terminal's own; a sweep can tear it", o.card)
		}
		return e.Run(ctx)
	})
	if err != nil || o.list {
		return err
	}
	failed := explainCases(cmd, found, o.strict)
	if printScore(out, found); len(failed) > 0 {
		return exitError{exitFailed, fmt.Errorf("%d of %d cases failed: %s", len(failed), len(found.Cases), strings.Join(failed, ", "))}
	}
	return nil
}

var verdictWords = map[passenger.Verdict]string{
	passenger.Pass: "ok", passenger.Fail: "FAIL", passenger.Warn: "warning", passenger.NotJudged: "not judged",
}

func (o *examOptions) show(cmd *cobra.Command, cases []exam.Case) error {
	if o.print {
		text, err := exam.Print(cases)
		if err == nil {
			_, err = cmd.OutOrStdout().Write(text)
		}
		return err
	}
	list := caseLister(cmd)
	for _, c := range cases {
		list(c.Topic, c.ID, c.Title)
	}
	return nil
}

func caseLister(cmd *cobra.Command) func(topic, id, title string) {
	in, out := languageOf(cmd), cmd.OutOrStdout()
	var heading string
	return func(topic, id, title string) {
		if topic != heading {
			heading = topic
			fmt.Fprintf(out, "%s\n", decode.Printable(in.Terms(topic)))
		}
		fmt.Fprintf(out, "  %-7s %s\n", id, decode.Printable(in.Text(title)))
	}
}

func printLesson(out io.Writer, found *report.Report) {
	fmt.Fprintf(out, "Kind of terminal: %s\n", strings.Join(found.Kinds, ", "))
	if found.Fare != nil {
		fmt.Fprintf(out, "Amount: %v\n", *found.Fare)
	}
	if found.Clock != "" {
		fmt.Fprintf(out, "Clock: %s\n", found.Clock)
	}
	fmt.Fprintln(out)
}

// explainCases explains what failed or warned, and returns the ids that fail the exam. A row's later cases with the same finding get one line.
func explainCases(cmd *cobra.Command, found *report.Report, strict bool) (failed []string) {
	in, out := languageOf(cmd), cmd.OutOrStdout()
	var told []string
	for _, result := range found.Cases {
		if result.Fails(strict) {
			failed = append(failed, result.ID)
		}
		if !result.Verdict.Worse(passenger.NotJudged) {
			continue
		}
		result = result.In(in)
		row, _, _ := strings.Cut(result.ID, ".")
		if kind := row + " " + string(result.Finding); slices.Contains(told, kind) {
			fmt.Fprintln(out, decode.Printable(result.Name())+in.Colon()+result.Word())
			fmt.Fprintln(out, "  "+in.Heading("What happened")+result.Reason)
		} else {
			told = append(told, kind)
			fmt.Fprintln(out)
			result.Explain(out, len(found.Cases) == 1)
		}
	}
	return failed
}
