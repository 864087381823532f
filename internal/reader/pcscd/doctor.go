package pcscd

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
)

// Verdict grades a Finding.
type Verdict string

// The verdicts.
const (
	Good    Verdict = "ok"
	Warning Verdict = "warning" // one way of using softcos is affected
	Fault   Verdict = "FAULT"
)

// Finding is the outcome of one check.
type Finding struct {
	Verdict Verdict
	Text    string
	Mend    string // the command that mends it
}

// System is where the system's own pcscd keeps things.
type System struct {
	ConfigFolder string // /etc/reader.conf.d
	SocketTable  string // /proc/net/tcp
}

// CheckInstalled looks for pcscd and the driver.
func CheckInstalled() (findings []Finding, installed bool) {
	if runtime.GOOS != "linux" {
		return []Finding{{Warning, "these checks, run and sweep work on Linux only; serve works with a vpcd driver that you install", ""}}, false
	}
	installed = true
	for _, part := range []struct {
		name string
		find func() (string, error)
	}{{"pcscd", FindDaemon}, {"the vpcd driver", FindDriver}} {
		path, err := part.find()
		if err != nil {
			cause, _, _ := strings.Cut(err.Error(), ";")
			findings, installed = append(findings, Finding{Fault, cause, InstallCommand}), false
			continue
		}
		findings = append(findings, Finding{Good, part.name + " is " + path, ""})
	}
	return findings, installed
}

// Check reads the configuration and the socket table. It connects to nothing,
// since a connection to the driver would pose as a card.
func (s System) Check() []Finding {
	const reinstall = "sudo apt-get install --reinstall -o Dpkg::Options::=--force-confask,confnew,confmiss vsmartcard-vpcd"
	file, entry := s.vpcdEntry()
	if file == "" {
		return []Finding{{Warning, "for serve: no file in " + s.ConfigFolder + " configures the vpcd driver", reinstall}}
	}
	if _, err := os.Stat(entry["LIBPATH"]); err != nil {
		return []Finding{{Warning, fmt.Sprintf("for serve: %s names the driver %s, which is missing", file, entry["LIBPATH"]), reinstall}}
	}
	host, portText, _ := strings.Cut(entry["DEVICENAME"], ":")
	port, err := strconv.ParseUint(cmp.Or(portText, entry["CHANNELID"]), 0, 16)
	if err != nil {
		return []Finding{{Warning, fmt.Sprintf("for serve: %s names no port", file), reinstall}}
	}
	if host != "/dev/null" && host != "" {
		return []Finding{{Warning, fmt.Sprintf("for serve: %s makes the driver dial, which aborts pcscd with drivers before 0.9 when a card leaves", file),
			fmt.Sprintf("softcos serve --listen %s:%d CARD CARD", host, port)}}
	}
	configured := Finding{Good, fmt.Sprintf("for serve: %s puts the driver on port %d (--vpcd 127.0.0.1:%[2]d)", file, port), ""}
	return []Finding{configured, s.checkPort(port), s.checkPort(port + 1)}
}

func (s System) vpcdEntry() (file string, entry map[string]string) {
	setting := regexp.MustCompile(`(?m)^\s*(LIBPATH|DEVICENAME|CHANNELID)\s+"?([^"\s]+)`)
	files, _ := filepath.Glob(filepath.Join(s.ConfigFolder, "*"))
	for _, file := range files {
		text, _ := os.ReadFile(file) // one that cannot be read configures nothing
		for reader := range strings.SplitSeq(string(text), "FRIENDLYNAME") {
			entry = map[string]string{}
			for _, match := range setting.FindAllStringSubmatch(reader, -1) {
				entry[match[1]] = match[2]
			}
			if strings.Contains(entry["LIBPATH"], "vpcd") {
				return file, entry
			}
		}
	}
	return "", nil
}

func (s System) checkPort(port uint64) Finding {
	const established, listening = "01", "0A"
	table, _ := os.ReadFile(s.SocketTable) // without it nothing is seen to listen
	states := map[string]bool{}
	for line := range strings.Lines(string(table)) {
		if fields := strings.Fields(line); len(fields) > 3 && strings.HasSuffix(fields[1], fmt.Sprintf(":%04X", port)) {
			states[fields[3]] = true
		}
	}
	switch {
	case !states[listening]:
		return Finding{Warning, fmt.Sprintf("for serve: nothing listens on port %d, so the system's pcscd is not running now", port), "sudo systemctl restart pcscd   # or: sudo pcscd"}
	case states[established]:
		return Finding{Warning, fmt.Sprintf("for serve: a card is already connected to port %d", port), fmt.Sprintf("ss -tnp 'dport = :%d'   # shows the program to stop", port)}
	default:
		return Finding{Good, fmt.Sprintf("for serve: port %d is listening and free", port), ""}
	}
}
