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

// Undone returns the image as a fault in the next command would leave it.
func (c *Card) Undone() []byte { return encodeImage(c.settings, c.journal.catchUp(c)) }
