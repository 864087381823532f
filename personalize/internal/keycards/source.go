package keycards

import (
	"errors"

	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// OpenSource presents the PIN, as typed, to a working master card, and returns it as a source of keys.
func OpenSource(iso7816.Transmitter, string) (issuing.KeySource, error) {
	return nil, errors.ErrUnsupported
}
