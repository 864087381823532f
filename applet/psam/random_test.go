package psam_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
)

// knownCommands is every APDU of the tables and recipes, so that random walks reach deep states.
func knownCommands() (apdus [][]byte) {
	texts := slices.Concat(lab.steps, sm4.steps, mother.steps, guarded.steps)
	for _, c := range allCases() {
		texts = append(texts, c.APDU)
	}
	for _, text := range texts {
		apdus = append(apdus, iso7816.MustHex(text))
	}
	return apdus
}

func mutate(random *rand.Rand, apdu []byte) []byte {
	apdu = bytes.Clone(apdu)
	switch random.IntN(8) {
	case 0, 1:
		apdu[random.IntN(len(apdu))] = byte(random.Uint32())
	case 2:
		apdu[random.IntN(len(apdu))] ^= 1 << random.IntN(8)
	case 3: // well-formed, with more or less data
		if cmd, err := iso7816.ParseCommand(apdu); err == nil {
			cmd.Data = append(cmd.Data, make([]byte, 16)...)[:random.IntN(len(cmd.Data)+17)]
			return cmd.Bytes()
		}
	}
	return apdu
}

func step(t *testing.T, random *rand.Rand, card *cardcheck.Card, known [][]byte) {
	t.Helper()
	if random.IntN(2) == 0 {
		card.Random("01020304")
		card.Send("0084000004")
	}
	// cardcheck fails the test on an internal error, or on a refusal with no reason.
	if _, err := iso7816.Exchange(card, mutate(random, known[random.IntN(len(known))])); err != nil {
		t.Fatal(err)
	}
}

func TestRandomCommands(t *testing.T) {
	known, states := knownCommands(), 0
	starts := []recipe{blank, open, open.then(createDF, keyFile), lab, lab.then(challenge, proveMaster), sm4, mother}
	for seed := range uint64(28) {
		random := rand.New(rand.NewPCG(seed, 0))
		card := starts[seed%uint64(len(starts))].card(t)
		image := card.Image()
		for range 250 {
			if random.IntN(100) == 0 {
				card.Reset()
			}
			step(t, random, card, known)
			if now := card.Image(); !bytes.Equal(now, image) {
				image, states = now, states+1
				reopened, err := applet.Decode(image)
				if err != nil || !bytes.Equal(reopened.Image(), image) {
					t.Fatalf("seed %d: the image does not reopen as it was (%v):\n%s", seed, err, image)
				}
			}
		}
		if _, err := json.Marshal(decode.Object(chip.Inspect(card.Card).Describe(true))); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if err := iso7816.CheckATR(card.ATR()); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
	if states < 300 {
		t.Errorf("the walks met only %d states, so they test little", states)
	}
}

func TestDamagedImages(t *testing.T) {
	image := string(lab.card(t).Image())
	for _, tt := range []struct{ from, to, want string }{
		{`"transport_code": "FFFFFFFFFFFFFFFF"`, `"transport_code": "FF"`, "8 bytes each"},
		{`"left": 5`, `"left": 6`, "limit of 5 tries"},
		{`"directories": [`, `"directories": [null,`, "a directory is missing"},
		{`"id": "3F00"`, `"id": "3F01"`, "not the MF"},
		{`"id": "2F01"`, `"id": "3F00"`, "two directories"},
		{`"F000000001"`, `"F0"`, "5 to 16 bytes"},
		{`"state": "active"`, `"state": "asleep"`, `"asleep"`},
		{`"proprietary": "C0",`, ``, "no type byte"},
		{`"proprietary": "C0"`, `"proprietary": "C1"`, "does not fit its type"},
		{`"capacity": 12`, `"capacity": 20000`, "the card has 16384"},
		{`"capacity": 32`, `"capacity": 0`, "cannot hold 1"},
		{`"keys": [`, `"keys": [null,`, "a key is missing"},
		{`"limit": 3`, `"limit": 16`, "more than 15 tries"},
		{`"pin": "1234"`, `"pin": ""`, "no value"},
		{`"3des:` + masterKey, `"aes:` + masterKey, "its value is for aes"},
		{`"3des:` + workKey, `"3des:` + factor1, "usage 20, whose diversification takes a key of 16"},
		{`"usage": "62",`, `"usage": "62", "global": true,`, "global cannot be true"},
		{`"version": "05"`, `"version": "00"`, "purchase key 00 is there twice"},
	} {
		damaged := strings.Replace(image, tt.from, tt.to, 1)
		if _, err := applet.Decode([]byte(damaged)); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("with %s for %s: got %v, want an error that says %q", tt.to, tt.from, err, tt.want)
		}
	}
}

// An image with any one line taken out, or its digits zeroed, is refused, or gives a card that still answers.
func TestAcceptedImagesNeverPanic(t *testing.T) {
	known, random := knownCommands(), rand.New(rand.NewPCG(1, 0))
	small := open.then(addMaster, addMaint, addPIN, terminalFile, "80D4000017 00 00 62 0F 00 0F 33"+workKey,
		"80E0020007 0018 00 0F0F 0004", "80E0020007 0005 01 0F0F 0202", "80E0020007 0007 03 0F0F 0202", "80E0020007 0001 04 0F0F 0002")
	lines := strings.Split(string(small.card(t).Image()), "\n")
	images, digit := map[string]bool{}, regexp.MustCompile(`[1-9A-F]`)
	for i, line := range lines {
		images[strings.Join(slices.Replace(slices.Clone(lines), i, i+1, digit.ReplaceAllString(line, "0")), "\n")] = true
		images[strings.Join(slices.Delete(slices.Clone(lines), i, i+1), "\n")] = true
	}
	accepted := 0
	for _, image := range slices.Sorted(maps.Keys(images)) {
		opened, err := applet.Decode([]byte(image))
		if err != nil {
			continue
		}
		accepted++
		card := cardcheck.Wrap(t, opened)
		card.Shown("state")
		for range 100 {
			step(t, random, card, known)
		}
	}
	if accepted < 10 {
		t.Errorf("only %d images were accepted, so this tests little", accepted)
	}
}
