//go:build linux

package pcscd

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
	"github.com/softcos/softcos/internal/reader/socket"
)

type files map[string]string

// hostWith returns a system that has only these files, all executable.
func hostWith(t *testing.T, sets ...files) Host {
	for _, variable := range []string{"SOFTCOS_PCSCD", "SOFTCOS_VPCD_DRIVER", "LD_LIBRARY_PATH", pcsclite.Variable} {
		t.Setenv(variable, "")
	}
	root, err := os.MkdirTemp("", "host") // short enough for a socket
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(root) })
	h := Host{Root: root}
	for _, set := range append(sets, files{"/run/pcscd/.keep": ""}) {
		for name, text := range set {
			write(t, h.path(name), text)
		}
	}
	return h
}

func write(t *testing.T, path, text string) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Error(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o700); err != nil {
		t.Error(err)
	}
}

// expect wants a finding, with a command that a shell takes whole.
func expect(t *testing.T, findings []Finding, verdict Verdict, text, mend string) {
	t.Helper()
	if !slices.ContainsFunc(findings, func(f Finding) bool { return f.Verdict == verdict && strings.Contains(f.Text, text) && f.Mend == mend }) {
		t.Errorf("no %s %q with the command %q in %q", verdict, text, mend, findings)
	}
	if strings.Contains(mend, "#") || exec.Command("sh", "-nc", mend).Run() != nil {
		t.Errorf("%q cannot be pasted", mend)
	}
}

const listening = "0: 00000000:8C7B 00000000:0000 0A\n1: 00000000:8C7C 00000000:0000 0A\n"

var debian = files{
	"/usr/bin/apt-get": "", "/usr/sbin/pcscd": "", "/run/systemd/system/.keep": "", "/opt/vpcd/libifdvpcd.so": "",
	"/etc/reader.conf.d/a": "#LIBPATH /old/libifdvpcd.so\nFRIENDLYNAME Twin\nLIBPATH /usr/lib/libccidtwin.so\nDEVICENAME /dev/ttyS0\n",
	"/etc/reader.conf.d/b": "FRIENDLYNAME \"Virtual PCD\"\r\nDEVICENAME /dev/null:0x8C7B\r\nLIBPATH \"/opt/vpcd/libifdvpcd.so\"\r\n",
}

func TestEachPackageManagerGetsItsOwnLine(t *testing.T) {
	for program, want := range map[string][2]string{
		"/usr/bin/apt-get": {"sudo apt-get install libpcsclite1", "install it with: sudo apt-get install pcscd vsmartcard-vpcd"},
		"/usr/bin/dnf":     {"sudo dnf install pcsc-lite-libs", "install it with: sudo dnf install pcsc-lite virtualsmartcard"},
		"/usr/bin/zypper":  {"sudo zypper install libpcsclite1", "install it with: sudo zypper install pcsc-lite virtualsmartcard"},
		"/usr/bin/pacman":  {"sudo pacman -S pcsclite", "SOFTCOS_VPCD_DRIVER"},
		"/sbin/apk":        {"sudo apk add pcsc-lite-libs", "SOFTCOS_VPCD_DRIVER"},
		"/bin/sh":          {"", "SOFTCOS_VPCD_DRIVER"},
	} {
		h := hostWith(t, files{program: ""})
		expect(t, []Finding{h.CheckLibrary()}, Warning, "libpcsclite.so.1", want[0])
		if _, err := h.FindDriver(); err == nil || !strings.Contains(err.Error(), want[1]) {
			t.Errorf("with %s: %v", program, err)
		}
	}
	container := hostWith(t, files{"/usr/bin/apt-get": "", "/usr/lib/aarch64-linux-gnu/libpcsclite.so.1": ""})
	container.Superuser = true
	expect(t, []Finding{container.CheckLibrary()}, Good, "aarch64-linux-gnu/libpcsclite.so.1", "")
	expect(t, container.CheckSystem(), Note, "none is installed", "apt-get install pcscd")
}

func TestTheDriverIsFoundByItsConfiguration(t *testing.T) {
	h := hostWith(t, debian)
	if path, err := h.FindDriver(); path != h.path("/opt/vpcd/libifdvpcd.so") {
		t.Errorf("got %q, %v", path, err)
	}
}

func TestOnlyTheLimitsThatHoldAreLifted(t *testing.T) {
	ubuntu := hostWith(t, files{"/proc/sys/kernel/apparmor_restrict_unprivileged_userns": "1\n", "/proc/sys/user/max_user_namespaces": "63000\n"})
	if got := ubuntu.AllowNamespaces(); got != "sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0" {
		t.Error(got)
	}
	if got := hostWith(t).AllowNamespaces(); got != "" {
		t.Error(got)
	}
}

// serve puts a PC/SC service at the system's socket. woken runs at its first client.
func serve(t *testing.T, h Host, woken func()) {
	service, err := socket.Listen(reader.New("Desk"), nil)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("unix", h.path(pcsclite.SystemSocket))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = listener.Close(), service.Close() })
	go func() {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		woken()
		if daemon, err := net.Dial("unix", service.Path); err == nil {
			go func() { _, _ = io.Copy(client, daemon) }()
			_, _ = io.Copy(daemon, client)
			_ = daemon.Close()
		}
	}()
}

func TestStatesOfTheSystemsDaemon(t *testing.T) {
	const restart = "sudo systemctl restart pcscd"
	stopped := hostWith(t, debian).CheckSystem()
	expect(t, stopped, Note, "no pcscd listens", restart)

	onDemand := hostWith(t, debian)
	serve(t, onDemand, func() { write(t, onDemand.path("/proc/net/tcp"), listening) })
	findings := onDemand.CheckSystem()
	expect(t, findings, Warning, "starts on demand", "pcsc_scan -n")
	expect(t, findings, Good, "port 35964 is listening and free", "")

	up := hostWith(t, debian, files{"/proc/net/tcp": listening})
	serve(t, up, func() {})
	if findings := up.CheckSystem(); len(findings) != 4 || slices.ContainsFunc(findings, func(f Finding) bool { return f.Verdict != Good }) {
		t.Error(findings)
	}

	t.Setenv(pcsclite.Variable, up.path("gone"))
	expect(t, up.CheckSystem(), Warning, "leads away", "unset PCSCLITE_CSOCK_NAME")
}

func TestComplaintsLeaveOutOurOwnGreeting(t *testing.T) {
	const mismatch = "00000012 winscard_svc.c:382:ContextThread() Client protocol is 4:%d\n00000003 winscard_svc.c:384:ContextThread() Server protocol is 4:5\n"
	var l log
	var told []string
	said := fmt.Sprintf(mismatch+mismatch, 4, 3)
	_, _ = l.Write([]byte(said[:50]))
	l.passOn(func(err error) { told = append(told, err.Error()) }, 1)
	_, _ = l.Write([]byte(said[50:]))
	if len(told) != 1 || !strings.Contains(told[0], "speaks protocol 4:3, and it speaks 4:5") {
		t.Error(told)
	}
}
