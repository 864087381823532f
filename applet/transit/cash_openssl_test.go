package transit_test

import (
	"encoding/asn1"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// cashOpenSSL runs openssl. An argument that is bytes becomes a file.
func cashOpenSSL(t *testing.T, input []byte, args ...any) []byte {
	t.Helper()
	testbed.Need(t, "openssl", "openssl")
	var words []string
	for _, arg := range append(args, input) {
		if content, isFile := arg.([]byte); isFile {
			path := filepath.Join(t.TempDir(), "file")
			if err := os.WriteFile(path, content, 0o600); err != nil {
				t.Fatal(err)
			}
			words = append(words, path)
		} else {
			words = append(words, strings.Fields(arg.(string))...)
		}
	}
	output, err := exec.Command("openssl", words...).Output()
	if err != nil {
		t.Fatalf("openssl %v: %v: %s", words, err, output)
	}
	return output
}

func cashDERPair(a, b []byte) []byte {
	der, _ := asn1.Marshal([]*big.Int{new(big.Int).SetBytes(a), new(big.Int).SetBytes(b)})
	return der
}

func cashPublicKeyInfo(algorithm string, key []byte) []byte {
	return iso7816.Encode(0x30, iso7816.MustHex(algorithm), iso7816.Encode(0x03, []byte{0}, key))
}

// cashRecover has OpenSSL recover an RSA signature and hash its content, and returns what follows the header.
func cashRecover(t *testing.T, modulus, signature []byte, known ...[]byte) []byte {
	t.Helper()
	key := cashPublicKeyInfo("300D06092A864886F70D0101010500", cashDERPair(modulus, []byte{3}))
	block := cashOpenSSL(t, signature, "pkeyutl -verifyrecover -pkeyopt rsa_padding_mode:none -keyform DER -pubin -inkey", key, "-in")
	end := len(block) - 21
	hash := cashOpenSSL(t, slices.Concat(append([][]byte{block[1:end]}, known...)...), "dgst -sha1 -binary")
	cashEqual(t, "header, hash and trailer", iso7816.Hex(append(block[:1:1], block[end:]...)).String(), "6A"+iso7816.Hex(hash).String()+"BC")
	return block[1:end]
}

// cashVerifySM2 has OpenSSL verify the signature that ends signed, and returns what stands before it.
func cashVerifySM2(t *testing.T, point, signed []byte, known ...[]byte) []byte {
	t.Helper()
	key := cashPublicKeyInfo("301306072A8648CE3D020106082A811CCF5501822D", append([]byte{4}, point...))
	end := len(signed) - 64
	cashOpenSSL(t, slices.Concat(append([][]byte{signed[:end]}, known...)...), "pkeyutl -verify -rawin -digest sm3 -pkeyopt distid:1234567812345678 -keyform DER -pubin -inkey", key,
		"-sigfile", cashDERPair(signed[end:end+32], signed[end+32:]), "-in")
	return signed[:end]
}

// The chain is taken apart by the tables of the transit security specification, 7, without the code that made it.
func TestCashSignaturesVerifyWithOpenSSL(t *testing.T) {
	const issuer, holder, dynamic = "31049900 1249 000001", "3104990000000000017F 1249 000001", "03 020001"
	starts := func(what string, got []byte, want string) {
		t.Helper()
		head := iso7816.MustHex(want)
		cashEqual(t, what, iso7816.Hex(got[:len(head)]).String(), head.String())
	}
	for sm, records := range map[string][]string{"00": {"0114", "0214", "033C", "043C", "053C", "012C"}, "01": {"0144", "014C", "024C", "012C"}} {
		card := cashCard(t, "transit-sm")
		data := card.Must(cashValues{fen: 200, sm: sm}.gpo())
		for _, record := range records {
			data = append(data, card.Must("00B2"+record+"00")...)
		}
		tag := func(tag iso7816.Tag) []byte { v, _ := iso7816.Find(data, tag); return v }
		signedRecord, _ := iso7816.Find(card.Must("00B2013C00"), 0x70)
		static, terminalData := slices.Concat(signedRecord, tag(0x82)), slices.Concat([]byte(iso7816.MustHex("1E78EEBC 000000000200 0156")), tag(0x9F69))
		if cas := keys.TransitCAs(); sm == "00" {
			issuerCertificate := cashRecover(t, cas[0].Modulus, tag(0x90), tag(0x9F32))
			starts("the issuer's certificate", issuerCertificate, "02"+issuer+"0101 9001")
			issuerKey := issuerCertificate[14:][:0x90]
			cardCertificate := cashRecover(t, issuerKey, tag(0x9F46), tag(0x9F48), tag(0x9F47), static)
			starts("the card's certificate", cardCertificate, "04"+holder+"0101 8001")
			starts("the static signature", cashRecover(t, issuerKey, tag(0x93), static), "03 01 0000 BB")
			starts("fDDA", cashRecover(t, slices.Concat(cardCertificate[20:], tag(0x9F48)), tag(0x9F4B), terminalData), "05 01"+dynamic+"BB")
		} else {
			issuerCertificate := cashVerifySM2(t, slices.Concat(cas[1].X, cas[1].Y), tag(0x90))
			starts("the issuer's certificate", issuerCertificate, "12"+issuer+"04001140")
			cardCertificate := cashVerifySM2(t, issuerCertificate[14:], tag(0x9F46), static)
			starts("the card's certificate", cardCertificate, "14"+holder+"04001140")
			starts("the static signature", cashVerifySM2(t, issuerCertificate[14:], tag(0x93), static), "13 0000")
			starts("fDDA", cashVerifySM2(t, cardCertificate[20:], tag(0x9F4B), terminalData), "15"+dynamic)
		}
	}
}

func TestCashCDAVerifiesWithOpenSSL(t *testing.T) {
	for sm, digest := range map[string]string{"00": "-sha1", "01": "-sm3"} {
		card, values := cashCard(t, "transit-sm"), cashValues{fen: 200, sm: sm, ttq: ttqFull}
		card.Must(values.gpo())
		sent := iso7816.MustHex(values.gpo())[7:]
		for _, apdu := range []string{values.first("90"), values.second("50", "00")} {
			answer := card.Must(apdu)
			sent = append(sent, iso7816.MustHex(apdu)[5:]...)
			signature, random := iso7816.MustHex(cashTag(t, answer, 0x9F4B)), iso7816.MustHex("1E78EEBC")
			hash := cashOpenSSL(t, slices.Concat(sent, iso7816.MustHex("9F2701"+cashTag(t, answer, 0x9F27)+"9F36020001 9F1013"+cashTag(t, answer, 0x9F10))), "dgst -binary "+digest)
			var dynamic []byte
			if sm == "00" {
				dynamic = cashRecover(t, iso7816.MustHex(card.Shown("cash.private_keys.rsa.modulus")), signature, random)[3:]
			} else {
				dynamic = cashVerifySM2(t, iso7816.MustHex(card.Shown("cash.private_keys.sm2.public")), signature, random)[2:]
			}
			cashEqual(t, "the answer's tags", cashTags(answer), "9F27 9F36 9F4B 9F10")
			cashEqual(t, "ATC, CID and hash", iso7816.Hex(slices.Concat(dynamic[:4], dynamic[12:][:len(hash)])).String(), "020001"+cashTag(t, answer, 0x9F27)+iso7816.Hex(hash).String())
		}
	}
}
