//go:build linux

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/testbed"
)

const portTestdata = "internal/testkit/e2e/testdata/port/"

// writtenClient returns a folder with a client, as a user gets it.
func writtenClient(t *testing.T, language string) string {
	t.Helper()
	folder := t.TempDir()
	testbed.Expect(t, testbed.Softcos(t, "client", language, "-o", folder), 0)
	return folder
}

// sanitized builds a program on the C client, under the address and undefined-behaviour sanitizers.
func sanitized(t *testing.T, args ...string) string {
	t.Helper()
	folder := writtenClient(t, "c")
	program := filepath.Join(folder, "program")
	flags := strings.Fields("-std=c99 -g -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover=all")
	flags = append(flags, "-I", folder, "-o", program, filepath.Join(folder, "softcos.c"))
	testbed.Expect(t, testbed.Command(t, testbed.Need(t, "gcc", "gcc"), append(flags, args...)...), 0)
	return program
}

// onJavaClient compiles a class for Java 8, and returns the command that runs it.
func onJavaClient(t *testing.T, source string) []string {
	t.Helper()
	folder, compiler := writtenClient(t, "java"), testbed.Need(t, "javac", "default-jdk-headless")
	testbed.Expect(t, testbed.Command(t, compiler, "--release", "8", "-d", folder, source, filepath.Join(folder, "SoftcosReader.java")), 0)
	return []string{"java", "-cp", folder, strings.TrimSuffix(filepath.Base(source), ".java")}
}

func withVariables(cmd *exec.Cmd, variables ...string) *exec.Cmd {
	cmd.Env = append(cmd.Environ(), variables...)
	return cmd
}

func onThePort(t *testing.T, command ...string) *exec.Cmd {
	return testbed.Softcos(t, append(strings.Fields("run t-union psam --quiet --away 1ms --"), command...)...)
}

func TestClientsMakeEveryCallAndSayWhenThereIsNoServer(t *testing.T) {
	t.Parallel()
	for name, build := range map[string]func(t *testing.T) []string{
		"C":    func(t *testing.T) []string { return []string{sanitized(t, portTestdata+"calls.c")} },
		"Java": func(t *testing.T) []string { return onJavaClient(t, portTestdata+"Calls.java") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const script = `"$@" && SOFTCOS_READERS=" localhost:${SOFTCOS_READERS#*:} " "$@" &&
				SOFTCOS_TOKEN=wrong "$@" SOFTCOS_TOKEN && SOFTCOS_READERS=${SOFTCOS_CONTROL#http://} "$@" SOFTCOS_READERS &&
				SOFTCOS_READERS= "$@" "softcos run" && echo "port $SOFTCOS_READERS"`
			command := build(t)
			cmd := withVariables(onThePort(t, append([]string{"sh", "-c", script, "sh"}, command...)...), "SOFTCOS_TOKEN=the right one")
			_, closed, _ := strings.Cut(testbed.Expect(t, cmd, 0), "port ")
			alone := testbed.Command(t, command[0], append(command[1:], "SOFTCOS_READERS")...)
			testbed.Expect(t, withVariables(alone, "SOFTCOS_READERS="+strings.TrimSpace(closed)), 0)
		})
	}
}

func TestCClientOnABoardsOwnSockets(t *testing.T) {
	t.Parallel()
	testbed.Expect(t, onThePort(t, sanitized(t, "-DSOFTCOS_OWN_SOCKETS", portTestdata+"calls.c")), 0)
}

func TestPythonClientAndItsFixture(t *testing.T) {
	t.Parallel()
	testbed.NeedModule(t, "pytest", "python3-pytest")
	const withSpaces = `SOFTCOS_READERS=" $SOFTCOS_READERS " exec "$0" "$@"` // as cmd.exe's set leaves them
	cmd := onThePort(t, "sh", "-c", withSpaces, testbed.Python, "-m", "pytest", "-p", "no:cacheprovider", portTestdata+"test_fixture.py")
	testbed.Expect(t, withVariables(cmd, "PYTHONPATH="+writtenClient(t, "python"), "SOFTCOS_TOKEN=the right one"), 0, "3 passed")
}

// bus is a resident validator, with the passenger's card in our hand.
type bus struct {
	*testbed.Process
	t       *testing.T
	control string
}

// board starts a run whose command first prints "control URL", and lets the first passenger pay.
func board(t *testing.T, run *exec.Cmd) bus {
	t.Helper()
	process := testbed.Start(t, run)
	b := bus{process, t, process.Await(`control (\S+)\s`)}
	b.expect("APPROVED card 3104990000000000017: paid 2.00, TAC ", "98.00")
	return b
}

func (b bus) ctl(args string) string {
	b.t.Helper()
	return testbed.Expect(b.t, testbed.Softcos(b.t, append(strings.Fields("ctl "+args), "--control", b.control)...), 0)
}

// expect waits for the next verdict, checks it and the balance, and takes the card away.
func (b bus) expect(verdict, balance string) {
	b.t.Helper()
	line := b.Await(`(?m)^((?:APPROVED|DECLINED).*)\n`)
	if cards := b.ctl("list"); !strings.Contains(line, verdict) || !strings.Contains(cards, " "+balance+" ") {
		b.t.Fatalf("want %q and a balance of %s, got %q and\n%s", verdict, balance, line, cards)
	}
	b.ctl("remove t-union")
}

// tear returns the image of the card that was pulled away.
func (b bus) tear(when string) string {
	b.t.Helper()
	image := filepath.Join(b.t.TempDir(), "torn.json")
	b.ctl("tear t-union --on 8054 " + when)
	b.ctl("insert t-union")
	b.Await("please tap again")
	b.ctl("snapshot t-union -o " + image)
	return image
}

func (b bus) present(image, verdict, balance string) {
	b.t.Helper()
	b.ctl("restore t-union " + image)
	b.ctl("insert t-union")
	b.expect(verdict, balance)
}

func (b bus) newCard(settings string) string {
	b.t.Helper()
	image := filepath.Join(b.t.TempDir(), "card.json")
	testbed.Expect(b.t, testbed.Softcos(b.t, append(strings.Fields("new t-union "+settings), "-o", image)...), 0)
	return image
}

func (b bus) payElsewhere(image string) string {
	b.t.Helper()
	cmd := testbed.Softcos(b.t, "run", image, "psam", "--set", "psam:terminal=000000000002", "--", testbed.Python, "examples/purchase_port.py")
	testbed.Expect(b.t, cmd, 0, "APPROVED")
	return image
}

func TestExampleValidatorsTakeEachFareOnce(t *testing.T) {
	t.Parallel()
	testbed.Need(t, testbed.Python, "python3")
	for name, build := range map[string]func(t *testing.T) []string{
		"C":    func(t *testing.T) []string { return []string{sanitized(t, "examples/validator.c")} },
		"Java": func(t *testing.T) []string { return onJavaClient(t, "examples/Validator.java") },
		"Python": func(*testing.T) []string {
			return []string{"env", "PYTHONPATH=examples", testbed.Python, portTestdata + "resident.py"}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := board(t, onThePort(t, append([]string{"sh", "-c", `echo control $SOFTCOS_CONTROL; exec "$@"`, "sh"}, build(t)...)...))
			b.present(b.tear("--before"), "APPROVED", "96.00")
			b.present(b.tear("--after"), "APPROVED", "94.00")
			b.present(b.payElsewhere(b.tear("--after")), "paid 2.00, TAC lost", "90.00")
			b.present(b.payElsewhere(b.tear("--before")), "APPROVED", "86.00")
			torn := b.tear("--after")
			b.present(b.newCard("--set number=3104990000000000025"), "APPROVED card 3104990000000000025", "98.00")
			b.present(torn, "APPROVED card 3104990000000000017", "84.00")

			for settings, verdict := range map[string]string{
				"number=3104990000000000991": "blacklisted", "issuer=09999999FFFFFFFF": "not supported", "application-type=01": "no purse",
				"expires=2021-01-01": "has expired", "state=blocked": "refused with 6283", "key-index=02": "refused with 9403",
			} {
				b.present(b.newCard("--set "+settings), verdict, "100.00")
			}
			b.ctl("fault t-union --on 8054 --answer 9000")
			b.present(b.newCard(""), "APPROVED", "98.00")
			b.ctl("fault t-union --on 8054 --corrupt")
			for _, verdict := range []string{"DECLINED 8072", "in doubt"} {
				b.ctl("insert t-union")
				b.expect(verdict, "96.00")
			}
		})
	}
}

func TestKioskLoadsOnceAfterATearAndUnderAToken(t *testing.T) {
	t.Parallel()
	testbed.NeedModule(t, "smartcard", "python3-pyscard")
	for _, when := range []string{"--before", "--after"} {
		script := "softcos ctl tear t-union --on 8052 " + when + "; " + testbed.Python +
			` examples/topup.py | while read -r line; do echo "$line"; [ "$line" != "please tap again" ] || softcos ctl insert t-union; done`
		cmd := withVariables(onThePort(t, "sh", "-c", script), "SOFTCOS_TOKEN=the right one")
		testbed.Expect(t, cmd, 0, "please tap again", "APPROVED", "verified", "balance 150.00")
	}
}

func TestClientLeavesAnEditedCopyAlone(t *testing.T) {
	t.Parallel()
	folder := writtenClient(t, "c")
	testbed.Expect(t, testbed.Softcos(t, "client", "c", "-o", folder), 0)
	edited := testbed.Write(t, folder, "softcos.h", "mine")
	testbed.Expect(t, testbed.Softcos(t, "client", "winscard", "-o", folder), 1, "softcos.h exists and differs", "--force")
	if files, _ := os.ReadDir(folder); len(files) != 2 || testbed.Read(t, edited) != "mine" {
		t.Errorf("a refusal left %v", files)
	}
	if testbed.Expect(t, testbed.Softcos(t, "client", "c", "-o", folder, "--force"), 0); testbed.Read(t, edited) == "mine" {
		t.Error("--force replaced nothing")
	}
	testbed.Expect(t, testbed.Softcos(t, "client", "rust"), 2, "c, java, python and winscard")
}
