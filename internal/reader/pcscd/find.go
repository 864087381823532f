// Package pcscd runs a private PC/SC daemon with the vpcd driver, without root,
// and checks the system's own.
package pcscd

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// MaxCards is pcscd's limit of readers.
const MaxCards = 16

// InstallCommand installs what is needed on Debian and Ubuntu.
const InstallCommand = "sudo apt-get install pcscd vsmartcard-vpcd"

// ErrMissing means that pcscd or the driver is not installed.
var ErrMissing = errors.New("install it with: " + InstallCommand)

// FindDaemon returns the path of pcscd: SOFTCOS_PCSCD, or the one installed.
func FindDaemon() (string, error) {
	if path := os.Getenv("SOFTCOS_PCSCD"); path != "" {
		return named("SOFTCOS_PCSCD", path)
	}
	// An ordinary user's PATH lacks the sbin folders.
	for _, candidate := range []string{"pcscd", "/usr/sbin/pcscd", "/usr/local/sbin/pcscd", "/sbin/pcscd"} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("pcscd is missing; %w", ErrMissing)
}

// FindDriver returns the path of the vpcd driver: SOFTCOS_VPCD_DRIVER, or the one installed.
func FindDriver() (string, error) {
	if path := os.Getenv("SOFTCOS_VPCD_DRIVER"); path != "" {
		return named("SOFTCOS_VPCD_DRIVER", path)
	}
	for _, lib := range []string{"/usr/lib", "/usr/lib64", "/usr/local/lib", "/usr/lib/*"} {
		if paths, _ := filepath.Glob(lib + "/pcsc/drivers/serial/libifdvpcd.so*"); len(paths) > 0 {
			return paths[0], nil
		}
	}
	return "", fmt.Errorf("the vpcd driver (libifdvpcd.so) is missing; %w", ErrMissing)
}

func named(variable, path string) (string, error) {
	if _, err := os.Stat(path); err != nil {
		return "", fmt.Errorf("%s names %s, which is missing; %w", variable, path, ErrMissing)
	}
	return filepath.Abs(path)
}
