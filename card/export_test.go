package card

import (
	"errors"

	"github.com/softcos/softcos/internal/system/atomicfile"
)

// FailFolderSync makes each write replace the image, and then fail.
func (c *Card) FailFolderSync() {
	c.file.replace = func(path string, image []byte) error {
		return errors.Join(atomicfile.Replace(path, image), atomicfile.ErrNotDurable)
	}
}
