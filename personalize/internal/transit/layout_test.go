package transit_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/terminal"
)

const otherPublicData = "08881000FFFFFFFF 02 01 03104990000000004242 20200101 20401231 0000"

func TestBadLayoutsAreRefusedWithFileLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"purse-names: [A000000632010106]":                  "clashes with the name A000000632010106",
		"purse-names: [A0000006320101]":                    "clashes with the name A000000632010106",
		"purse-names: [325041592E5359532E4444463031]":      "clashes with the name 3250",
		"purse-names: [A000000003000000]":                  "the issuer security domain",
		"purse-names: [D15600, D15600]":                    "purse-names.1: D15600 clashes",
		"purse-names: [" + someKey + "00]":                 "17 bytes, want 1 to 16",
		"purse-names: []":                                  "needs a name",
		"cash: {names: [A000000632010105]}":                "under which the purse is issued",
		"cash: {names: [A0000006]}":                        "its RID",
		"cash: {tags: {4F: A000000333010101}}":             "cash.names",
		`cash: {tags: {"84": A000000333010101}}`:           "cash.names",
		`cash: {files: {"15": {kind: linear}}}`:            "want transparent, variable or cyclic",
		"purse-id: 3F00":                                   "the MF",
		`purse-id: "0015"`:                                 "elementary files",
		"purse-id: FFFF":                                   "reserved",
		"purse-fci: A503880101":                            "tag 6F",
		"purse-fci: 6F05840101":                            "announces 5 bytes",
		"purse-fci: 6F05A503880201":                        "inside template A5",
		"mf-fci: 6F038401019000":                           "status word",
		"mf-fci: 6F0A8408A000000632010105":                 "clashes with the name A000000632010105",
		"empty-records: zero":                              "absent, zeros",
		`fare-record-sizes: {"13": 30}`:                    "01 to 12",
		`fare-record-sizes: {"07": 5}`:                     "want 6 to 255",
		`mf-files: [{sfi: "01", kind: variable, size: 9}]`: "the PSE's list",
		`mf-files: [{sfi: "15"}]`:                          "needs a kind",
		`mf-files: [{sfi: "05", kind: variable, size: 9}, {sfi: "05", kind: variable, size: 9}]`: "listed twice",
		`purse-files: [{sfi: "05", kind: none}]`:                                                 "no file 0005 to remove",
		`purse-files: [{sfi: "16", kind: none, size: 3}]`:                                        "no other field",
		`purse-files: [{sfi: "16", record-size: 3}]`:                                             "has no records",
		`purse-files: [{sfi: "18", write: enciphered}]`:                                          "cyclic",
		`purse-files: [{sfi: 1A, size: 100}]`:                                                    "more than its capacity",
		"purse-files: [{sfi: \"16\", read: pin}]\npin: none":                                     "no PIN",
		"purse-files: [{sfi: 1A, size: 3000}]\ncash: {files: {1A: {records: [AA]}}}":             "drop the records",
		"holder: {name: A}\npurse-files: [{sfi: \"16\", content: \"01\"}]":                       "purse-files.0.content has",
		"expires: 2021-01-01\npurse-files: [{sfi: \"15\", content: " + otherPublicData + "}]":    "puts 20210101 into file 0015",
		"number: \"3104990000000000025\"\npurse-fci: 6F21 9F0C1E" + otherPublicData:              "purse-fci has 03104990000000004242",
	} {
		profile, err := personalize.Load(extending(t, text))
		if err == nil {
			err = profile.Check()
		}
		if err == nil || !strings.Contains(err.Error(), "card.yaml:2:") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: the error is %v, want card.yaml:2 and %q", text, err, want)
		}
	}
}

func TestKeysFollowAGivenFile0015(t *testing.T) {
	card := cardcheck.Issue(t, extending(t, `purse-files: [{sfi: "15", content: `+otherPublicData+`}]`))
	receipt, err := terminal.Purse{Card: card, PSAM: cardcheck.Issue(t, "psam")}.Purchase(2_00)
	if err != nil || receipt.Card.Number() != "3104990000000004242" {
		t.Errorf("the purchase gave %+v, %v", receipt, err)
	}
}

func TestStatesInChinese(t *testing.T) {
	for text, want := range map[string]string{"正常": "active", "锁定": "blocked"} {
		if got := cardcheck.Issue(t, "t-union", "state="+text).Shown("state"); got != want {
			t.Errorf("%s gives %s, want %s", text, got, want)
		}
	}
}

// The transit terminal specification's table 45 leaves out of the answer to GET PROCESSING OPTIONS what is signed.
func TestSignedTrackAndSequenceNumberAreSentOnce(t *testing.T) {
	const signed = "cash.records.0701=5A 5F24 5F25 9F07 8E 9F0D 9F0E 9F0F 9F4A 8C 8D "
	for _, tag := range []iso7816.Tag{0x57, 0x5F34} {
		card := cardcheck.Issue(t, "transit", signed+tag.String())
		counter := &tagCounter{Transmitter: card, tag: tag}
		if _, err := (terminal.Cash{Card: counter}).QuickPay(2_00); err != nil || counter.seen != 1 {
			t.Errorf("tag %v came %d times, and the payment gave %v", tag, counter.seen, err)
		}
	}
}

type tagCounter struct {
	iso7816.Transmitter
	tag  iso7816.Tag
	seen int
}

func (c *tagCounter) Transmit(apdu []byte) ([]byte, error) {
	answer, err := c.Transmitter.Transmit(apdu)
	if _, found := iso7816.Find(answer, c.tag); found {
		c.seen++
	}
	return answer, err
}

func TestOwnPurseIsIssuedByCommandsAlone(t *testing.T) {
	var script [][]byte
	seed := new(uint64(1))
	issued, err := issueWith("../../../examples/city.yaml", personalize.Options{Seed: seed, Observe: func(apdu []byte) { script = append(script, bytes.Clone(apdu)) }})
	if err != nil {
		t.Fatal(err)
	}
	blank := cardcheck.Issue(t, "blank-transit")
	for _, apdu := range script {
		if apdu == nil {
			blank.Reset()
		} else {
			blank.Must(iso7816.Hex(apdu).String())
		}
	}
	if !bytes.Equal(blank.Image(), issued.Image()) {
		t.Errorf("the replayed card is\n%s\nwant\n%s", blank.Image(), issued.Image())
	}
}
