package psam_test

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize"
)

// Check values, MACs and cipher texts in these tests were computed with OpenSSL 3.
const (
	otherKey = "00112233445566778899AABBCCDDEEFF"
	selectDF = "00A4000002 8011"
	fare     = "11223344 0005 000000C8 06 20260101083000"
	keysOfDF = "applications.1.key-file.keys."
	transit  = "applications.transit."
)

func profileFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mine.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTheScriptReplaysOnABlankCard(t *testing.T) {
	profile, err := personalize.Load("psam")
	if err == nil {
		profile, err = profile.With("terminal=310000000042", "state=blocked")
	}
	if err != nil {
		t.Fatal(err)
	}
	var script []iso7816.Hex
	issued, err := profile.Issue(personalize.Options{Seed: new(uint64(1)), Observe: func(apdu []byte) { script = append(script, bytes.Clone(apdu)) }})
	if err != nil {
		t.Fatal(err)
	}
	blank := cardcheck.Issue(t, "blank-psam")
	for _, apdu := range script {
		blank.Must(apdu.String())
	}
	if !bytes.Equal(blank.Image(), issued.Image()) {
		t.Errorf("replayed:\n%s\nissued:\n%s", blank.Image(), issued.Image())
	}
}

func issueFromKeyCard(t *testing.T, setting string) (*card.Card, error) {
	t.Helper()
	keyCard, err := personalize.OpenKeyCard(cardcheck.Issue(t, "key-work", "all-keys=true"), "12345678")
	if err != nil {
		t.Fatal(err)
	}
	profile, err := personalize.Load("psam")
	if err == nil {
		profile, err = profile.With(setting)
	}
	if err != nil {
		t.Fatal(err)
	}
	return profile.Issue(personalize.Options{KeyCard: keyCard})
}

func TestAKeyCardWithAnotherTransportCode(t *testing.T) {
	const want = "transport-code: the key card holds another code"
	if _, err := issueFromKeyCard(t, "transport-code=0102030405060708"); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestAMotherCardFromAWorkingMasterCard(t *testing.T) {
	issued, err := issueFromKeyCard(t, "mother=true")
	if err != nil {
		t.Fatal(err)
	}
	mother := cardcheck.Wrap(t, issued)
	mother.Must(selectDF)
	mother.Expect("80F6610110 84D4000003 420100 0102030400000000", "44E0138FDF9E475EB964C1EC71EF7EC0E782BDC2D9C41DDF 34BA4E4E 9000", "")
	mother.Expect("80F6620110 84D4000003 420100 0102030400000000", "9403", "no protecting key (type 0E) of version 02")
}

func TestTheSequenceIsTheManuals(t *testing.T) {
	const key = "0084000004 84D400001C[0-9A-F]{56} "
	want := "80E0000018FFFFFFFFFFFFFFFF1101315041592E5359532E4444463031 80E00200070000C50F0F0400 " + strings.Repeat(key, 2) +
		"80E00200070001420F0F0040 00E2000816701461124F10A0000006324D4F542E435053414D3031 " +
		"80E00200070015400F0F000E 00D695000E0000000000000000000101010000 80E00200070016400F0F0006 00D6960006000000000001 " +
		"80E001001480111100A0000006324D4F542E435053414D3031 80E001020C4D4F542E43505453414D3031 80E00200070000C50F0F1000 " + strings.Repeat(key, 8) +
		"80E00200070017400F0F0019 00D69700190109991000FFFFFFFF09991000FFFFFFFF2020010120991231 80E00200070018000F100004 00D698000400000001 " +
		"80E00101028011 80E00001023F00 "
	profile, err := personalize.Load("psam")
	if err != nil {
		t.Fatal(err)
	}
	var got strings.Builder
	if _, err := profile.Issue(personalize.Options{Observe: func(apdu []byte) { got.WriteString(iso7816.Hex(apdu).String() + " ") }}); err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile("^" + want + "$").MatchString(got.String()) {
		t.Errorf("got  %s\nwant %s", &got, want)
	}
}

func TestSettings(t *testing.T) {
	for _, tt := range []struct{ settings, path, want string }{
		{"terminal=310000000042", "number", "310000000042"},
		{"terminal=310000000042", "mf.files.0015.serial", "00000000310000000042"},
		{"serial=11223344556677889900", "mf.files.0015.serial", "11223344556677889900"},
		{"issuer=0102030405060708", "applications.1.files.0017.issuer", "0102030405060708"},
		{"expires=2030-06-30", "applications.1.files.0017.expires", "2030-06-30"},
		{"key-index=02", "applications.1.files.0017.key-index", "02"},
		{"transaction-number=0100", "applications.1.files.0018.transaction-number", "100"},
		{"state=blocked", "state", "blocked"},
		{"state=locked", "state", "locked"},
		{"transport-code=0102030405060708", "state", "active"},
		{"mother=true", keysOfDF + "count", "14"},
		{"mother=true", keysOfDF + "14.check-value", "CAAAAF"},
		{"mother=false", keysOfDF + "3.check-value", "2CAACD"},
		{"key-version=07", keysOfDF + "3.version", "07"},
		{"key-version=07", keysOfDF + "4.version", "01"},
		{"key-algorithm=01", keysOfDF + "3.algorithm", "01"},
		{"key-algorithm=02", keysOfDF + "3.algorithm", "00"},
		{"keys.purchase=" + otherKey, keysOfDF + "4.check-value", "72EBA3"},
		{"keys.purchase-sm=" + otherKey, keysOfDF + "3.check-value", "2CAACD"},
		{"keys.purchase-sm=" + otherKey, keysOfDF + "4.check-value", "72EBA3"},
		{"card-keys.purchase=" + otherKey, keysOfDF + "3.check-value", "FB0975"},
		{"card-keys.purchase=" + otherKey, keysOfDF + "4.check-value", "72EBA3"},
		{"card-keys.purchase-sm=" + otherKey, keysOfDF + "3.check-value", "2CAACD"},
		{"card-keys.psam-master=" + otherKey, "mf.key-file.keys.2.check-value", "FB0975"},
		{"card-keys.capp=none", keysOfDF + "count", "6"},
		{"card-keys.master=none", keysOfDF + "1.usage", "01"},
		{transit + "keys.capp=none", keysOfDF + "count", "7"},
		{transit + "keys.capp.factors=province,issuer", keysOfDF + "5.check-value", "6B1D26"},
		{transit + "keys.capp.factors=terminal,1122334455667788", keysOfDF + "5.check-value", "AEC137"},
		{transit + "keys.capp.version=09", keysOfDF + "5.usage", "66"},
		{"mf.keys.master.factors=serial", "mf.key-file.keys.1.check-value", "691FAE"},
		{"mf.keys.master.algorithm=04 " + transit + "keys.master.algorithm=04", keysOfDF + "3.check-value", "2CAACD"},
		{transit + "key-file.size=1", "applications.1.key-file.capacity", "8"},
		{transit + "names=A000000001,A000000002,A000000003", "applications.1.names.3", "A000000003"},
		{"applications.transit=none", "applications.count", "0"},
	} {
		t.Run(tt.settings, func(t *testing.T) {
			if got := cardcheck.Issue(t, "psam", strings.Fields(tt.settings)...).Shown(tt.path); got != tt.want {
				t.Errorf("%s is %s, want %s", tt.path, got, tt.want)
			}
		})
	}
}

func TestACopyOfTheProfileGivesTheSameCard(t *testing.T) {
	for _, name := range []string{"psam", "blank-psam"} {
		text, err := personalize.Source(name)
		if err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(cardcheck.Issue(t, profileFile(t, string(text))).Image(), cardcheck.Issue(t, name).Image()) {
			t.Errorf("a copy of %s gives another card", name)
		}
	}
}

func TestTheExampleInTheDocs(t *testing.T) {
	page, err := os.ReadFile("../../../docs/psam.md")
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(page), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	card := cardcheck.Issue(t, profileFile(t, example))
	card.Must("00A4000002 1001")
	card.Expect("807000001C"+fare+"01 00 4990000000000017", "00000001 FD619EBE 9000", "")
	card.Expect("807000001C"+fare+"02 00 4990000000000017", "00000001 16C69BD0 9000", "")
	card.Expect("8070000024"+fare+"02 04 4990000000000017 09991000FFFFFFFF", "00000001 E0DA754B 9000", "")
	card.Must("8072000004 85BDA1CC")
	card.Expect("00B0990004", "00000002 9000", "")
	card.Must("801A280308 9000000000001700")
	card.Expect("80FA000008 0000000000000000", "8826D67B64441BE1 9000", "")
	card.Expect("801A454210 4990000000000017 09991000FFFFFFFF", "9403", "")
}

func TestFurtherFilesAndApplications(t *testing.T) {
	card := cardcheck.Issue(t, profileFile(t, `extends: psam
mf:
  files:
    0002: {type: 04, content: 414243}
applications:
  second:
    id: 1003
    names: [D15600000102]
    keys:
      pin: {usage: 0B, value: 1234, next: 05, tries: 6}
    files:
      0005: {type: 03, size: 3, records: [A1A1, B2B2]}
      0006: {type: 01, records: [A1, B2], read: 55}
      0007: {type: 02, records: [0101AA, 0200]}
      1234: {size: 400, content: `+strings.Repeat("00", 299)+`EE}
`))
	if got := iso7816.Hex(card.ATR()).String(); got != "3B630002414243" {
		t.Errorf("the ATR is %s", got)
	}
	card.Expect("00B2020C00", "700A61084F06D15600000102 9000", "")
	card.Must("00A4040006 D15600000102")
	card.Expect("00B2012C02", "A1A1 9000", "")
	card.Expect("00B2023C02", "0200 9000", "")
	card.Expect("00B2023401", "6982", "")
	card.Expect("0020000002 9999", "63C5", "")
	card.Must("0020000002 1234")
	card.Expect("00B2023401", "B2 9000", "")
	card.Must("00A4020002 1234")
	card.Expect("00B0012A03", "00EE00 9000", "")
}

func failure(name string, settings ...string) error {
	profile, err := personalize.Load(name)
	if err == nil {
		profile, err = profile.With(settings...)
	}
	if err == nil {
		_, err = profile.Issue(personalize.Options{})
	}
	return err
}

func TestBadSettings(t *testing.T) {
	const extra, file = transit + "keys.extra.", transit + "files.0005."
	for _, tt := range []struct{ settings, want string }{
		{"terminal=1234", "setting terminal: 4 hex digits, want 12"},
		{"issuer=12", "want 16"},
		{"serial=12", "want 20"},
		{"province=12", "want 4"},
		{"transport-code=12", "want 16"},
		{"chip-serial=12", "want 16"},
		{"state=asleep", "not one of active, blocked, locked"},
		{"state=blocked card-keys.maintenance=none", "no maintenance key"},
		{"key-algorithm=04", "04 means SM4"},
		{"card-keys.load=" + otherKey, "no such key; want one of capp,"},
		{"card-keys.purchase=0011", "setting card-keys.purchase: the key is 4 hex digits"},
		{"card-keys.purchase=0011223344556677", "the key is 16 hex digits"},
		{"second-keys.masters.load=" + otherKey, "purchase or purchase-sm only"},
		{"second-keys.masters.purchase=00", "want 32"},
		{"second-keys.masters.purchase=" + otherKey + " key-version=02", "applications.transit.keys.purchase is already the purchase key of version 02"},
		{"mf.id=3F01", "always 3F00"},
		{"mf.names=A000000001,A000000002", "one name"},
		{transit + "id=3F00", "already the identifier of mf"},
		{transit + "names=A0", "want 5 to 16"},
		{transit + "names=none", "at least one name"},
		{"applications.other.names=A000000001", "applications.other.id: missing"},
		{transit + "key-file.type=C0", "ends in 5"},
		{transit + "key-file.size=256", "at most 255"},
		{extra + "version=03", "usage: missing"},
		{extra + "usage=06", "it needs a value, or from"},
		{extra + "usage=0B", "a PIN needs a value"},
		{extra + "usage=0B " + extra + "value=12AB", "decimal digits"},
		{extra + "usage=66 " + extra + "from=capp", "keys.capp is already the MAC key of version 01"},
		{transit + "keys.capp.tries=16", "want 1 to 15"},
		{transit + "keys.capp.algorithm=02", "want 00 or 01"},
		{transit + "keys.capp.factors=pan", `"pan" is not a factor`},
		{transit + "keys.capp.usag=01", `did you mean "usage"`},
		{transit + "keys=capp", `want "name: value" fields`},
		{transit + "files.5.size=1", "not a file identifier"},
		{file + "type=00", "size: 0, want 1 to 32767"},
		{file + "type=05", "key-file describes"},
		{file + "type=06", "must end in"},
		{file + "type=01 " + file + "content=00", "has records, not content"},
		{file + "records=00", "has content, not records"},
		{file + "type=01", "record-size: 0"},
		{file + "type=01 " + file + "records=00,0102", "records are 1"},
		{file + "size=1 " + file + "content=0102", "is given 2 bytes"},
		{file + "size=20000", "it needs 20010 bytes"},
		{transit + "files.0000.size=1", "0000 is in use"},
	} {
		if err := failure("psam", strings.Fields(tt.settings)...); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: got %v, want an error that says %q", tt.settings, err, tt.want)
		}
	}
	for _, setting := range []string{
		"terminal=000000000001", "serial=11223344556677889900", "province=1000", "starts=2020-01-01", "expires=2030-01-01",
		"transaction-number=5", "key-algorithm=01", "second-keys.masters.purchase=" + otherKey, "mf.files.0005.size=1",
	} {
		if err := failure("blank-psam", setting); err == nil || !strings.Contains(err.Error(), "a blank card has none") {
			t.Errorf("%s for a blank card: got %v", setting, err)
		}
	}
}

func TestErrorsGiveTheirPlace(t *testing.T) {
	const head = "extends: psam\napplications:\n  transit:\n    keys:\n"
	for text, want := range map[string]string{
		"      capp: {verson: 02}":        `mine.yaml:5:14: unknown field "verson"; did you mean "version"?`,
		"      capp: {version: 123}":      `mine.yaml:5:23: version: "123" is not one byte`,
		"      capp: {factors: [nobody]}": `mine.yaml:5:24: factors: "nobody" is not a factor`,
		"      capp: {tries: 99}":         "mine.yaml:5:21: applications.transit.keys.capp.tries: 99",
	} {
		if err := failure(profileFile(t, head+text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
