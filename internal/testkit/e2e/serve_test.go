//go:build linux

package e2e

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	readerport "github.com/softcos/softcos/internal/reader/port"
	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/vpcd"
)

func TestBusyPortsAndLockedImagesAreNamed(t *testing.T) {
	t.Parallel()
	image, busy := filepath.Join(t.TempDir(), "card.json"), testbed.Ports(t, 1)[0].Addr().String()
	testbed.Expect(t, testbed.Softcos(t, "new", "transit", "-o", image), 0)
	testbed.Expect(t, testbed.Softcos(t, "serve", image, "--listen", busy), 1, "port "+busy+" is busy")
	testbed.Expect(t, testbed.Softcos(t, "serve", image, "--listen", "127.0.0.1:0", "--control", busy), 1, "--control: port "+busy+" is busy")

	server := testbed.Start(t, testbed.Softcos(t, "serve", image, "--listen", "127.0.0.1:0"))
	conn, err := net.Dial("tcp4", server.Await(`listening on (\S+)\n`))
	if err != nil {
		t.Fatal(err)
	}
	if answer, err := vpcd.NewReader(conn).Transmit(iso7816.MustHex("FFCA000000")); err != nil || fmt.Sprintf("%X", answer) != "5C0000179000" {
		t.Fatalf("a reader that dials gets %X, %v", answer, err)
	}
	for _, args := range [][]string{{"serve", image, "--listen", "127.0.0.1:0"}, {"apdu", image, getBalance}, {"new", "psam", "-o", image, "--force"}} {
		testbed.Expect(t, testbed.Softcos(t, args...), 1, image+": the image is locked")
	}
	testbed.Expect(t, testbed.Softcos(t, "show", image), 0, "100.00")
	testbed.Expect(t, testbed.Softcos(t, "apdu", image, "--ephemeral", selectPurse), 0, "9000")

	_, _ = conn.Write([]byte{0x00, 0x05, 0x80})
	_ = conn.Close()
	server.Await("half a frame")
	if status := server.Stop(syscall.SIGTERM); status != 0 {
		t.Errorf("the status is %d", status)
	}
}

func TestServeOffersTheReaderPortAlone(t *testing.T) {
	t.Parallel()
	server := testbed.Start(t, testbed.Softcos(t, "serve", "transit", "--readers", "127.0.0.1:0", "--reader-name", "Gate 1", "--control", "127.0.0.1:0"))
	control, address := server.Await(`page: (\S+)\n`), server.Await(`reader port: (\S+)\n`)
	server.Await(`transit: in reader 0, "Gate 1"`)
	if list := testbed.Expect(t, testbed.Softcos(t, "ctl", "list", "--control", control), 0); !strings.Contains(list, "inserted") {
		t.Errorf("serve looks for a driver:\n%s", list)
	}
	client, err := readerport.Dial(address, "", 0)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = client.Close() }()
	if _, err := client.Reset(); err != nil {
		t.Fatal(err)
	}
	if resp, err := iso7816.Exchange(client, iso7816.MustHex(selectPurse)); err != nil || resp.Status != iso7816.OK {
		t.Errorf("through the port: %v, %v", resp.Status, err)
	}
	testbed.Expect(t, testbed.Softcos(t, "serve", "psam", "--readers", address), 1, "--readers: port "+address+" is busy")
	testbed.Expect(t, testbed.Softcos(t, "serve", "psam", "--listen", "127.0.0.1:0", "--reader-name", "A"), 2, "needs --readers")
}

func TestServeOutlivesItsTerminalUnderNohup(t *testing.T) {
	t.Parallel()
	port := testbed.Ports(t, 1)[0]
	unread, stderr, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	server := testbed.Command(t, "nohup", testbed.Program(), "serve", "transit", "--vpcd", port.Addr().String())
	server.Stderr = stderr
	if err := errors.Join(unread.Close(), server.Start(), stderr.Close()); err != nil {
		t.Fatal(err)
	}
	reader := vpcd.NewReader(testbed.Accept(t, port))
	for range 1000 { // each refusal is explained on standard error
		if _, err := reader.Transmit(iso7816.MustHex("00EE0000")); errors.Join(err, server.Process.Signal(syscall.SIGHUP)) != nil {
			t.Fatalf("the server has gone: %v", err)
		}
	}
	if err := errors.Join(server.Process.Signal(syscall.SIGTERM), server.Wait()); err != nil {
		t.Error(err)
	}
}

func TestStalledTraceReaderNeverStallsTheCard(t *testing.T) {
	t.Parallel()
	pipe, port := filepath.Join(t.TempDir(), "trace.txt"), testbed.Ports(t, 1)[0]
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	server := testbed.Start(t, testbed.Softcos(t, "serve", "transit", "--vpcd", port.Addr().String(), "--trace", pipe, "--control", "127.0.0.1:0"))
	page, err := net.Dial("tcp4", server.Await(`page: http://(\S+)\n`))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = page.Close() }()
	fmt.Fprint(page, "GET /v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
	reader := vpcd.NewReader(testbed.Accept(t, port))
	for range 20_000 { // many times what the pipe and the socket hold
		if _, err := reader.Transmit(iso7816.MustHex(selectPurse)); err != nil {
			t.Fatal(err)
		}
	}
}

func TestEachLimitIsRefusedUnderAMemoryCap(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	bomb := "extends: transit\na0: &a0 [" + strings.Repeat("xxxxxxxx,", 9) + "x]\n"
	for n := 1; n < 30; n++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%sx]\n", n, strings.Repeat(fmt.Sprintf("*a%d,", n-1), 9))
	}
	huge := func(name string) string {
		path := testbed.Write(t, folder, name, "")
		if err := syscall.Truncate(path, 8<<30); err != nil { // sparse
			t.Fatal(err)
		}
		return path
	}
	for _, tt := range []struct{ args, want string }{
		{"show " + huge("big.yaml"), "limit of 4 MiB"},
		{"play " + huge("big.yaml"), "limit of 4 MiB"},
		{"show " + huge("big.json"), "limit of 16 MiB"},
		{"show transit --keys /dev/zero", "limit of 4 MiB"},
		{"show " + testbed.Write(t, folder, "deep.yaml", "a: "+strings.Repeat("{a: ", 100_000)), "32"},
		{"show " + testbed.Write(t, folder, "wide.yaml", "a:\n"+strings.Repeat("- - - - - - - - 1\n", 200_000)), "limit"},
		{"show " + testbed.Write(t, folder, "bomb.yaml", bomb), "aliases expand past the limit"},
		{"show " + testbed.Write(t, folder, "deep.json", strings.Repeat("[", 15<<20)), "damaged"},
		{"new transit -o " + folder + "/box --batch " + testbed.Write(t, folder, "long.csv", "number\n"+strings.Repeat("1\n", 1_000_001)), "limit of 1000000 rows"},
		{"new transit -o " + folder + "/box --batch /dev/zero", "not an ordinary file"},
		{"new transit -o " + folder + "/box --batch " + huge("big.csv"), "limit of 1 GiB"},
		{"apdu transit </dev/zero", "longer than any APDU"},
	} {
		// The cap is on the data segment, since Go reserves far more address space than it uses.
		testbed.Expect(t, testbed.Command(t, "sh", "-c", "ulimit -d 300000; exec softcos "+tt.args), 1, tt.want)
	}
}

func TestModuleOutsideTheCheckoutUsesCardtest(t *testing.T) {
	t.Parallel()
	_, example, _ := strings.Cut(testbed.Read(t, filepath.Join(testbed.Root(), "docs", "ci.md")), "```go\n")
	example, _, _ = strings.Cut(example, "```")
	if lines := strings.Count(example, "\n"); lines == 0 || lines >= 20 {
		t.Fatalf("the docs' Go test has %d lines, want under 20", lines)
	}
	folder := t.TempDir()
	testbed.Write(t, folder, "fare_test.go", example)
	cmd := testbed.Command(t, "sh", "-ec", `go mod init fare; go work init . "$0"; go test -v .`, testbed.Root())
	cmd.Dir = folder
	testbed.Expect(t, cmd, 0, "--- PASS: TestFare")
}
