package applet_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/personalize"
)

// The images in testdata/format1 were written by the first release. They must never be changed.
func keptImage(name string) string { return filepath.Join("testdata", "format1", name+".json") }

func TestFormat1ImagesOpenWhole(t *testing.T) {
	for _, name := range append(personalize.Builtins(), "used-transit-sm") {
		kept, err := os.ReadFile(keptImage(name))
		if err != nil {
			t.Fatal(err)
		}
		opened, err := applet.Decode(kept)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if diff := cmp.Diff(tree(t, kept), tree(t, opened.Image())); diff != "" {
			t.Errorf("%s is not written back as it was: %s", name, diff)
		}
	}
}

func tree(t *testing.T, image []byte) (decoded any) {
	t.Helper()
	if err := json.Unmarshal(image, &decoded); err != nil {
		t.Fatal(err)
	}
	return decoded
}

// A seed promises the same card in every release. A corrected profile is the one reason to exempt one here.
func TestSeedOneStillIssuesTheKeptImages(t *testing.T) {
	for _, name := range personalize.Builtins() {
		profile, err := personalize.Load(name)
		if err != nil {
			t.Fatal(err)
		}
		issued, err := profile.Issue(personalize.Options{Seed: new(uint64(1))})
		kept, readErr := applet.Read(keptImage(name))
		if err != nil || readErr != nil {
			t.Fatal(err, readErr)
		}
		if diff := cmp.Diff(string(kept.Image()), string(issued.Image())); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestFormat1ImagesServeEveryScenario(t *testing.T) {
	used := map[string]bool{}
	for _, name := range play.Builtins() {
		scenario, err := play.Load(name)
		if err != nil {
			t.Fatal(err)
		}
		for i, card := range scenario.Cards {
			if len(card.Settings) == 0 {
				scenario.Cards[i].Source, used[card.Source] = keptImage(card.Source), true
			}
		}
		if err := scenario.Run(play.Options{}); err != nil {
			t.Error(err)
		}
	}
	for _, name := range personalize.Builtins() {
		if !used[name] && !strings.HasPrefix(name, "t-union") { // TestScenariosPassOnTUnion uses those
			t.Errorf("no scenario uses the image of %s", name)
		}
	}
}

func TestFormat1ImageKeepsItsHistory(t *testing.T) {
	scenario, err := play.Parse("history.yaml", []byte(`
cards: {card: `+keptImage("used-transit-sm")+`, psam: psam}
steps:
  - check: {balance: 100.00}
  - apdu: 00A4040008A00000063201010500
  - apdu: 805A000602000108
  - {apdu: 00B202C400, expect: 0001 000000 000003E8 02 * 9000}
  - {flow: complete, with: {amount: 4.00}, result: {balance: 106.00}}
`))
	if err == nil {
		err = scenario.Run(play.Options{})
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestFileWithAnotherFilesSFIIsDamage(t *testing.T) {
	kept, err := os.ReadFile(keptImage("blank-transit"))
	if err != nil {
		t.Fatal(err)
	}
	damaged := bytes.Replace(kept, []byte(`"sfi": 22,`), []byte(`"sfi": 0,`), 1)
	if _, err := applet.Decode(damaged); err == nil || !strings.Contains(err.Error(), "file 0016 has the SFI 00") {
		t.Errorf("got %v", err)
	}
}
