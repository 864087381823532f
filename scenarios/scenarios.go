// Package scenarios runs scenarios from Go, as "softcos play" does from the command line.
package scenarios

import (
	"fmt"
	"io"

	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/keys"
)

// Options says how to run a scenario. The zero value uses the test keys.
type Options struct {
	Keys keys.Set
	// Trace, if not nil, gets the explained exchange as text, and warnings, such as of a fault that never fired.
	Trace io.Writer
}

// Builtins lists the names of the built-in scenarios.
func Builtins() []string { return play.Builtins() }

// Run plays a built-in scenario, a YAML file, a scriptor file or a recorded
// JSON Lines trace on fresh cards. Its error gives the file and line of the
// first step that failed, and how.
func Run(nameOrPath string, options Options) error {
	scenario, err := play.Load(nameOrPath)
	if err != nil {
		return err
	}
	run := play.Options{Keys: options.Keys}
	if options.Trace != nil {
		run.Line = func(line trace.Line) { _, _ = io.WriteString(options.Trace, line.Text()) }
		run.Warn = func(text string) { _, _ = fmt.Fprintf(options.Trace, "warning: %s\n", text) }
	}
	return scenario.Run(run)
}
