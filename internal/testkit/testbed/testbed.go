// Package testbed helps the tests that need the built program or tools of the system.
package testbed

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/softcos/softcos/internal/reader/pcscd"
)

// Python is Debian's own, for which its packages install.
const Python = "/usr/bin/python3"

// Missing fails the test in CI, and elsewhere skips it with the command that installs what it lacks.
func Missing(t testing.TB, what, packages string) {
	t.Helper()
	end := t.Skipf
	if os.Getenv("CI") != "" {
		end = t.Fatalf
	}
	end("%s is missing; install it with: sudo apt-get install %s", what, packages)
}

// Need returns the path of a program.
func Need(t testing.TB, program, packages string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		Missing(t, program, packages)
	}
	return path
}

// NeedPCSC checks for pcscd, the vpcd driver and pyscard.
func NeedPCSC(t testing.TB) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("a private pcscd works on Linux only")
	}
	_, noDaemon := pcscd.ThisHost().FindDaemon()
	if _, noDriver := pcscd.ThisHost().FindDriver(); noDaemon != nil || noDriver != nil {
		Missing(t, "pcscd or its vpcd driver", "pcscd vsmartcard-vpcd")
	}
	NeedModule(t, "smartcard", "python3-pyscard")
}

// NeedModule checks for a module of Debian's Python.
func NeedModule(t testing.TB, module, packages string) {
	t.Helper()
	if exec.Command(Python, "-c", "import importlib.util, sys; sys.exit(not importlib.util.find_spec(sys.argv[1]))", module).Run() != nil {
		Missing(t, "the Python module "+module, packages)
	}
}

// Root returns the checkout's folder.
func Root() string {
	folder, _ := os.Getwd() // a test runs in its package's folder
	for ; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			break
		}
	}
	return folder
}
