package keycard_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/personalize/internal/issuing"
	"github.com/softcos/softcos/personalize/internal/keycard"
)

// OpenSSL gives this key the check value FB0975.
const someKey = "00112233445566778899AABBCCDDEEFF"

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error that says %q", err, text)
	}
}

func profileFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "card.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSettings(t *testing.T) {
	for _, tt := range []struct{ profile, settings, path, want string }{
		{"key-master", "", "keys.count", "3"},
		{"key-master", "number=123456789012", "number", "123456789012"},
		{"key-master", "keys.km-operator=" + someKey, "keys.1.check_value", "FB0975"},
		{"key-master", "keys.tac=" + someKey, "keys.4.type", "05"},
		{"key-master", "keys.km-master=" + someKey + " card-keys.terminal-initial=" + someKey, "keys.4.type", "E0"},
		{"key-master", "all-keys=true", "keys.count", "18"},
		{"key-master", "state=blocked pin=00000000", "state", "blocked"},
		{"key-work", "state=locked keys.km-work-operator=" + someKey, "state", "locked"},
		{"key-work", "card-keys.km-work=" + someKey + " card-keys.purchase=" + someKey, "keys.3.check_value", "FB0975"},
		{"key-work", "keys.psam-master=" + someKey, "keys.count", "3"},
		{"key-work", "transport-code=0102030405060708", "keys.3.name", "psam-transport"},
		{"key-work", "all-keys=true uses.purchase=7", "keys.3.uses_left", "7"},
		{"key-auth", "keys.purchase=" + someKey, "keys.count", "2"},
	} {
		if got := cardcheck.Issue(t, tt.profile, strings.Fields(tt.settings)...).Shown(tt.path); got != tt.want {
			t.Errorf("%s %s: %s is %s, want %s", tt.profile, tt.settings, tt.path, got, tt.want)
		}
	}
	cardcheck.Issue(t, "key-auth", "pin=abcdefgh", "pins.export=0102030405060708").Must(
		"F0200001 08 6162636465666768", "F0200002 08 6162636465666768", "F0200003 08 0102030405060708")
}

func TestCommentedExamplesWork(t *testing.T) {
	text, err := personalize.Source("key-work")
	if err != nil {
		t.Fatal(err)
	}
	head, examples, _ := strings.Cut(string(text), "all-keys: false")
	c := cardcheck.Issue(t, profileFile(t, head+"all-keys: true"+strings.ReplaceAll(examples, "\n# ", "\n")))
	c.Expect("00B414000B", "20 01 01 00 00 22 AA 8000000A 9000", "")
}

func TestBadProfiles(t *testing.T) {
	record := "records: [{value: " + someKey + ", "
	for _, tt := range []struct{ line, want string }{
		{"number: 01", ":2:9: number: 2 hex digits, want 12"},
		{"aid: F0", "aid: 1 bytes"},
		{"pin: 1234", "8 ASCII characters"},
		{"role: spare", "master, auth, working"},
		{"transport-code: FF", "want 16"},
		{"card-keys: {km-master: " + someKey + "}", "holds no such key"},
		{"card-keys: {tac: 00}", "want 32"},
		{"uses: {km-work: 1}", "no such key"},
		{"uses: {tac: 1}", "is given no such key"},
		{"uses: {tac: 4294967295}", "at most 2147483647"},
		{"role: auth\nall-keys: true", "only its two master keys"},
		{record + "levels: 1}]", "type: missing"},
		{record + "type: F3}]", "master keys are set under keys"},
		{record + "type: 01, levels: 16}]", "0 to 15"},
		{record + "type: 01, usage: 6}]", "0 to 5"},
		{record + "type: 01}, {type: 01}]", "an earlier record"},
		{"records: [{type: 01}]", "value: 0 hex digits"},
	} {
		profile, err := personalize.Load(profileFile(t, "extends: key-work\n"+tt.line))
		if err == nil {
			_, err = profile.Issue(personalize.Options{})
		}
		wantError(t, err, tt.want)
	}
}

func TestOpenSourceRefusals(t *testing.T) {
	for _, tt := range []struct{ profile, pin, want string }{
		{"key-master", "00000000", "is a key master card"},
		{"key-auth", "00000000", "is an authentication card"},
		{"psam", "00000000", "not a working master card"},
		{"key-work", "1234", "8 ASCII characters"},
	} {
		c := cardcheck.Issue(t, tt.profile)
		_, err := keycard.OpenSource(c, tt.pin)
		wantError(t, err, tt.want)
		c.ExpectImageUnchanged()
	}
	c := cardcheck.Issue(t, "key-work")
	for _, want := range []string{"tries left: 2", "tries left: 1", "tries left: 0", "the PIN is blocked"} {
		_, err := keycard.OpenSource(c, "00000000")
		wantError(t, err, want)
	}
}

// The request is the WRITE KEY example that SmartCOS-PSAM 1.3, 7.2 publishes.
func TestSourceFromManyGoroutines(t *testing.T) {
	const goroutines, each = 8, 50
	c := cardcheck.Issue(t, "key-work", "card-keys.psam-transport=11223344556677889900112233445566",
		"card-keys.purchase=11223344556677881122334455667788", fmt.Sprint("uses.purchase=", goroutines*each))
	source, err := keycard.OpenSource(c.Card, "１２３４５６７８")
	if err != nil || !source.Has("purchase") || source.Has("tac") {
		t.Fatalf("the source does not hold just what the card does: %v", err)
	}
	request := issuing.KeyExport{
		Command: [4]byte{0x84, 0xD4}, Challenge: iso7816.MustHex("8652E0A3"), Header: iso7816.MustHex("0100000F013F55"),
		Under: issuing.KeyRef{Name: issuing.PSAMTransport}, Key: issuing.KeyRef{Name: "purchase"},
	}
	var group sync.WaitGroup
	for range goroutines {
		group.Go(func() {
			for range each {
				cmd, err := source.Export(request)
				if got := iso7816.Hex(cmd.Bytes()).String(); got != "84D400001CC00A8CD41C5DEFF276FDA7B5E33D473976FDA7B5E33D4739AD210675" {
					t.Errorf("got %s, %v", got, err)
				}
			}
		})
	}
	group.Wait()
	for want, key := range map[string]issuing.KeyRef{
		"no uses left":    {Name: "purchase"},
		"keys.tac=HEX":    {Name: "tac"},
		"0 to 2 factors":  {Name: "purchase", Factors: make([][]byte, 3)},
		"a transport key": {Name: issuing.PSAMTransport},
	} {
		request.Key = key
		_, err := source.Export(request)
		wantError(t, err, want)
	}
}
