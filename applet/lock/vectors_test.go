package lock_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	vectors "github.com/softcos/softcos/internal/testkit/lockvectors"
)

func exchange(c *cardcheck.Card, e vectors.Exchange) { c.ExpectRaw(e.Command, e.Response, "") }

func wantEvents(t *testing.T, c *cardcheck.Card, texts ...string) {
	t.Helper()
	matches := func(event card.Event, text string) bool {
		return event.Kind == chip.HCI && strings.HasPrefix(event.Text, text+" ")
	}
	if !slices.EqualFunc(c.Last.Events, texts, matches) {
		t.Errorf("the events are %v, want the HCI events %v", c.Last.Events, texts)
	}
}

func TestVectors(t *testing.T) {
	for _, v := range vectors.Cards {
		t.Run(v.Algorithm, func(t *testing.T) {
			c := cardcheck.Issue(t, "lock", v.Settings("authorized=false", "free-write=true")...)
			c.Random(vectors.R)
			exchange(c, v.WriteCTK)
			exchange(c, v.StoreLabel.Exchange)
			wantEvents(t, c)
			exchange(c, v.StoreKeys.Exchange)
			wantEvents(t, c, "A5205A089900011234567898500D637075206361726420746573749F0C0407"+map[string]string{"rsa-1152": "0000", "sm2": "0102"}[v.Algorithm]+"00")

			c.Restart()
			for _, external := range []string{v.ExternalDirect, v.ExternalSession} {
				c.Must(selectAID)
				challenge(c)
				c.Must(external)
				exchange(c, v.InternalDirect)
				wantEvents(t, c, "0088000108")
			}
			c.Random(vectors.CardRandom)
			exchange(c, v.InternalSession)
			exchange(c, v.WriteBuffer.Exchange)
			exchange(c, v.ReadBuffer.Exchange)
			if got, want := c.Shown("buffer"), strings.Repeat("00", 16)+vectors.BufferData; got != want {
				t.Errorf("the buffer is %s, want %s", got, want)
			}
		})
	}
}

func TestProfileDerivesTheVectorKeys(t *testing.T) {
	for _, v := range vectors.Cards {
		algorithm := map[string]string{"rsa-1152": "00", "sm2": "02"}[v.Algorithm]
		image := cardcheck.Issue(t, "lock", v.Settings()...).Image()
		afterIIN := cardcheck.Issue(t, "lock", v.Settings("cck.factors=iin")...).Image()
		for _, record := range []string{"01CF00" + algorithm + v.CCK, "04C101" + algorithm + v.EAK, "08E101" + algorithm + v.IAK} {
			if !bytes.Contains(image, []byte(record)) {
				t.Errorf("%s: the card lacks the key record %s", v.Suite, record)
			}
		}
		if !bytes.Contains(afterIIN, []byte(v.CCKAfterIIN)) {
			t.Errorf("%s: the CCK after one level is not %s", v.Suite, v.CCKAfterIIN)
		}
	}
}

func TestRSAVectors(t *testing.T) {
	c := inUse(random("C1C2C3C4"))(t)
	exchange(c, rsa.Certificate)
	exchange(c, rsa.KeyData)
	exchange(c, rsa.Signature)
}

// The card's SM2 nonces are deterministic, so only the signature's r and s differ from the vector's.
// Package doorlock verifies those.
func TestSM2Vectors(t *testing.T) {
	c := blank(send(prePersonalize(cidObject, flagsObject, cckObject, smPair)), random("C1C2C3C4"))(t)
	exchange(c, vectors.SM.Certificate)
	exchange(c, vectors.SM.KeyData)
	if got := c.Must(vectors.SM.Signature.Command).String(); len(got) != 2*72 || got[:16] != vectors.SM.Signature.Response[:16] {
		t.Errorf("the signature is %s, want 72 bytes that start as %s", got, vectors.SM.Signature.Response)
	}
	made := cardcheck.Issue(t, "lock", vectors.SM.Settings()...).Must("80B4080000").String()
	if body := vectors.SM.Certificate.Response[:2*(3+84)]; !strings.HasPrefix(made, body) {
		t.Errorf("the profile's certificate is %s, want one that starts with %s", made, body)
	}
}

func TestEveryFormOfTheSM2Envelope(t *testing.T) {
	const c1, c3 = 2 + 128, 64 // hex digits
	bare, record := vectors.SM.WriteCTK.Command[10:], envelope(t, vectors.SM, "02000001"+vectors.CTK)
	for _, sealed := range []string{bare, record} {
		swapped := sealed[:c1] + sealed[c1+c3:] + sealed[c1:c1+c3]
		for _, form := range []string{sealed, sealed[2:], swapped, swapped[2:]} {
			c := from("lock", vectors.SM.Settings("authorized=false", "free-write=true"), random(vectors.R))(t)
			c.Must(withData("80B80880", form))
			exchange(c, vectors.SM.StoreLabel.Exchange)
			c.Expect(withData("80B80880", form[:len(form)-4]+"0000"), "6A80", "not an SM2 cipher text")
		}
	}
}

// The example in 6.5.6.3 announces 2C bytes, and has 2E.
func TestTheStandardsKeyGroup(t *testing.T) {
	c := unauthorized(writeCTK)(t)
	c.Must(lastBlock("9211 2C 8000 14 01CF0000 11111111111111111111111111111111 8001 14 08A10000 22222222222222222222222222222222" + vectors.LabelGroup))
	for _, record := range []string{"01CF000011111111111111111111111111111111", "08A1000022222222222222222222222222222222"} {
		if !bytes.Contains(c.Image(), []byte(record)) {
			t.Errorf("the card lacks the key record %s", record)
		}
	}
	if label := c.Shown("label"); label != "cpu card test" {
		t.Errorf("the label is %q", label)
	}
}
