package lock_test

import (
	"bytes"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	vectors "github.com/softcos/softcos/internal/testkit/lockvectors"
	"github.com/softcos/softcos/iso7816"
)

func TestDamagedImageIsRefused(t *testing.T) {
	image := inUse(useUp(wrongEAK, 1))(t).Image()
	for _, tt := range []struct{ pattern, with, want string }{
		{`"life_cycle": "07"`, `"life_cycle": "05"`, "life cycle is 05"},
		{`"life_cycle": "07"`, `"life_cycle": "01"`, "cannot hold 3 keys"},
		{`"aid": "A0`, `"aid": "`, "the AID is"},
		{`"certificate_tag": "82"`, `"certificate_tag": "83"`, "tag is 83"},
		{`"cid": "99`, `"cid": "98`, "Luhn"},
		{`"label": "\w+"`, `"label": ""`, "label is 0 bytes"},
		{`"cipher": "aes"`, `"cipher": "3des"`, "want aes or sm4"},
		{`"buffer": "00`, `"buffer": "`, "191 bytes"},
		{`"algorithm": "rsa-1152",`, ``, "no algorithm"},
		{`"rsa-1152"`, `"rsa-2048"`, "want 256"},
		{`"private_key": "..`, `"private_key": "00`, "less than 1152 bits"},
		{`"private_key": "..`, `"private_key": "`, "143 bytes"},
		{`"private_key": "..`, `"private_key": "FF`, "not a prime"},
		{`"exponent": "010001"`, `"exponent": "05"`, "want 03 or 010001"},
		{`(?s),\s*"certificate": \{.*?\}`, ``, "must have a certificate"},
		{`(?s)"key_pairs": \[.*?\],`, ``, "no key pair"},
		{`"record": "01CF00`, `"record": "08CF00`, "not the CCK"},
		{`"record": "08E101`, `"record": "04E101`, "EAK 01 is there twice"},
		{`"record": "08\w+"`, ``, "has no record"},
		{`"record": "08E101`, `"record": "08`, "18 bytes"},
		{`"failures": 1`, `"failures": 16`, "16 failures"},
	} {
		damaged := regexp.MustCompile(tt.pattern).ReplaceAll(image, []byte(tt.with))
		if _, err := applet.Decode(damaged); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s changed to %s: got %v, want an error that says %q", tt.pattern, tt.with, err, tt.want)
		}
	}
}

func TestShowHidesKeys(t *testing.T) {
	c := inUse()(t)
	for _, showKeys := range []bool{false, true} {
		text := decode.Outline(chip.Inspect(c.Card).Describe(showKeys), "")
		for _, secret := range []string{rsa.CCK, rsa.EAK, rsa.IAK, rsa.Private} {
			if strings.Contains(text, secret) != showKeys {
				t.Errorf("with showKeys %v, show gives:\n%s", showKeys, text)
			}
		}
	}
	wantShown(t, c, "key_pairs.1.public_key.modulus", vectors.RSAModulus, "key_pairs.1.certificate.signed_by_test_ca", "false")
}

func TestDecoder(t *testing.T) {
	decoder := chip.Inspect(blank()(t).Card).NewDecoder()
	for _, tt := range []struct {
		vectors.Exchange
		name, path, want string
	}{
		{vectors.SM.Certificate, "GET ICC CERTIFICATE", "certificate.expires", "1249"},
		{rsa.KeyData, "GET ICC CERTIFICATE", "exponent", "010001"},
		{vectors.SM.Signature, "INTERNAL SIGNATURE", "signed_data.card_random", "C1C2C3C4"},
		{rsa.InternalSession, "INTERNAL AUTHENTICATE", "card_random", vectors.CardRandom},
		{rsa.StoreKeys.Exchange, "STORE DATA", "block_number", "1"},
		{rsa.ReadBuffer.Exchange, "READ BUFFER", "mac", rsa.ReadBuffer.Chain[:16]},
		{rsa.WriteBuffer.Exchange, "WRITE BUFFER", "offset", "16"},
	} {
		cmd, _ := iso7816.ParseCommand(hex(tt.Command))
		resp, _ := iso7816.ParseResponse(hex(tt.Response))
		decoded := decoder.Decode(cmd, resp)
		if node, _ := decode.Find(slices.Concat(decoded.Command, decoded.Response), tt.path); decoded.Name != tt.name || node.Value != tt.want {
			t.Errorf("%s decodes as %s with %s %q, want %s with %q", tt.Command, decoded.Name, tt.path, node.Value, tt.name, tt.want)
		}
	}
}

// mutate damages a few bytes of a command, or its length.
func mutate(rng *rand.Rand, b []byte) []byte {
	switch b = bytes.Clone(b); {
	case len(b) == 0:
	case rng.IntN(5) == 0:
		b = b[:rng.IntN(len(b))]
	default:
		for range 1 + rng.IntN(2) {
			b[rng.IntN(min(len(b), 4<<rng.IntN(7)))] = []byte{0x00, 0x01, 0x80, 0xFF, byte(rng.Uint32())}[rng.IntN(5)]
		}
	}
	return b
}

// randomCommands returns commands that work together if the card draws the
// vectors' randoms, with their protected content sometimes damaged.
func randomCommands(rng *rand.Rand, proveCCK string) []string {
	sm := vectors.SM
	vary := func(plain string) string {
		if rng.IntN(2) == 0 {
			return plain
		}
		return iso7816.Hex(mutate(rng, hex(plain))).String()
	}
	ctk, buffer := ctkChannel(), bufferChannel()
	ctk.Key.Suite, buffer.Key.Suite, buffer.Key.Value = sm.Suite, sm.Suite, hex(sm.InternalSessionKey)
	groups := []string{vectors.LabelGroup, sm.KeyGroup, sm.KeyGroup, "92FF00", keyGroup("04C10202", "08200002")}
	return [][]string{
		{selectAID, sm.Certificate.Command, sm.Signature.Command, "00C0000010"},
		{"8047080000", prePersonalize(vary(cidObject + flagsObject + cckObject + smPair))},
		{getChallenge, proveCCK, sm.WriteCTK.Command, seal(ctk, "84E20000", vary("")), seal(ctk, "84E28001", vary(groups[rng.IntN(len(groups))]))},
		{getChallenge, sm.ExternalSession, sm.InternalSession.Command, seal(buffer, "84D000B0", vary(otherKey)), "80B0001000"},
		{getChallenge, wrongEAK},
	}[rng.IntN(5)]
}

func TestRandomCommands(t *testing.T) {
	// `openssl enc -sm4-ecb -nopad` of the padded card random under the SM4 card's CCK.
	const proveCCK = "00820000 10 12D9DD0C84E5E5451F766CBCB428E50E"
	draws := map[byte]string{0x84: vectors.CardRandom, 0x88: vectors.CardRandom, 0xB8: vectors.R}
	reached := map[string]bool{}
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 0))
		c := cardcheck.Issue(t, "blank-lock", "interface="+[]string{"contactless", "t0", "t1"}[seed%3])
		for range 60 {
			for _, command := range randomCommands(rng, proveCCK) {
				apdu := hex(command)
				if rng.IntN(8) == 0 {
					apdu = mutate(rng, apdu)
				}
				if len(apdu) > 2 && apdu[1] == 0x47 {
					apdu[2] |= 0x08 // no RSA prime search
				}
				if len(apdu) > 1 {
					c.Random(draws[apdu[1]])
				}
				if resp := c.Send(apdu.String()); resp.Status == iso7816.OK {
					reached[apdu[:2].String()] = true
				}
			}
			image := c.Image()
			reached[c.Shown("state")] = true
			if c.Restart(); !bytes.Equal(c.Image(), image) {
				t.Fatalf("seed %d: the image changes when it is opened:\n%s", seed, image)
			}
		}
	}
	for _, want := range []string{"blank", "unauthorized", "active", "locked", "84E2", "84D0", "80B0"} {
		if !reached[want] {
			t.Errorf("no sequence reached %s, so the test proves too little", want)
		}
	}
}
