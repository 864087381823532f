package transit_test

import (
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/terminal"
)

// A test key that OpenSSL made and printed, in both of its forms.
const (
	sm2InPKCS8 = `MIGHAgEAMBMGByqGSM49AgEGCCqBHM9VAYItBG0wawIBAQQgYF1P+ttIqrp0xDnj qzaYlCLtbi3vUEfNKiHbmDUs74ahRANCAASdetUugiE7qDoAQ9smK3+U0eW0dgDY
		gFz2DOx4bKVvz5k3o8voE1284oQaOoqptPu84H4SPc4Qwrc8TFycG9Fm`
	sm2InSEC1 = `MHcCAQEEIGBdT/rbSKq6dMQ546s2mJQi7W4t71BHzSoh25g1LO+GoAoGCCqBHM9V AYItoUQDQgAEnXrVLoIhO6g6AEPbJit/lNHltHYA2IBc9gzseGylb8+ZN6PL6BNd
		vOKEGjqKqbT7vOB+Ej3OEMK3PExcnBvRZg==`
	sm2X, sm2Y = "9D7AD52E82213BA83A0043DB262B7F94D1E5B47600D8805CF60CEC786CA56FCF", "9937A3CBE8135DBCE2841A3A8AA9B4FBBCE07E123DCE10C2B73C4C5C9C1BD166"
)

func armored(kind, body string) string {
	return fmt.Sprintf("-----BEGIN %s-----\n%s\n-----END %[1]s-----\n", kind, body)
}

// ownRSAKey returns a key of 1024 bits, which is shorter than the test issuer's, as crypto/x509 writes it.
func ownRSAKey(t *testing.T) (key *rsa.PrivateKey, pkcs1, pkcs8 string) {
	t.Helper()
	pair, one := pki.LockCA1024(), big.NewInt(1)
	p, q := new(big.Int).SetBytes(pair.Private.P), new(big.Int).SetBytes(pair.Private.Q)
	key = &rsa.PrivateKey{PublicKey: rsa.PublicKey{N: new(big.Int).Mul(p, q), E: 65537}, Primes: []*big.Int{p, q}}
	key.D = new(big.Int).ModInverse(big.NewInt(65537), new(big.Int).Mul(new(big.Int).Sub(p, one), new(big.Int).Sub(q, one)))
	wrapped, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		t.Fatal(err)
	}
	encode := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	return key, encode("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(key)), encode("PRIVATE KEY", wrapped)
}

func TestCashOwnCAKeyInEachForm(t *testing.T) {
	key, pkcs1, pkcs8 := ownRSAKey(t)
	rid := iso7816.MustHex("A000000632")
	cas := []keys.CA{
		{RID: rid, Index: 0xF1, Modulus: key.N.Bytes(), Exponent: []byte{1, 0, 1}},
		{RID: rid, Index: 0xF2, X: iso7816.MustHex(sm2X), Y: iso7816.MustHex(sm2Y)},
	}
	path := filepath.Join(t.TempDir(), "own.yaml")
	profile := "extends: transit\ncash:\n rsa:\n  ca:\n   pem: |\n    " + strings.ReplaceAll(pkcs1, "\n", "\n    ")
	if err := os.WriteFile(path, []byte(profile), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, card := range map[string]*cardcheck.Card{
		"PKCS #1 in a file":   cardcheck.Issue(t, path),
		"PKCS #8 on one line": cardcheck.Issue(t, "transit", "cash.rsa.ca.pem="+strings.ReplaceAll(pkcs8, "\n", " ")),
		"modulus and d":       cardcheck.Issue(t, "transit", fmt.Sprintf("cash.rsa.ca.modulus=00%X", key.N), fmt.Sprintf("cash.rsa.ca.d=%X", key.D.Bytes())),
		"SM2 in PKCS #8":      cardcheck.Issue(t, "transit-sm", "cash.sm2.ca.pem="+armored("PRIVATE KEY", sm2InPKCS8)),
		"SM2 in SEC 1":        cardcheck.Issue(t, "transit-sm", "cash.sm2.ca.pem="+armored("SM2 PARAMETERS", "BggqgRzPVQGCLQ==")+armored("SM2 PRIVATE KEY", sm2InSEC1)),
	} {
		if _, err := (terminal.Cash{Card: card, CAs: cas}).QuickPay(1); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestCashOwnKeysRefused(t *testing.T) {
	key, pkcs1, _ := ownRSAKey(t)
	sm2 := armored("PRIVATE KEY", sm2InPKCS8)
	otherCurve := strings.Replace(sm2, "CCqBHM9VAYIt", "CCqGSM49AwEH", 1) // P-256
	for _, tt := range []struct{ settings, want string }{
		{"cash.rsa.ca.pem=" + sm2, "not an RSA key"},
		{"cash.sm2.ca.pem=" + pkcs1, "not a key on the SM2 curve"},
		{"cash.sm2.ca.pem=" + otherCurve, "not a key on the SM2 curve"},
		{"cash.rsa.ca.pem=" + armored("ENCRYPTED PRIVATE KEY", "AAAA"), "is encrypted"},
		{"cash.rsa.ca.pem=" + armored("PRIVATE KEY", "AA?A"), "is damaged"},
		{"cash.rsa.ca.pem=" + pkcs1 + ";cash.rsa.ca.exponent=3", "has the exponent 65537"},
		{"cash.rsa.ca.pem=" + pkcs1 + ";cash.rsa.ca.p=03;cash.rsa.ca.q=05", "just one of these"},
		{"cash.rsa.ca.pem=" + pkcs1 + ";cash.rsa.issuer.bits=1152", "allow 1024"},
		{"cash.sm2.ca.pem=" + sm2 + ";cash.sm2.ca.d=" + sm2X, "just one of"},
		{fmt.Sprintf("cash.rsa.ca.modulus=%X;cash.rsa.ca.d=1235", key.N), "no RSA key with exponent 65537 or 3"},
	} {
		profile, _ := personalize.Load("transit-sm")
		profile, err := profile.With(strings.Split(tt.settings, ";")...)
		if err == nil {
			_, err = profile.Issue(personalize.Options{})
		}
		if err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("got %v, want %q", err, tt.want)
		}
	}
}

func TestCashIssuedFromAKeyCard(t *testing.T) {
	var hostKeys keys.Set
	settings := []string{"all-keys=true"}
	for i, name := range []string{"ac", "mac", "enc", "capp", "capp-open"} {
		master := fmt.Sprintf("%X0112233445566778899AABBCCDDEEFF", 2*i)
		hostKeys, _ = hostKeys.With(name, iso7816.MustHex(master))
		settings = append(settings, "keys."+name+"="+master)
	}
	keyCard, err := personalize.OpenKeyCard(cardcheck.Issue(t, "key-work", settings...).Card, "12345678")
	if err != nil {
		t.Fatal(err)
	}
	issue := func(name string) iso7816.Transmitter {
		profile, _ := personalize.Load(name)
		card, err := profile.Issue(personalize.Options{KeyCard: keyCard})
		if err != nil {
			t.Fatal(err)
		}
		return card
	}
	cash := terminal.Cash{Card: issue("transit"), PSAM: issue("psam"), Host: terminal.Host{Keys: hostKeys}}
	check := func(receipt terminal.CashReceipt, err error) {
		t.Helper()
		if err == nil {
			_, err = cash.Host.CheckCash(receipt.Data)
		}
		if err != nil {
			t.Fatal(err)
		}
		if _, err := (terminal.Host{}).CheckCash(receipt.Data); err == nil {
			t.Error("the TC also verifies under the test keys")
		}
	}
	bus := terminal.CashRecord{SFI: 0x1A, ID: 0x2702}
	check(cash.QuickPay(200))
	check(cash.PayFare(bus, 300))
	cash.PSAM = cardcheck.Issue(t, "psam", settings[1:]...)
	check(cash.PayFare(bus, 100))
	check(cash.TopUp(1000))
	check(cash.RunScripts(terminal.CashScript{Command: iso7816.Command{CLA: 0x84, INS: 0x24, P2: 0x02}, NewPIN: "654321"}))
	if err := cash.OpenRecord(terminal.CashOpening{SFI: 0x16, Record: []byte{0x99, 0x90, 0x00}, Master: hostKeys.Key("capp", keys.TripleDES)}); err != nil {
		t.Error(err)
	}
	if balance, err := cash.Balance(); balance != 10400 {
		t.Errorf("the balance is %v, %v; want 104.00", balance, err)
	}
}
