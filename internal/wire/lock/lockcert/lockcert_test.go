package lockcert_test

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
)

var hex = iso7816.MustHex

func wantOpen(t *testing.T, index lockcert.Index, certificate lockcert.Certificate, want string) lockcert.Content {
	t.Helper()
	ca, _ := index.TestPairs()
	content, err := ca.Public().Open(certificate)
	if (err == nil) != (want == "") || (err != nil && !strings.Contains(err.Error(), want)) {
		t.Errorf("got %v, want an error that says %q", err, want)
	}
	return content
}

// The test CA signs blocks that each fail one step of 6.4.4.2.
func TestRSACertificateChecks(t *testing.T) {
	const good = "6A 04 9900010000000019FFFF 1249 000001 02 01 0080 03"
	key := pki.LockCard1024().Public
	sign := func(head string, left, remainder []byte, trailer byte) lockcert.Certificate {
		start := append(hex(head), left...)
		hash := sha256.Sum256(slices.Concat(start[1:], remainder, key.Exponent))
		signed, err := pki.LockCA1024().Private.Apply(slices.Concat(start, hash[:], []byte{trailer}))
		if err != nil {
			t.Fatal(err)
		}
		return lockcert.Certificate{Signed: signed, Exponent: key.Exponent, Remainder: remainder}
	}
	left, remainder := key.Modulus[:73], key.Modulus[73:]
	for _, tt := range []struct{ old, with, want string }{
		{"", "", ""},
		{"6A", "6B", "6B..BC"},
		{" 04 ", " 02 ", "format is 02"},
		{"FFFF", "12FF", "not 16 digits"},
		{"1249", "1349", "want MMYY"},
		{" 02 01 ", " 01 01 ", "ids are 01 and 01"},
		{" 02 01 ", " 02 04 ", "ids are 02 and 04"},
		{"0080", "0081", "announces a modulus of 129"},
		{"0080", "0000", "modulus is 0 bytes"},
	} {
		wantOpen(t, lockcert.RSA1024, sign(strings.Replace(good, tt.old, tt.with, 1), left, remainder, 0xBC), tt.want)
	}
	wantOpen(t, lockcert.RSA1024, sign(good, left, remainder, 0xBD), "6A..BD")
	changed := sign(good, left, remainder, 0xBC)
	changed.Remainder = remainder[1:]
	wantOpen(t, lockcert.RSA1024, changed, "hash does not match")

	// Table 2: a key that fits the certificate is filled with BB, and has no remainder.
	short := sign(strings.Replace(good, "0080", "0040", 1), slices.Concat(left[:64], bytes.Repeat([]byte{0xBB}, 9)), nil, 0xBC)
	if modulus, _ := iso7816.Find(wantOpen(t, lockcert.RSA1024, short, "").Key.Template(), 0x81); !bytes.Equal(modulus, left[:64]) {
		t.Errorf("the short key's modulus is %X, want %v", modulus, left[:64])
	}
}

// Likewise for 6.4.5.2.
func TestSM2CertificateChecks(t *testing.T) {
	point := iso7816.Hex(pki.LockCardSM2().Public).String()
	good := "14 9900010000000027FFFF 1249 000001 04 00 11 40 " + point
	for _, tt := range []struct{ old, with, want string }{
		{" 11 ", " 00 ", ""}, // the curve's id is our ruling, so any will do
		{"14", "04", "format is 04"},
		{"1249", "0049", "want MMYY"},
		{" 04 ", " 01 ", "id is 01"},
		{" 04 ", " 07 04 ", "149 bytes, want 148"},
		{point[:8], "00000000", "not a point"},
	} {
		body := hex(strings.Replace(good, tt.old, tt.with, 1))
		signature, err := pki.LockCASM2().Sign(body)
		if err != nil {
			t.Fatal(err)
		}
		wantOpen(t, lockcert.SM2, lockcert.Certificate{Signed: append(body, signature...)}, tt.want)
	}
}
