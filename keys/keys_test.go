package keys_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

var hex = iso7816.MustHex

func des(value string) keys.Key { return keys.Key{Suite: keys.TripleDES, Value: hex(value)} }
func sm4(value string) keys.Key { return keys.Key{Suite: keys.SM4, Value: hex(value)} }

func TestConstructionsMatchOutsideValues(t *testing.T) {
	const (
		k       = "0123456789ABCDEFFEDCBA9876543210"
		counted = "00112233445566778899AABBCCDDEEFF"

		openSSL = "computed with OpenSSL 3"
		cardLog = "log of a physical FMCOS card, in klks/fmcos-python"
	)
	aes := keys.Key{Suite: keys.AES, Value: hex("2B7E151628AED2A6ABF7158809CF4F3C")}
	wrapped := "DCC0BB5793ABFCA2CA8C1624822F6E01A86A0B5CBED191DD"
	for _, tt := range []struct {
		name, origin string
		got          []byte
		want         string
	}{
		{"SM4 block", "GB/T 32907, annex A", sm4(k).Encrypt(hex(k)), "681EDF34D206965E86B3E94F536E4246"},
		{"SM4 block back", "GB/T 32907, annex A", sm4(k).Decrypt(hex("681EDF34D206965E86B3E94F536E4246")), k},
		{"single DES", "FMCOS 2.0 manual, 7.1", des("0102030405060708").Encrypt(hex("BB83BFF300000000")), "74B0047DD681D96C"},
		{"check value", openSSL, des(k).CheckValue(), "08D7B4"},
		{"CBC, short IV", openSSL, des(k).EncryptCBC(hex("11223344"), hex("000102030405060708090A0B0C0D0E0F")), "225F238A55BE5C0F9766D682B32DAFA2"},
		{"CBC back", openSSL, des(k).DecryptCBC(hex("11223344"), hex("225F238A55BE5C0F9766D682B32DAFA2")), "000102030405060708090A0B0C0D0E0F"},
		{"retail MAC", openSSL, des(k).MAC(nil, hex("0102030405060708")), "59997D5B782645F9"},
		{"X9.9 MAC", openSSL, des(k).ChainBlocks(nil, hex("01020304050607088000000000000000")), "F0A11DAFDF3B712D"},
		{"diversify", "worked example in klks/fmcos-python", des(counted).Diversify(hex("1122334455667788")).Value, "496BD7A3513644533100B54E71196528"},
		{"diversify, 16-byte factor", "the same example", des(counted).Diversify(hex("1122334455667788EEDDCCBBAA998877")).Value, "496BD7A3513644533100B54E71196528"},
		{"diversify SM4 twice", openSSL, sm4(counted).Diversify(hex("09991000FFFFFFFF"), hex("4990000000000017")).Value, "1A32083BA79FABEDC6FE4B6486B61713"},
		{"session key", cardLog, des(counted).SessionKey(hex("584633C9 0000 0000")).Value, "C08346DF9F1D457A"},
		{"MAC1", cardLog, des("C08346DF9F1D457A").MAC(nil, hex("00000001 06 001122334455 20161216134600"))[:4], "D45737C5"},
		{"TAC", cardLog, des(counted).Fold().MAC(nil, hex("00000001 06 001122334455 00000000 20161216134600"))[:4], "8AF270DC"},
		{"SM4 session key", openSSL, sm4("1A32083BA79FABEDC6FE4B6486B61713").SessionKey(hex("0A1B2C3D 0000 0205")).Value, "6A57AF80A0E76F330C075F9B1D9FB449"},
		{"SM4 MAC", openSSL, sm4("F0F1F2F3F4F5F6F733445566778899AA").MAC(hex("8293A4B5"), hex("841E000004"))[:4], "8FACB110"},
		{"wrap", cardLog, des(counted).Wrap(hex("220000" + counted)), wrapped},
		{"secure messaging", cardLog, des(counted).MAC(hex("5D72B3FD"), hex("84D400001C"+wrapped))[:4], "8A9D4ADB"},
		{"AES-CMAC, empty", "RFC 4493, example 1", aes.CMAC(nil), "BB1D6929E95937287FA37D129B756746"},
		{"AES-CMAC, one block", "RFC 4493, example 2", aes.CMAC(hex("6BC1BEE22E409F96E93D7E117393172A")), "070A16B46B4D4144F79BDD9DD04A287C"},
		{"SM4-CMAC", openSSL, sm4(k).CMAC(bytes.Repeat([]byte{0xAA}, 19)), "E2EB02A71A306D85228DC3C9742D0E5B"},
		{"odd parity", "by inspection", des("00010203FCFDFEFF").OddParity().Value, "01010202FDFDFEFE"},
	} {
		if !bytes.Equal(tt.got, hex(tt.want)) {
			t.Errorf("%s (%s): got %X, want %s", tt.name, tt.origin, tt.got, tt.want)
		}
	}
}

func TestMACLeavesTheBytesAfterItsInputAlone(t *testing.T) {
	apdu := hex("0102030405060708")
	des("0102030405060708").MAC(nil, apdu[:4])
	sm4("0123456789ABCDEFFEDCBA9876543210").CMAC(apdu[:4])
	if apdu.String() != "0102030405060708" {
		t.Errorf("the buffer is now %v", apdu)
	}
}

func TestBadPaddingAndWrappingAreRefused(t *testing.T) {
	if got, err := keys.TripleDES.Unpad(hex("AA80800000000000")); err != nil || !bytes.Equal(got, hex("AA80")) {
		t.Errorf("got %X, %v", got, err)
	}
	for _, padded := range []string{"", "0000000000000000", "AABBCCDDEEFF0011", "80000000000000000000000000000000"} {
		if _, err := keys.TripleDES.Unpad(hex(padded)); err == nil {
			t.Errorf("%q unpads", padded)
		}
	}
	key := des("0102030405060708")
	for _, wrapped := range [][]byte{nil, hex("0011"), key.Encrypt(hex("0800000000000000"))} {
		if _, err := key.Unwrap(wrapped); err == nil {
			t.Errorf("%X unwraps", wrapped)
		}
	}
}

func TestKeyTextNeverShowsByAccident(t *testing.T) {
	key := des("0123456789ABCDEFFEDCBA9876543210")
	if got := key.String(); got != "3des key with check value 08D7B4" {
		t.Errorf("String gives %s", got)
	}
	for _, text := range []string{"sm4:0011223344556677", "rot13:00112233445566778899AABBCCDDEEFF", "3des:XX"} {
		if err := key.UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%s reads as a key", text)
		}
	}
}

func loadSet(t *testing.T, text string) (keys.Set, error) {
	path := filepath.Join(t.TempDir(), "keys.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return keys.LoadSet(path)
}

func TestLoadSet(t *testing.T) {
	const zeros, ones = "00000000000000000000000000000015", "11111111111111111111111111111111"
	set, err := loadSet(t, "\uFEFFPurchase: "+zeros+"\r\nLOAD_SM: "+ones+"\r\n")
	if err != nil {
		t.Fatal(err)
	}
	for _, tt := range []struct {
		got  keys.Key
		want string
	}{
		{set.Key("purchase", keys.TripleDES), zeros},
		{set.Key("purchase", keys.SM4), zeros},
		{set.Key("load", keys.SM4), ones},
		{set.Key("load", keys.TripleDES), iso7816.Hex(keys.Set{}.Key("load", keys.SM4).Value).String()},
		{set.Key("kmc", keys.TripleDES), "404142434445464748494A4B4C4D4E4F"},
	} {
		if !bytes.Equal(tt.got.Value, hex(tt.want)) {
			t.Errorf("got %X, want %s", tt.got.Value, tt.want)
		}
	}
	for text, want := range map[string]string{
		"tac: " + ones + "\npurchse: " + ones: `keys.yaml:2:1: unknown key name "purchse"; did you mean "purchase"?`,
		"tac: 0011":                           "keys.yaml:1:1: key tac is 4 hex digits, want 32",
		"tac: 00zz":                           "keys.yaml:1:6: tac: 'z' is not a hex digit",
	} {
		if _, err := loadSet(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
