//go:build !windows && !darwin

package physical

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"github.com/softcos/softcos/internal/reader/pcsclite"
)

func establish() (service, error) {
	const patience = 15 * time.Second // for a pcscd that starts on demand
	socket := cmp.Or(os.Getenv(pcsclite.Variable), pcsclite.SystemSocket)
	d, err := dial(socket, patience)
	switch {
	case err == nil:
		return d, nil
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf(`no pcscd listens at %s; a physical reader needs it, and "softcos doctor" says how to get it`, socket)
	case errors.Is(err, ErrHungUp):
		return nil, fmt.Errorf("%s: %w; one that is built with polkit does so to a user who is not at the local console", socket, err)
	default:
		return nil, fmt.Errorf("%s: %w", socket, err)
	}
}
