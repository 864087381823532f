package testbed

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"testing"

	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/reader/pcsclite"
)

const isolatedVariable = "SOFTCOS_TEST_ISOLATED"

// Isolated runs a package's tests as the root of new user, network and mount
// namespaces, with a private /run/pcscd. There they can run the system's pcscd
// and its driver, which binds every interface, and mount file systems.
func Isolated(m *testing.M) int {
	if os.Getenv(isolatedVariable) != "" {
		if err := errors.Join(pcscd.Isolate(), os.Unsetenv(pcsclite.Variable)); err != nil {
			return unavailable(err)
		}
		return m.Run()
	}
	return WithProgram(func() int {
		runtime.LockOSThread() // for the parent-death signal
		again := exec.Command("/proc/self/exe", os.Args[1:]...)
		again.Env, again.Stdout, again.Stderr = append(os.Environ(), isolatedVariable+"=1"), os.Stdout, os.Stderr
		again.SysProcAttr = pcscd.AsNamespaceRoot(syscall.CLONE_NEWNET | syscall.CLONE_NEWNS)
		again.SysProcAttr.Pdeathsig = syscall.SIGKILL
		err := again.Run()
		if _, ran := errors.AsType[*exec.ExitError](err); err != nil && !ran {
			return unavailable(err)
		}
		return again.ProcessState.ExitCode()
	})
}

func unavailable(err error) int {
	fmt.Println("these tests need user namespaces (sudo sysctl user.max_user_namespaces=15000):", err)
	if os.Getenv("CI") != "" {
		return 1
	}
	return 0
}

// SystemDaemon starts pcscd with the system's configuration. It is for Isolated tests.
func SystemDaemon(t testing.TB, args ...string) *Process {
	t.Helper()
	NeedPCSC(t)
	path, _ := pcscd.ThisHost().FindDaemon()
	_ = os.Remove("/run/pcscd/pcscd.pid") // what a killed pcscd left
	_ = os.Remove(SystemSocket)
	cmd := Command(t, path, append([]string{"--foreground", "--info"}, args...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	daemon := Start(t, cmd)
	daemon.Await("daemon ready")
	return daemon
}

// SystemSocket is where SystemDaemon listens.
const SystemSocket = "/run/pcscd/pcscd.comm"
