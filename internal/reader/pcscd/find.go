// Package pcscd runs a private PC/SC daemon with the vpcd driver, without root,
// and checks the system's own.
package pcscd

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// MaxCards is pcscd's limit of readers.
const MaxCards = 16

// MissingError means that pcscd or the driver is not installed.
type MissingError struct {
	Cause string
	Mend  string // the command that installs both; "" if this system has none
}

func (e *MissingError) Error() string {
	if e.Mend == "" {
		return fmt.Sprintf("%s; install pcsc-lite, build vsmartcard's vpcd driver, and name that in SOFTCOS_VPCD_DRIVER", e.Cause)
	}
	return fmt.Sprintf("%s; install it with: %s", e.Cause, e.Mend)
}

func (h Host) missing(format string, args ...any) error {
	return &MissingError{fmt.Sprintf(format, args...), h.install(daemonAndDriver)}
}

// FindDaemon returns the path of pcscd: SOFTCOS_PCSCD, or the one installed.
func (h Host) FindDaemon() (string, error) {
	if path := os.Getenv("SOFTCOS_PCSCD"); path != "" {
		return h.named("SOFTCOS_PCSCD", path)
	}
	// An ordinary user's PATH lacks the sbin folders.
	for _, folder := range append(filepath.SplitList(os.Getenv("PATH")), "/usr/sbin", "/usr/local/sbin", "/sbin") {
		if path, err := exec.LookPath(h.path(filepath.Join(folder, "pcscd"))); err == nil && filepath.IsAbs(folder) {
			return path, nil
		}
	}
	return "", h.missing("pcscd is missing")
}

// FindDriver returns the path of the vpcd driver: SOFTCOS_VPCD_DRIVER, the one that the system's pcscd is set to, or the one installed.
func (h Host) FindDriver() (string, error) {
	if path := os.Getenv("SOFTCOS_VPCD_DRIVER"); path != "" {
		return h.named("SOFTCOS_VPCD_DRIVER", path)
	}
	if entry, found := h.vpcdEntry(); found && h.has(entry.library) {
		return h.path(entry.library), nil
	}
	if path := h.findLibrary(nil, "pcsc/drivers/serial/libifdvpcd.so*"); path != "" {
		return path, nil
	}
	return "", h.missing("the vpcd driver (libifdvpcd.so) is missing")
}

func (h Host) named(variable, path string) (string, error) {
	if _, err := os.Stat(path); err != nil {
		return "", h.missing("%s names %s, which is missing", variable, path)
	}
	return filepath.Abs(path)
}

// findLibrary returns the first file that fits a pattern in these folders or the usual ones, or "".
func (h Host) findLibrary(first []string, pattern string) string {
	for _, folder := range slices.Concat(first, []string{"/usr/lib", "/usr/lib64", "/usr/local/lib", "/usr/lib/*", "/lib", "/lib64", "/lib/*"}) {
		if paths, _ := filepath.Glob(h.path(filepath.Join(folder, pattern))); len(paths) > 0 {
			return paths[0]
		}
	}
	return ""
}

const configFolder = "/etc/reader.conf.d"

// entry is a reader in pcscd's configuration.
type entry struct{ file, library, device, channel string }

var setting = regexp.MustCompile(`(?m)^\s*(FRIENDLYNAME|LIBPATH|DEVICENAME|CHANNELID)\s+"?([^"\s]+)`)

// vpcdEntry finds the first reader that has the vpcd driver.
func (h Host) vpcdEntry() (entry, bool) {
	files, _ := os.ReadDir(h.path(configFolder)) // without it there may still be the single file
	names := []string{"/etc/reader.conf"}
	for _, file := range files {
		names = append(names, configFolder+"/"+file.Name())
	}
	for _, name := range names {
		entries := []entry{{file: name}}
		for _, match := range setting.FindAllStringSubmatch(h.read(name), -1) {
			switch last := &entries[len(entries)-1]; match[1] {
			case "FRIENDLYNAME":
				entries = append(entries, entry{file: name})
			case "LIBPATH":
				last.library = match[2]
			case "DEVICENAME":
				last.device = match[2]
			default:
				last.channel = match[2]
			}
		}
		if i := slices.IndexFunc(entries, func(e entry) bool { return strings.Contains(e.library, "vpcd") }); i >= 0 {
			return entries[i], true
		}
	}
	return entry{}, false
}
