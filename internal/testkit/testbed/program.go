package testbed

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/reader/pcsclite"
)

const (
	programVariable = "SOFTCOS_TEST_PROGRAM"
	// patience turns a hang into a failure. No test waits for it to pass.
	patience = 3 * time.Minute
)

// Program returns the softcos that WithProgram built.
func Program() string { return os.Getenv(programVariable) }

// WithProgram builds softcos where any user may run it, puts it on PATH, and returns run's exit status.
func WithProgram(run func() int) int {
	folder, err := os.MkdirTemp("", "softcos-build-")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	program := filepath.Join(folder, "softcos")
	build := exec.Command("go", "build", "-buildvcs=false", "-o", program, "./cmd/softcos")
	build.Dir, build.Env, build.Stderr = Root(), append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	for _, err := range []error{
		build.Run(), os.Chmod(folder, 0o755), os.Setenv(programVariable, program), os.Setenv("PYTHONDONTWRITEBYTECODE", "1"),
		os.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH")),
		os.Setenv(pcsclite.Variable, filepath.Join(folder, "no-pcscd")), // no test may reach the readers of whoever runs it
		os.Unsetenv("SOFTCOS_LANG"),                                     // nor speak their language
	} {
		if err != nil {
			fmt.Fprintln(os.Stderr, "building softcos:", err)
			return 1
		}
	}
	return run()
}

// Command returns a command that runs in the checkout, and is killed with the test.
func Command(t testing.TB, name string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir, cmd.WaitDelay = Root(), time.Second
	return cmd
}

// Softcos is Command for the built program.
func Softcos(t testing.TB, args ...string) *exec.Cmd { return Command(t, Program(), args...) }

// Expect runs cmd, which must end with that status and print each of wants. It returns both streams, joined.
func Expect(t testing.TB, cmd *exec.Cmd, status int, wants ...string) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil || cmd.ProcessState.ExitCode() != status {
		t.Fatalf("%s: %v, want status %d\n%s", cmd, err, status, output)
	}
	for _, want := range wants {
		if !strings.Contains(string(output), want) {
			t.Fatalf("%s does not print %q:\n%s", cmd, want, output)
		}
	}
	return string(output)
}

// Process is a program that runs beside the test.
type Process struct {
	*exec.Cmd
	t       testing.TB
	changed *sync.Cond
	output  []byte
	read    int
	ended   bool
}

// Start starts cmd, and kills it with the test.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: cmd, t: t, changed: sync.NewCond(new(sync.Mutex))}
	cmd.Stdout, cmd.Stderr = p, p
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // the status is in ProcessState
		p.changed.L.Lock()
		defer p.changed.L.Unlock()
		p.ended = true
		p.changed.Broadcast()
	}()
	t.Cleanup(func() { p.Stop(syscall.SIGKILL) })
	return p
}

// Write collects the program's output.
func (p *Process) Write(b []byte) (int, error) {
	p.changed.L.Lock()
	defer p.changed.L.Unlock()
	p.output = append(p.output, b...)
	p.changed.Broadcast()
	return len(b), nil
}

// Await waits for output, after what was last awaited, that matches the expression. It returns the last group.
func (p *Process) Await(expression string) string {
	p.t.Helper()
	pattern := regexp.MustCompile(expression)
	p.changed.L.Lock()
	defer p.changed.L.Unlock()
	for {
		if at := pattern.FindSubmatchIndex(p.output[p.read:]); at != nil {
			group := p.output[p.read+at[len(at)-2] : p.read+at[len(at)-1]]
			p.read += at[1]
			return string(group)
		}
		if p.ended {
			p.t.Fatalf("%s ended without printing %q:\n%s", p.Cmd, expression, p.output)
		}
		p.changed.Wait()
	}
}

// Stop sends a signal, and returns the exit status once the program has ended.
func (p *Process) Stop(signal os.Signal) int {
	_ = p.Process.Signal(signal) // it may have ended
	p.changed.L.Lock()
	defer p.changed.L.Unlock()
	for !p.ended {
		p.changed.Wait()
	}
	return p.ProcessState.ExitCode()
}

// PeakMemory returns the most memory that the running program has held, in MB.
func (p *Process) PeakMemory() float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	_, rest, _ := bytes.Cut(status, []byte("VmHWM:"))
	kilobytes, err := strconv.ParseFloat(append(strings.Fields(string(rest)), "")[0], 64)
	if err != nil {
		p.t.Fatalf("no peak memory for %s", p.Cmd)
	}
	return kilobytes * 1024 / 1e6
}

// Ports listens on n neighbouring loopback ports, until the test ends.
func Ports(t testing.TB, n int) []*net.TCPListener {
	t.Helper()
	var listeners []*net.TCPListener
	closeAll := func() {
		for _, listener := range listeners {
			_ = listener.Close()
		}
		listeners = nil
	}
	t.Cleanup(closeAll)
	// Below the ephemeral range, which the cards' own ends draw from.
	for port := 10000 + os.Getpid()%500*16; len(listeners) < n && port < 32000; port++ {
		if listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port}); err == nil {
			listeners = append(listeners, listener)
		} else {
			closeAll()
		}
	}
	if len(listeners) < n {
		t.Fatalf("there are no %d free ports in a row", n)
	}
	return listeners
}

// Accept waits for a card to dial.
func Accept(t testing.TB, listener *net.TCPListener) net.Conn {
	t.Helper()
	_ = listener.SetDeadline(time.Now().Add(patience))
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// Write puts text into a file of a folder, and returns its path.
func Write(t testing.TB, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// Read returns a file's content.
func Read(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
