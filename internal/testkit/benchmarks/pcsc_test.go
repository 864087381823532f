//go:build linux

package benchmarks

import (
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/testkit/testbed"
)

// timedByClient is the median round trip of GET BALANCE, as the PC/SC client measures it.
func timedByClient(b *testing.B, client *testbed.Client, count int) measure {
	return func() time.Duration {
		answer, err := client.Ask(fmt.Sprintf("time %v %d", getBalance, count))
		must(b, err)
		median, err := strconv.Atoi(answer)
		must(b, err)
		return time.Duration(median)
	}
}

func underPCSC(b *testing.B, pcsc, command string, program ...string) *exec.Cmd {
	return testbed.Softcos(b, append(strings.Fields(command+" transit psam --pcsc "+pcsc+" --"), program...)...)
}

// heldUnderPCSC returns a client of a run's first card, and the run's control API.
func heldUnderPCSC(b *testing.B, pcsc string) (client *testbed.Client, control string) {
	run := testbed.Start(b, underPCSC(b, pcsc, "run --away 0", "sh", "-c", `echo "socket $PCSCLITE_CSOCK_NAME control $SOFTCOS_CONTROL ."; exec sleep 600`))
	b.Cleanup(func() { run.Stop(syscall.SIGTERM) })
	return testbed.NewClient(b, run.Await(`socket (\S+) `), 0), run.Await(`control (\S+) \.`)
}

func BenchmarkBuiltinPCSCBesidePCSCD(b *testing.B) {
	testbed.NeedPCSC(b)
	for _, bench := range []struct {
		name   string
		rounds int
		under  func(b *testing.B, pcsc string) measure
	}{
		{"APDU", 31, func(b *testing.B, pcsc string) measure {
			client, _ := heldUnderPCSC(b, pcsc)
			send(b, client, selectPurse)
			return timedByClient(b, client, 300)
		}},
		{"RunToFirstAnswer", 7, runToFirstAnswer},
		{"ResetBesideRestore", 5, freshCards},
		{"Sweep", 1, func(b *testing.B, pcsc string) measure {
			return repeated(1, func() {
				testbed.Expect(b, underPCSC(b, pcsc, "sweep", testbed.Python, "examples/purchase.py"), 0, "after 6")
			})
		}},
	} {
		b.Run(bench.name, func(b *testing.B) { compare(b, bench.rounds, bench.under(b, "builtin"), bench.under(b, "pcscd")) })
	}
}

func runToFirstAnswer(b *testing.B, pcsc string) measure {
	tool := testbed.Need(b, "opensc-tool", "opensc")
	return func() time.Duration {
		start := time.Now()
		run := testbed.Start(b, underPCSC(b, pcsc, "run", tool, "-r", "0", "-c", "default", "-s", selectPurse.String()))
		run.Await("SW1=0x90")
		defer run.Stop(syscall.Signal(0)) // it ends by itself
		return time.Since(start)
	}
}

// freshCards is what passes between two tests: a reset of both cards, or under pcscd a restore of one, and a new connection's first answer.
func freshCards(b *testing.B, pcsc string) measure {
	client, control := heldUnderPCSC(b, pcsc)
	route := map[string]string{"builtin": "/v1/reset", "pcscd": "/v1/cards/transit/restore"}[pcsc]
	return repeated(1, func() {
		response, err := http.Post(control+route, "application/json", nil)
		must(b, err)
		defer func() { _ = response.Body.Close() }()
		if body, err := io.ReadAll(response.Body); err != nil || response.StatusCode != http.StatusOK {
			b.Fatalf("%s: %s, %v", route, body, err)
		}
		send(b, client, selectPurse)
	})
}
