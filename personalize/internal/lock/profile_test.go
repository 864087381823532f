package lock_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/terminal/doorlock"
)

const secret = "00112233445566778899AABBCCDDEEFF"

// Two keys from `openssl genrsa -3 1024`.
const (
	cardPrimes = "E068EC3DD6A1DB565D345E40AFCC3949810C6EC263005F36E4D3F92C3FFB61F14EF91435D9FF5A265E11FB3AED18F6126063F8429E5A26F7793BE12479EB394FC8ED39F91A432FAE1343DFD8CA74E4C1D33A1404BC6E530059AA91E0E8BEB11E58F62BFA22B9B7750862A5DED682F3FAEAE03701BE7C4ACA9BF55A7F854E6D89"
	caPrimes   = "C7B0126B734211016CB599702D5ADA9EE0F9CFFA328EB97BA0B2846FB17B6FD1518E60089B6B698B813C90E208750B5A704D22F57C0A386B4F31DBA2BAFD4813C254570FFE133B39EEEC4B2CB506C1F5E364F8AA52BAC3E2923AF6E99CAEA06F19F6749F4F063F4B29ED82266256BD7739B0AC69860BEFB7775C968B609C7391"
	caModulus  = "979537A4C85D2D929CA5BF3C56A249F486DBC8F5DF82A181F94E4C3F967DFEE5F72ADAC2563426DD07863564B24C6A0795CC819FAD5E358593F049536EBBA6F4109B4B04ADE4D8E05E813D76CDB136D999EAFBAB5DCEE8BA8F60CFACA9DB0816446977FCCECEE4F04F55042377C47ACC8A6B83226E8CEB21C9C5B2DBBC6A5BC3"
)

func file(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "card.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(name string, settings ...string) (*personalize.Profile, error) {
	profile, err := personalize.Load(name)
	if err != nil {
		return nil, err
	}
	return profile.With(settings...)
}

func TestScriptReplaysOnABlankCard(t *testing.T) {
	for _, line := range []string{
		"lock", "lock-sm", "lock authorized=false state=locked", "lock-sm key-pair.generated=true buffer=0102 state=locked label=门锁",
		"lock key-pair.algorithm=rsa-1024 key-pair.generated=true broken=bad-signature free-write=true",
	} {
		words := strings.Fields(line)
		profile, err := load(words[0], words[1:]...)
		if err != nil {
			t.Fatal(err)
		}
		replica := cardcheck.Issue(t, "blank-lock")
		issued, err := profile.Issue(personalize.Options{Seed: new(uint64(1)), Observe: func(apdu []byte) { replica.Send(iso7816.Hex(apdu).String()) }})
		if err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(issued.Image(), replica.Image()) {
			t.Errorf("%s: the script gives\n%s\nand the profile\n%s", line, replica.Image(), issued.Image())
		}
	}
}

func TestFields(t *testing.T) {
	for _, tt := range []struct{ settings, path, want string }{
		{"number=9900-0112-3456-7898", "number", "9900011234567898"},
		{"label=门锁", "label", "门锁"},
		{"authorized=false", "keys.count", "1"},
		{"state=locked", "keys.2.tries_left", "0"},
		{"state=locked authorized=false", "keys.1.tries_left", "0"},
		{"buffer=0102", "buffer", "0102"},
		{"expires=2031-02-01", "key_pairs.1.certificate.expires", "2031-02-28"},
		{"broken=wrong-cid", "key_pairs.1.certificate.cid", "9900010000000027"},
		{"broken=bad-signature", "key_pairs.1.certificate.holds_this_key", "false"},
		{"broken=foreign-ca", "key_pairs.1.certificate.signed_by_test_ca", "false"},
		{"iak.contact=false iak.level=0", "keys.3.attributes", "A0"},
		{"eak.cipher=sm4", "keys.2.algorithm", "02"},
		// `openssl enc -aes-128-ecb` of a zero block under secret.
		{"card-keys.eak=" + secret, "keys.2.check_value", "FDE4FB"},
		{"keys.eak=" + secret + " eak.factors=none", "keys.2.check_value", "FDE4FB"},
	} {
		if got := cardcheck.Issue(t, "lock", strings.Fields(tt.settings)...).Shown(tt.path); got != tt.want {
			t.Errorf("%s: %s is %s, want %s", tt.settings, tt.path, got, tt.want)
		}
	}
	spelled := cardcheck.Issue(t, "lock", "eak.factors=990001FFFFFFFFFF, cid")
	if !bytes.Equal(spelled.Image(), cardcheck.Issue(t, "lock").Image()) {
		t.Error("the IIN's factor in hex gives another card")
	}
}

func TestCopiedProfileWithItsCommentsTakenIn(t *testing.T) {
	source, err := personalize.Source("lock")
	if err != nil {
		t.Fatal(err)
	}
	edited := strings.NewReplacer("# buffer:", "buffer:", "# more-", "more-", "# card-keys", "card-keys", "#   ", "  ").Replace(string(source))
	card := cardcheck.Issue(t, file(t, edited))
	for path, want := range map[string]string{"buffer": "726F6F6D2030383135", "key_pairs.2.ca_index": "08", "keys.4.id": "02", "keys.2.check_value": "FDE4FB"} {
		if got := card.Shown(path); got != want {
			t.Errorf("%s is %s, want %s", path, got, want)
		}
	}
}

func TestExponent3(t *testing.T) {
	card := cardcheck.Issue(t, "lock", "authorized=false", "key-pair.algorithm=rsa-1024",
		"key-pair.private-key="+cardPrimes, "key-pair.exponent=3", "key-pair.ca-private-key="+caPrimes, "key-pair.ca-exponent=3")
	if got := card.Must("80B4010100").String(); !strings.HasPrefix(got, "9F470103") {
		t.Errorf("the key data is %s, want the exponent 03", got)
	}
	system := doorlock.System{CAs: []keys.CA{{Index: 0x01, Modulus: iso7816.MustHex(caModulus), Exponent: []byte{3}}}}
	if _, err := system.Authorize(card, doorlock.Grant{}); err != nil {
		t.Error(err)
	}
}

func TestKeyCardIsRefused(t *testing.T) {
	keyCard, err := personalize.OpenKeyCard(cardcheck.Issue(t, "key-work"), "12345678")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"lock", "lock-sm", "blank-lock"} {
		profile, err := load(name)
		if err != nil {
			t.Fatal(err)
		}
		_, err = profile.Issue(personalize.Options{KeyCard: keyCard, Observe: func(apdu []byte) { t.Errorf("%s: %X was sent", name, apdu) }})
		switch takesKeys := name != "blank-lock"; {
		case takesKeys && (err == nil || !strings.Contains(err.Error(), "a key card holds 3DES keys")):
			t.Errorf("%s: got %v, want the key card refused", name, err)
		case !takesKeys && err != nil:
			t.Errorf("%s takes no keys, and yet: %v", name, err)
		}
	}
}

func TestBadFields(t *testing.T) {
	record := func(header string) string { return "\n- " + header + secret }
	var seven string
	for _, id := range "2345678" {
		seven += record("08C10" + string(id) + "00")
	}
	for _, tt := range []struct{ profile, settings, want string }{
		{"lock", "number=9900010000000010", "must end in 9"},
		{"lock", "number=990001", "6 digits, want 16"},
		{"lock", "label=12345678901234567", "label: the label is 17 bytes"},
		{"lock", "state=blocked", "not one of active, locked"},
		{"lock", "broken=yes", "not one of none"},
		{"lock", "expires=2100-01-01", "expires: a certificate cannot expire in 2100"},
		{"lock", "certificate-serial=01", "certificate-serial: 2 hex digits, want 6"},
		{"lock", "certificate-tag=83", "want 82 or 9F46"},
		{"lock", "aid=A000000632010105", "aid: the AID is"},
		{"lock", "buffer=" + strings.Repeat("00", 193), "193 bytes"},
		{"lock", "buffer=00 authorized=false", "only an authorized card"},
		{"lock", "buffer=00 eak.level=0", "eak.level: 0, but writing the buffer needs level 1"},
		{"lock", "cipher=3des", "cipher: 3des, want aes or sm4"},
		{"lock", "iak.cipher=3des", "iak.cipher"},
		{"lock", "eak.id=00", "eak.id: an EAK cannot have KID 00"},
		{"lock", "eak.level=16", "want 0 to 15"},
		{"lock", "eak.hci=true", "only an IAK"},
		{"lock", "eak.factors=serial", "not a factor"},
		{"lock", "cck.contactless=false", "cck.contactless: the key must work"},
		{"lock", "interface=t0 eak.contact=false state=locked", "eak.contact: the key must work"},
		{"lock", "card-keys.iak=00", "card-keys.iak: 2 hex digits, want 32"},
		{"lock", "key-pair.algorithm=rsa-4096", "not one of rsa-2048"},
		{"lock", "key-pair.private-key=" + cardPrimes, "128 bytes, want 256"},
		{"lock", "key-pair.algorithm=rsa-1024 key-pair.ca-private-key=FF" + caPrimes[2:], "not a prime"},
		{"lock", "key-pair.generated=true key-pair.private-key=00", "takes none"},
		{"lock", "key-pair.exponent=3", "only a supplied RSA private key"},
		{"lock", "key-pair.ca-exponent=5", "want 3 or 65537"},
		{"blank-lock", "number=9900010000000019", "a blank card has no such field"},
		{file(t, "type: lock\ninterface: t1"), "", "number: missing"},
		{file(t, "extends: lock\nmore-key-pairs:\n- algorithm: rsa-2048"), "", "card.yaml:3:14: more-key-pairs.0.algorithm"},
		{file(t, "extends: lock\nmore-keys:"+record("04C10100")), "", "has EAK 01 already"},
		{file(t, "extends: lock\nmore-keys:"+seven), "", "more-keys.6: the card has room for 8"},
	} {
		profile, err := load(tt.profile, strings.Fields(tt.settings)...)
		if err == nil {
			err = profile.Check()
		}
		if err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: got %v, want an error that says %q", tt.settings, err, tt.want)
		}
	}
}
