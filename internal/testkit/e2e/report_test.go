//go:build linux

package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/softcos/softcos/internal/testkit/english"
	"github.com/softcos/softcos/internal/testkit/testbed"
)

// ourWords is a report's text, also that of closed rows, without the command lines and what the terminal printed.
const ourWords = `{
	const body = document.body.cloneNode(true);
	body.querySelectorAll(".output, .repeat, header code").forEach((node) => node.remove());
	body.querySelectorAll("*").forEach((node) => node.after("\n"));
	body.textContent
}`

func TestReportsReadWellInABrowser(t *testing.T) {
	t.Parallel()
	testbed.Need(t, testbed.Python, "python3")
	for _, language := range []string{"en", "zh"} {
		t.Run(language, func(t *testing.T) { readReports(t, language) })
	}
}

func readReports(t *testing.T, language string) {
	const markup = `</pre><img src=/x onerror=alert(1)><script>alert(1)</script>`
	folder := t.TempDir()
	own := testbed.Write(t, folder, "own.yaml", fmt.Sprintf("topic: %[1]q\ncases:\n  - {id: M1, title: %[1]q, advice: %[1]q, expect: [{money: none}]}\n", markup))
	judge := func(status int, flags, program string) {
		t.Helper()
		script := `echo "$0" ` + strings.Repeat("A", 300) + "; " + program
		args := append(strings.Fields(flags), "--lang", language, "transit", "psam", "--", "sh", "-c", script, markup)
		testbed.Expect(t, testbed.Softcos(t, args...), status)
	}
	purchase := testbed.Python + " examples/purchase_port.py"
	judge(1, "exam --only P1,P5,M1,X1.1 --cases "+own+" --html "+filepath.Join(folder, "exam.html"), purchase)
	judge(1, "sweep --only before-1 --html "+filepath.Join(folder, "sweep.html"),
		fmt.Sprintf("test -e %[1]s && exit; touch %[1]s; %s", filepath.Join(folder, "seen"), purchase))
	judge(125, "exam --html "+filepath.Join(folder, "none.html"), "exit 3")

	var others atomic.Int32
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if filepath.Ext(r.URL.Path) != ".html" && r.URL.Path != "/favicon.ico" {
			others.Add(1)
		}
		http.FileServer(http.Dir(folder)).ServeHTTP(w, r)
	}))
	t.Cleanup(site.Close)
	page := pageVisit{browser: openBrowser(t, site.URL+"/exam.html"), language: language}
	holds := func(what, expression string) {
		t.Helper()
		if !result(page.browser, chromedp.Evaluate[bool](expression)) {
			t.Errorf("not true: %s", what)
		}
	}
	for _, tt := range []struct {
		file  string
		wants map[string]string
	}{
		{"none.html", map[string]string{".outcome": page.in("There is no score", "没有成绩"), "header pre": markup}},
		{"sweep.html", map[string]string{
			"#grid a": page.in("NOT REACHED", "未到达"), "#grid td": page.in("not tried", "未运行"), "#case-before-1 .repeat": "--only before-1",
		}},
		{"exam.html", map[string]string{
			".outcome": page.in("1 of 4 cases failed", "4 个用例中有 1 个未通过"), "header dd": page.in("Only a selection", "部分用例"),
			"#topics th": markup, "#grid .pass": page.in("ok", "通过"), "#not-judged": page.in("give --blacklisted", "请用 --blacklisted"),
			"#case-M1 h3": markup, "#case-M1 .output": markup, "#case-M1 summary": "DEBIT FOR PURCHASE", "#case-M1 .fields": "2.00",
		}},
	} {
		page.do(chromedp.EmulateViewport(360, 740), chromedp.Navigate(site.URL+"/"+tt.file))
		page.await(".notice", page.in("no certification", "不是认证"))
		for selector, text := range tt.wants {
			page.await(selector, text)
		}
		holds(tt.file+" has no script and no picture", `!document.querySelector("script, img, link, [src]")`)
		holds("each link of "+tt.file+" has its target", `[...document.links].every((a) => document.getElementById(a.hash.slice(1)))`)
		holds(tt.file+" fits a phone", `document.documentElement.scrollWidth <= 360`)
		holds(tt.file+" names its language", `document.documentElement.lang == "`+page.in("en", "zh-CN")+`"`)
		if language == "zh" {
			english.WantNone(t, tt.file, strings.ReplaceAll(result(page.browser, chromedp.Evaluate[string](ourWords)), markup, ""))
		}
		page.photograph("report-" + strings.TrimSuffix(tt.file, ".html"))
	}
	page.press("#case-M1 summary")
	holds("a command opens by keyboard", `document.querySelector("#case-M1 details").open`)

	const white = `getComputedStyle(document.body).backgroundColor == "rgb(255, 255, 255)"`
	dark := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}}
	emulate := func(media string) {
		if _, err := chromedp.Call(page.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Media: media, Features: dark}); err != nil {
			t.Fatal(err)
		}
	}
	holds("the page is light", white)
	emulate("screen")
	holds("the page follows a dark screen", "!("+white+")")
	emulate("print")
	holds("the page prints on white", white)
	if n := others.Load(); n > 0 {
		t.Errorf("the pages asked for %d other files", n)
	}
}
