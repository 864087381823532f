//go:build linux

package subprocess_test

import (
	"bufio"
	"context"
	"io"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/system/subprocess"
)

// sprawl starts a child, an orphan and a child without our mark. All hold standard output, so its end shows theirs.
const sprawl = `sleep 600 & (sleep 600 &); env -i sh -c 'echo ready; exec sleep 600' & wait`

func TestMain(m *testing.M) {
	if script := os.Getenv("SUBPROCESS_TEST_SCRIPT"); script != "" {
		_, _ = subprocess.TempFolder()
		cmd := subprocess.Shell(script)
		cmd.Stdout = os.Stdout
		_, _ = subprocess.Run(context.Background(), cmd, nil)
		return
	}
	m.Run()
	subprocess.EndOrphans()
}

// watch gives cmd a pipe for its output. ready returns after the first line, and gone once no process holds the pipe.
func watch(t *testing.T, cmd *exec.Cmd) (ready, gone func()) {
	t.Helper()
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close() })
	_ = r.SetReadDeadline(time.Now().Add(time.Minute))
	cmd.Stdout = w
	return func() { _, _ = bufio.NewReader(r).ReadString('\n') }, func() {
		_ = w.Close()
		if _, err := io.ReadAll(r); err != nil {
			t.Errorf("a process is left: %v", err)
		}
	}
}

func TestCrashIsToldFromExit(t *testing.T) {
	for script, want := range map[string]subprocess.End{
		"exit 0":                      {},
		"exit 1":                      {Status: 1},
		"exit 255":                    {Status: 255},
		"kill -SEGV $$":               {Status: 139, Crashed: true},
		"kill -KILL $$":               {Status: 137, Crashed: true},
		`sh -c 'kill -ABRT $$'; exit`: {Status: 134, Crashed: true},
	} {
		if got, err := subprocess.Wait(t.Context(), subprocess.Shell("ulimit -c 0; "+script), nil); got != want || err != nil {
			t.Errorf("%s: %+v, %v; want %+v", script, got, err, want)
		}
	}
}

func TestSignalPassedOnIsNoCrash(t *testing.T) {
	signals := make(chan os.Signal, 1)
	signals <- syscall.SIGTERM
	if got, err := subprocess.Wait(t.Context(), exec.Command("sleep", "600"), signals); got != (subprocess.End{Status: 143}) || err != nil {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestEndOfContextKillsTheTreeAndNoOther(t *testing.T) {
	other := subprocess.Shell("echo ready; read line; exit 7")
	otherReady, _ := watch(t, other)
	input, _ := other.StdinPipe()
	status := make(chan int)
	go func() {
		got, _ := subprocess.Run(t.Context(), other, nil)
		status <- got
	}()
	otherReady()

	cmd := subprocess.Shell(sprawl)
	ready, gone := watch(t, cmd)
	ctx, cancel := context.WithCancel(t.Context())
	go func() { ready(); cancel() }()
	if got, err := subprocess.Wait(ctx, cmd, nil); got != (subprocess.End{Status: 137}) || err != nil {
		t.Errorf("got %+v, %v", got, err)
	}
	gone()
	_ = input.Close()
	if got := <-status; got != 7 {
		t.Errorf("the other program ended with %d", got)
	}
}

func TestTreeEndsWhenWeAreKilled(t *testing.T) {
	// The child without a mark is one level down, since the program itself dies with us at once.
	cmd := exec.Command(os.Args[0])
	temporary, err := os.MkdirTemp("/tmp", "guard")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(temporary) }()
	cmd.Env = append(os.Environ(), "TMPDIR="+temporary, "SUBPROCESS_TEST_SCRIPT=(setsid sleep 600 &); ("+sprawl+") & wait")
	ready, gone := watch(t, cmd)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ready()
	before, _ := os.ReadDir(temporary)
	_ = cmd.Process.Kill()
	_ = cmd.Wait()
	gone()
	if after, _ := os.ReadDir(temporary); len(before) != 1 || len(after) != 0 {
		t.Errorf("temporary folders: %v before, %v after", before, after)
	}
}

func TestEndOrphansEndsADaemon(t *testing.T) {
	cmd := subprocess.Shell("setsid sleep 600 &")
	_, gone := watch(t, cmd)
	if _, err := subprocess.Run(t.Context(), cmd, nil); err != nil {
		t.Fatal(err)
	}
	subprocess.EndOrphans()
	gone()
}
