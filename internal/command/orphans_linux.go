package command

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// adopt makes the program die with us, and the processes that it orphans our children.
func adopt(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	_ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) // without it orphans go to init, as usual
}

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
