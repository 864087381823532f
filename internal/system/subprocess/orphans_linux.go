package subprocess

import (
	"bytes"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// programs holds the running programs, whose exit statuses are for Run alone.
var programs = struct {
	sync.Mutex
	pids map[int]bool
}{pids: map[int]bool{}}

// start makes the program die with us, and the processes that it orphans our
// children. Call release once it has been waited for.
func start(cmd *exec.Cmd) (release func(), err error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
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

// EndOrphans asks each remaining child of this process to end, and kills those
// that have not within two seconds. Call it when no child of our own is left.
func EndOrphans() {
	const grace, pause = 2 * time.Second, 5 * time.Millisecond
	asked := map[int]bool{}
	for start := time.Now(); time.Since(start) < 2*grace; time.Sleep(pause) {
		for {
			pid, err := unix.Wait4(-1, nil, unix.WNOHANG, nil)
			if err != nil {
				return // no child is left
			}
			if pid == 0 {
				break
			}
		}
		for _, pid := range children() {
			if time.Since(start) > grace {
				_ = unix.Kill(pid, unix.SIGKILL)
			} else if !asked[pid] {
				asked[pid] = unix.Kill(pid, unix.SIGTERM) == nil
			}
		}
	}
}

func children() (pids []int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		stat, _ := os.ReadFile(path) // the process may have ended
		// After the name in brackets come the state and the parent.
		fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
		if pid, err := strconv.Atoi(filepath.Base(filepath.Dir(path))); err == nil && len(fields) > 1 && string(fields[1]) == strconv.Itoa(os.Getpid()) {
			pids = append(pids, pid)
		}
	}
	return pids
}
