package lock_test

import (
	"bytes"
	cryptorsa "crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	vectors "github.com/softcos/softcos/internal/testkit/lockvectors"
	"github.com/softcos/softcos/internal/testkit/testbed"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// pkeyutl runs `openssl pkeyutl` on input under a DER public key, and with a signature if there is one.
func pkeyutl(t *testing.T, key, input, signature []byte, args ...string) ([]byte, error) {
	t.Helper()
	testbed.Need(t, "openssl", "openssl")
	dir := t.TempDir()
	args = append([]string{"pkeyutl", "-pubin", "-keyform", "DER"}, args...)
	for flag, content := range map[string][]byte{"-inkey": key, "-in": input, "-sigfile": signature} {
		if content == nil {
			continue
		}
		path := filepath.Join(dir, "file"+flag)
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		args = append(args, flag, path)
	}
	var messages bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "openssl", args...)
	cmd.Stderr = &messages
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("openssl: %w: %s%s", err, out, &messages)
	}
	return out, err
}

func must(t *testing.T) func([]byte, error) []byte {
	return func(b []byte, err error) []byte {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return b
	}
}

func number(b []byte) *big.Int { return new(big.Int).SetBytes(b) }

func rsaDER(modulus, exponent []byte) ([]byte, error) {
	return x509.MarshalPKIXPublicKey(&cryptorsa.PublicKey{N: number(modulus), E: int(number(exponent).Int64())})
}

func sm2DER(point []byte) ([]byte, error) {
	curve, _ := asn1.Marshal(asn1.ObjectIdentifier{1, 2, 156, 10197, 1, 301})
	return asn1.Marshal(struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}{
		pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1}, Parameters: asn1.RawValue{FullBytes: curve}},
		asn1.BitString{Bytes: append([]byte{0x04}, point...), BitLength: 8 * 65},
	})
}

func object(c *cardcheck.Card, apdu string, tag iso7816.Tag) []byte {
	value, _ := iso7816.Find(c.Must(apdu), tag)
	return value
}

// wantRecovered builds the block of table 4 or 6, and returns its hash.
func wantRecovered(t *testing.T, got, body []byte, outside ...[]byte) string {
	t.Helper()
	hash := sha256.Sum256(slices.Concat(body, slices.Concat(outside...)))
	if want := slices.Concat([]byte{0x6A}, body, hash[:], []byte{0xBC}); !bytes.Equal(got, want) {
		t.Fatalf("OpenSSL recovers\n%X, want\n%X", got, want)
	}
	return iso7816.Hex(hash[:]).String()
}

// wantCTK checks that the card has taken vectors.CTK, with vectors.R.
func wantCTK(c *cardcheck.Card, suite keys.Suite, cid string) {
	c.Must(seal(lockwire.NewChannel(keys.Key{Suite: suite, Value: hex(vectors.CTK)}, hex(cid), hex(vectors.R)), "84E28000", vectors.LabelGroup))
}

func TestOpenSSLAcceptsRSA(t *testing.T) {
	const cid = "9900010000000019"
	cas := keys.LockCAs()
	for _, tt := range []struct {
		name, cid string
		ca        []byte
		settings  []string
		hashes    string
	}{
		{"1024 generated", cid, cas[0].Modulus, []string{"key-pair.algorithm=rsa-1024", "key-pair.generated=true"}, ""},
		{"1152", cid, cas[1].Modulus, []string{"key-pair.algorithm=rsa-1152"}, ""},
		{"2048", cid, cas[2].Modulus, nil, ""},
		{"vector", vectors.CID, hex(rsa.CAPublic), rsa.Settings(), vectors.RSACertificateHash + vectors.RSASignatureHash},
	} {
		t.Run(tt.name, func(t *testing.T) {
			must, n := must(t), len(tt.ca)
			c := from("lock", append(tt.settings, "authorized=false", "free-write=true"), random("C1C2C3C4"+vectors.R))(t)
			raw := []string{"-verifyrecover", "-pkeyopt", "rsa_padding_mode:none"}
			block := must(pkeyutl(t, must(rsaDER(tt.ca, hex("010001"))), object(c, "80B4000000", 0x82), nil, raw...))
			left, remainder, exponent := block[22:n-33], object(c, "80B4000100", 0x9F48), object(c, "80B4000100", 0x9F47)
			hashes := wantRecovered(t, block, append(hex(fmt.Sprintf("04 %s FFFF 1249 000001 02 01 %04X 03", tt.cid, n)), left...), remainder, exponent)

			key := must(rsaDER(slices.Concat(left, remainder), exponent))
			block = must(pkeyutl(t, key, object(c, "80B60000 04 A1A2A3A4", 0x80), nil, raw...))
			hashes += wantRecovered(t, block, hex("05 02 04 C1C2C3C4"+strings.Repeat("BB", n-41)), hex("A1A2A3A4"))
			if tt.hashes != "" && hashes != tt.hashes {
				t.Errorf("the hashes are %s, want %s", hashes, tt.hashes)
			}

			sealed := must(pkeyutl(t, key, hex(vectors.CTK), nil, "-encrypt"))
			c.Must(fmt.Sprintf("80B80080 00%04X %X", n, sealed)) // as one extended APDU
			wantCTK(c, keys.AES, tt.cid)
		})
	}
}

func TestOpenSSLAcceptsSM2(t *testing.T) {
	for _, generated := range []string{"false", "true"} {
		must := must(t)
		verify := func(point, message, signature []byte) error {
			der := must(asn1.Marshal(struct{ R, S *big.Int }{number(signature[:32]), number(signature[32:])}))
			_, err := pkeyutl(t, must(sm2DER(point)), message, der, "-verify", "-rawin", "-digest", "sm3", "-pkeyopt", "distid:1234567812345678")
			return err
		}
		c := from("lock-sm", []string{"authorized=false", "free-write=true", "key-pair.generated=" + generated})(t)
		ca, certificate, signed := keys.LockCAs()[3], object(c, "80B4080000", 0x82), object(c, "80B60800 04 A1A2A3A4", 0x80)
		point := certificate[20:84]
		must(nil, verify(slices.Concat(ca.X, ca.Y), append(hex("14 9900010000000027FFFF 1249 000001 04 00 11 40"), point...), certificate[84:]))
		must(nil, verify(point, slices.Concat(signed[:6], hex("A1A2A3A4")), signed[6:]))
		if verify(point, slices.Concat(signed[:6], hex("A1A2A3A5")), signed[6:]) == nil {
			t.Error("OpenSSL accepts the signature for another random too")
		}

		var sealed struct {
			X, Y   *big.Int
			C3, C2 []byte
		}
		must(asn1.Unmarshal(must(pkeyutl(t, must(sm2DER(point)), hex(vectors.CTK), nil, "-encrypt")), &sealed))
		c.Random(vectors.R)
		c.Must(withData("80B80880", fmt.Sprintf("04 %064X %064X %X %X", sealed.X, sealed.Y, sealed.C3, sealed.C2)))
		wantCTK(c, keys.SM4, "9900010000000027")
	}
}
