//go:build linux

package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/keys"
)

// The terminal shares no code with softcos but the reader port's client.
func TestAQuickPayTerminalInPythonPassesItsExam(t *testing.T) {
	t.Parallel()
	const flags = "exam t-union --parallel 2 --strict --revoked 00bad0 --floor-limit 50 --only Q1,Q2,Q4,Q10.4,Q10.6,Q12.2,Q15,Q17.1 "
	program := fmt.Sprintf(" -- env PYTHONPATH=clients/python %s -B internal/testkit/e2e/testdata/quickpay.py %X",
		testbed.Need(t, "python3", "python3"), []byte(keys.TransitCAs()[0].Modulus))
	run := func(line string, status int, want ...string) {
		testbed.Expect(t, testbed.Softcos(t, strings.Fields(line)...), status, want...)
	}
	const clean = "10 passed, 0 failed, 0 warned, 0 not judged"
	run(flags+"--contactless-limit 300"+program, 0, "Kind of terminal: quick-pay", clean)
	run(flags+"--contactless-limit 300 --resident --approved ^APPROVED --declined ^DECLINED"+program+" resident", 0, clean)
	run("exam t-union --only Q4 --contactless-limit 299.99"+program, 1, "for 299.99, which is its contactless limit", "give --floor-limit")
}

func TestExamRefusesBadFactsOfCash(t *testing.T) {
	t.Parallel()
	for flag, want := range map[string]string{"--revoked BAD0": "6 hex digits", "--floor-limit 1.234": "--floor-limit: ", "--contactless-limit=-1": "--contactless-limit: "} {
		testbed.Expect(t, testbed.Softcos(t, strings.Fields("exam transit "+flag+" -- true")...), 2, want)
	}
}
