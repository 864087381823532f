package pcscd

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Host is a system whose files are read to find things, and to choose commands that work on it.
type Host struct {
	Root      string // "/", but in tests
	Superuser bool   // so commands need no sudo, which containers lack
}

// ThisHost returns the system that this program runs on.
func ThisHost() Host { return Host{Root: "/", Superuser: os.Geteuid() == 0} }

func (h Host) path(name string) string { return filepath.Join(h.Root, name) }

func (h Host) has(name string) bool {
	_, err := os.Stat(h.path(name))
	return err == nil
}

// read returns "" for a file that cannot be read.
func (h Host) read(name string) string {
	text, _ := os.ReadFile(h.path(name))
	return strings.TrimSpace(string(text))
}

func (h Host) hasProgram(name string) bool {
	return h.has("/usr/bin/"+name) || h.has("/bin/"+name) || h.has("/usr/sbin/"+name) || h.has("/sbin/"+name)
}

func (h Host) asRoot(commands ...string) string {
	for i := range commands {
		if !h.Superuser {
			commands[i] = "sudo " + commands[i]
		}
	}
	return strings.Join(commands, " && ")
}

// manager is a package manager with its names for what softcos can use. An empty name is not packaged.
type manager struct{ program, install, library, daemon, driver string }

var managers = []manager{
	{"apt-get", "install", "libpcsclite1", "pcscd", "vsmartcard-vpcd"},
	{"dnf", "install", "pcsc-lite-libs", "pcsc-lite", "virtualsmartcard"},
	{"zypper", "install", "libpcsclite1", "pcsc-lite", "virtualsmartcard"},
	{"pacman", "-S", "pcsclite", "pcsclite", ""},
	{"apk", "add", "pcsc-lite-libs", "pcsc-lite", ""},
}

// install returns the command that installs some packages, or "" if this system has no manager that has them all.
func (h Host) install(packages func(manager) []string) string {
	for _, m := range managers {
		if names := packages(m); h.hasProgram(m.program) && names[len(names)-1] != "" {
			return h.asRoot(fmt.Sprint(m.program, " ", m.install, " ", strings.Join(names, " ")))
		}
	}
	return ""
}

func theLibrary(m manager) []string      { return []string{m.library} }
func theDaemon(m manager) []string       { return []string{m.daemon} }
func daemonAndDriver(m manager) []string { return []string{m.daemon, m.driver} }

// restart returns the command that starts the system's pcscd anew.
func (h Host) restart(daemon string, running bool) string {
	switch {
	case h.has("/run/systemd/system"):
		return h.asRoot("systemctl restart pcscd")
	case h.hasProgram("rc-service"):
		return h.asRoot("rc-service pcscd restart")
	case running:
		return fmt.Sprintf(`%s && sleep 3 && %s`, h.asRoot(`kill "$(tr -dc 0-9 </run/pcscd/pcscd.pid)"`), h.asRoot(quoted(daemon)))
	default:
		return h.asRoot(quoted(daemon))
	}
}

func quoted(path string) string {
	if strings.ContainsAny(path, " \t\n'\"\\$`&;|<>()*?[]#~") {
		return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	}
	return path
}

// AllowNamespaces returns the command that lifts the limits which this system sets on namespaces, or "" if it sets none.
func (h Host) AllowNamespaces() string {
	var settings []string
	for _, limit := range []struct{ name, forbids, allows string }{
		{"kernel.apparmor_restrict_unprivileged_userns", "1", "0"}, // Ubuntu from 23.10
		{"kernel.unprivileged_userns_clone", "0", "1"},
		{"user.max_user_namespaces", "0", "15000"},
		{"user.max_net_namespaces", "0", "15000"},
		{"user.max_mnt_namespaces", "0", "15000"},
		{"user.max_pid_namespaces", "0", "15000"},
	} {
		if h.read("/proc/sys/"+strings.ReplaceAll(limit.name, ".", "/")) == limit.forbids {
			settings = append(settings, limit.name+"="+limit.allows)
		}
	}
	if settings == nil {
		return ""
	}
	return h.asRoot("sysctl -w " + strings.Join(settings, " "))
}
