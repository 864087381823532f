//go:build linux

package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/softcos/softcos/internal/testkit/testbed"
)

const residentValidator = "internal/testkit/e2e/testdata/resident.py"

type examReport struct {
	Cases []struct{ ID, Title, Verdict, Finding, Clause, Repeat string }
}

func readExam(t *testing.T, path string) (report examReport, verdicts []string) {
	t.Helper()
	if err := json.Unmarshal([]byte(testbed.Read(t, path)), &report); err != nil {
		t.Fatal(err)
	}
	for _, c := range report.Cases {
		verdicts = append(verdicts, strings.TrimSpace(fmt.Sprint(c.ID, " ", c.Verdict, " ", c.Finding)))
	}
	return report, verdicts
}

var (
	residentFlags    = strings.Fields("--resident --approved ^扣款成功$ --declined ^失败 --linger 5s --only P1,P5,P8.1,P12,P14")
	residentVerdicts = []string{"P1 pass", "P5 not-judged", "P8.1 fail forbidden-command", "P12 pass", "P14.1 pass", "P14.2 fail double-debit"}
)

func TestExamOfAResidentProgramThatHoldsItsOutputBack(t *testing.T) {
	t.Parallel()
	testbed.Need(t, testbed.Python, "python3")
	folder := t.TempDir()
	data, xml, runs := filepath.Join(folder, "exam.json"), filepath.Join(folder, "exam.xml"), filepath.Join(folder, "runs")
	args := slices.Concat([]string{"exam", "transit", "psam", "--json-file", data, "--junit", xml, "--before", "echo run >> '" + runs + "'"}, residentFlags)
	testbed.Expect(t, testbed.Softcos(t, append(args, "--", testbed.Python, residentValidator)...), 1,
		"Clock: 2026-06-15", "with expires=2026-06-14", "transit terminal specification, 7.5.3", "3 passed, 2 failed, 0 warned, 1 not judged", "give --blacklisted")
	report, verdicts := readExam(t, data)
	if !slices.Equal(verdicts, residentVerdicts) {
		t.Fatalf("got %v", verdicts)
	}
	if text := testbed.Read(t, xml); !strings.Contains(text, `tests="6" failures="2" skipped="1"`) {
		t.Errorf("the report is %.200s", text)
	}
	if n := strings.Count(testbed.Read(t, runs), "run"); n != 5 {
		t.Errorf("--before ran %d times for the good card and four more cases", n)
	}
	repeat := strings.Replace(report.Cases[5].Repeat, "softcos", testbed.Program(), 1)
	testbed.Expect(t, testbed.Command(t, "sh", "-c", repeat), 1, "P14.2", "DOUBLE DEBIT", "0 passed, 1 failed")
}

func TestExamOfATerminalThatRunsElsewhere(t *testing.T) {
	t.Parallel()
	testbed.Need(t, testbed.Python, "python3")
	data := filepath.Join(t.TempDir(), "exam.json")
	from, to, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = from.Close(), to.Close() }()
	exam := testbed.Softcos(t, slices.Concat([]string{"exam", "transit", "psam", "--json-file", data}, residentFlags)...)
	exam.Stdin = from
	waiting := testbed.Start(t, exam)
	validator := testbed.Command(t, testbed.Python, "-u", residentValidator)
	validator.Env, validator.Stdout = append(os.Environ(), waiting.Await(`(SOFTCOS_READERS=\S+)\n`)), to
	if err := validator.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = validator.Process.Kill(), validator.Wait() }()
	waiting.Await("2 of 6 cases failed")
	waiting.Stop(syscall.Signal(0))
	if _, verdicts := readExam(t, data); !slices.Equal(verdicts, residentVerdicts) {
		t.Errorf("got %v", verdicts)
	}
}

func TestTheExampleValidatorPassesItsExam(t *testing.T) {
	t.Parallel()
	validator := filepath.Join(t.TempDir(), "validator")
	testbed.Expect(t, testbed.Command(t, testbed.Need(t, "cc", "gcc"), "-Iclients/c", "examples/validator.c", "clients/c/softcos.c", "-o", validator), 0)
	flags := "exam t-union psam --resident --approved ^APPROVED --declined ^DECLINED --parallel 4 --strict " +
		"--blacklisted 3104990000000000991 --foreign-issuer 09999999 --"
	testbed.Expect(t, testbed.Softcos(t, append(strings.Fields(flags), validator)...), 0, "P16.3   ok", "0 failed, 0 warned, 0 not judged")
}

func TestSweepSeesACrashAndAHang(t *testing.T) {
	t.Parallel()
	testbed.Need(t, testbed.Python, "python3")
	const script = `import os, sys, time
sys.path.append("clients/python")
import softcos
card = softcos.Reader(0)
card.reset()
try:
    card.transmit(bytes.fromhex("00A4040008A000000632010105"))
except softcos.CardLost:
    `
	for ending, want := range map[string]string{"os.abort()": "134 +0 +100.00 +CRASH", "time.sleep(600)": "timeout +0 +100.00 +HANG"} {
		sweep := testbed.Softcos(t, "sweep", "transit", "--only", "before-1", "--timeout", "10s", "--", testbed.Python, "-c", script+ending)
		if table := testbed.Expect(t, sweep, 1); !regexp.MustCompile(want).MatchString(table) {
			t.Errorf("the table lacks %s:\n%s", want, table)
		}
	}
}

func TestExamRefusesWhatItCannotUse(t *testing.T) {
	t.Parallel()
	for line, want := range map[string]string{
		"exam transit": "want cards, then --",
		"exam transit --junit no/folder.xml -- true": "--junit: stat no:",
		"exam transit --only Z9 -- true":             `no case has the id "Z9"`,
		"exam transit --approved ( -- true":          "--approved: error parsing",
		"exam transit --blacklisted 12 -- true":      "19 digits",
		"exam transit --foreign-issuer 99 -- true":   "16 hex digits",
		"exam transit psam --card psam -- true":      "a sweep can tear it",
		"exam transit --resident --parallel 2":       "--parallel needs a COMMAND",
		"exam transit --resident --approved OK":      "pipe it in",
		"sweep transit --card nobody -- true":        `no card is named "nobody"`,
		"sweep transit --resident --linger 0 -- cat": "--linger must be above zero",
	} {
		testbed.Expect(t, testbed.Softcos(t, strings.Fields(line)...), 2, want)
	}
	testbed.Expect(t, testbed.Softcos(t, "exam", "transit", "--", "false"), 125, "no score")
	testbed.Expect(t, testbed.Softcos(t, "exam", "transit", "--before", "echo full; exit 3", "--", "true"), 125, "status 3", "full")
}
