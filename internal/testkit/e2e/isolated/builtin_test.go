//go:build linux

package isolated

import (
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/testkit/testbed"
)

// withoutDaemon runs a script as an ordinary user, to whom pcscd and the driver are empty files.
func withoutDaemon(t *testing.T, script string) *exec.Cmd {
	testbed.NeedPCSC(t)
	daemon, _ := pcscd.ThisHost().FindDaemon()
	driver, _ := pcscd.ThisHost().FindDriver()
	cmd := testbed.Command(t, "sh", "-ec", `mount --bind /dev/null "$1"; mount --bind /dev/null "$2"
		exec unshare --map-user=1000 --map-group=1000 sh -ec "$0"`, `test "$(id -u)" = 1000; `+script, daemon, driver)
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	return cmd
}

func TestClientsNeedNoDaemon(t *testing.T) {
	const selectPurse, testdata = "00A4040008A00000063201010500", "internal/testkit/e2e/isolated/testdata/"
	testbed.Expect(t, withoutDaemon(t, "softcos run transit --pcsc pcscd -- true"), 125, "pcscd is missing")
	for _, tt := range []struct {
		program, packages, script string
		wants                     []string
	}{
		{testbed.Python, "python3-pyscard", "softcos run transit psam -- " + testbed.Python + " examples/purchase.py", []string{"balance 98.00"}},
		{"opensc-tool", "opensc", "softcos run transit -- opensc-tool -r 0 -s " + selectPurse + " -s 805C000204", []string{"00 00 27 10"}},
		{"scriptor", "pcsc-tools", `printf '` + selectPurse + `\n805C000204\nreset\n' | softcos run transit --reader-name 'Gate 1' -- scriptor -r 'Gate 1'`,
			[]string{"< 00 00 27 10 90 00", "< OK: 3B"}},
		{"pcsc_scan", "pcsc-tools", "softcos run transit -- pcsc_scan -n -c", []string{"Virtual PCD 00 00", "Card inserted", "ATR: 3B", "Card removed"}},
		{"java", "default-jdk-headless", `softcos run transit -q -- sh -ec 'softcos ctl tear transit --after
			java -Dsun.security.smartcardio.library=$(ls /usr/lib/*/libpcsclite.so.1) ` + testdata + `Tear.java'`,
			[]string{"CardException: sun.security.smartcardio.PCSCException: SCARD_W_REMOVED_CARD, present false", "again: 9000"}},
		{"node", "nodejs", "softcos run transit -- node " + testdata + "balance.cjs", []string{"balance 000027109000"}},
	} {
		t.Run(filepath.Base(tt.program), func(t *testing.T) {
			path := testbed.Need(t, tt.program, tt.packages)
			if tt.program == "node" && exec.Command(path, "-e", `require("pcsc-mini")`).Run() != nil {
				testbed.Missing(t, "the Node package pcsc-mini", `npm; npm install --prefix DIR pcsc-mini@0.1.3; export NODE_PATH=DIR/node_modules`)
			}
			testbed.Expect(t, withoutDaemon(t, tt.script), 0, tt.wants...)
		})
	}
}
