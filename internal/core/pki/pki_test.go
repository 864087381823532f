package pki_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/iso7816"
)

// countedStream is SHA-256("test" || counter), block after block.
func countedStream() io.Reader {
	var stream []byte
	for counter := range uint32(10000) {
		sum := sha256.Sum256(binary.BigEndian.AppendUint32([]byte("test"), counter))
		stream = append(stream, sum[:]...)
	}
	return bytes.NewReader(stream)
}

// The moduli were computed by a separate Python program from the same rule.
func TestGenerateRSAFollowsItsStream(t *testing.T) {
	for bits, want := range map[int][2]string{768: {"E2B93DDA47393D57", "CAD970B665B31049"}, 1000: {"D1CBAA72B1EAA944", "96D0E0FB0F0EC3CB"}} {
		pair, err := pki.GenerateRSA(countedStream(), bits, 3)
		if n := pair.Public.Modulus.String(); err != nil || len(n) != bits/4 || !strings.HasPrefix(n, want[0]) || !strings.HasSuffix(n, want[1]) {
			t.Errorf("%d bits: got %s, %v", bits, n, err)
		}
	}
}

// The textbook key p = 61, q = 53, e = 17 enciphers 65 as 2790.
func TestRSAOperations(t *testing.T) {
	pair, err := pki.NewRSAPair([]byte{61}, []byte{53}, 17)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := pair.Public.Apply([]byte{0, 65}); err != nil || binary.BigEndian.Uint16(got) != 2790 {
		t.Errorf("public: %X, %v", got, err)
	}
	if got, err := pair.Private.Apply(binary.BigEndian.AppendUint16(nil, 2790)); err != nil || !bytes.Equal(got, []byte{0, 65}) {
		t.Errorf("private: %X, %v", got, err)
	}
	if _, err := pair.Private.Apply(pair.Public.Modulus); err == nil {
		t.Error("a block as large as the modulus is signed")
	}
	if _, err := pki.NewRSAPair([]byte{61}, []byte{53}, 3); err == nil {
		t.Error("an exponent that divides p-1 is taken")
	}
}

// The key is that of GB/T 32918.5, annex A. OpenSSL 3 verifies the signature.
func TestSM2SignsDeterministically(t *testing.T) {
	pair, err := pki.NewSM2Pair(iso7816.MustHex("3945208F7B2144B13F36E38AC6D39F95889393692860B51A42FB81EF4DF7C5B8"))
	if err != nil {
		t.Fatal(err)
	}
	want := iso7816.MustHex("24858EE71D63E687FEEFE41F5AF80A59F0791EB1DABC2BBE71DAF0E57F06C367 3D15550DE52785A435004C937256AC715C0E04176AC57062C6722FA692F7A491")
	if got, err := pair.Sign([]byte("message digest")); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %X, %v", got, err)
	}
	if !pki.VerifySM2(pair.Public, []byte("message digest"), want) || pki.VerifySM2(pair.Public, []byte("message digesT"), want) {
		t.Error("verification does not tell the messages apart")
	}
}
