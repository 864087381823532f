package yamlfile_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/text/yamlfile"
	"github.com/softcos/softcos/iso7816"
)

type Shared struct {
	Keys map[string]iso7816.Hex `yaml:"keys"`
}

type holder struct {
	Name string      `yaml:"name"`
	Age  value.Count `yaml:"age"`
}

type sample struct {
	Shared   `yaml:",inline"`
	Balance  value.Fen                   `yaml:"balance"`
	Number   value.Digits                `yaml:"number"`
	Expires  value.Date                  `yaml:"expires"`
	Mother   value.Switch                `yaml:"mother"`
	KeyIndex value.Byte                  `yaml:"key-index"`
	Holder   *holder                     `yaml:"holder"`
	Tags     map[iso7816.Tag]iso7816.Hex `yaml:"tags"`
	List     []holder                    `yaml:"list"`
}

func load(into *sample, text string) error {
	doc, err := yamlfile.Parse("p.yaml", []byte(text))
	if err != nil {
		return err
	}
	return yamlfile.Decode(doc, into)
}

func TestLayersMergeAndDigitsStayAsTyped(t *testing.T) {
	var got sample
	for _, layer := range []string{
		"balance: 100\nnumber: 0015\nexpires: 2040-12-31\nmother: true\nkeys: {a: 0011}\nholder: {name: A, age: 010}\nlist: [{name: x}, {name: y}]\ntags: {9F79: 00, 57: 6E00}",
		"Key_Index： 10\nkeys:\n\tb: 1e10\nholder: {name: B}\nlist: [{age: 1}]",
	} {
		if err := load(&got, layer); err != nil {
			t.Fatal(err)
		}
	}
	if err := yamlfile.Decode(yamlfile.Setting("setting", "holder.name", "null"), &got); err != nil {
		t.Fatal(err)
	}
	want := sample{
		Shared:  Shared{Keys: map[string]iso7816.Hex{"a": {0x00, 0x11}, "b": {0x1E, 0x10}}},
		Balance: 10000, Number: "0015", Expires: value.Date{Year: 2040, Month: 12, Day: 31}, Mother: true, KeyIndex: 0x10,
		Holder: &holder{Name: "null", Age: 10}, List: []holder{{Age: 1}},
		Tags: map[iso7816.Tag]iso7816.Hex{0x9F79: {0x00}, 0x57: {0x6E, 0x00}},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestErrorsNamePlaceAndCause(t *testing.T) {
	bomb := "a0: &a0 [" + strings.Repeat("xxxxxxxx,", 9) + "x]\n"
	for _, n := range "123456789" {
		bomb += "a" + string(n) + ": &a" + string(n) + " [" + strings.Repeat("*a"+string(n-1)+",", 9) + "x]\n"
	}
	for _, tt := range []struct{ text, want string }{
		{"number: 1\nbalanse: 5", `p.yaml:2:1: unknown field "balanse"; did you mean "balance"?`},
		{"holder:\n  shoes: 5", `p.yaml:2:3: unknown field "shoes"; the fields here are name, age`},
		{"balance: 1.234", `p.yaml:1:10: balance: "1.234" is not an amount`},
		{"balance:", "p.yaml:1:1: balance has no value"},
		{"balance: [1]", "p.yaml:1:10: want a single value"},
		{"expires: {year: 1}", "p.yaml:1:10: want a single value"},
		{"keys: {a: [1, 2]}", "p.yaml:1:11: want a single value"},
		{"holder: 5", `p.yaml:1:9: holder: want "name: value" fields`},
		{"list: 5", "p.yaml:1:7: list: want a list"},
		{"balance: 1\nBalance: 2", "p.yaml:2:1"},
		{"balance: 1\n  number: 2", "p.yaml:2:"},
		{"balance:5", "with a space after the colon"},
		{"# nothing\n", "p.yaml is empty"},
		{"balance: 1\n---\nbalance: 2", "document"},
		{"list: " + strings.Repeat("[", 40) + strings.Repeat("]", 40), "32"},
		{bomb, "aliases expand past the limit"},
		{"list: [" + strings.Repeat("1,", 1<<19) + "]", "more than the limit"},
		{strings.Repeat("#", 4<<20+1), "larger than the limit of 4 MiB"},
	} {
		if err := load(new(sample), tt.text); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%.40q: got %v, want %s", tt.text, err, tt.want)
		}
	}
}
