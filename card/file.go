package card

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/softcos/softcos/internal/system/atomicfile"
	"github.com/softcos/softcos/internal/text/textfile"
)

// ErrLocked means that another card, in this process or another, has the image open.
var ErrLocked = errors.New("the image is locked: another softcos has it open for writing")

// file is an image that this process alone may write. The lock is on a sibling,
// because replacing the image would leave a lock on it behind.
type file struct {
	path string
	lock *flock.Flock // nil once closed, and while opened is not
	// opened is the image as it was read, while its folder has no room or no right for a lock file.
	opened  []byte
	replace func(path string, image []byte) error
}

var errNoLockFile = errors.New("cannot make its lock file, so it cannot be written")

func lockImage(path string) (*file, error) {
	target, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if resolved, err := filepath.EvalSymlinks(target); err == nil {
		target = resolved
	}
	for {
		lock := flock.New(target + ".lock")
		locked, err := lock.TryLock()
		if err != nil {
			return nil, fmt.Errorf("%s: %w: %w", path, errNoLockFile, err)
		}
		if !locked {
			return nil, fmt.Errorf("%s: %w", path, ErrLocked)
		}
		// The holder before may have removed the lock file between our opening and locking it.
		held, err := lock.Stat()
		if err != nil {
			return nil, errors.Join(err, lock.Close())
		}
		if named, err := os.Stat(lock.Path()); err == nil && os.SameFile(held, named) {
			return &file{path: target, lock: lock, replace: atomicfile.Replace}, nil
		}
		_ = lock.Close()
	}
}

// lockLate locks an image that could not be locked when it was opened, unless another has written it since.
func (f *file) lockLate() error {
	locked, err := lockImage(f.path)
	if err != nil {
		return err
	}
	now, err := textfile.Read(f.path, maxImageSize)
	if err == nil && !bytes.Equal(now, f.opened) {
		err = fmt.Errorf("%s has changed since it was opened", f.path)
	}
	if err != nil {
		return errors.Join(err, locked.close())
	}
	*f = *locked
	return nil
}

func (f *file) write(image []byte) error {
	if f.opened != nil {
		if err := f.lockLate(); err != nil {
			return err
		}
	}
	if f.lock == nil {
		return fmt.Errorf("%s: %w", f.path, fs.ErrClosed)
	}
	return f.replace(f.path, image)
}

func (f *file) close() error {
	lock := f.lock
	if f.lock, f.opened = nil, nil; lock == nil {
		return nil
	}
	_ = os.Remove(atomicfile.Temporary(f.path)) // left by a writer that was killed
	removed := os.Remove(lock.Path()) == nil
	err := lock.Close()
	if !removed { // Windows removes only a closed file. One that stays does no harm.
		_ = os.Remove(lock.Path())
	}
	return err
}

// Read starts a card in memory from an image file, which may be locked. It is for package applet.
func Read(path string, types Types) (*Card, error) {
	card, _, err := read(path, types)
	return card, err
}

func read(path string, types Types) (*Card, []byte, error) {
	image, err := textfile.Read(path, maxImageSize)
	if err != nil {
		return nil, nil, err
	}
	card, err := Decode(image, types)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return card, image, nil
}

// Open locks an image file and starts a card that saves every change to it. In
// a folder that cannot be written, only a change fails. It is for package applet.
func Open(path string, types Types) (*Card, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	held, err := lockImage(path)
	if errors.Is(err, errNoLockFile) {
		held = new(file)
		held.path, err = filepath.Abs(path)
	}
	if err != nil {
		return nil, err
	}
	card, image, err := read(path, types)
	if err != nil {
		return nil, errors.Join(err, held.close())
	}
	if held.lock == nil {
		held.opened = image
	}
	card.file, card.saved = held, card.memory.Clone()
	return card, nil
}

// Save writes the card's image to a file of mode 0600. Unless overwrite is set,
// a file that exists gives fs.ErrExist. One that is open gives ErrLocked.
func (c *Card) Save(path string, overwrite bool) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() { // the rename would replace a device or pipe
		return fmt.Errorf("%s is not an ordinary file", path)
	}
	file, err := lockImage(path)
	if err != nil {
		return err
	}
	if _, err := os.Lstat(path); err == nil && !overwrite {
		return errors.Join(fmt.Errorf("%s: %w", path, fs.ErrExist), file.close())
	}
	return errors.Join(file.write(c.Image()), file.close())
}

// Close unlocks the card's image file, if it has one. A later command that
// would change the card gets 6581.
func (c *Card) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.file == nil {
		return nil
	}
	return c.file.close()
}

// commit puts what a command changed on disk.
func (c *Card) commit() error {
	if c.file == nil || c.memory.Equal(c.saved) {
		return nil
	}
	return c.write(c.settings)
}

// write puts the state on disk with these settings, or leaves the image as it was.
func (c *Card) write(settings Settings) error {
	err := c.file.write(encodeImage(settings, c.memory))
	if errors.Is(err, atomicfile.ErrNotDurable) { // the file has changed, and the answer will say that it has not
		_ = c.file.write(encodeImage(c.settings, c.saved))
	}
	if err == nil {
		c.saved.Assign(c.memory)
	}
	return err
}

func (c *Card) undo() {
	if c.saved != nil {
		c.memory.Assign(c.saved)
	} else {
		c.memory.Assign(c.journal.catchUp(c))
	}
}
