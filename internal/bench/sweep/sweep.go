// Package sweep runs a terminal program once for each point at which the first
// card can be torn, and counts how often that card is debited.
package sweep

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/system/subprocess"
)

// Sweep says what to run.
type Sweep struct {
	// Server holds the cards, which each run clones, and all but the hub.
	Server   server.Config
	Seed     *uint64
	Command  []string
	Timeout  time.Duration // for each run
	Parallel int
	// Warn hears, at most once, that the driver's ports are on the host's network.
	Warn func(cause error)
}

// Outcome is one run.
type Outcome struct {
	Point    string
	Torn     bool // false for the first run, and if the program never reached the point
	Exit     int
	TimedOut bool
	Debits   int
	Balance  string // empty for a card without one
	Double   bool
	Output   string
	Trace    string
	Took     time.Duration

	commands []string // the names of the first card's commands
}

// Run reports the undisturbed run, then each tear point in order.
func (s Sweep) Run(ctx context.Context, report func(Outcome)) error {
	learned, err := s.once(ctx, nil, s.Warn)
	if err != nil {
		return err
	}
	learned.Point = "no tear"
	report(learned)
	if learned.Exit != 0 || len(learned.commands) == 0 {
		return fmt.Errorf("the program must succeed and use the first card when nothing is torn, but it sent %d commands and ended with status %d:\n%s", len(learned.commands), learned.Exit, learned.Output)
	}
	ctx, cancel := context.WithCancel(ctx)
	var runs sync.WaitGroup
	defer runs.Wait()
	defer cancel()
	type result struct {
		Outcome
		err error
	}
	ordered := make(chan chan result, max(s.Parallel, 1)-1)
	runs.Go(func() {
		defer close(ordered)
		for point := range 2 * len(learned.commands) {
			done := make(chan result, 1)
			select {
			case ordered <- done:
			case <-ctx.Done():
				return
			}
			runs.Go(func() {
				rule, name := tearPoint(point, learned.commands)
				outcome, err := s.once(ctx, &rule, nil)
				outcome.Point, outcome.Double = name, outcome.Debits > max(learned.Debits, 1)
				done <- result{outcome, err}
			})
		}
	})
	for done := range ordered {
		result := <-done
		if result.err != nil {
			return result.err
		}
		report(result.Outcome)
	}
	return ctx.Err()
}

func tearPoint(point int, commands []string) (slot.Rule, string) {
	rule, when := slot.Rule{Kind: trace.TearBefore, Skip: point / 2}, "before"
	if point%2 == 1 {
		rule.Kind, when = trace.TearAfter, "after"
	}
	return rule, fmt.Sprintf("%s %d %s", when, point/2+1, commands[point/2])
}

// once runs the program on fresh cards and a pcscd of its own.
func (s Sweep) once(ctx context.Context, rule *slot.Rule, warn func(error)) (outcome Outcome, err error) {
	config, start := s.Server, time.Now()
	config.Hub, config.Cards = new(trace.Hub), cardsource.CloneAll(config.Cards, s.Seed)
	feed, bench := config.Hub.Follow(true), server.New(config)
	first := bench.Slot(0)
	if rule != nil {
		if err := first.Arm(*rule); err != nil {
			return outcome, err
		}
	}
	serving, stop := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	var text, output limitedText
	helpers.Go(func() { _ = feed.Copy(serving, &text, outcome.learning(first.Name()), config.ShowKeys) }) // text takes all
	removed, mirror := make(chan struct{}, 1), server.Mirror(bench.Link(0))
	first.Watch(func(present bool) {
		if mirror(present); !present && rule != nil && !outcome.Torn {
			outcome.Torn = true
			removed <- struct{}{}
		}
	})
	helpers.Go(func() {
		select {
		case <-removed:
			first.Insert()
		case <-serving.Done():
		}
	})
	outcome.Exit, outcome.TimedOut, err = s.execute(serving, bench, &output, warn)
	stop()
	bench.Wait()
	helpers.Wait()
	balance, _ := decode.Find(first.Describe(false), "balance")
	outcome.Debits, outcome.Balance, outcome.Took = first.Counts().Debits, balance.Value, time.Since(start)
	outcome.Output, outcome.Trace = string(output), string(text)
	return outcome, errors.Join(err, ctx.Err())
}

// learning is the text format that also notes one card's commands.
func (o *Outcome) learning(card string) trace.Format {
	return trace.Format{Append: func(text []byte, line trace.Line) []byte {
		if line.Card == card && line.Kind == trace.Exchange {
			name := line.Name
			if name == "" {
				name = line.Command[:min(len(line.Command), 4)].String()
			}
			o.commands = append(o.commands, name)
		}
		return append(text, line.Text()...)
	}}
}

func (s Sweep) execute(ctx context.Context, bench *server.Server, output *limitedText, warn func(error)) (exit int, timedOut bool, err error) {
	control, err := bench.ListenControl(ctx, "127.0.0.1:0", os.Getenv("SOFTCOS_TOKEN"))
	if err != nil {
		return 0, false, err
	}
	daemon, err := bench.AttachPrivate(ctx)
	if err != nil {
		return 0, false, err
	}
	defer daemon.Stop()
	if daemon.Exposed != nil && warn != nil {
		warn(daemon.Exposed)
	}
	program := exec.Command(s.Command[0], s.Command[1:]...)
	program.Env, program.Stdout, program.Stderr = server.Environment(daemon, control), output, output
	limited, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	exit, err = subprocess.Run(limited, program, nil)
	return exit, errors.Is(limited.Err(), context.DeadlineExceeded), err
}

// limitedText keeps the first 256 KiB written to it.
type limitedText []byte

func (t *limitedText) Write(b []byte) (int, error) {
	const limit = 256 << 10
	*t = append(*t, b[:min(len(b), limit-len(*t))]...)
	return len(b), nil
}
