package personalize

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func imageOf(t *testing.T, nameOrPath string, settings ...string) []byte {
	t.Helper()
	profile, err := Load(nameOrPath)
	if err == nil {
		profile, err = profile.With(settings...)
	}
	if err != nil {
		t.Fatal(err)
	}
	card, err := profile.Issue(Options{Seed: new(uint64(1))})
	if err != nil {
		t.Fatal(err)
	}
	return card.Image()
}

func TestSettingGivesTheCardThatAProfileFileDoes(t *testing.T) {
	const moreKey = "08A00200" + someKey
	for _, tt := range []struct{ profile, setting, line string }{
		{"transit", `purse-files=[{sfi: "09", kind: transparent, size: 4}]`, `purse-files: [{sfi: "09", kind: transparent, size: 4}]`},
		{"transit", "purse-files={sfi: 09, kind: transparent, size: 4}", `purse-files: [{sfi: "09", kind: transparent, size: 4}]`},
		{"transit", `key-paths.purchase=["province", serial]`, "key-paths: {purchase: [province, serial]}"},
		{"transit", "key-paths.purchase=province,serial", "key-paths: {purchase: [province, serial]}"},
		{"transit", "holder={name: 张三, staff: 01}", `holder: {name: 张三, staff: "01"}`},
		{"transit", "holder.name=[Li]", `holder: {name: "[Li]"}`},
		{"transit", "姓名=Li\u00A0Si", "holder: {name: Li Si}"},
		{"transit", "holder.name=Li Si", "holder: {name: Li\u00A0Si}"},
		{"transit", "余额＝5", "balance: 5"},
		{"transit", "余额（分）=505", "balance: 5.05"},
		{"transit", "balance_fen=1,250.0", "balance: 12.50"},
		{"transit", "状态=锁定", "state: blocked"},
		{"transit", "state=locked", "state: 永久锁定"},
		{"transit", "密码=无", "pin: none"},
		{"transit", "card-kind=02 (student)", `card-kind: "02"`},
		{"transit", "number=03104990000000000025", `number: "3104990000000000025"`},
		{"psam", "number=000000000042 (terminal number)", `terminal: "000000000042"`},
		{"psam", "serial=03104990000000000025", `serial: "03104990000000000025"`},
		{"lock", "状态=锁定", "state: locked"},
		{"lock", "more-keys=" + moreKey, "more-keys: [" + moreKey + "]"},
	} {
		t.Run(tt.setting, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "mine.yaml")
			if err := os.WriteFile(path, []byte("extends: "+tt.profile+"\n"+tt.line), 0o600); err != nil {
				t.Fatal(err)
			}
			got := imageOf(t, tt.profile, tt.setting)
			if !bytes.Equal(got, imageOf(t, path)) || bytes.Equal(got, imageOf(t, tt.profile)) {
				t.Errorf("the card is not that of %s", tt.line)
			}
		})
	}
}

func TestFaultySettingIsNamed(t *testing.T) {
	profile, err := Load("transit")
	if err != nil {
		t.Fatal(err)
	}
	for setting, want := range map[string]string{
		"purse-files=[{sfi: 05, sise: 4}]": `setting purse-files: unknown field "sise"; did you mean "size"?`,
		"purse-files=[{sfi: 05, size: x}]": `setting purse-files: size: "x" is not a decimal number`,
		"purse-files=[{sfi: 05":            "setting purse-files: ",
		"purse-files.0.size=4":             "setting purse-files.0.size: want a list here",
		"holder={name: a}, staff: 01":      "setting holder: ",
		"balance=[1, 2]":                   "want a single value here",
		"余额(分)=12,50":                      "is not an amount in fen",
		"余额(分)=5元":                         "is not an amount in fen",
		"online-counter_fen=1":             "unknown field",
		"余颔=5":                             `did you mean "余额"?`,
	} {
		if _, err := profile.With(setting); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", setting, err, want)
		}
	}
}
