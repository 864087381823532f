package subprocess

import (
	"bytes"
	"os"
	"os/exec"
	"os/signal"
	"strconv"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// programs holds the running programs, whose exit statuses are for Wait alone.
var programs = struct {
	sync.Mutex
	pids map[int]bool
}{pids: map[int]bool{}}

// start makes the program die with us, and the processes that it orphans our
// children. Call release once it has been waited for.
func start(cmd *exec.Cmd) (release func(), err error) {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
	_ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) // without it orphans go to init, as usual
	reapOrphans()
	programs.Lock()
	defer programs.Unlock()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	pid := cmd.Process.Pid
	programs.pids[pid] = true
	return func() {
		programs.Lock()
		defer programs.Unlock()
		delete(programs.pids, pid)
	}, nil
}

// reapOrphans does init's job from now on. A daemon that the program has stopped
// would else stay a zombie, which to a script that waits for it is still running.
// It may also take the status of pcscd's supervisor, which nobody reads.
var reapOrphans = sync.OnceFunc(func() {
	ended := make(chan os.Signal, 1)
	signal.Notify(ended, syscall.SIGCHLD)
	go func() {
		for range ended {
			pids := children()
			programs.Lock()
			for _, pid := range pids {
				if !programs.pids[pid] {
					_, _ = unix.Wait4(pid, nil, unix.WNOHANG, nil) // it may still be running
				}
			}
			programs.Unlock()
		}
	}()
})

// orphans returns our children that still run, having reaped the others.
func orphans() []int {
	for {
		pid, err := unix.Wait4(-1, nil, unix.WNOHANG, nil)
		if err != nil {
			return nil // no child is left
		}
		if pid == 0 {
			// One that has just ended is listed too, so that its own children are found next time.
			return children()
		}
	}
}

func children() (pids []int) {
	for _, p := range processes() {
		if p.parent == os.Getpid() {
			pids = append(pids, p.pid)
		}
	}
	return pids
}

func processes() (all []process) {
	entries, _ := os.ReadDir("/proc") // without it only the program itself is known
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat") // the process may have ended
		// After the name in brackets come the state and the parent.
		if fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:]); len(fields) > 1 {
			parent, _ := strconv.Atoi(string(fields[1]))
			all = append(all, process{pid, parent})
		}
	}
	return all
}

func environmentOf(pid int) []byte {
	environment, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/environ") // another user's is none of ours
	return environment
}

// ownProgram still works when the file has been replaced.
func ownProgram() (string, error) { return "/proc/self/exe", nil }
