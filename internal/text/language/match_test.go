package language

import (
	"strings"
	"testing"
)

var sample = newCatalogue(map[string]string{
	"amount %v exceeds balance %v":   "金额 %v 超过余额 %v",
	"transit terminal specification": "终端规范",
	"data is %d bytes, want %s%s":    "数据为 %d 字节，应为 %s%s",
	"%s or %s":                       "%s 或 %s",
	"a file identifier":              "文件标识符",
	"%s is %v":                       "%+s处于%+v状态",
	"the purse":                      "电子钱包",
	"blocked":                        "锁定",
	"amount":                         "金额",
	"no card is named %q":            "没有名为 %q 的卡",
	"%d card%s in %s":                "%[3]s 中有 %[1]d 张卡%.0[2]s",
	"issuing %s: %w":                 "发行 %s 时：%w",
	"100%% sure":                     "100%% 确定",
	"First line\nand second.":        "整段。",
})

func TestTranslate(t *testing.T) {
	for _, tt := range []struct{ name, text, want string }{
		{"clause", "9401: amount 100.01 exceeds balance 100.00 (transit terminal specification, 9.3.2)", "9401: 金额 100.01 超过余额 100.00（终端规范，9.3.2）"},
		{"nested", "data is 12345 bytes, want 0 or 2: a file identifier", "数据为 12345 字节，应为 0 或 2：文件标识符"},
		{"term", "the purse is blocked", "电子钱包处于锁定状态"},
		{"a field's name stays", "a.yaml:3:1: amount: the purse is blocked", "a.yaml:3:1: amount: 电子钱包处于锁定状态"},
		{"quoted text stays", `no card is named "the purse"`, `没有名为 "the purse" 的卡`},
		{"other order, no plural", "2 cards in box", "box 中有 2 张卡"},
		{"cause", "issuing amount: the purse is blocked", "发行 amount 时：电子钱包处于锁定状态"},
		{"lines and indents", "  the purse:\n\tamount\n", "  电子钱包：\n\tamount\n"},
		{"paragraph", "First line\nand second.\n", "整段。\n"},
		{"percent", "100% sure", "100% 确定"},
		{"a percent in an argument", "issuing %d: %s", "发行 %d 时：%s"},
		{"unknown", "nothing, that: we (wrote).", "nothing, that: we (wrote)."},
	} {
		if got := sample.translate(tt.text, false); got != tt.want {
			t.Errorf("%s: got %q, want %q", tt.name, got, tt.want)
		}
	}
	if got := sample.translate("amount, blocked", true); got != "金额，锁定" {
		t.Errorf("terms: got %q", got)
	}
}

func FuzzTranslate(f *testing.F) {
	f.Add("issuing x: data is 1 bytes, want 2 (the purse)")
	f.Add(strings.Repeat("ab is cd or ef, ", 250))
	f.Fuzz(func(t *testing.T, text string) {
		got := sample.translate(text, true)
		if strings.Count(got, "\n") > strings.Count(text, "\n") || strings.Count(got, "\x1b") != strings.Count(text, "\x1b") {
			t.Errorf("%q became %q", text, got)
		}
	})
}

func TestTableLinesUpWideCharacters(t *testing.T) {
	const want = "余额    98.00\nnumber  17\n"
	if got := Table([][]string{{"余额", "98.00"}, {"number", "17"}}); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestLanguageNames(t *testing.T) {
	for text, want := range map[string]Language{"en": English, "ZH": Chinese, "zh_CN.UTF-8": Chinese, "zh-Hans": Chinese, "en_US": English} {
		got := Language("?")
		if err := got.UnmarshalText([]byte(text)); err != nil || got != want {
			t.Errorf("%s: got %q, %v", text, got, err)
		}
	}
	if err := new(Language).UnmarshalText([]byte("fr")); err == nil {
		t.Error("fr was taken")
	}
}
