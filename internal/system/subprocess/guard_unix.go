//go:build unix

package subprocess

import (
	"io"
	"os"
	"os/exec"
	"sync"
	"syscall"
)

// The guard is a second copy of this program. It waits on a pipe that closes when we die, even by SIGKILL,
// and then kills every process that has our mark.
const guardName = "softcos-guard"

var guard struct {
	sync.Mutex
	process *exec.Cmd
}

// This is an init so that every binary that can start a guard can be one, a test's too.
func init() {
	if len(os.Args) == 2 && os.Args[0] == guardName {
		_, _ = io.Copy(io.Discard, os.Stdin) // an error too means that we are alone
		killFamily(0, carries(os.Args[1]+"="))
		os.Exit(0)
	}
}

// startGuard does its best: without a guard a program still runs, and is still ended by every gentler signal.
func startGuard() {
	guard.Lock()
	defer guard.Unlock()
	path, err := ownProgram()
	if guard.process != nil || err != nil {
		return
	}
	cmd := &exec.Cmd{Path: path, Args: []string{guardName, markName}, Dir: "/", SysProcAttr: &syscall.SysProcAttr{Setsid: true}}
	if _, err := cmd.StdinPipe(); err == nil && cmd.Start() == nil { // cmd keeps the pipe open
		guard.process = cmd
	}
}

func dismissGuard() {
	guard.Lock()
	defer guard.Unlock()
	if guard.process != nil {
		_ = guard.process.Process.Kill() // it may have been killed, and reaped, before
		_ = guard.process.Wait()
		guard.process = nil
	}
}
