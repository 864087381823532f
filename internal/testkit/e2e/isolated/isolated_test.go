//go:build linux

package isolated

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
	"github.com/softcos/softcos/vpcd"
)

var rounds = flag.Int("rounds", 10, "how many purchases, loads and CAPP updates meet each bad disk")

func TestMain(m *testing.M) { os.Exit(testbed.Isolated(m)) }

func pay(t *testing.T, balanceAfter string) {
	t.Helper()
	testbed.Expect(t, testbed.Command(t, testbed.Python, "examples/purchase.py"), 0, "balance "+balanceAfter)
}

func TestServeOutlastsPCSCDAndWaitsForATakenSlot(t *testing.T) {
	testbed.NeedPCSC(t)
	testbed.Expect(t, testbed.Softcos(t, "doctor"), 0, "a private pcscd showed a card", "no pcscd listens at /run/pcscd/pcscd.comm")
	first := testbed.Start(t, testbed.Softcos(t, "serve", "transit", "psam"))
	first.Await("transit: no reader at 127.0.0.1:35963")
	first.Await("starts on demand .* keep it up")
	daemon := testbed.SystemDaemon(t)
	first.Await(`transit: in the reader at 127.0.0.1:35963 \(pcscd usually names it "Virtual PCD 00 00"\)`)
	pay(t, "98.00")
	daemon.Stop(syscall.SIGKILL)
	testbed.SystemDaemon(t)
	pay(t, "96.00")

	second := testbed.Start(t, testbed.Softcos(t, "serve", "transit", "psam", "--set", "balance=10"))
	second.Await("transit: connected to 127.0.0.1:35963, but the reader does not speak: the slot is busy")
	testbed.Expect(t, testbed.Softcos(t, "doctor"), 0, "a card is already connected to port 35963")
	pay(t, "94.00")
	if status := first.Stop(syscall.SIGINT); status != 0 {
		t.Errorf("Ctrl-C ends serve with status %d", status)
	}
	second.Await(`(?s)(transit|psam): in the reader.*(transit|psam): in the reader`)
	pay(t, "8.00")
}

func TestRunWarnsWhereNamespacesAreForbidden(t *testing.T) {
	testbed.NeedPCSC(t)
	cmd := testbed.Command(t, "sh", "-ec", `
		echo 0 >/proc/sys/user/max_user_namespaces; echo 0 >/proc/sys/user/max_net_namespaces
		softcos run transit psam lock --pcsc pcscd -- `+testbed.Python+` examples/purchase.py`)
	cmd.SysProcAttr = pcscd.AsNamespaceRoot(0) // the limits hold within this new user namespace only
	_ = os.Remove("/run/pcscd/pcscd.pid")
	testbed.Expect(t, cmd, 0, "warning: this host allows no private network namespace", "balance 98.00")
}

func TestDiskThatCannotBeWritten(t *testing.T) {
	for name, spoil := range map[string]func(folder string) (mend func() error, err error){
		"no space left": func(folder string) (func() error, error) {
			filler := filepath.Join(folder, "filler")
			if err := os.WriteFile(filler, make([]byte, 1<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
				return nil, errors.Join(errors.New("the disk did not fill up"), err)
			}
			return func() error { return os.Remove(filler) }, nil
		},
		"read-only file system": func(folder string) (func() error, error) {
			remount := func(flags uintptr) error { return syscall.Mount("", folder, "", syscall.MS_REMOUNT|flags, "size=256k") }
			return func() error { return remount(0) }, remount(syscall.MS_RDONLY)
		},
	} {
		t.Run(name, func(t *testing.T) { checkFailedWrites(t, name, spoil) })
	}
}

func checkFailedWrites(t *testing.T, cause string, spoil func(string) (func() error, error)) {
	folder, ports := t.TempDir(), testbed.Ports(t, 2)
	if err := syscall.Mount("tmpfs", folder, "tmpfs", 0, "size=256k"); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = syscall.Unmount(folder, syscall.MNT_DETACH) }()
	image := filepath.Join(folder, "card.json")
	testbed.Expect(t, testbed.Softcos(t, "new", "transit", "-o", image), 0)
	server := testbed.Start(t, testbed.Softcos(t, "serve", image, "psam", "--vpcd", ports[0].Addr().String()))
	till := terminal.Purse{Card: vpcd.NewReader(testbed.Accept(t, ports[0])), PSAM: vpcd.NewReader(testbed.Accept(t, ports[1]))}
	before := testbed.Read(t, image)
	mend, err := spoil(folder)
	if err != nil {
		t.Fatal(err)
	}
	for range *rounds {
		_, paying := till.Purchase(200)
		_, loading := till.Load(200)
		_, entering := till.GateIn(terminal.Gate{})
		for _, err := range []error{paying, loading, entering} {
			if refusal, ok := errors.AsType[*iso7816.StatusError](err); !ok || refusal.Status != iso7816.MemoryFailure {
				t.Fatalf("got %v, want 6581", err)
			}
		}
		if got, _ := till.Card.Transmit(iso7816.MustHex("805C000204")); !bytes.Equal(got, iso7816.MustHex("000027109000")) || testbed.Read(t, image) != before {
			t.Fatalf("the balance is %X, or the image changed", got)
		}
	}
	server.Await("6581: the image could not be written, so nothing changed: .*" + cause)
	testbed.Expect(t, testbed.Softcos(t, "new", "transit", "-o", filepath.Join(folder, "other.json")), 1, cause)
	if err := mend(); err != nil {
		t.Fatal(err)
	}
	if receipt, err := till.Purchase(200); err != nil || receipt.Balance != 9800 {
		t.Fatalf("once the disk is mended: %v, %v", receipt.Balance, err)
	}
	server.Stop(syscall.SIGTERM)
	if names := testbed.Expect(t, testbed.Command(t, "ls", "-A", folder), 0); strings.TrimSpace(names) != "card.json" {
		t.Errorf("the folder holds %s", names)
	}
}
