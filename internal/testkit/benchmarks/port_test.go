//go:build linux

package benchmarks

import (
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/softcos/softcos/internal/testkit/testbed"
)

// echoBytes sends back what comes, for one connection after another.
func echoBytes(listener net.Listener) {
	buffer := make([]byte, 64)
	for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
		for n, err := conn.Read(buffer); err == nil; n, err = conn.Read(buffer) {
			_, _ = conn.Write(buffer[:n]) // the next read fails too
		}
		_ = conn.Close()
	}
}

// BenchmarkCClientBesideABareRoundTrip has two references, since Go's scheduler has a price of its own. Waking another
// core can cost more than the whole round trip, and on a busy machine chance says which side pays that. On one core neither
// does, so the reference is at its quickest, and all of the server's work counts.
func BenchmarkCClientBesideABareRoundTrip(b *testing.B) {
	program := filepath.Join(b.TempDir(), "roundtrip")
	testbed.Expect(b, testbed.Command(b, testbed.Need(b, "gcc", "gcc"), "-O2", "-Iclients/c", "-o", program,
		"clients/c/softcos.c", "internal/testkit/benchmarks/testdata/roundtrip.c"), 0)
	echoing := testbed.Ports(b, 1)[0]
	go echoBytes(echoing)
	for _, bench := range []struct {
		name     string
		echoPort int
		prefix   []string
	}{
		{"EchoInGo", echoing.Addr().(*net.TCPAddr).Port, nil},
		{"EchoInC", 0, nil},
		{"EchoInCOnOneCore", 0, []string{testbed.Need(b, "taskset", "util-linux"), "-c", strconv.Itoa(firstCore(b))}},
	} {
		b.Run(bench.name, func(b *testing.B) {
			command := func(words ...string) *exec.Cmd {
				words = slices.Concat(bench.prefix, words)
				return testbed.Command(b, words[0], words[1:]...)
			}
			server := testbed.Start(b, command(testbed.Program(), "serve", "t-union", "--readers", "127.0.0.1:0"))
			b.Setenv("SOFTCOS_READERS", server.Await(`reader port: (\S+)\n`))
			roundTrip := func(words ...string) measure {
				return func() time.Duration {
					median, err := strconv.Atoi(testbed.Expect(b, command(words...), 0))
					must(b, err)
					return time.Duration(median)
				}
			}
			compare(b, 31, roundTrip(program), roundTrip(program, strconv.Itoa(bench.echoPort)))
		})
	}
}

// firstCore returns one that this process may use.
func firstCore(b *testing.B) (core int) {
	var allowed unix.CPUSet
	must(b, unix.SchedGetaffinity(0, &allowed))
	for !allowed.IsSet(core) {
		core++
	}
	return core
}
