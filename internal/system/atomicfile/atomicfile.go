// Package atomicfile replaces a file wholly or not at all, and durably.
// Libraries give the temporary file a random name, so that each kill leaves one
// more behind; a caller that holds the file's lock can reuse a fixed name.
package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"
)

// ErrNotDurable means that the file was replaced, but a power cut might undo that.
var ErrNotDurable = errors.New("the folder could not be synced")

// Temporary returns the name under which Replace prepares path.
func Temporary(path string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".tmp")
}

// Replace makes path a file of mode 0600 that holds data. Only one caller at a time may write path.
func Replace(path string, data []byte) error {
	temporary := Temporary(path)
	err := writeSynced(temporary, data)
	if errors.Is(err, fs.ErrExist) && os.Remove(temporary) == nil {
		err = writeSynced(temporary, data)
	}
	if err == nil {
		err = whileBusy(isBusy, time.Sleep, func() error { return os.Rename(temporary, path) })
	}
	if err != nil {
		_ = os.Remove(temporary)
		return err
	}
	if err := syncFolder(filepath.Dir(path)); err != nil {
		return fmt.Errorf("%w: %w", ErrNotDurable, err)
	}
	return nil
}

func writeSynced(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

func syncFolder(path string) error {
	if runtime.GOOS == "windows" { // it cannot open a folder for syncing
		return nil
	}
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	if err = folder.Sync(); errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil // as on some network file systems
	}
	return errors.Join(err, folder.Close())
}
