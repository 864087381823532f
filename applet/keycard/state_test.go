package keycard_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
)

func TestUsesCountDown(t *testing.T) {
	c := holding("key-master", "020101000012AA80000003"+someValue, "030101000025AA80000001"+someValue).then(unlock)(t)
	left := func(want string) {
		t.Helper()
		if got := c.Shown("keys.4.uses_left") + " " + c.Shown("keys.5.uses_left"); got != want {
			t.Fatalf("uses left: %s, want %s", got, want)
		}
	}
	c.Must("80C400000E 80D80002 0100F3 010102 A1A2A3A4")
	left("3 1")
	// Key 02 protects and is exported, and key 03 is exported twice: one use each.
	c.Must(apdu("80C24000", "84D40000 A1A2A3A4 00010102 03 0001010200 0001010300 0001010300 00"))
	left("2 0")
	c.Expect(exportTwo, "6484", "no uses left")
	left("2 0")
	c.Must(mac919)
	c.Restart()
	c.Expect("00B404000B", "020101000012AA80000001 9000", "")
}

func TestGeneratingAgainOverwritesInPlace(t *testing.T) {
	c := holding("key-master", "D00101000000AA00000000"+someValue, record02).then(unlock, must(initOne, generateD0))(t)
	expectStored(t, c, 4, recordD0)
	c.Expect("00B406000B", "6B00", "")
}

func TestWrongMACNamesTheKeys(t *testing.T) {
	c := master.then(unlock, challenge)(t)
	c.Expect(importing("km-work", "02", "E00101000000AA00000000"), "6988", "")
	mismatch, ok := errors.AsType[*macrecipe.Mismatch](c.Last.Refusal)
	if !ok || len(mismatch.Recipes) != 2 {
		t.Fatalf("the evidence is %v, want both modes", c.Last.Refusal.Err)
	}
	static := mismatch.Recipes[1]
	if static.Secret.Name != "km-master" || static.Others[1].Name != "km-work" {
		t.Fatalf("the keys are %v and %v", static.Secret, static.Others)
	}
	if static.Secret = static.Others[1]; !static.Matches(mismatch.Got) {
		t.Error("the recipe under the key that was used does not give the MAC that was sent")
	}
}

func TestUnsavedTriesGrantNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "card.json")
	if err := working.then(try(wrongPIN))(t).Save(path, false); err != nil {
		t.Fatal(err)
	}
	opened, err := applet.Open(path)
	if err != nil || opened.Close() != nil {
		t.Fatal(err)
	}
	c := cardcheck.Wrap(t, opened)
	c.Expect(rightPIN, "6581", "")
	c.Expect(mac919, "6982", "PIN")
}

func TestDamagedImages(t *testing.T) {
	for _, tt := range []struct{ old, damaged, want string }{
		{`"role": "master",`, ``, "role"},
		{`"role": "master"`, `"role": "auth"`, "lacks its key of type F0"},
		{`"F0534F4654434F534B4D"`, `"F0"`, "AID is 1 bytes"},
		{`"000000000001"`, `"01"`, "enterprise ID is 1 bytes"},
		{`"3132333435363738"`, `"31"`, "main PIN has 1 bytes"},
		{`"tries_left": 3`, `"tries_left": -1`, "-1 tries"},
		{`"202122232425262728292A2B2C2D2E2F"`, `"2021"`, "key 2: its value is 2 bytes"},
		{`"F20100000000AA00000000"`, `"F201"`, "11 bytes, not 2"},
		{`"F20100000000AA00000000"`, `"F10200000000AA00000000"`, "key 2: an earlier key"},
		{`"F20100000000AA00000000"`, `"F20100000009AA00000000"`, "usage is 9"},
		{`"F20100000000AA00000000"`, `"E20100000000AA00000000"`, "holds no key of type E2"},
	} {
		if _, err := edited(t, master(t), tt.old, tt.damaged); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: got %v, want an error that says %q", tt.damaged, err, tt.want)
		}
	}
}

func TestDescribeKeepsSecrets(t *testing.T) {
	c := master(t)
	// The check value of 202122..2F is from OpenSSL.
	for path, want := range map[string]string{"role": "master", "number": "000000000001", "state": "active", "keys.2.name": "km-master", "keys.2.check_value": "DF928E"} {
		if got := c.Shown(path); got != want {
			t.Errorf("%s is %s, want %s", path, got, want)
		}
	}
	if shown := decode.Outline(chip.Inspect(c.Card).Describe(false), ""); strings.Contains(shown, "20212223") || strings.Contains(shown, "31323334") {
		t.Errorf("a key or PIN is shown:\n%s", shown)
	}
}

func TestDecoder(t *testing.T) {
	decoder := chip.Inspect(master(t).Card).NewDecoder()
	for _, tt := range []struct{ apdu, name, path, want string }{
		{exportTwo, "EXPORT KEYS&DATA", "keys.1.factor_1", "1112131415161718"},
		{mac919, "INST_MAC GENERATE", "protecting_key", "010102"},
		{"803200002AA1A2A3A425" + importSession[:74], "MAC GENERATE", "length", "37"},
		{exportKey, "EXPORT KEY", "header", "010300"},
		{exportData, "EXPORT DATA", "mac3", "AB194C04"},
		{updateInfo, "UPDATE INFO", "mac", "AA15AF83"},
		{importSession, "IMPORT KEY", "mac", "667A50FB"},
		{generateD0, "GENERATE KEY", "key.levels", "1"},
	} {
		cmd, _ := iso7816.ParseCommand(iso7816.MustHex(tt.apdu))
		decoded := decoder.Decode(cmd, iso7816.Response{})
		if node, _ := decode.Find(decoded.Command, tt.path); decoded.Name != tt.name || node.Value != tt.want {
			t.Errorf("%s: got %s with %s %q, want %s with %q", tt.apdu, decoded.Name, tt.path, node.Value, tt.name, tt.want)
		}
	}
}

// Damaged commands to open cards must each get a reasoned status word, and no answer may hold a stored key.
func TestDamagedCommands(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	samples := []string{initOne, generateD0, importSession, updateInfo, copyD0, platformD0, exportTwo, mac919, exportKey, exportData,
		"8030000020A1A2A3A41B" + recordE0, "00B404000B", "F084000004", selectApp}
	for _, open := range []maker{holding("key-master", assorted...).then(unlock, prove(proveF1), must(exportPIN)), holding("key-work", assorted...).then(pin, selected), auth.then(pin)} {
		c := open(t)
		for range 3000 {
			cmd, _ := iso7816.ParseCommand(iso7816.MustHex(samples[random.IntN(len(samples))]))
			switch n := len(cmd.Data); {
			case n == 0, random.IntN(5) == 0:
				cmd.P1, cmd.P2 = byte(random.IntN(4)<<6|random.IntN(4)), byte(random.IntN(2))
			case random.IntN(4) == 0:
				cmd.Data = cmd.Data[:random.IntN(n)]
			default:
				cmd.Data[random.IntN(n)] = byte(random.IntN(1 << (1 + random.IntN(8))))
			}
			answer := c.Send(iso7816.Hex(cmd.Bytes()).String()).Data
			for _, record := range assorted {
				if bytes.Contains(answer, iso7816.MustHex(record)[11:19]) {
					t.Fatalf("%X answers %X, which holds a key", cmd.Bytes(), answer)
				}
			}
		}
		c.Restart()
	}
}
