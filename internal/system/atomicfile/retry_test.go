package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestOnlyABusyFileIsRetriedAndNotForEver(t *testing.T) {
	errBusy := errors.New("busy")
	for _, tt := range []struct {
		name      string
		failure   error
		failures  int
		want      error
		most      time.Duration
		wantTries int
	}{
		{"free again", errBusy, 3, nil, 7 * time.Millisecond, 4},
		{"held for good", errBusy, 1000, errBusy, patience + 100*time.Millisecond, 27},
		{"another fault", fs.ErrNotExist, 1000, fs.ErrNotExist, 0, 1},
	} {
		tries, waited := 0, time.Duration(0)
		err := whileBusy(func(err error) bool { return errors.Is(err, errBusy) }, func(pause time.Duration) { waited += pause }, func() error {
			if tries++; tries <= tt.failures {
				return tt.failure
			}
			return nil
		})
		if !errors.Is(err, tt.want) || tries != tt.wantTries || waited > tt.most {
			t.Errorf("%s: got %v after %d tries and %v", tt.name, err, tries, waited)
		}
	}
}

// Only Windows refuses the rename while the reader is open.
func TestARenameOutlastsAReader(t *testing.T) {
	path := filepath.Join(t.TempDir(), "image")
	if err := Replace(path, []byte("old")); err != nil {
		t.Fatal(err)
	}
	reader, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = reader.Close() }()
	if err := os.WriteFile(Temporary(path), []byte("new"), 0o600); err != nil {
		t.Fatal(err)
	}
	closeReader := func(time.Duration) { t.Log("the rename was refused"); _ = reader.Close() }
	if err := whileBusy(isBusy, closeReader, func() error { return os.Rename(Temporary(path), path) }); err != nil {
		t.Fatal(err)
	}
}
