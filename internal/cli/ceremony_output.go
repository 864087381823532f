package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/system/atomicfile"
	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/keys"
)

// targets lists the files that the ceremony writes: the cards, then the key set.
func (o *ceremonyOptions) targets() []string {
	var paths []string
	for _, kind := range ceremonyCards {
		if o.output != "" {
			paths = append(paths, filepath.Join(o.output, kind.file))
		}
	}
	if o.hostKeys != "" {
		paths = append(paths, filepath.Clean(o.hostKeys))
	}
	return paths
}

func (o *ceremonyOptions) checkTargets() error {
	paths := o.targets()
	for i, path := range paths {
		if slices.Index(paths, path) < i || path == filepath.Clean(o.output) {
			return usageErrorf("--host-keys needs a name that -o and the cards do not have")
		}
		if err := refuseExisting(path); err != nil {
			return err
		}
	}
	return nil
}

func refuseExisting(path string) error {
	switch _, err := os.Lstat(path); {
	case err == nil:
		return fmt.Errorf("%s: %w; a ceremony never overwrites, so move it away or choose another name", path, fs.ErrExist)
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	return nil
}

// save writes all of the ceremony's files, or takes back what it has made.
func (o *ceremonyOptions) save(cards []*card.Card, hostKeys keys.Set) (err error) {
	held := make(chan os.Signal, 1) // a Ctrl-C comes too late now, and must not leave half of the files
	signal.Notify(held, subprocess.Signals...)
	defer signal.Stop(held)
	var made []string
	defer func() {
		for _, path := range slices.Backward(made) {
			if err != nil {
				_ = os.Remove(path)
			}
		}
	}()
	for i, path := range o.targets() {
		folders, err := makeFolders(filepath.Dir(path))
		if made = append(made, folders...); err != nil {
			return err
		}
		if i < len(cards) {
			err = cards[i].Save(path, false)
		} else if err = refuseExisting(path); err == nil {
			err = atomicfile.Replace(path, keySetFile(hostKeys))
		}
		if err == nil || errors.Is(err, atomicfile.ErrNotDurable) {
			made = append(made, path)
		}
		if err != nil {
			return fmt.Errorf("%w; nothing was kept", err)
		}
	}
	return nil
}

// makeFolders is os.MkdirAll that returns the folders it made, outermost first.
func makeFolders(path string) ([]string, error) {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || filepath.Dir(path) == path {
		return nil, err
	}
	made, err := makeFolders(filepath.Dir(path))
	if err == nil {
		err = os.Mkdir(path, 0o700)
	}
	if err != nil {
		return made, err
	}
	return append(made, path), nil
}

func keySetFile(set keys.Set) []byte {
	text := []byte("# The keys of a softcos ceremony, in clear, for --keys. Test keys only.\n")
	for _, name := range set.Given() {
		base, suite := name, keys.TripleDES
		if cut, isSM := strings.CutSuffix(name, "-sm"); isSM {
			base, suite = cut, keys.SM4
		}
		key := set.Key(base, suite)
		text = fmt.Appendf(text, "%s: \"%X\"   # check value %X\n", name, key.Value, key.CheckValue())
	}
	return text
}
