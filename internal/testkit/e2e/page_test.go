//go:build linux

package e2e

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

var screenshots = flag.String("screenshots", "", "save pictures of the page in this folder: desktop and phone, light and dark")

const (
	transitPanel = `[data-name=transit] `
	liveRows     = `document.querySelectorAll("#exchange summary.row")`
)

// pageVisit is one browser on the page of a user card and a PSAM.
type pageVisit struct {
	browser
	bench    controlled
	till     terminal.Purse
	language string
}

// in picks the words that the page must show.
func (p pageVisit) in(english, chinese string) string {
	if p.language == "zh" {
		return chinese
	}
	return english
}

func TestPageShowsAndWorksTheCards(t *testing.T) {
	t.Parallel()
	for _, language := range []string{"en", "zh"} {
		t.Run(language, func(t *testing.T) {
			log := filepath.Join(t.TempDir(), "trace.jsonl")
			c := control(t, "transit psam --seed 1 --lang "+language+" --trace "+log)
			p := pageVisit{openBrowser(t, c.control), c, terminal.Purse{Card: c.card, PSAM: c.psam}, language}
			p.await(transitPanel+".balance", "¥100.00")
			p.showsHistoryAndCause()
			p.fitsAPhone()
			p.opensAndFiltersRows()
			p.explainsLogs(log)
			p.blamesFields()
			p.speaksOneLanguage()
			p.armsEveryFault()
			p.movesAndResets()
			p.switchesLanguage()
		})
	}
}

func (p pageVisit) showsHistoryAndCause() {
	at := time.Date(2026, 1, 1, 8, 0, 0, 0, time.UTC)
	now := func() time.Time { return at }
	p.till.Now = now
	_, entered := p.till.GateIn(terminal.Gate{Line: 2, Station: 5})
	at = at.Add(24 * time.Minute)
	_, left := p.till.GateOut(terminal.Gate{Line: 2, Station: 11}, 400)
	at = at.Add(7 * time.Minute)
	_, loaded := terminal.Cash{Card: p.bench.card, Now: now}.TopUp(5000)
	at = at.Add(3 * time.Minute)
	_, paid := p.till.Purchase(650)
	if err := errors.Join(entered, left, loaded, paid); err != nil {
		p.t.Fatal(err)
	}
	// A terminal that sends the PSAM the factors in the wrong order.
	opened, _ := p.bench.card.Transmit(iso7816.MustHex("805001020B01000000C80000000000010F"))
	made, err := iso7816.Exchange(p.bench.psam, iso7816.MustHex(fmt.Sprintf(
		"8070000024 %X %X 000000C8 06 20260101090000 0100 09991000FFFFFFFF 4990000000000017 08", opened[11:15], opened[4:6])))
	if err != nil || len(made.Data) != 8 {
		p.t.Fatal(made, err)
	}
	p.bench.expect(fmt.Sprintf("805401000F %X 20260101090000 %X 08", made.Data[:4], made.Data[4:]), "9302")
	p.await(transitPanel+".balance", "¥139.50")
	p.await(transitPanel+".history tr", p.in("08:34:00 · Purse−6.50", "08:34:00 · 电子钱包−6.50"))
	p.await(transitPanel+".history tr", p.in("08:31:00 · Electronic cash+50.00", "08:31:00 · 电子现金+50.00"))
	p.await(transitPanel+".history tr", p.in("metro · exit2026-01-01 08:24:00", "地铁 · 出站2026-01-01 08:24:00"))
	p.await("#exchange .refused .cause", p.in("in the wrong order", "顺序错误"))
	if *update {
		testbed.Write(p.t, filepath.Join(testbed.Root(), "docs"), p.in("page.png", "page.zh.png"), string(result(p.browser, chromedp.CaptureScreenshot())))
	}
	p.photograph("exchange")
}

func (p pageVisit) fitsAPhone() {
	p.do(chromedp.EmulateViewport(360, 740))
	p.until(`document.documentElement.scrollWidth <= 360`)
	for _, selector := range []string{"#exchange .refused .cause", transitPanel + ".balance"} {
		p.until(fmt.Sprintf(`((e, box = e.getBoundingClientRect()) => document.elementFromPoint(box.x + 20, box.bottom - 8) == e)(document.querySelector(%q))`, selector))
	}
	p.do(chromedp.EmulateViewport(1280, 760))
}

func (p pageVisit) opensAndFiltersRows() {
	const search, card = "#exchange [name=search]", "#exchange [name=card]"
	p.keys("#exchange [data-action=clear]", kb.Tab+kb.ArrowUp+kb.Enter)
	p.await("#exchange details[open] .what", "GET RESPONSE")
	p.await("#exchange details[open] .half h3", p.in("Answer", "响应"))
	p.keys("#exchange [name=problems]", " ")
	p.until(`document.querySelector("#exchange .refused") && !document.querySelector("#exchange li:not(.refused)")`)
	p.press("#exchange li:last-child summary.row")
	p.await("#exchange details[open] .key", p.in("time", "时间"))
	p.photograph("opened")
	p.keys("#exchange [name=problems]", " ")

	p.keys(search, "80 54 01")
	p.until(liveRows + ".length == 4")
	p.keys(card, kb.End)
	p.await("#exchange .empty", p.in("No row matches", "没有符合条件的行"))
	p.keys(search, "init_sam")
	p.until(liveRows + `.length == 4 && [...` + liveRows + `].every((row) => row.querySelector(".who").textContent == "psam")`)
	p.keys(card, kb.Home)
	p.keys(search, p.in("WRONG order", "顺序错误"))
	p.until(liveRows + ".length == 1")
	p.keys(search, kb.Backspace)
	p.until(liveRows + ".length > 30")
}

func (b browser) paste(log string) {
	b.t.Helper()
	result(b, chromedp.Evaluate[string](fmt.Sprintf(`document.querySelector("#log").value = %q`, log)))
	b.press("#explain [type=submit]")
}

func (p pageVisit) explainsLogs(trace string) {
	p.press("[aria-controls=explain]")
	p.paste("> 805C00020")
	p.await("#log-error", p.in("holds no exchange", "无法解释"))
	p.await(".unread code", "805C00020")
	p.paste(strings.Repeat("> 805C000204\n< 000027109000\n", 501))
	p.await("#explain .result:not([hidden]) .what", "GET BALANCE")
	p.press("#explain [data-action=more]")
	p.until(`document.querySelectorAll("#explain summary.row").length == 501`)
	p.do(chromedp.SetUploadFiles(chromedp.CSS("#explain [type=file]"), []string{testbed.Write(p.t, p.t.TempDir(), "big.log", strings.Repeat(" ", 1<<20+1))}))
	p.await("#log-error", "1 MiB")
	p.do(chromedp.SetUploadFiles(chromedp.CSS("#explain [type=file]"), []string{trace}))
	p.await("#explain .cause", p.in("in the wrong order", "顺序错误"))
	p.await("#explain .right", "TAC")

	p.paste("> 00A4040008A000000632010105\n< 9000\n> 805C00020\n" +
		"> 805001020B01000000C80000000000010F\n< 000027100000000000010011223344 9000\n> 805401000F0000000120260101090000AABBCCDD08\n< 9302\n")
	p.await(".totals div", p.in("Refused1", "被拒绝1"))
	p.await(".unread", p.in("line 3", "第 3 行"))
	p.await("#explain .paid", p.in("purchase ¥2.00", "消费 ¥2.00"))
	p.photograph("explain")
	p.press("[aria-controls=exchange]")
}

// fault fills in the form and sends it. The kind is its place in the list, and values alternate between a field's name and its text.
func (p pageVisit) fault(kind int, values ...string) {
	p.t.Helper()
	p.until(`!document.querySelector(".card[aria-busy=true]")`)
	result(p.browser, chromedp.Evaluate[bool](`document.querySelector(".faults form").reset(), true`))
	p.keys(transitPanel+"[name=kind]", kb.End+kb.Home+strings.Repeat(kb.ArrowDown, kind))
	for i := 0; i < len(values); i += 2 {
		p.keys(transitPanel+"[name="+values[i]+"]", values[i+1])
	}
	p.keys(transitPanel+"[name=times]", kb.Enter)
}

// The faults, in the order of the page's list.
const (
	pageTearAfter = iota
	pageTearBefore
	pageStatus
	pageDelay
	pageCorrupt
	pageAnswer
	pageReplay
)

func (p pageVisit) blamesFields() {
	p.press(transitPanel + ".faults > summary")
	for _, tt := range []struct {
		kind               int
		field, typed, want string
	}{
		{pageTearAfter, "on", "805", p.in("odd number", "奇数")},
		{pageStatus, "status", " ", p.in("needs a value", "需要填写")},
		{pageAnswer, "answer", "90", p.in("ends in its status word", "状态字")},
		{pageCorrupt, "skip", "-1", p.in("whole number", "整数")},
		{pageReplay, "times", "0", p.in("from 1 to", "1 到")},
		{pageDelay, "delay", "500", "250ms"},
	} {
		p.fault(tt.kind, tt.field, tt.typed)
		p.await(transitPanel+"[name="+tt.field+"][aria-invalid=true]:focus + .error", tt.want)
	}
	p.photograph("fault")
}

// speaksOneLanguage looks for two English words in a row, also in hidden text and in the cards' files.
func (p pageVisit) speaksOneLanguage() {
	const find = `(pattern) => {
		const page = document.body.cloneNode(true), texts = [];
		page.querySelectorAll("#language, .files .value").forEach((e) => e.remove());
		for (const e of page.querySelectorAll("*")) {
			texts.push(...["placeholder", "aria-label", "title"].map((name) => e.getAttribute(name) ?? ""));
			texts.push(...[...e.childNodes].filter((node) => node.nodeType == Node.TEXT_NODE).map((node) => node.data));
		}
		return [...new Set(texts.filter((text) => pattern.test(text)))];
	}`
	if foreign := result(p.browser, chromedp.Evaluate[[]string]("("+find+")("+p.in(`/\p{Script=Han}/u`, `/[a-z]{2} [a-z]{2}|^[A-Z][a-z]{2,}/`)+")")); len(foreign) > 0 {
		p.t.Errorf("in the other language: %q", foreign)
	}
}

func (p pageVisit) armsEveryFault() {
	const balance, armed = "805C000204", transitPanel + ".armed:not([hidden]) li"
	p.fault(pageStatus, "on", "805c", "status", "６５８１", "skip", "1", "times", "2")
	p.await(armed, p.in("Force a status 6581 · 805C · Skip 1 · × 2", "强制状态字 6581 · 805C · 先跳过 1 次 · × 2"))
	for _, want := range []string{"367E9000", "6581", "6581", "367E9000"} {
		p.bench.expect(balance, want)
	}
	for _, tt := range []struct {
		kind         int
		values       []string
		name, answer string
	}{
		{pageDelay, []string{"delay", "5ms"}, p.in("Delay 5ms", "延迟 5ms"), "367E9000"},
		{pageCorrupt, nil, p.in("Corrupt", "破坏"), "36819000"},
		{pageAnswer, []string{"answer", "00000001 9000"}, "000000019000", "000000019000"},
		{pageReplay, nil, p.in("Replay", "重放"), "9000"},
	} {
		p.fault(tt.kind, tt.values...)
		p.await(armed, tt.name)
		p.bench.expect(balance, tt.answer)
	}
	p.await("#exchange .reason", p.in("held for 5ms", "5ms"))
	p.await("#exchange .reason", p.in("its previous answer", "上一次"))

	for _, tear := range []struct {
		kind    int
		balance string
	}{{pageTearBefore, "¥139.50"}, {pageTearAfter, "¥138.50"}} {
		p.fault(tear.kind, "on", "8054")
		p.await(armed, "8054")
		if _, err := p.till.Purchase(100); !errors.Is(err, iso7816.ErrNoResponse) {
			p.t.Errorf("the armed tear gives %v", err)
		}
		p.await(transitPanel+".where", p.in("Out of", "已拔出"))
		p.await(transitPanel+".balance", tear.balance)
		p.act("move", p.in("Inserted transit", "已插入 transit"))
	}
}

func (p pageVisit) act(action, notice string) {
	p.t.Helper()
	p.until(`!document.querySelector(".card[aria-busy=true]")`)
	p.press(transitPanel + "[data-action=" + action + "]")
	p.await("#notice", notice)
}

func (p pageVisit) movesAndResets() {
	p.act("move", p.in("Removed transit", "已拔出 transit"))
	if !strings.HasPrefix(p.bench.presence(), "False") {
		p.t.Error("PC/SC still sees the removed card")
	}
	p.act("tap", p.in("Tapped transit", "已重新刷卡"))
	p.act("snapshot", p.in("snapshot of transit", "快照"))
	p.fault(pageCorrupt)
	p.await(transitPanel+".armed:not([hidden])", p.in("any command", "任意命令"))
	p.act("disarm", p.in("Cancelled", "已取消"))
	p.fault(pageCorrupt)
	p.await(transitPanel+".armed:not([hidden])", p.in("any command", "任意命令"))
	p.press("#reset")
	p.photograph("reset")
	p.do(chromedp.KeyEvent(kb.Tab + kb.Enter))
	p.await(transitPanel+".balance", "¥100.00")
	p.until(`document.querySelector(".armed").hidden && document.querySelector(".history").hidden`)
}

// switchesLanguage also shows that the snapshot and the pasted log outlive the switch.
func (p pageVisit) switchesLanguage() {
	p.press("#language")
	p.language = p.in("zh", "en")
	p.await("#exchange .cause", p.in("in the wrong order", "顺序错误"))
	p.await(".totals div", p.in("Refused1", "被拒绝1"))
	p.act("restore", p.in("Restored transit", "已恢复 transit"))
	p.await(transitPanel+".balance", "¥138.50")
	p.await("[data-name=psam] .where", p.in("In the reader", "在读卡器中"))
	p.speaksOneLanguage()
	p.do(chromedp.Reload())
	p.await(".tabs", p.in("Explain a log", "解释日志"))
}

func (p pageVisit) photograph(subject string) {
	if *screenshots == "" {
		return
	}
	for _, scheme := range []string{"dark", "light"} {
		media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}
		if _, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, media); err != nil {
			p.t.Fatal(err)
		}
		for _, size := range [][2]int64{{390, 760}, {1280, 760}} {
			p.do(chromedp.EmulateViewport(size[0], size[1]), chromedp.Sleep(300*time.Millisecond))
			name := fmt.Sprintf("%s-%s-%s-%d.png", subject, p.language, scheme, size[0])
			testbed.Write(p.t, *screenshots, name, string(result(p.browser, chromedp.CaptureScreenshot())))
		}
	}
}

func TestMarkupStaysTextOnThePage(t *testing.T) {
	t.Parallel()
	const name, holder = `<i>a&b"`, `<img src=x><b>张三`
	folder := t.TempDir()
	testbed.Expect(t, testbed.Softcos(t, "new", "transit", "-o", filepath.Join(folder, name+".json"), "--set", "holder.name="+holder), 0)
	cmd := testbed.Softcos(t, "serve", filepath.Join(folder, name+".json"), "--listen", "127.0.0.1:0", "--control", "127.0.0.1:0")
	cmd.Env = append(os.Environ(), "SOFTCOS_TOKEN=a-token-for-this-test")
	page := openBrowser(t, testbed.Start(t, cmd).Await(`page: (\S+)\n`)+"/#token=a-token-for-this-test")
	page.await(".name", name)
	page.await(".files", "purse")
	page.await("#exchange option", name)
	page.press("[aria-controls=explain]")
	page.paste("> 805C00020 " + holder + "\n> 805C00020\n")
	page.await(".unread code", holder)
	// A group is filled when it opens, so go on opening what appears.
	result(page, chromedp.Evaluate[bool](`{
		const openAll = () => document.querySelectorAll("details:not([open])").forEach((d) => { d.open = true; });
		new MutationObserver(openAll).observe(document.body, { childList: true, subtree: true });
		openAll();
		true;
	}`))
	page.await(".files .value", holder)
	if injected := result(page, chromedp.Evaluate[int](`document.querySelectorAll("img, b, i").length`)); injected != 0 {
		t.Errorf("the user's text made %d elements", injected)
	}
}
