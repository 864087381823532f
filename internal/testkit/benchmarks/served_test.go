//go:build linux

package benchmarks

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/terminal"
	"github.com/softcos/softcos/vpcd"
)

// echo is the least that a card can do: it shares no code with softcos, and answers a command's header.
func echo(conn *net.TCPConn) {
	raw, _ := conn.SyscallConn()
	frame := make([]byte, 1<<16+2)
	read := func(b []byte) bool {
		_ = raw.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_QUICKACK, 1) })
		_, err := io.ReadFull(conn, b)
		return err == nil
	}
	for read(frame[:2]) {
		n := int(binary.BigEndian.Uint16(frame))
		switch {
		case !read(frame[2 : 2+n]):
		case n > 1:
			_, _ = conn.Write([]byte{0, 6, frame[2], frame[3], frame[4], frame[5], 0x90, 0x00})
		case frame[2] == 0x04:
			_, _ = conn.Write([]byte{0, 5, 0x3B, 0x80, 0x80, 0x01, 0x01})
		}
	}
}

// startVICC mends the paths by which Debian 12's vicc cannot start.
func startVICC(b *testing.B, port string) {
	const packages, site = "vsmartcard-vpicc python3-pycryptodome", "/usr/lib/python3/site-packages/virtualsmartcard"
	vicc, folder := testbed.Need(b, "vicc", packages), b.TempDir()
	testbed.NeedModule(b, "Cryptodome", packages)
	must(b, os.Symlink("/usr/lib/python3/dist-packages/Cryptodome", filepath.Join(folder, "Crypto")))
	cmd := testbed.Command(b, testbed.Python, vicc, "-t", "iso7816", "-H", "127.0.0.1", "-P", port)
	cmd.Env = append(os.Environ(), "PYTHONPATH="+site+":"+folder)
	testbed.Start(b, cmd)
}

func BenchmarkRoundTripThroughPCSC(b *testing.B) {
	for _, peer := range []struct {
		name          string
		rounds, count int
		start         func(b *testing.B)
	}{
		{"BesideAnEcho", 101, 300, func(b *testing.B) {
			conn, err := net.Dial("tcp4", "127.0.0.1:35964")
			must(b, err)
			go echo(conn.(*net.TCPConn))
		}},
		{"BesideVICC", 5, 30, func(b *testing.B) { startVICC(b, "35964") }},
	} {
		b.Run(peer.name, func(b *testing.B) {
			daemon := testbed.SystemDaemon(b)
			testbed.Start(b, testbed.Softcos(b, "serve", "transit"))
			daemon.Await("Card ATR")
			peer.start(b)
			daemon.Await("Card ATR")
			ours := testbed.NewClient(b, testbed.SystemSocket, 0)
			send(b, ours, selectPurse)
			compare(b, peer.rounds, timedByClient(b, ours, peer.count), timedByClient(b, testbed.NewClient(b, testbed.SystemSocket, 1), peer.count))
			send(b, ours, getBalance) // it was still the purse that answered
		})
	}
}

func BenchmarkStartBesideHelp(b *testing.B) {
	ports, peak := testbed.Ports(b, 2), 0.0
	compare(b, 41, func() time.Duration {
		start := time.Now()
		server := testbed.Start(b, testbed.Softcos(b, "serve", "transit", "psam", "--vpcd", ports[0].Addr().String()))
		send(b, vpcd.NewReader(testbed.Accept(b, ports[0])), selectPurse)
		took := time.Since(start)
		testbed.Accept(b, ports[1])
		peak = max(peak, server.PeakMemory())
		server.Stop(syscall.SIGKILL)
		return took
	}, repeated(1, func() { testbed.Expect(b, testbed.Softcos(b, "--help"), 0) }))
	b.ReportMetric(peak, "peak-MB")
}

// processorTime sums the run time of a process's threads.
func processorTime(pid int) (total time.Duration) {
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
	for _, path := range paths {
		var nanoseconds time.Duration
		if text, err := os.ReadFile(path); err == nil {
			_, _ = fmt.Sscan(string(text), &nanoseconds)
		}
		total += nanoseconds
	}
	return total
}

// BenchmarkThousandCardsBesideAHundred times a server from its start until each card has been loaded once.
func BenchmarkThousandCardsBesideAHundred(b *testing.B) {
	const quiet = 3 * time.Second
	ports, peak, idle := testbed.Ports(b, 1000), 0.0, time.Duration(-1)
	serve := func(count int) measure {
		return func() time.Duration {
			start := time.Now()
			server := testbed.Start(b, testbed.Softcos(b, append([]string{"serve", "--vpcd", ports[0].Addr().String()}, slices.Repeat([]string{"transit"}, count)...)...))
			var readers []*vpcd.Reader
			for _, port := range ports[:count] {
				readers = append(readers, vpcd.NewReader(testbed.Accept(b, port)))
			}
			for _, reader := range readers {
				_, err := terminal.Purse{Card: reader}.Load(100)
				must(b, err)
			}
			took := time.Since(start)
			if peak = max(peak, server.PeakMemory()); idle < 0 {
				<-time.After(time.Second) // idleness can only be measured by waiting
				idle = processorTime(server.Process.Pid)
				<-time.After(quiet)
				idle = processorTime(server.Process.Pid) - idle
			}
			server.Stop(syscall.SIGKILL)
			for _, reader := range readers {
				_ = reader.Close()
			}
			return took
		}
	}
	compare(b, 7, serve(1000), serve(100))
	b.ReportMetric(peak, "peak-MB")
	b.ReportMetric(100*float64(idle)/float64(quiet), "idle-CPU-%")
}

func BenchmarkBatch(b *testing.B) {
	peak := 0.0
	issue := func(b *testing.B, count int, cores string) measure {
		var rows strings.Builder
		for i := range count {
			fmt.Fprintf(&rows, "31049900000001%05d,%d\n", i, i%500)
		}
		table := testbed.Write(b, b.TempDir(), "cards.csv", "number,balance\n"+rows.String())
		return func() time.Duration {
			cmd := testbed.Command(b, "taskset", "-c", cores, testbed.Program(), "new", "transit", "--batch", table, "-o", b.TempDir())
			took := repeated(1, func() { testbed.Expect(b, cmd, 0, fmt.Sprint("Issued ", count)) })()
			peak = max(peak, float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)*1024/1e6)
			return took
		}
	}
	b.Run("TenThousandBesideAThousand", func(b *testing.B) {
		compare(b, 3, issue(b, 10000, "0,1"), issue(b, 1000, "0,1"))
		b.ReportMetric(peak, "peak-MB")
	})
	b.Run("OneCoreBesideTwo", func(b *testing.B) { compare(b, 3, issue(b, 2000, "0"), issue(b, 2000, "0,1")) })
}
