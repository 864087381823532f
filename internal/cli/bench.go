package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/hostapi"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/entropy"
)

const tokenVariable = server.TokenVariable

// benchFlags are those that serve and run share.
type benchFlags struct {
	cardFlags
	control, trace string
	quiet          bool
}

func (f *benchFlags) add(cmd *cobra.Command) {
	f.cardFlags.add(cmd)
	cmd.Flags().StringVar(&f.control, "control", "", "serve the control API and the page on `HOST:PORT`")
	cmd.Flags().StringVar(&f.trace, "trace", "", traceHelp)
	cmd.Flags().BoolVarP(&f.quiet, "quiet", "q", false, "do not explain refusals on standard error")
}

// bench is served cards with their traces and control port.
type bench struct {
	*server.Server
	serving context.Context
	control string // the URL, if there is one

	cards       []cardsource.Card
	stopServing context.CancelFunc
	stopTracing context.CancelFunc
	tracers     sync.WaitGroup
	traceFile   *traceFile
}

// serverConfig opens the cards. The host gets the first card's keys, which a profile may have changed.
func (f *cardFlags) serverConfig(sources []string) (server.Config, error) {
	cards, err := f.open(sources)
	if err != nil {
		return server.Config{}, err
	}
	host, err := hostapi.HostOf(cards)
	if err != nil {
		return server.Config{}, errors.Join(err, cardsource.CloseAll(cards))
	}
	return server.Config{Cards: cards, Now: entropy.Clock(f.seed.value), Host: host, Seed: f.seed.value, ShowKeys: f.showKeys}, nil
}

func (f *benchFlags) start(cmd *cobra.Command, sources []string) (*bench, error) {
	config, err := f.serverConfig(sources)
	if err != nil {
		return nil, err
	}
	// Standard error's reader may leave before the cards do. Ignoring the signal would pass to the program.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	b := &bench{cards: config.Cards}
	if b.traceFile, err = openTrace(cmd, f.trace); err != nil {
		return nil, errors.Join(err, cardsource.CloseAll(b.cards))
	}
	var tracing context.Context
	b.serving, b.stopServing = context.WithCancel(cmd.Context())
	tracing, b.stopTracing = context.WithCancel(context.Background())
	config.Hub, config.Language = new(trace.Hub), languageOf(cmd)
	follow := func(out io.Writer, format trace.Format, lazy bool) {
		feed := config.Hub.Follow(lazy)
		b.tracers.Go(func() {
			if err := feed.Copy(tracing, out, format.In(config.Language), f.showKeys); err != nil {
				fmt.Fprintln(remarks(cmd), "softcos: the trace stops here:", err)
			}
		})
	}
	if b.traceFile != nil {
		follow(b.traceFile.out, b.traceFile.format, false)
	}
	if !f.quiet && f.trace != "-" {
		follow(cmd.ErrOrStderr(), trace.Refusals(), true)
	}
	b.Server = server.New(config)
	if f.control != "" {
		if b.control, err = b.ListenControl(b.serving, f.control, os.Getenv(tokenVariable)); err != nil {
			return nil, errors.Join(fmt.Errorf("--control: %w", err), b.close())
		}
	}
	return b, nil
}

func (b *bench) close() error {
	const patience = 5 * time.Second // for a trace whose reader has stalled
	b.stopServing()
	b.Wait()
	b.stopTracing()
	written := make(chan struct{})
	go func() {
		b.tracers.Wait()
		close(written)
	}()
	select {
	case <-written:
	case <-time.After(patience):
	}
	return errors.Join(b.traceFile.close(), cardsource.CloseAll(b.cards))
}
