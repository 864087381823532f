package transit_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/terminal"
)

const (
	selectPurse = "00A40400 08 A000000632010105 00"
	someKey     = "00112233445566778899AABBCCDDEEFF"
)

func issueWith(name string, options personalize.Options, settings ...string) (*card.Card, error) {
	profile, err := personalize.Load(name)
	if err == nil {
		profile, err = profile.With(settings...)
	}
	if err != nil {
		return nil, err
	}
	return profile.Issue(options)
}

func extending(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "card.yaml")
	if err := os.WriteFile(path, []byte("extends: transit\n"+text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSettingsReachTheCard(t *testing.T) {
	for _, tt := range []struct{ setting, path, want string }{
		{"balance=0", "balance", "0.00"},
		{"overdraft=8", "available", "108.00"},
		{"state=blocked", "purse.state", "blocked"},
		{"state=locked", "cash.state", "locked"},
		{"online-counter=5", "purse.online_counter", "5"},
		{"offline-counter=010", "purse.offline_counter", "10"},
		{"key-index=00", "purse.keys.1.index", "00"},
		{"card-keys.purchase=" + someKey, "purse.keys.1.check_value", "FB0975"}, // by OpenSSL
		{"card-keys.master=" + someKey, "purse.master_keys.1.check_value", "FB0975"},
		{"card-keys.purchase=none", "purse.keys.1.name", "load"},
		{"holder.name=张三", "purse.holder.name", "张三"},
		{"expires=2019-06-30", "purse.public_data.expires", "2019-06-30"},
		{"pin=none", "pin.issued", "false"},
		{"interface=t0", "atr", "3B6800000073C84012009000"},
		{"uid=04A1B2C3D4E5F6", "security_domain.keydata", "000000FFFFFFC3D4E5F6"},
		{"kmc-version=20", "security_domain.kmc_version", "20"},
		{"scp-counter=00FF", "security_domain.sequence_counter", "259"},
		{"applications.purse=false", "number", "3104990000000000017"},
		{"applications.purse=false", "uid", "5C000017"},
		{"applications.cash=false", "ppse.applications.1.label", "MOT_T_EP"},
		{"applications.ppse=false", "ppse.life_cycle", "deleted"},
	} {
		if got := cardcheck.Issue(t, "transit", tt.setting).Shown(tt.path); got != tt.want {
			t.Errorf("with %s, %s is %q, want %q", tt.setting, tt.path, got, tt.want)
		}
	}
}

func TestPurseFilesReachTheCard(t *testing.T) {
	issued := cardcheck.Issue(t, extending(t, `purse-files:
  - {sfi: "05", kind: transparent, size: 300, content: "`+strings.Repeat("A5", 299)+`"}
  - {sfi: "06", kind: cyclic, size: 3, record-size: 2, records: ["0001", "0002"]}
  - {sfi: "19", records: ["010400AABBCC"]}
`))
	issued.Must(selectPurse, "00A40000 02 0005")
	issued.Expect("00B0012A00", "A500 9000", "")
	issued.Expect("00B2023400", "0002 9000", "")
	issued.Expect("00B201C800", "010400AABBCC 9000", "")
}

func TestBadFieldsAreNamed(t *testing.T) {
	for _, tt := range []struct{ text, want string }{
		{"number: 123", "card.yaml:2:9: number: 3 digits, want 19"},
		{"issuer: 0999", "issuer: 4 hex digits, want 16"},
		{"balance: 1000.01", "more than the balance-limit"},
		{"balance-limit: 50000000", "more than the card can hold"},
		{"overdraft: 167772.16", "167772.15"},
		{"overdrawn: 1", "more than the overdraft"},
		{"overdraft: 2\noverdrawn: 1", "only once its balance is 0"},
		{"state: frozen", "active, blocked, locked"},
		{"pin: 12", "4 to 12 digits"},
		{"pin-tries: 4", "more than the pin-try-limit"},
		{"online-counter: 65536", "at most 65535"},
		{"key-algorithm: 04", "transit-sm"},
		{"keydata: 00", "want 20"},
		{"scp-counter: FFFF", "too few secure channels"},
		{"algorithms: {3des: false}", "needs 3des or sm4"},
		{"applications: {purse: false, cash: false}", "needs the purse or cash"},
		{"card-keys: {purchse: " + someKey + "}", "unknown key"},
		{"card-keys: {tac: 0011}", "4 hex digits, want 32"},
		{"card-keys: {kenc: none}", "cannot be without"},
		{"key-paths: {tac: [city]}", `"city" is not a factor`},
		{"key-paths: {tac: {a: b}}", "want a list here"},
		{"second-keys: {index: 01, masters: {load: " + someKey + "}}", "index 01 already"},
		{"second-keys: {masters: {ac: " + someKey + "}}", "unknown key"},
		{"holder: {name: 一二三四五六七八九十一}", "22 bytes in GBK"},
		{"purse-files: [{sfi: 05}]", "needs a kind"},
		{"purse-files: [{sfi: 1F, kind: variable, size: 9}]", "want 01 to 1E"},
		{"purse-files: [{sfi: 1E, kind: linear, size: 9}]", "record-size: 0, want 1 to 255"},
		{"purse-files: [{sfi: 16, content: " + strings.Repeat("00", 56) + "}]", "do not fit"},
		{"purse-files: [{sfi: 18, records: [00]}]", "cannot be 1 bytes"},
		{"blank: true", "a blank card has none"},
	} {
		profile, err := personalize.Load(extending(t, tt.text))
		if err == nil {
			err = profile.Check()
		}
		if err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: the error is %v, want one that says %q", tt.text, err, tt.want)
		}
	}
}

func TestBlankCardRefusesAnIssuedCardsFields(t *testing.T) {
	for _, setting := range []string{"balance=1", "key-index=02", "atc=5", "holder.name=A", "card-keys.tac=" + someKey} {
		if _, err := issueWith("blank-transit", personalize.Options{}, setting); err == nil || !strings.Contains(err.Error(), "a blank card") {
			t.Errorf("with %s the error is %v", setting, err)
		}
	}
}

func TestScriptReplaysOnTheBlankCard(t *testing.T) {
	for _, tt := range []struct{ name, setting string }{{"transit", "interface=contactless"}, {"transit-sm", "interface=t0"}} {
		var script [][]byte
		issued, err := issueWith(tt.name, personalize.Options{Seed: new(uint64(1)), Observe: func(apdu []byte) { script = append(script, apdu) }}, tt.setting)
		if err != nil {
			t.Fatal(err)
		}
		replayed := cardcheck.Issue(t, "blank-transit", tt.setting)
		for _, apdu := range script {
			replayed.Must(iso7816.Hex(apdu).String())
		}
		if !bytes.Equal(replayed.Image(), issued.Image()) {
			t.Errorf("the script of %s gives another card", tt.name)
		}
	}
}

func TestKeysFromAKeyCard(t *testing.T) {
	working := cardcheck.Issue(t, "key-work", "all-keys=true", "keys.tac="+someKey, "keys.load="+someKey)
	source, err := personalize.OpenKeyCard(working, "12345678")
	if err != nil {
		t.Fatal(err)
	}
	var sent []byte
	options := personalize.Options{KeyCard: source, Observe: func(apdu []byte) { sent = append(sent, apdu...) }}
	issued, err := issueWith("transit", options)
	if err != nil {
		t.Fatal(err)
	}

	set, _ := keys.Set{}.With("tac", iso7816.MustHex(someKey))
	set, _ = set.With("load", iso7816.MustHex(someKey))
	if _, err := (terminal.Purse{Card: issued, Host: terminal.Host{Keys: set}}).Load(1_00); err != nil {
		t.Errorf("a host with the key card's masters cannot load: %v", err)
	}
	if _, err := (terminal.Purse{Card: issued}).Load(1_00); err == nil {
		t.Error("a host with the test keys can load")
	}
	if key := set.Key("tac", keys.TripleDES).Diversify(iso7816.MustHex("4990000000000017")); bytes.Contains(sent, key.Value) {
		t.Error("the card's tac key went in clear")
	}

	for _, tt := range []struct{ name, setting, want string }{
		{"transit-sm", "balance=1", "has no SM4"},
		{"transit", "keys.kmc=" + someKey, "kmc is not that of the key set"},
		{"transit", "card-keys.transport=" + someKey, "cannot give another"},
	} {
		if _, err := issueWith(tt.name, options, tt.setting); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s with %s: the error is %v, want one that says %q", tt.name, tt.setting, err, tt.want)
		}
	}
}

func BenchmarkIssueTransit(b *testing.B) {
	profile, err := personalize.Load("transit")
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		if _, err := profile.Issue(personalize.Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
