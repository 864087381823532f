//go:build linux

package e2e

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/softcos/softcos/internal/testkit/testbed"
)

// held starts a run whose command only waits, and returns it with its environment.
func held(t *testing.T, cards string) (run *testbed.Process, socket, control string) {
	t.Helper()
	run = testbed.Start(t, runCards(t, cards, "sh", "-c", `sleep 600 & echo "socket $PCSCLITE_CSOCK_NAME control $SOFTCOS_CONTROL ."; wait`))
	t.Cleanup(func() { run.Stop(syscall.SIGTERM) })
	return run, run.Await(`socket (\S+) `), run.Await(`control (\S+) \.`)
}

func TestTwoRunsAtOnceWithoutRoot(t *testing.T) { underEachService(t, twoRunsAtOnceWithoutRoot) }

func twoRunsAtOnceWithoutRoot(t *testing.T, pcsc string) {
	const nobody = 65534
	examples, err := os.MkdirTemp("", "softcos-examples-") // the checkout may be private to its owner
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(examples) }()
	testbed.Expect(t, testbed.Command(t, "sh", "-c", `cp examples/*.py "$0" && chmod -R a+rX "$0"`, examples), 0)
	var runs []*testbed.Process
	for _, balance := range []string{"10", "20"} {
		cmd := runCards(t, "--pcsc "+pcsc+" transit psam --set balance="+balance, "sh", "-c", testbed.Python+" purchase.py && echo uid $(id -u) && sleep 600")
		if cmd.Dir = examples; os.Geteuid() == 0 {
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		}
		runs = append(runs, testbed.Start(t, cmd))
	}
	for i, want := range []string{"8.00", "18.00"} {
		if got, uid := runs[i].Await(`balance (\S+)\n`), runs[i].Await(`uid (\d+)\n`); got != want || uid == "0" {
			t.Errorf("run %d as uid %s ends with %s, want %s", i+1, uid, got, want)
		}
	}
	for _, run := range runs {
		run.Stop(syscall.SIGTERM)
	}
}

func TestSixteenCardsAreInOrder(t *testing.T) { underEachService(t, sixteenCardsAreInOrder) }

func sixteenCardsAreInOrder(t *testing.T, pcsc string) {
	cards := "transit"
	for n := 2; n <= 16; n++ {
		cards += fmt.Sprintf(" transit --set transit-%d:balance=%[1]d", n)
	}
	cmd := runCards(t, "--pcsc "+pcsc+" "+cards+" --set balance=1", testbed.Python, "-c", `
from reader import Reader, yuan
for reader in map(Reader, range(16)):
    reader.send("`+selectPurse+`")
    print(yuan(reader.send("`+getBalance+`")), end=" ")`)
	cmd.Dir = filepath.Join(cmd.Dir, "examples")
	testbed.Expect(t, cmd, 0, "1.00 2.00 3.00 4.00 5.00 6.00 7.00 8.00 9.00 10.00 11.00 12.00 13.00 14.00 15.00 16.00")
}

func TestRunExitStatuses(t *testing.T) {
	t.Parallel()
	testbed.Expect(t, runCards(t, "psam", "sh", "-c", "exit 7"), 7)
	testbed.Expect(t, runCards(t, "psam", "no-such-program"), 125, "no-such-program")
	testbed.Expect(t, runCards(t, "psma", "true"), 125, `did you mean "psam"?`)
	for _, variable := range []string{"SOFTCOS_PCSCD", "SOFTCOS_VPCD_DRIVER"} {
		for status, cmd := range map[int]*exec.Cmd{125: runCards(t, "psam", "true"), 1: testbed.Softcos(t, "doctor")} {
			cmd.Env = append(os.Environ(), variable+"="+filepath.Join(t.TempDir(), "absent"))
			testbed.Expect(t, cmd, status, "is missing", "apt-get install pcscd vsmartcard-vpcd")
		}
	}
}

func TestChoiceOfService(t *testing.T) {
	t.Parallel()
	absent := "SOFTCOS_PCSCD=" + filepath.Join(t.TempDir(), "absent")
	for _, tt := range []struct {
		variables, flags string
		status           int
		want             string
	}{
		{absent, "--pcsc builtin", 0, ""},
		{absent + " SOFTCOS_PCSC=Builtin", "", 0, ""},
		{absent + " SOFTCOS_PCSC=builtin", "--pcsc pcscd", 125, "is missing"},
		{"SOFTCOS_PCSC=pscd", "", 2, "SOFTCOS_PCSC: "},
		{"", "--pcsc=", 2, "--pcsc: "},
		{"SOFTCOS_PCSC=pcscd", "--reader-name A", 2, "needs --pcsc builtin"},
		{"", "--away -1s", 2, "not negative"},
	} {
		cmd := runCards(t, "psam "+tt.flags, "true")
		cmd.Env = append(os.Environ(), strings.Fields(tt.variables)...)
		testbed.Expect(t, cmd, tt.status, tt.want)
	}
}

func TestOrphanThatEndsDoesNotStayAZombie(t *testing.T) {
	t.Parallel()
	const script = `daemon=$(sh -c 'sleep 600 >/dev/null & echo $!'); kill $daemon; while kill -0 $daemon 2>/dev/null; do :; done; exit 7`
	testbed.Expect(t, runCards(t, "psam", "sh", "-c", script), 7)
}

// descendants returns the names of a process's descendants, by pid.
func descendants(pid int) map[int]string {
	found := map[int]string{}
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		stat, _ := os.ReadFile(path)
		head, rest, _ := strings.Cut(string(stat), ") ")
		if fields := strings.Fields(rest); len(fields) > 1 && fields[1] == strconv.Itoa(pid) {
			number, name, _ := strings.Cut(head, " (")
			child, _ := strconv.Atoi(number)
			found[child] = name
			maps.Copy(found, descendants(child))
		}
	}
	return found
}

func TestRunPassesSignalsOnAndLeavesNothing(t *testing.T) {
	underEachService(t, runPassesSignalsOnAndLeavesNothing)
}

func runPassesSignalsOnAndLeavesNothing(t *testing.T, pcsc string) {
	for signal, status := range map[syscall.Signal]int{syscall.SIGTERM: 143, syscall.SIGHUP: 129, syscall.SIGKILL: -1} {
		run, socket, _ := held(t, "--pcsc "+pcsc+" psam")
		var handles []unix.PollFd
		for pid, name := range descendants(run.Process.Pid) {
			if name == "pcscd" {
				ours, _ := os.Readlink("/proc/self/ns/net")
				if theirs, _ := os.Readlink(fmt.Sprintf("/proc/%d/ns/net", pid)); theirs == ours {
					t.Error("pcscd is on the host's network")
				}
			}
			handle, err := unix.PidfdOpen(pid, 0)
			if err != nil {
				t.Fatal(err)
			}
			defer func() { _ = unix.Close(handle) }()
			handles = append(handles, unix.PollFd{Fd: int32(handle), Events: unix.POLLIN})
		}
		if got := run.Stop(signal); got != status || len(handles) < 2 {
			t.Errorf("%v: status %d, want %d; %d processes watched", signal, got, status, len(handles))
		}
		for i := range handles {
			n, err := unix.Poll(handles[i:i+1], 30_000)
			for errors.Is(err, unix.EINTR) {
				n, err = unix.Poll(handles[i:i+1], 30_000)
			}
			if n != 1 {
				t.Errorf("%v: a process is left: %v", signal, err)
			}
		}
		if _, err := os.Stat(filepath.Dir(socket)); err == nil {
			t.Errorf("%v: %s is left", signal, filepath.Dir(socket))
		}
	}
}
