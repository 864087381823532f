//go:build unix

package subprocess

import (
	"bytes"
	"crypto/rand"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// A program stays in our process group, so that it may use the terminal. What it starts is known by its
// parent, or once that has ended by a mark: a variable that it inherits, whose value counts our programs.
var (
	markName = "SOFTCOS_TREE_" + rand.Text()
	started  atomic.Int64
)

type process struct{ pid, parent int }

// tree is a program with all that it starts.
type tree struct {
	root    *os.Process
	mark    string
	release func()
}

// Shell returns the command that gives a line to the system's shell.
func Shell(line string) *exec.Cmd { return exec.Command("/bin/sh", "-c", line) }

func startTree(cmd *exec.Cmd) (*tree, error) {
	mark := markName + "=" + strconv.FormatInt(started.Add(1), 10)
	cmd.Env = append(cmd.Environ(), mark)
	startGuard()
	release, err := start(cmd)
	return &tree{cmd.Process, mark, release}, err
}

func (t *tree) signal(received os.Signal) { _ = t.root.Signal(received) } // it may just have ended

// kill spares a daemon with a session of its own: like adb's or Wine's server, it may serve our other programs too.
func (t *tree) kill() {
	root := 0
	if t.root.Signal(syscall.SIGSTOP) == nil { // else its number may be another's by now
		root = t.root.Pid
	}
	ours, _ := unix.Getsid(0)
	marked := carries(t.mark + "\x00")
	killFamily(root, func(pid int) bool {
		session, _ := unix.Getsid(pid)
		return session == ours && marked(pid)
	})
	_ = t.root.Kill() // it may have ended
}

func carries(mark string) func(pid int) bool {
	return func(pid int) bool { return bytes.Contains(environmentOf(pid), []byte(mark)) }
}

// family returns root, the processes that belong, and the descendants of both.
func family(root int, belongs func(pid int) bool) map[int]bool {
	all, members := processes(), map[int]bool{}
	for _, p := range all {
		if p.pid > 1 && p.pid != os.Getpid() && (p.pid == root || belongs(p.pid)) {
			members[p.pid] = true
		}
	}
	for known := 0; known != len(members); {
		known = len(members)
		for _, p := range all {
			if members[p.parent] {
				members[p.pid] = true
			}
		}
	}
	return members
}

// killFamily first stops every member, so that none starts another that we would miss.
func killFamily(root int, belongs func(pid int) bool) {
	stopped := map[int]bool{}
	for more := true; more; {
		more = false
		for pid := range family(root, belongs) {
			if !stopped[pid] && unix.Kill(pid, unix.SIGSTOP) == nil {
				stopped[pid], more = true, true
			}
		}
	}
	for pid := range stopped {
		_ = unix.Kill(pid, unix.SIGKILL) // it may have ended
	}
}

// EndOrphans asks what the programs have left to end, and kills what has not within two seconds.
// Call it when no child of our own is left.
func EndOrphans() {
	const grace, pause = 2 * time.Second, 5 * time.Millisecond
	dismissGuard()
	asked := map[int]bool{}
	for start := time.Now(); time.Since(start) < 2*grace; time.Sleep(pause) {
		left := orphans()
		if len(left) == 0 {
			return
		}
		for _, pid := range left {
			if time.Since(start) > grace {
				_ = unix.Kill(pid, unix.SIGKILL) // it may have ended
			} else if !asked[pid] {
				asked[pid] = unix.Kill(pid, unix.SIGTERM) == nil
			}
		}
	}
}

// faults are the signals that only a program's own error raises.
var faults = []syscall.Signal{syscall.SIGSEGV, syscall.SIGBUS, syscall.SIGABRT, syscall.SIGFPE, syscall.SIGILL, syscall.SIGTRAP}

func endOf(state *os.ProcessState, stopped bool) End {
	end := End{Status: state.ExitCode()}
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		end = End{Status: 128 + int(status.Signal()), Crashed: !stopped}
	}
	end.Crashed = end.Crashed || slices.Contains(faults, syscall.Signal(end.Status-128))
	return end
}
