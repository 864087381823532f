// Package passenger presents cards to a terminal as a person would, notes all
// that the terminal sends and says, and judges what became of the card's money.
// The sweep and the exam share it.
package passenger

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/system/subprocess"
)

// Terminal is the program under test, and how to treat it.
type Terminal struct {
	// Program is nil for a terminal that runs elsewhere, whose output, if any, is Output.
	Program  Program
	Output   io.Reader
	Resident bool
	// Approved and Declined find the verdict in a line of output. A line that fits both declines.
	Approved, Declined *regexp.Regexp
	Before             string // a shell command that clears the terminal's own state

	Timeout time.Duration // for each tap
	Linger  time.Duration // the quiet after which a resident terminal has finished with a card
	Away    time.Duration // how long a card stays out
}

// Program runs a terminal until it ends, or kills it when ctx does.
type Program func(ctx context.Context, site Site) (subprocess.End, error)

// Site is where a program finds its cards, and leaves its output.
type Site struct {
	Bench  *server.Server
	Env    []string
	Screen *Screen
	// Resident means that the program is not meant to end.
	Resident bool
}

// Process is the Program that runs a command line.
func Process(words []string) Program {
	return func(ctx context.Context, site Site) (subprocess.End, error) {
		cmd := subprocess.Command(words)
		cmd.Env = site.Env
		detach, err := site.Screen.attach(cmd)
		if err != nil {
			return subprocess.End{}, err
		}
		defer detach()
		if site.Resident { // it may be waiting for a key to quit, and would take the end of its input for that
			if _, err := cmd.StdinPipe(); err != nil {
				return subprocess.End{}, err
			}
		}
		return subprocess.Wait(ctx, cmd, nil)
	}
}

// HasVerdict reports whether an approval can be told from a refusal.
func (t Terminal) HasVerdict() bool { return !t.Resident || t.Approved != nil }

// clear runs the Before command.
func (t Terminal) clear(ctx context.Context) error {
	if t.Before == "" {
		return nil
	}
	limited, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	cmd, screen := subprocess.Shell(t.Before), new(Screen)
	cmd.Stdout, cmd.Stderr = screen, screen
	end, err := subprocess.Wait(limited, cmd, nil)
	switch {
	case err != nil, ctx.Err() != nil:
		return errors.Join(err, ctx.Err())
	case limited.Err() != nil:
		return fmt.Errorf("the command of --before did not end within %v", t.Timeout)
	case end.Status != 0:
		return fmt.Errorf("the command of --before ended with status %d:\n%s", end.Status, strings.TrimSpace(screen.take()))
	}
	return nil
}
