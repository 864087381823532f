//go:build linux

package benchmarks

import (
	"net"
	"path/filepath"
	"strconv"
	"testing"
	"time"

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

// BenchmarkCClientBesideABareRoundTrip has two references, since Go's scheduler has a price of its own.
func BenchmarkCClientBesideABareRoundTrip(b *testing.B) {
	program := filepath.Join(b.TempDir(), "roundtrip")
	testbed.Expect(b, testbed.Command(b, testbed.Need(b, "gcc", "gcc"), "-O2", "-Iclients/c", "-o", program,
		"clients/c/softcos.c", "internal/testkit/benchmarks/testdata/roundtrip.c"), 0)
	server := testbed.Start(b, testbed.Softcos(b, "serve", "t-union", "--readers", "127.0.0.1:0"))
	b.Setenv("SOFTCOS_READERS", server.Await(`reader port: (\S+)\n`))
	echoing := testbed.Ports(b, 1)[0]
	go echoBytes(echoing)
	for _, echo := range []struct {
		name string
		port int
	}{{"EchoInGo", echoing.Addr().(*net.TCPAddr).Port}, {"EchoInC", 0}} {
		b.Run(echo.name, func(b *testing.B) {
			roundTrip := func(args ...string) measure {
				return func() time.Duration {
					median, err := strconv.Atoi(testbed.Expect(b, testbed.Command(b, program, args...), 0))
					must(b, err)
					return time.Duration(median)
				}
			}
			compare(b, 31, roundTrip(), roundTrip(strconv.Itoa(echo.port)))
		})
	}
}
