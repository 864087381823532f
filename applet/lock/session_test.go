package lock_test

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	vectors "github.com/softcos/softcos/internal/testkit/lockvectors"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

func wantShown(t *testing.T, c *cardcheck.Card, pathsAndValues ...string) {
	t.Helper()
	for i := 0; i < len(pathsAndValues); i += 2 {
		if got, want := c.Shown(pathsAndValues[i]), pathsAndValues[i+1]; got != want {
			t.Errorf("%s is %s, want %s", pathsAndValues[i], got, want)
		}
	}
}

// onDisk moves a card into an image file, and returns a function that closes and opens the file.
func onDisk(t *testing.T, c *cardcheck.Card) (restart func()) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "lock.json")
	if err := c.Save(path, false); err != nil {
		t.Fatal(err)
	}
	restart = func() {
		err := c.Close()
		if err == nil {
			c.Card, err = applet.Open(path)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	restart()
	t.Cleanup(func() { _ = c.Close() })
	return restart
}

func TestFifteenthWrongTryLocksForGood(t *testing.T) {
	for _, key := range []struct{ name, wrong, right string }{{"CCK", wrongCCK, "00820000 10" + cckProof}, {"EAK", wrongEAK, rsa.ExternalDirect}} {
		t.Run(key.name, func(t *testing.T) {
			c := inUse()(t)
			restart := onDisk(t, c)
			useUp(key.wrong, 14)(c)
			challenge(c)
			c.Must(key.right) // which restores all 15
			useUp(key.wrong, 14)(c)
			restart()
			challenge(c)
			c.Expect(key.wrong, "63C0", "now locked for good")
			restart()
			challenge(c)
			c.Expect(key.right, "6983", "locked for good")
			wantShown(t, c, "state", "locked")
		})
	}
}

func TestSecurityLevel(t *testing.T) {
	for name, tt := range map[string]struct {
		between step
		want    string
	}{
		"outlasts a wrong try":      {useUp(wrongEAK, 1), rsa.InternalDirect.Response},
		"outlasts a failed SELECT":  {expect("00A40000023F01", "6A82"), rsa.InternalDirect.Response},
		"outlasts a malformed APDU": {expect("00880001 08 01", "6700"), rsa.InternalDirect.Response},
		"ends with SELECT":          {send(selectAID), "6982"},
		"ends with SELECT MF":       {send("00A40000023F00"), "6982"},
		"ends with a reset":         {func(c *cardcheck.Card) { c.Reset() }, "6982"},
	} {
		t.Run(name, func(t *testing.T) {
			inUse(useUp(wrongEAK, 1), proveEAK, tt.between)(t).Expect(rsa.InternalDirect.Command, tt.want, "")
		})
	}
	lowered := from("lock", rsa.Settings("iak.level=2"), proveCCK, send(rsa.InternalDirect.Command), proveEAK)(t)
	lowered.Expect(rsa.InternalDirect.Command, "6982", "the level is 1")
}

func TestUnsavedChangeGrantsNothing(t *testing.T) {
	closeImage := func(c *cardcheck.Card) {
		onDisk(t, c)
		if err := c.Close(); err != nil {
			t.Fatal(err)
		}
	}
	c := inUse(useUp(wrongEAK, 1), closeImage, challenge)(t)
	c.Expect(rsa.ExternalDirect, "6581", "")
	c.Expect(rsa.InternalDirect.Command, "6982", "the level is 0")

	c = unauthorized(closeImage, writeCTK)(t)
	c.Expect(rsa.StoreLabel.Command, "6581", "")
	c.Expect(rsa.StoreKeys.Command, "6982", "no CTK")

	c = blank(random(vectors.SM.Private), send("8047080000"), closeImage)(t)
	signature := func() string {
		c.Random("C1C2C3C4")
		return c.Must(vectors.SM.Signature.Command).String()
	}
	before := signature()
	c.Expect("8047080000", "6581", "")
	if after := signature(); after != before {
		t.Errorf("the card signs with a key that it did not save: %s, before %s", after, before)
	}
}

func TestErase(t *testing.T) {
	c := from("lock", rsa.Settings("authorized=false", "label=ISSUED"), writeCTK, send(rsa.StoreLabel.Command, rsa.StoreKeys.Command))(t)
	openBuffer(c)
	c.Must(rsa.WriteBuffer.Command)
	useUp(wrongEAK, 15)(c)
	writeCTK(c)
	channel := ctkChannel()
	c.Must(seal(channel, "84E20000", keyGroup("01CF0000")), seal(channel, "84E28001", "92FF00"))
	wantShown(t, c, "life_cycle", "03", "state", "unauthorized", "label", "ISSUED", "buffer", "00", "keys.count", "1", "number", vectors.CID)
	c.Expect(rsa.WriteCTK.Command, "6982", "with the CCK")
	exchange(c, rsa.Certificate)
	challenge(c)
	c.Must("00820000 10" + otherProof)
}

func TestWriteCTKWithACCKRecord(t *testing.T) {
	c := inUse(proveCCK, random(vectors.R))(t)
	c.Expect(withData("80B80280", envelope(t, rsa, "01CF0000"+otherKey)), vectors.R+"9000", "")
	c.Must(seal(lockwire.NewChannel(aes(otherKey), hex(vectors.CID), hex(vectors.R)), "84E28000", ""))
	wantEvents(t, c)
	challenge(c)
	c.Must("00820000 10" + otherProof)
}

func TestEachKeyHasItsOwnCipher(t *testing.T) {
	sm := vectors.SM
	c := unauthorized(writeCTK)(t)
	c.Must(lastBlock("92112E 800014 04C10101" + sm.EAK + "800114 08C10102" + sm.IAK)) // SM4 as 01 and as 02
	challenge(c)
	c.Must(sm.ExternalSession)
	c.Random(vectors.CardRandom)
	exchange(c, sm.InternalSession)
	wantEvents(t, c) // the IAK lacks the attribute
	exchange(c, sm.WriteBuffer.Exchange)
	exchange(c, sm.ReadBuffer.Exchange)
}

func TestNoHCIEventOverContacts(t *testing.T) {
	c := from("lock", rsa.Settings("interface=t1"), proveEAK, send(rsa.InternalDirect.Command))(t)
	wantEvents(t, c)
}

func TestReadBufferToTheEnd(t *testing.T) {
	for apdu, want := range map[string]string{"80B0000000": "0102" + strings.Repeat("00", 190), "80B00001": "02" + strings.Repeat("00", 190), "80B000BF01": "00"} {
		answer := from("lock", rsa.Settings("buffer=0102"), openBuffer)(t).Must(apdu)
		if got, err := bufferChannel().OpenResponse(answer); err != nil || iso7816.Hex(got).String() != want {
			t.Errorf("%s reads %X, %v; want %s", apdu, got, err, want)
		}
	}
}

func TestDiagnosis(t *testing.T) {
	set, err := keys.Set{}.With("eak", hex(vectors.MasterEAK))
	if err != nil {
		t.Fatal(err)
	}
	external := func(key string) string {
		return "00820001 10" + iso7816.Hex(lockwire.Cryptogram(aes(key), hex(vectors.CardRandom))).String()
	}
	for _, tt := range []struct {
		card        maker
		apdu, cause string
	}{
		{inUse(challenge), external(vectors.MasterEAK), "a diversification level is missing"},
		{inUse(challenge), external(rsa.IAK), "made with the iak key, not the eak key"},
		{inUse(challenge, send(getChallenge)), rsa.ExternalSession, "stale challenge"},
		{inUse(challenge), "00820001 10" + iso7816.Hex(aes(rsa.EAK).Encrypt(hex(vectors.CardRandom+"0000000000000000"))).String(), "padding"},
		{inUse(openBuffer), seal(lockwire.NewChannel(aes(rsa.IAK), hex(vectors.TerminalRandom), hex(vectors.CardRandom)), "84D00000", "01"), "made with the iak key"},
	} {
		c := tt.card(t)
		c.Send(tt.apdu)
		mismatch, ok := errors.AsType[*macrecipe.Mismatch](c.Last.Refusal)
		if !ok {
			t.Fatalf("%s: the refusal %v has no evidence", tt.apdu, c.Last.Refusal)
		}
		if cause := trace.Diagnose(mismatch, set); !strings.Contains(cause, tt.cause) {
			t.Errorf("%s: the likely cause is %q, want %q", tt.apdu, cause, tt.cause)
		}
	}
}
