package personalize_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/personalize"
)

// FuzzProfile checks that any profile gives an error or a card whose image opens.
func FuzzProfile(f *testing.F) {
	for _, name := range personalize.Builtins() {
		text, _ := personalize.Source(name)
		f.Add(text)
	}
	f.Add([]byte("extends: transit\nbalance: 0.5\nstate: locked\ncard-keys: {purchase: 00112233445566778899AABBCCDDEEFF}\nholder: {name: 张三}\n"))
	path := filepath.Join(f.TempDir(), "p.yaml")
	f.Fuzz(func(t *testing.T, text []byte) {
		if bytes.Contains(text, []byte("extends: /")) { // the fuzzer has no business among this machine's files
			return
		}
		if err := os.WriteFile(path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		profile, err := personalize.Load(path)
		if err != nil {
			return
		}
		issued, err := profile.Issue(personalize.Options{Seed: new(uint64(1))})
		if errors.Is(err, card.ErrInternal) || (err != nil && bytes.Contains([]byte(err.Error()), []byte(card.ErrInternal.Error()))) {
			t.Fatal(err)
		} else if err != nil {
			return
		}
		chip.Inspect(issued).Describe(true)
		if _, err := applet.Decode(issued.Image()); err != nil {
			t.Fatal(err)
		}
	})
}
