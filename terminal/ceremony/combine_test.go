package ceremony_test

import (
	singledes "crypto/des"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal/ceremony"
)

func TestCombineRefusesWeakResults(t *testing.T) {
	const a, b, aXORb, c = "0123456789ABCDEF0011223344556677 ", "8F2A61C4D03B97E51A6C04F8B2D9735E ", "8E0924A359905A0A1A7D26CBF68C1529 ", "5B7C0E91A4D2386F27C1E09B4D63A8F5 "
	for components, want := range map[string]string{
		a + "0022446688AACCEE0010223244546676":     "components 1 and 2 are the same",
		a + b + "0022446688AACCEE0010223244546676": "components 1 and 3 are the same",
		a + "01010101010101010100010001000100":     "component 2 is all zeros",
		a + c + b + aXORb:                          "numbers 1, 3, 4 cancel out",
		a + "0123456789ABCDEF1A6C04F8B2D9735E":     "weak or semi-weak",
		a + "8F2A61C4D03B97E5FFEEDDCCBBAA9988":     "weak or semi-weak",
		a + "8F2A61C4D03B97E58F1806901DC53C7D":     "its halves are the same",
	} {
		var parts [][]byte
		for part := range strings.FieldsSeq(components) {
			parts = append(parts, iso7816.MustHex(part))
		}
		if _, err := ceremony.Combine(parts...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", components, err, want)
		}
	}
}

// Go's DES shows the table to be right: each key in it is undone by one of them.
func TestTheWeakKeysAreRefusedAsACodeValue(t *testing.T) {
	weak := strings.Fields(`0101010101010101 FEFEFEFEFEFEFEFE E0E0E0E0F1F1F1F1 1F1F1F1F0E0E0E0E
		011F011F010E010E 1F011F010E010E01 01E001E001F101F1 E001E001F101F101 01FE01FE01FE01FE FE01FE01FE01FE01
		1FE01FE00EF10EF1 E01FE01FF10EF10E 1FFE1FFE0EFE0EFE FE1FFE1FFE0EFE0E E0FEE0FEF1FEF1FE FEE0FEE0FEF1FEF1`)
	encipher := func(key, block string) string {
		cipher, _ := singledes.NewCipher(iso7816.MustHex(key))
		out := []byte(block)
		cipher.Encrypt(out, out)
		return string(out)
	}
	for _, half := range weak {
		if !slices.ContainsFunc(weak, func(other string) bool { return encipher(other, encipher(half, "a block.")) == "a block." }) {
			t.Errorf("%s is not weak", half)
		}
		code := keys.Key{Suite: keys.TripleDES, Value: iso7816.MustHex("0123456789ABCDEF" + half)}
		if _, err := (ceremony.Ceremony{Code: code}).HostKeys(); err == nil || !strings.Contains(err.Error(), "weak") {
			t.Errorf("%s: got %v", half, err)
		}
	}
}
