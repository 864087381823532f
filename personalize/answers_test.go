package personalize_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize"
)

const vendorAnswers = `
  - {on: 80CA000009, answer: 0102030405060708099000}
  - {on: 80F2, answer: 6A99}
  - {on: 80F20102, answer: CAFE9000}
  - {on: 00A4040007D2760000850101, answer: 6F009000}
`

func profileWithAnswers(t *testing.T, base, answers string) string {
	t.Helper()
	return writeProfile(t, "extends: "+base+"\nanswers:"+answers)
}

func writeProfile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "vendor.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func issueFrom(name string, options personalize.Options) (*card.Card, error) {
	profile, err := personalize.Load(name)
	if err != nil {
		return nil, err
	}
	return profile.Issue(options)
}

func TestEveryCardTypeGivesFixedAnswers(t *testing.T) {
	for _, base := range []string{"transit", "transit-sm", "psam", "key-master", "key-auth", "key-work", "lock-sm", "blank-lock", "blank-transit"} {
		t.Run(base, func(t *testing.T) {
			c := cardcheck.Issue(t, profileWithAnswers(t, base, vendorAnswers))
			c.Restart()
			c.Expect("80CA000009", "010203040506070809 9000", "")
			c.Expect("80F2000000", "6A99", "fixed answer to 80F2")
			c.Expect("80F20102 01 AA", "CAFE 9000", "")
			c.Expect("00A40400 07 D2760000850101 00", "6F00 9000", "")
			if c.Send("80CA000008").Status == iso7816.OK || c.Shown("answers.count") != "4" {
				t.Errorf("another command gets %v, and show counts %s answers", c.Last, c.Shown("answers.count"))
			}
			c.ExpectImageUnchanged()
		})
	}
}

func TestFixedAnswersFollowTheProtocolAndTheSelection(t *testing.T) {
	psam := cardcheck.Issue(t, profileWithAnswers(t, "psam", vendorAnswers))
	psam.ExpectRaw("80F20102 01 AA", "6102", "")
	psam.ExpectRaw("00C0000002", "CAFE 9000", "")
	psam.ExpectRaw("80F2010200", "6C02", "")
	psam.Expect("80EE0000 04 01F4 9000", "6D00", "") // an issued card takes no more

	user := cardcheck.Issue(t, profileWithAnswers(t, "transit", vendorAnswers+"  - {on: FF00, answer: AA9000}\n  - {on: 00B08300, answer: BB9000}\n"))
	for _, name := range []string{"08 A000000632010105", "08 A000000632010106"} {
		user.Must("00A40400" + name)
		user.Expect("80CA000009", "010203040506070809 9000", "")
		user.Expect("00B0830000", "BB 9000", "")
	}
	user.Expect("FF00480000", "AA 9000", "")
}

func TestTheScriptCarriesTheAnswers(t *testing.T) {
	long := "  - {on: 80F4, answer: " + strings.Repeat("AB", 256) + "9000}\n"
	for _, base := range []string{"transit", "psam", "lock"} {
		path := filepath.Join(t.TempDir(), "blank.json")
		if err := cardcheck.Issue(t, "blank-"+base).Save(path, false); err != nil {
			t.Fatal(err)
		}
		blank, err := applet.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		blank.Seed(1, 0)
		issued, err := issueFrom(profileWithAnswers(t, base, vendorAnswers+long), personalize.Options{Seed: new(uint64(1)), Observe: func(apdu []byte) {
			if apdu == nil {
				blank.Reset()
			} else if resp, err := iso7816.Exchange(blank, apdu); err != nil || resp.Status != iso7816.OK {
				t.Errorf("%s: %X gets %v, %v", base, apdu, resp.Status, err)
			}
		}})
		if err != nil || blank.Close() != nil {
			t.Fatal(err)
		}
		if replayed, _ := os.ReadFile(path); !bytes.Equal(replayed, issued.Image()) {
			t.Errorf("%s: the replayed card differs", base)
		}
		cardcheck.Wrap(t, issued).Expect("80F4000000", strings.Repeat("AB", 256)+"9000", "")
	}
}

func TestAPrefixMayNotHideACommand(t *testing.T) {
	for base, prefixes := range map[string]string{
		"transit": `00 80 FF 00A4 00A404 00A40400 00A4040008 00A4040008A0 00A4040008A000000632010105 00B095 00B201C4 00C0 FFCA 805C 805C000204
			8050 805001020B 8054 805401000F 8052 805A 80DC 80CA 80CA9F 80CA9F79 80A8 80AE 0020 0084 841E 04DA 80E2`,
		"psam":     "8070 80700000 8072000004 801A 80FA 00B09600 00B0970019 00A40000028011 84D4 0082 800E",
		"key-work": "F020 80C2 80C0 00B401 80D8",
		"lock":     "80B4 80B40401 80B6 80B8 84E2 0082 00880001 80B0 84D0",
	} {
		for prefix := range strings.FieldsSeq(prefixes) {
			_, err := issueFrom(profileWithAnswers(t, base, "\n  - answer: 9000\n    on: "+prefix+"\n"), personalize.Options{})
			if err == nil || !strings.Contains(err.Error(), "vendor.yaml:4:") || !strings.Contains(err.Error(), "hides the card's own command") {
				t.Errorf("%s, %s: got %v", base, prefix, err)
			}
		}
	}
}

func TestMalformedAnswers(t *testing.T) {
	for answers, want := range map[string]string{
		"[{answer: 9000}]":                                            "the prefix is 0 bytes",
		"[{on: 80F2}]":                                                "must end in a status word",
		"[{on: 80F2, answer: 01020304}]":                              "ends in 0304",
		"[{on: 80F2, answer: 6104}]":                                  "makes itself",
		"[{on: 80F2000001AABBCC, answer: 9000}]":                      "its Lc is 01, but 3 bytes follow",
		"[{on: 80F2, answer: 9000}, {on: 80F2, answer: 6A82}]":        "an earlier answer is also to 80F2",
		"[{on: 80F2, answer: " + strings.Repeat("00", 257) + "9000}]": "257 bytes of data",
	} {
		_, err := issueFrom(profileWithAnswers(t, "psam", " "+answers), personalize.Options{})
		if err == nil || !strings.Contains(err.Error(), "vendor.yaml:2:") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	blank := cardcheck.Issue(t, "blank-lock")
	for apdu, want := range map[string]string{"80EE0200 01 00": "6A86", "80EE0100 01 00": "6985", "80EE0000 02 05F4": "6700", "80EE0000 03 01F400": "6A80"} {
		blank.Expect(apdu, want, "")
	}
	blank.ExpectImageUnchanged()
}
