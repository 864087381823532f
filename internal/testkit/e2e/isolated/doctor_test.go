//go:build linux

package isolated

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/testkit/testbed"
)

// underDaemon runs softcos with a shell script in the place of pcscd. The script finds the real one in $REAL.
func underDaemon(t *testing.T, script string, args ...string) *exec.Cmd {
	testbed.NeedPCSC(t)
	installed, _ := pcscd.ThisHost().FindDaemon()
	path := testbed.Write(t, t.TempDir(), "pcscd", "#!/bin/sh\n"+script)
	if err := os.Chmod(path, 0o700); err != nil {
		t.Fatal(err)
	}
	cmd := testbed.Softcos(t, args...)
	cmd.Env = append(os.Environ(), "SOFTCOS_PCSCD="+path, "REAL="+installed)
	return cmd
}

func TestDaemonsThatSeeTheCardsAndServeNoClient(t *testing.T) {
	const leaveTheSocket = `unset LISTEN_FDS LISTEN_PID; exec "$REAL" "$@"`
	for cause, script := range map[string]string{
		"is built without libsystemd": `[ "$1" = --version ] && { "$REAL" --version | sed 's/ libsystemd//'; exit; }; ` + leaveTheSocket,
		"Rejected unauthorized PC/SC client; it is built with polkit": `[ "$1" = --foreground ] && ` + testbed.Python + ` -c 'import socket
client = socket.socket(fileno=3).accept()
print("00000007 winscard_svc.c:335:ContextThread() Rejected unauthorized PC/SC client", flush=True)' &
` + leaveTheSocket,
	} {
		testbed.Expect(t, underDaemon(t, script, "run", "psam", "--", "true"), 125, cause)
		testbed.Expect(t, underDaemon(t, script, "doctor"), 1, "FAULT    for --pcsc pcscd", cause)
	}
}

func TestPCSCDsComplaintIsPassedOn(t *testing.T) {
	testbed.NeedPCSC(t)
	const client = `import os, socket, struct
s = socket.socket(socket.AF_UNIX); s.connect(os.environ["PCSCLITE_CSOCK_NAME"]); s.send(struct.pack("5I", 12, 0x11, 4, 9, 0)); s.recv(12)`
	testbed.Expect(t, testbed.Softcos(t, "run", "--pcsc", "pcscd", "psam", "--", testbed.Python, "-c", client), 0,
		"warning: pcscd complains that a program's libpcsclite speaks protocol 4:9")
	if output := testbed.Expect(t, testbed.Softcos(t, "run", "--pcsc", "pcscd", "psam", "--", "true"), 0); output != "" {
		t.Errorf("with no program to complain of: %s", output)
	}
}

func TestThePrivateDaemonSeesNoUSBDriver(t *testing.T) {
	seen := testbed.Write(t, t.TempDir(), "seen", "")
	script := `[ "$1" = --foreground ] && for folder in "${PCSCLITE_HP_DROPDIR:?}" "$("$REAL" --version | sed -n 's/.*usbdropdir=\([^ ]*\).*/\1/p')"; do
		echo "[$(ls -A "${folder:-$PCSCLITE_HP_DROPDIR}" 2>&1)]" >>'` + seen + `'; done; exec "$REAL" "$@"`
	testbed.Expect(t, underDaemon(t, script, "run", "psam", "--", "softcos", "readers"), 0, "Virtual PCD 00 00  a card")
	if got := testbed.Read(t, seen); got != "[]\n[]\n" {
		t.Errorf("its folders of drivers hold %s", got)
	}
}

func TestDoctorNeedsNoDaemonUnlessItIsChosen(t *testing.T) {
	output := testbed.Expect(t, withoutDaemon(t, "softcos doctor"), 0, "ok       for run: the built-in PC/SC service", "note     for --pcsc pcscd: pcscd is missing")
	if strings.Contains(output, "warning") {
		t.Error(output)
	}
	testbed.Expect(t, withoutDaemon(t, "softcos doctor --pcsc pcscd"), 1, "FAULT    for --pcsc pcscd: pcscd is missing")
}

func TestDoctorTellsADaemonWithoutTheDriver(t *testing.T) {
	testbed.SystemDaemon(t, "--config", t.TempDir())
	testbed.Expect(t, testbed.Softcos(t, "doctor"), 0, "answers (readers: 0", "pcscd runs, but the driver does not listen on port 35963")
	testbed.Expect(t, testbed.Softcos(t, "readers"), 0, "has no reader")
}

func TestDoctorsLineForNamespacesWorksWhenPasted(t *testing.T) {
	testbed.NeedPCSC(t)
	cmd := testbed.Command(t, "sh", "-ec", `PATH=$PATH:/usr/sbin:/sbin
		echo 0 >/proc/sys/user/max_user_namespaces; echo 0 >/proc/sys/user/max_net_namespaces
		found=$(softcos doctor); echo "$found"; eval "$(echo "$found" | sed -n 's/^ *mend: \(sysctl\)/\1/p')"; softcos doctor`)
	cmd.SysProcAttr = pcscd.AsNamespaceRoot(0) // the limits hold within this new user namespace only
	_ = os.Remove("/run/pcscd/pcscd.pid")
	testbed.Expect(t, cmd, 0, "for want of namespaces", "with its ports off the network")
}
