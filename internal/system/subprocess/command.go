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

// Run runs cmd to its end and returns its exit status, 128+n after signal n.
// It passes on what comes from signals, and kills the program when ctx ends.
func Run(ctx context.Context, cmd *exec.Cmd, signals <-chan os.Signal) (int, error) {
	runtime.LockOSThread() // the program's parent-death signal belongs to this thread
	defer runtime.UnlockOSThread()
	cmd.WaitDelay = time.Second // a process that it left may hold its output open
	release, err := start(cmd)
	if err != nil {
		return 0, err
	}
	defer release()
	ended := make(chan struct{})
	defer close(ended)
	go func() {
		for {
			select {
			case received := <-signals:
				_ = cmd.Process.Signal(received) // it may just have ended
			case <-ctx.Done():
				_ = cmd.Process.Kill()
				return
			case <-ended:
				return
			}
		}
	}()
	if err := cmd.Wait(); cmd.ProcessState == nil && !errors.Is(err, exec.ErrWaitDelay) {
		return 0, err
	}
	if status, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal()), nil
	}
	return cmd.ProcessState.ExitCode(), nil
}
