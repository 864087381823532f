package batch

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"

	"github.com/softcos/softcos/iso7816"
)

// journalName is a hidden file with a line "NUMBER DIGEST" for each card issued into a folder.
const journalName = ".softcos-batch"

// digest stands for a row together with its job's recipe.
type digest [8]byte

type journal struct {
	issued map[digest]struct{} // by earlier runs
	file   *os.File
	lock   *flock.Flock
}

func readJournal(folder string) (journal, error) {
	file, err := os.Open(filepath.Join(folder, journalName))
	if errors.Is(err, fs.ErrNotExist) {
		return journal{}, nil
	} else if err != nil {
		return journal{}, fmt.Errorf("-o needs a folder: %w", err)
	}
	defer func() { _ = file.Close() }()
	latest := map[string]digest{}
	lines := bufio.NewScanner(file)
	for lines.Scan() {
		identity, text, _ := strings.Cut(lines.Text(), " ")
		if sum, err := iso7816.ParseHex(text); err == nil && len(sum) == len(digest{}) { // a kill may cut a line short
			latest[identity] = digest(sum)
		}
	}
	read := journal{issued: make(map[digest]struct{}, len(latest))}
	for _, sum := range latest {
		read.issued[sum] = struct{}{}
	}
	return read, lines.Err()
}

func (j *journal) has(sum digest) bool {
	_, ok := j.issued[sum]
	return ok
}

// open takes the folder for this batch alone.
func (j *journal) open(folder string, force bool) (err error) {
	if _, err := os.Lstat(filepath.Join(folder, ManifestName)); err == nil && j.issued == nil && !force {
		return fmt.Errorf("%s exists, and no batch wrote it; --force overwrites it", filepath.Join(folder, ManifestName))
	}
	j.lock = flock.New(filepath.Join(folder, journalName+".lock"))
	if locked, err := j.lock.TryLock(); err != nil {
		return err
	} else if !locked {
		return fmt.Errorf("another batch is writing to %s", folder)
	}
	if j.file, err = os.OpenFile(filepath.Join(folder, journalName), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err != nil {
		return errors.Join(err, j.lock.Close())
	}
	return nil
}

// add starts with its line break, so that it survives a line cut short before it.
func (j *journal) add(identity string, sum digest) error {
	_, err := fmt.Fprintf(j.file, "\n%s %X", identity, sum)
	return err
}

func (j *journal) close() error {
	err := errors.Join(j.file.Sync(), j.file.Close())
	removed := os.Remove(j.lock.Path()) == nil
	if err = errors.Join(err, j.lock.Close()); !removed { // Windows removes only a closed file. One that stays does no harm.
		_ = os.Remove(j.lock.Path())
	}
	return err
}
