package cli

import (
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/cli/batch"
	"github.com/softcos/softcos/internal/cli/outputs"
	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/internal/text/setting"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
)

func (o *newOptions) issueBatch(cmd *cobra.Command, source string, profile *personalize.Profile, issuing personalize.Options) error {
	ctx, stop := signal.NotifyContext(cmd.Context(), subprocess.Signals...)
	defer stop()
	// Issuing makes much garbage over a small heap, and the collector would take a core.
	debug.SetGCPercent(800)
	debug.SetMemoryLimit(100 << 20)
	for _, assignment := range o.settings {
		name, _, _ := strings.Cut(assignment, "=")
		if field := setting.Parse(profile.Type(), name).Field; field == "number" || field == "terminal" {
			return usageErrorf("--set %s has no effect with --batch, where each row gives its own", field)
		}
	}
	if !o.force {
		manifest := outputs.Output{Flag: "-o", Path: filepath.Join(o.output, batch.ManifestName), Kind: outputs.Manifest}
		if err := outputs.Check(outputs.Inputs{Files: []string{o.batch, source, string(o.keys), o.keyCard, o.pinFile}}, manifest); err != nil {
			return err
		}
	}
	issuing.Batch = profile.NewBatch()
	job := batch.Job{
		Table: o.batch, Folder: o.output, Profile: profile, Options: issuing, Force: o.force, Ignored: o.ignored,
		Recipe: o.recipe(source, issuing), Checking: progressOf(cmd, languageOf(cmd).Terms("checking")),
	}
	plan, err := job.Check(ctx)
	if err != nil {
		return err
	}
	progress := progressOf(cmd, languageOf(cmd).Terms("issuing"))
	kept, err := plan.Issue(ctx, func(done int) { progress(done, plan.Rows) })
	if err != nil {
		return fmt.Errorf("%w; run the same command again to resume", err)
	}
	fmt.Fprintf(remarks(cmd), "Issued %d cards into %s, and kept %d from an earlier run. The manifest is %s.\n",
		plan.Rows-kept, o.output, kept, filepath.Join(o.output, batch.ManifestName))
	for _, note := range issuing.Batch.Notes() {
		fmt.Fprintln(remarks(cmd), note)
	}
	return nil
}

// recipe is all but a row that decides what a card holds.
func (o *newOptions) recipe(source string, issuing personalize.Options) []byte {
	recipe := fmt.Appendf(nil, "%q %q", o.settings, o.keyCard)
	if cardsource.IsBuiltin(source) {
		recipe = append(recipe, source...)
	} else if text, err := os.ReadFile(source); err == nil {
		recipe = append(recipe, text...)
	}
	if issuing.Seed != nil {
		recipe = fmt.Append(recipe, " seed ", *issuing.Seed)
	}
	for _, name := range issuing.Keys.Given() {
		recipe = fmt.Append(recipe, name, issuing.Keys.Key(name, keys.TripleDES))
	}
	return recipe
}

// progressOf draws a bar on a terminal, and elsewhere prints a line every few seconds.
func progressOf(cmd *cobra.Command, work string) func(done, total int) {
	if stderr, ok := cmd.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(stderr.Fd())) {
		var bar *progressbar.ProgressBar
		return func(done, total int) {
			if bar == nil {
				bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(stderr), progressbar.OptionShowCount(),
					progressbar.OptionSetDescription(work), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
			}
			_ = bar.Set(done)
		}
	}
	last := time.Now()
	return func(done, total int) {
		if time.Since(last) > 5*time.Second {
			last = time.Now()
			fmt.Fprintf(remarks(cmd), "%s: %d of %d cards\n", work, done, total)
		}
	}
}
