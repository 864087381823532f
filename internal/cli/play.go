package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/junit"
	"github.com/softcos/softcos/internal/text/language"
	"github.com/softcos/softcos/internal/text/value"
)

type playOptions struct {
	keys                                    keysFlag
	seed                                    seedFlag
	spend                                   spendFlag
	list, flows, all, print, verbose, shown bool
	save                                    bool
	cards                                   []string
	junit, trace                            string
}

func playCommand() *cobra.Command {
	var options playOptions
	cmd := &cobra.Command{
		Use:   "play SCENARIO...",
		Short: "Run scenarios, scriptor files, recorded traces or logs against fresh cards",
		Long: `Play runs built-in scenarios or files, each on fresh cards in this process. A .yaml file is a scenario. A .jsonl
file is a recorded trace: each command must get its recorded answer. A log or dump of any form that explain
reads is replayed to its end, and each answer that differs is shown by field. Any other file is a scriptor
script: each command must get 9000 or 61xx. The card is "transit" unless --card says otherwise.
Image files are left as they are, unless --save is given.`,
		Example: `  softcos play --list
  softcos play --all --junit results.xml
  softcos play purchase --print > mine.yaml && softcos play mine.yaml -v
  softcos play purchase --card t-union
  softcos play validator.log --card t-union
  softcos play reload-pin.yaml --card key-work.json --save
  softcos play issue.txt --card blank-psam --seed 1`,
		ValidArgsFunction: completeScenarios,
		PreRunE:           guardOutputs,
		RunE:              options.run,
	}
	options.keys.add(cmd)
	options.seed.add(cmd)
	options.spend.add(cmd)
	addShowKeys(cmd, &options.shown)
	cmd.Flags().BoolVar(&options.list, "list", false, "list the built-in scenarios")
	cmd.Flags().BoolVar(&options.flows, "flows", false, "list the flows that a step can name, with their arguments")
	cmd.Flags().BoolVar(&options.all, "all", false, "run every built-in scenario")
	cmd.Flags().BoolVar(&options.print, "print", false, "print built-in scenarios to copy and edit, and do not run them")
	cmd.Flags().BoolVarP(&options.verbose, "verbose", "v", false, "print the explained exchange")
	cmd.Flags().StringArrayVar(&options.cards, "card", nil, "use another card, as `[NAME=]CARD`; without NAME, for the first")
	cmd.Flags().BoolVar(&options.save, "save", false, "keep the changes in the cards that are image files, also when a step fails")
	cmd.Flags().StringVar(&options.junit, "junit", "", "also write the results to this JUnit `FILE`")
	cmd.Flags().StringVar(&options.trace, "trace", "", traceHelp)
	return cmd
}

func completeScenarios(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	return startingWith(play.Builtins(), typed), cobra.ShellCompDirectiveDefault
}

func (o *playOptions) run(cmd *cobra.Command, names []string) error {
	if err := o.checkUsage(cmd, names); err != nil {
		return err
	}
	if o.all {
		names = append(play.Builtins(), names...)
	}
	switch {
	case o.list:
		return listScenarios(cmd)
	case o.flows:
		return listFlows(cmd)
	case len(names) == 0:
		return usageErrorf("name a scenario, or give --all or --list")
	case o.print:
		return printScenarios(cmd.OutOrStdout(), names)
	}
	scenarios := make([]*play.Scenario, len(names))
	var sources []string
	for i, name := range names {
		var err error
		if scenarios[i], err = o.load(name); err != nil {
			return err
		}
		for _, warning := range scenarios[i].Warnings {
			fmt.Fprintf(remarks(cmd), "warning: %s: %s\n", name, warning)
		}
		for _, card := range scenarios[i].Cards {
			sources = append(sources, card.Source)
		}
	}
	if err := o.spend.check(sources); err != nil {
		return err
	}
	if o.save && !slices.ContainsFunc(scenarios, (*play.Scenario).HasImage) {
		return usageErrorf("--save keeps changes in image files, and none of these cards is one; --card FILE names an image")
	}
	nameApart(scenarios, names)
	return o.playAll(cmd, scenarios)
}

// checkUsage refuses what would be ignored, since --list, --flows and --print run nothing.
func (o *playOptions) checkUsage(cmd *cobra.Command, names []string) error {
	running := []string{"card", "save", "spend", "junit", "trace"}
	if o.list || o.flows || o.print {
		warnIdleFlags(cmd, "no scenario is run", "keys", "seed", "show-keys", "verbose")
	}
	switch {
	case (o.list || o.flows) && len(names) > 0:
		return usageErrorf("--list and --flows list everything, so %q is one argument too many", names[0])
	case o.list:
		return refuseFlags(cmd, "--list", append(running, "flows", "print")...)
	case o.flows:
		return refuseFlags(cmd, "--flows", append(running, "print")...)
	case o.print:
		return refuseFlags(cmd, "--print", running...)
	}
	return nil
}

// nameApart calls scenarios of one name by their paths.
func nameApart(scenarios []*play.Scenario, paths []string) {
	uses := map[string]int{}
	for _, scenario := range scenarios {
		uses[scenario.Name]++
	}
	for i, scenario := range scenarios {
		if uses[scenario.Name] > 1 {
			scenario.Name = filepath.ToSlash(paths[i])
		}
		scenario.Name = decode.Printable(scenario.Name)
	}
}

func (o *playOptions) load(name string) (*play.Scenario, error) {
	scenario, err := play.Load(name)
	if err != nil {
		return nil, err
	}
	if o.seed.value != nil {
		scenario.Seed = *o.seed.value
	}
	replaced := map[int]bool{}
	for _, choice := range o.cards {
		target := 0
		if cardName, source, named := strings.Cut(choice, "="); named {
			if target = slices.IndexFunc(scenario.Cards, func(c cardsource.Request) bool { return c.Name == cardName || c.Name == value.Name(cardName) }); target < 0 {
				return nil, usageErrorf("--card %s: %s has no card %q", choice, scenario.Name, cardName)
			}
			choice = source
		}
		if replaced[target] {
			return nil, usageErrorf("--card is given twice for the card %s; write --card NAME=CARD for another", scenario.Cards[target].Name)
		}
		replaced[target] = true
		if scenario.Cards[target].Source = choice; !cardsource.IsProfile(choice) {
			scenario.Cards[target].Settings = nil
		}
	}
	return scenario, nil
}

func (o *playOptions) playAll(cmd *cobra.Command, scenarios []*play.Scenario) (err error) {
	set, err := o.keys.load()
	if err != nil {
		return err
	}
	file, err := openTrace(cmd, o.trace)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.close()) }()
	in, out, failed := languageOf(cmd), cmd.OutOrStdout(), 0
	options := play.Options{Keys: set, ShowKeys: o.shown, Save: o.save, Spend: bool(o.spend)}
	if o.verbose {
		options = narrated(cmd, options, true)
	}
	options.Warn = func(text string) { warnf(cmd, "%s", text) }
	narrate := options.Line
	options.Line = func(line trace.Line) {
		if file.write(line); narrate != nil {
			narrate(line)
		}
	}
	cases := make([]junit.Case, len(scenarios))
	for i, scenario := range scenarios {
		start, err := time.Now(), scenario.Run(options)
		if cases[i] = (junit.Case{Name: scenario.Name, Took: time.Since(start)}); err == nil {
			fmt.Fprintln(out, language.Pad(in.Terms("ok"), language.Width(in.Terms("FAIL"))), scenario.Name)
			continue
		}
		cases[i].Failure = in.Text(value.Escaped(err.Error()))
		failed++
		fmt.Fprintf(out, "%s %s\n%s\n", in.Terms("FAIL"), scenario.Name, cases[i].Failure)
	}
	fmt.Fprintf(prose(cmd), "%d passed, %d failed\n", len(cases)-failed, failed)
	if o.junit != "" {
		err = junit.Write(o.junit, "softcos play", cases)
	}
	if err == nil && failed > 0 {
		return exitError{status: exitFailed}
	}
	return err
}
