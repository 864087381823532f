package pcscd

import (
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/reader/physical"
)

// featuresOf returns the words in which a pcscd tells how it was built, or none.
func featuresOf(daemon string) []string {
	version, _ := exec.Command(daemon, "--version").Output() // one that cannot run fails later, with the cause
	_, features, _ := strings.Cut(string(version), "Enabled features:")
	features, _, _ = strings.Cut(features, "\n")
	return strings.Fields(features)
}

// usbDriversOf returns the folder from which a pcscd loads the drivers of USB readers, or "".
func usbDriversOf(features []string) string {
	for _, feature := range features {
		if folder, found := strings.CutPrefix(feature, "usbdropdir="); found {
			return folder
		}
	}
	return ""
}

// Greet does what a program does first, and names the cause if pcscd does not serve it.
// From then on tell hears what pcscd has against programs, who only see that there are no readers.
func (d *Daemon) Greet(tell func(error)) error {
	patience, takesSocket := 30*time.Second, len(d.plan.Features) == 0 || slices.Contains(d.plan.Features, "libsystemd")
	if !takesSocket {
		patience = 2 * time.Second
	}
	greeting, err := physical.Greet(d.Socket, patience)
	switch {
	case errors.Is(err, physical.ErrSilent) && !takesSocket:
		return fmt.Errorf("%s is built without libsystemd, so it cannot be given a socket of its own; use --pcsc builtin", d.plan.Daemon)
	case err != nil:
		d.Stop() // so that all that it has said is here
		if rejection := rejectedLine.FindString(d.log.String()); rejection != "" {
			return fmt.Errorf("pcscd complains: %s; it is built with polkit, so use --pcsc builtin", rejection)
		}
		return fmt.Errorf("%w; %w", err, d.Err())
	case len(greeting.Readers) == 0:
		return fmt.Errorf("pcscd lists no reader; %w", d.Err())
	}
	d.log.passOn(tell, greeting.Refusals)
	return nil
}
