package pcscd

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/softcos/softcos/internal/reader/pcsclite"
	"github.com/softcos/softcos/internal/reader/physical"
)

// Verdict grades a Finding.
type Verdict string

// The verdicts.
const (
	Good    Verdict = "ok"      // it was tried, or seen, as the text says
	Note    Verdict = "note"    // advice, or something that only some need is not there
	Warning Verdict = "warning" // one way of using softcos is affected
	Fault   Verdict = "FAULT"   // run cannot work
)

// Finding is the outcome of one check.
type Finding struct {
	Verdict Verdict
	Text    string
	Mend    string // a command that mends it when it is pasted, or ""
}

// Say returns a finding with no command.
func (v Verdict) Say(format string, args ...any) Finding {
	return Finding{Verdict: v, Text: fmt.Sprintf(format, args...)}
}

// MendedBy returns the finding with a command.
func (f Finding) MendedBy(command string) Finding {
	f.Mend = command
	return f
}

// CheckLibrary looks for the library through which programs reach any PC/SC.
func (h Host) CheckLibrary() Finding {
	if path := h.findLibrary(filepath.SplitList(os.Getenv("LD_LIBRARY_PATH")), "libpcsclite.so.1"); path != "" {
		return Good.Say("for PC/SC programs: their library is there, as %s", path)
	}
	return Warning.Say("for PC/SC programs: their library, libpcsclite.so.1, is not in the usual folders").MendedBy(h.install(theLibrary))
}

// patience is for a pcscd that starts on demand.
const patience = 15 * time.Second

// checkElsewhere tries the socket to which a variable leads programs, in the place of the system's.
func checkElsewhere(socket string) Finding {
	if _, err := physical.Greet(socket, patience); err != nil {
		return Warning.Say("for reader:N and serve: %s leads away from the system's pcscd, and fails: %v", pcsclite.Variable, err).
			MendedBy("unset " + pcsclite.Variable)
	}
	return Note.Say("for reader:N and serve: %s leads to %s, which answers; the system's pcscd was not tried", pcsclite.Variable, socket)
}

// CheckSystem asks the system's pcscd for its readers, and reads the driver's configuration and the table of
// sockets. It does not connect to the driver, since that would pose as a card.
func (h Host) CheckSystem() []Finding {
	socket := h.path(pcsclite.SystemSocket)
	if other := os.Getenv(pcsclite.Variable); other != "" && other != socket {
		return []Finding{checkElsewhere(other)}
	}
	daemon, notInstalled := h.FindDaemon()
	port, configured := h.checkConfiguration()
	listenedBefore, _ := h.portState(port)
	greeting, err := physical.Greet(socket, patience)
	absent := errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED)
	var findings []Finding
	switch {
	case absent && notInstalled != nil:
		return []Finding{Note.Say("for reader:N and serve: no pcscd listens at %s, and none is installed", socket).MendedBy(h.install(theDaemon))}
	case absent:
		findings = append(findings, Note.Say("for reader:N and serve: no pcscd listens at %s", socket).MendedBy(h.restart(daemon, false)))
	case errors.Is(err, physical.ErrHungUp):
		findings = append(findings, Warning.Say("for reader:N and serve: the pcscd at %s hung up; one that is built with polkit admits only users at the local console", socket))
	case err != nil:
		findings = append(findings, Warning.Say("for reader:N and serve: %s: %v", socket, err).MendedBy(h.restart(daemon, true)))
	default:
		findings = append(findings, Good.Say(`for reader:N and serve: the pcscd at %s answers (readers: %d; "softcos readers" lists them)`, socket, len(greeting.Readers)))
	}
	if findings = append(findings, configured); port == 0 || absent {
		return findings
	}
	if listening, _ := h.portState(port); listening && !listenedBefore {
		findings = append(findings, Warning.Say("for serve: pcscd starts on demand, too late for its first program, and exits when idle; keep it up in another window").
			MendedBy("pcsc_scan -n"))
	}
	return append(findings, h.checkPort(port, daemon), h.checkPort(port+1, daemon))
}

// checkConfiguration returns the port on which the driver is set to listen, or 0.
func (h Host) checkConfiguration() (int, Finding) {
	reinstall := h.install(daemonAndDriver)
	if h.hasProgram("apt-get") {
		reinstall = h.asRoot("apt-get install --reinstall -o Dpkg::Options::=--force-confask,confnew,confmiss vsmartcard-vpcd")
	}
	entry, found := h.vpcdEntry()
	host, portText, _ := strings.Cut(entry.device, ":")
	port, err := strconv.ParseUint(cmp.Or(portText, entry.channel), 0, 16)
	switch {
	case !found:
		return 0, Note.Say("for serve: no file in %s sets up the vpcd driver, so only serve --readers can work", configFolder).MendedBy(reinstall)
	case !h.has(entry.library):
		return 0, Warning.Say("for serve: %s names the driver %s, which is missing", entry.file, entry.library).MendedBy(reinstall)
	case err != nil || port == 0:
		return 0, Warning.Say("for serve: %s names no port", entry.file).MendedBy(reinstall)
	case host != "/dev/null" && host != "":
		return 0, Warning.Say("for serve: %s makes the driver dial, so serve must listen; drivers before 0.9 then abort pcscd when a card leaves", entry.file).
			MendedBy(fmt.Sprintf("softcos serve t-union psam --listen %s:%d", quoted(host), port))
	}
	return int(port), Good.Say("for serve: %s puts the driver on port %d (--vpcd 127.0.0.1:%[2]d)", entry.file, port)
}

func (h Host) portState(port int) (listening, connected bool) {
	const established, listens = "01", "0A"
	for line := range strings.Lines(h.read("/proc/net/tcp") + "\n" + h.read("/proc/net/tcp6")) {
		if fields := strings.Fields(line); len(fields) > 3 && strings.HasSuffix(fields[1], fmt.Sprintf(":%04X", port)) {
			listening, connected = listening || fields[3] == listens, connected || fields[3] == established
		}
	}
	return listening, connected
}

func (h Host) checkPort(port int, daemon string) Finding {
	switch listening, connected := h.portState(port); {
	case !listening:
		return Warning.Say("for serve: pcscd runs, but the driver does not listen on port %d", port).MendedBy(h.restart(cmp.Or(daemon, "pcscd"), true))
	case connected:
		return Warning.Say(`for serve: a card is already connected to port %d; "ss -tnp dport = :%[1]d" shows its program`, port)
	default:
		return Good.Say("for serve: port %d is listening and free", port)
	}
}
