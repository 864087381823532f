// Package subprocess runs the user's own program: it passes signals on, reports
// the exit status as a shell does, and leaves no process behind.
package subprocess

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"
)

// Signals are those that ask softcos to stop, and that the program gets in its place.
var Signals = stopSignals()

func stopSignals() []os.Signal {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT}
	if signal.Ignored(syscall.SIGHUP) { // as under nohup, which catching it would undo
		return signals
	}
	return append(signals, syscall.SIGHUP)
}

// Command is exec.Command for a command line of the user's. On Windows it finds a program in the current folder, as their shell does.
func Command(words []string) *exec.Cmd {
	cmd := exec.Command(words[0], words[1:]...)
	if runtime.GOOS == "windows" && errors.Is(cmd.Err, exec.ErrDot) {
		cmd.Err = nil
	}
	return cmd
}

// End is how a program ended.
type End struct {
	// Status is the exit status, 128+n after signal n.
	Status int
	// Crashed means a signal that did not come from us, a shell's report of a fatal one, or on Windows an exception.
	Crashed bool
}

// Run is Wait for callers that need only the exit status.
func Run(ctx context.Context, cmd *exec.Cmd, signals <-chan os.Signal) (int, error) {
	end, err := Wait(ctx, cmd, signals)
	return end.Status, err
}

// Wait runs cmd to its end, and passes on what comes from signals. When ctx ends it kills the program and
// what that has started. What a program leaves when it exits lives until EndOrphans, or until we die.
func Wait(ctx context.Context, cmd *exec.Cmd, signals <-chan os.Signal) (End, error) {
	runtime.LockOSThread() // the program's parent-death signal belongs to this thread
	defer runtime.UnlockOSThread()
	cmd.WaitDelay = time.Second // a process that it left may hold its output open
	program, err := startTree(cmd)
	if err != nil {
		return End{}, err
	}
	defer program.release()
	var stopped atomic.Bool
	ended, watched := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(watched)
		for {
			select {
			case received := <-signals:
				stopped.Store(true)
				program.signal(received)
			case <-ctx.Done():
				stopped.Store(true)
				program.kill()
				return
			case <-ended:
				return
			}
		}
	}()
	err = cmd.Wait()
	close(ended)
	<-watched
	if cmd.ProcessState == nil && !errors.Is(err, exec.ErrWaitDelay) {
		return End{}, err
	}
	return endOf(cmd.ProcessState, stopped.Load()), nil
}
