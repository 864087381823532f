//go:build unix

package subprocess

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
)

// The guard is a second copy of this program. It waits on a pipe that closes when we die, even by SIGKILL,
// and then removes our temporary folders, and kills every process that has our mark.
const guardName = "softcos-guard"

var guard struct {
	sync.Mutex
	process *exec.Cmd
}

// This is an init so that every binary that can start a guard can be one, a test's too.
func init() {
	if len(os.Args) == 2 && os.Args[0] == guardName {
		_, _ = io.Copy(io.Discard, os.Stdin) // an error too means that we are alone
		removeTempFolders(os.Args[1])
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

func removeTempFolders(mark string) {
	parent, prefix := tempPlace(mark)
	entries, _ := os.ReadDir(parent) // nobody is left to hear of an error
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) {
			_ = os.RemoveAll(filepath.Join(parent, entry.Name()))
		}
	}
}

// TempFolder makes a private folder whose path is short enough for a socket in it. The guard removes it if we are killed.
func TempFolder() (string, error) {
	startGuard()
	return os.MkdirTemp(tempPlace(markName))
}

func tempPlace(mark string) (parent, prefix string) {
	const longestParent, unique = 60, 8 // a socket's path is at most 107 bytes
	if parent = os.TempDir(); len(parent) > longestParent || !filepath.IsAbs(parent) {
		parent = "/tmp"
	}
	return parent, "softcos-" + mark[max(len(mark)-unique, 0):] + "-"
}
