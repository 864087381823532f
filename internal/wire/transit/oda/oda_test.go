package oda_test

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/wire/transit/oda"
)

// Whatever is signed verifies, and nothing else does: no changed bit, other length, other data or other role.
func TestOnlyWhatWasSignedVerifies(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	subject, data := oda.Subject{ID: unhex("3104990000000000017F"), Expires: [2]byte{0x12, 0x49}}, []byte("data")
	for _, pair := range [][2]oda.PrivateKey{
		{&oda.RSAPrivate{Pair: pki.TransitIssuer()}, &oda.RSAPrivate{Pair: pki.TransitCard()}},
		{&oda.SM2Private{Pair: pki.TransitIssuerSM2()}, &oda.SM2Private{Pair: pki.TransitCardSM2()}},
	} {
		signer, public := pair[0], pair[0].Public()
		certificate := must[oda.Certificate](t)(signer.Certify(oda.Card, subject, pair[1].Public(), data))
		open := func(role oda.Role) func(signed, data []byte) error {
			return func(signed, data []byte) error {
				_, _, err := public.Open(role, oda.Certificate{Signed: signed, Remainder: certificate.Remainder, Exponent: certificate.Exponent}, data)
				return err
			}
		}
		verifiers := []func(signed, data []byte) error{
			open(oda.Card), public.VerifyStatic,
			func(signed, data []byte) error { _, err := public.VerifyDynamic(signed, data); return err },
			open(oda.Issuer),
		}
		for i, signed := range [][]byte{
			certificate.Signed, must[[]byte](t)(signer.SignStatic([2]byte{}, data)), must[[]byte](t)(signer.SignDynamic([]byte{2, 0, 1}, data)),
		} {
			for j, verify := range verifiers {
				if err := verify(signed, data); (err == nil) != (i == j) {
					t.Errorf("%T: verifier %d of signature %d gives %v", signer, j, i, err)
				}
			}
			for range 20 {
				changed := bytes.Clone(signed)
				changed[random.IntN(len(changed))] ^= 1 << random.IntN(8)
				if verify := verifiers[i]; verify(changed, data) == nil || verify(signed[:random.IntN(len(signed))], data) == nil || verify(signed, []byte("date")) == nil {
					t.Fatalf("%T: signature %d verifies though it or its data was changed", signer, i)
				}
			}
		}
	}
}

func TestExpiry(t *testing.T) {
	lastDay := time.Date(2026, time.March, 31, 23, 59, 0, 0, time.UTC)
	for expires, valid := range map[[2]byte]bool{{0x03, 0x26}: true, {0x02, 0x26}: false, {0x01, 0x27}: true, {0x12, 0x25}: false, {0x13, 0x30}: false, {0x0A, 0x30}: false} {
		if err := (oda.Subject{Expires: expires}).CheckExpiry(lastDay); (err == nil) != valid {
			t.Errorf("%X: got %v", expires, err)
		}
	}
}
