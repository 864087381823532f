package yamlfile_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/text/yamlfile"
)

func loadNested(text string) (got sample, err error) {
	doc, err := yamlfile.Parse("p.yaml", []byte(text))
	if err != nil {
		return got, err
	}
	err = yamlfile.Decode(doc.Nested(), &got)
	return got, err
}

func TestDottedNamesNest(t *testing.T) {
	for _, text := range []string{
		"holder.name: Li\nholder.age: 7", "holder.name：Li\nholder: {age: 7}", "holder: {age: 7}\nHolder.Name: Li",
	} {
		got, err := loadNested(text)
		if err != nil || got.Holder == nil || *got.Holder != (holder{"Li", 7}) {
			t.Errorf("%q gives %+v, %v", text, got.Holder, err)
		}
	}
	for text, want := range map[string]string{
		"balance: 1\nholder.nam: Li":           `p.yaml:2:1: unknown field "nam"`,
		"holder: {name: Li}\nholder.name: Wu":  "already defined",
		"holder: Li\nholder.name: Wu":          "already defined",
		"balance: 1\nholder.age: seventy-five": "p.yaml:2:13: age: ",
	} {
		if _, err := loadNested(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: the error is %v, want %q", text, err, want)
		}
	}
}
