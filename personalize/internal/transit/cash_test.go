package transit_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/personalize"
)

func TestCashFieldsRefused(t *testing.T) {
	for settings, want := range map[string]string{
		"atc=65536":                        "more than 65535",
		"cash.cryptogram-version=02":       "neither 01 nor 17",
		"cash.tags.9F79=1.00":              "comes from the field balance",
		"cash.tags.9F17=01":                "comes from the field pin-tries",
		"cash.rsa.ca.pem=ca.pem":           "not a file's name",
		"cash.sm2.ca.pem=ca.pem":           "not a file's name",
		"cash.rsa.card.d=03":               "both modulus and d",
		"cash.tags.9F78=1000":              "2 bytes, want 6",
		"cash.tags.9F78=ten":               "want hex, yuan with a point",
		"cash.tags.9F=00":                  "not a BER tag",
		"cash.records.0B01=5A":             "does not name a record",
		"cash.records.0102=9F1F":           "tag 9F1F has no value",
		"cash.records.0201=90 8F":          "would be 257 bytes",
		"cash.records.0401=none":           "which cash.records lacks",
		"cash.records.0701=5A 9F46":        "holds part of the certificate chain",
		"cash.records.0202=8F 9F32 93":     "need different certificates",
		"cash.paths.quick.afl-rsa=100102":  "entries of 4",
		"cash.paths.full.aip=7D":           "want 4",
		"cash.contact.pdol=9F":             "one-byte length",
		"cash.rsa.ca.bits=1024":            "no terminal would know",
		"cash.rsa.issuer.bits=1984":        "allow 1976",
		"cash.rsa.card.bits=1160":          "the issuer's has 1152",
		"cash.rsa.card.bits=1023":          "whole bytes",
		"cash.rsa.card.exponent=17":        "neither 3 nor 65537",
		"cash.rsa.card.p=03":               "both p and q",
		"cash.rsa.issuer-certificate=00":   "come with the private key",
		"cash.sm2.card.d=00":               "not an SM2 private key",
		"cash.sm2.issuer-certificate=00":   "142 bytes",
		"cash.certificates.card.serial=01": "want 6",
		"cash.files.0B.size=10":            "0F to 1E",
		"cash.files.1A.size=10":            "the purse's",
		"cash.files.15.sise=10":            "sise",
		"cash.tags.9F4D=0A0A":              "SFI from 0B",

		"cash.certificates.card.expires=1999-12":                                     "2000 to 2099",
		"cash.rsa.issuer.bits=1976;cash.rsa.card.bits=1752":                          "with CDA",
		"cash.rsa.issuer.bits=1976;cash.rsa.card.bits=1912;cash.paths.full.aip=7C00": "signature of 1904",
	} {
		profile, _ := personalize.Load("transit")
		profile, err := profile.With(strings.Split(settings, ";")...)
		if err == nil {
			_, err = profile.Issue(personalize.Options{})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}

func TestCashFilesAndRecordKeys(t *testing.T) {
	path := filepath.Join(t.TempDir(), "regional.yaml")
	profile := `
extends: transit
number: "3104990000000012343"
cash:
  files:
    15: none
    16: {records: [99900A01010020270105000005]}
  record-keys:
    - {sfi: 16, record: 9990, master: A0A2A4A6A8AAACAEB0B2B4B6B8BABCBE}
    - {sfi: 1A, record: 2702, suite: sm4, key: A0A2A4A6A8AAACAEB0B2B4B6B8BABCBE}
`
	if err := os.WriteFile(path, []byte(profile), 0o600); err != nil {
		t.Fatal(err)
	}
	card := cardcheck.Issue(t, path)
	card.Must("00A4040008A00000063201010600")
	card.Expect("00B201AC00", "6A82", "")
	card.Expect("80B400B0029990", "99900A01010020270105000005 9000", "")
	// The key was diversified with OpenSSL.
	if image := string(card.Image()); card.Shown("cash.files.16.capacity") != "384" || !strings.Contains(image, "3des:5CD6C1CD3168123E7148EF5BDF3DCEEE") || strings.Contains(image, "sm4:") {
		t.Errorf("the file lost its size, or the keys are not the profile's:\n%s", image)
	}
}
