//go:build linux

package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

type browser struct {
	t   *testing.T
	ctx context.Context
}

func openBrowser(t *testing.T, url string) browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testbed.Need(t, "chromium", "chromium")),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.WSURLReadTimeout(2*time.Minute))
	limited, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	allocated, release := chromedp.NewExecAllocator(limited, options...)
	ctx, closeTab := chromedp.NewContext(allocated)
	t.Cleanup(func() { closeTab(); release(); cancel() })
	b := browser{t, ctx}
	b.do(chromedp.EmulateViewport(1280, 760), chromedp.Navigate(url))
	return b
}

func (b browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, actions...); err != nil {
		b.t.Fatal(err)
	}
}

func result[T any](b browser, action chromedp.Action[T]) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return value
}

// await waits until an element that the selector matches holds the text.
func (b browser) await(selector, text string) {
	b.t.Helper()
	const holds = `(selector, text) => [...document.querySelectorAll(selector)].some((e) => e.textContent.includes(text))`
	if _, err := chromedp.Run(b.ctx, chromedp.PollFunction[bool](holds, chromedp.WithPollingArgs(selector, text), chromedp.WithPollingMutation(), chromedp.WithPollingTimeout(2*time.Minute))); err != nil {
		page := result(b, chromedp.Text(chromedp.CSS("body")))
		b.t.Fatalf("%s never holds %q: %v\n%s", selector, text, err, page)
	}
}

// press works a control by keyboard alone.
func (b browser) press(selector string) {
	b.t.Helper()
	b.do(chromedp.Focus(chromedp.CSS(selector)), chromedp.KeyEvent(kb.Enter))
}

func TestPageShowsAndWorksTheCards(t *testing.T) {
	t.Parallel()
	const transit = `[data-name=transit] `
	c := control(t, "transit psam --seed 1")
	page := openBrowser(t, c.control)
	page.await(transit+".balance", "¥100.00")

	at := time.Date(2026, 1, 1, 8, 0, 0, 0, time.UTC)
	till := terminal.Purse{Card: c.card, PSAM: c.psam, Now: func() time.Time { return at }}
	_, entered := till.GateIn(terminal.Gate{Line: 2, Station: 5})
	at = at.Add(24 * time.Minute)
	if _, left := till.GateOut(terminal.Gate{Line: 2, Station: 11}, 400); entered != nil || left != nil {
		t.Fatal(entered, left)
	}
	// A terminal that sends the PSAM the factors in the wrong order.
	opened, _ := c.card.Transmit(iso7816.MustHex("805001020B01000000C80000000000010F"))
	made, err := iso7816.Exchange(c.psam, iso7816.MustHex(fmt.Sprintf("8070000024 %X %X 000000C8 06 20260101090000 0100 09991000FFFFFFFF 4990000000000017 08", opened[11:15], opened[4:6])))
	if err != nil || len(made.Data) != 8 {
		t.Fatal(made, err)
	}
	c.expect(fmt.Sprintf("805401000F %X 20260101090000 %X 08", made.Data[:4], made.Data[4:]), "9302")
	page.await(transit+".balance", "¥96.00")
	page.await(transit+".trips td", "2026-01-01 08:24:00")
	page.await("#exchange .refused .cause", "in the wrong order")
	if *update {
		testbed.Write(t, filepath.Join(testbed.Root(), "docs"), "page.png", string(result(page, chromedp.CaptureScreenshot())))
	}

	page.press(transit + "[data-action=move]")
	page.await("#notice", "Moved transit")
	if !strings.HasPrefix(c.presence(), "False") {
		t.Error("PC/SC still sees the removed card")
	}
	page.press(transit + "[data-action=tap]")
	page.await("#notice", "Tapped transit")
	page.do(chromedp.SendKeys(chromedp.CSS(transit+"[name=on]"), "8054"+kb.Enter))
	page.await(transit+".armed", "tear-after 8054")
	if _, err := till.Purchase(100); !errors.Is(err, iso7816.ErrNoResponse) {
		t.Errorf("the armed tear gives %v", err)
	}
	page.await(transit+".where", "out")
	page.await(transit+".balance", "¥95.00")
	page.press(transit + "[data-action=restore]")
	page.await(transit+".balance", "¥100.00")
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
	// A group is filled when it opens, so go on opening what appears.
	result(page, chromedp.Evaluate[bool](`{
		const openAll = () => document.querySelectorAll("details:not([open])").forEach((d) => { d.open = true; });
		new MutationObserver(openAll).observe(document.body, { childList: true, subtree: true });
		openAll();
		true;
	}`))
	page.await(".files .value", holder)
	if injected := result(page, chromedp.Evaluate[int](`document.querySelectorAll("img, b, i").length`)); injected != 0 {
		t.Errorf("the card's text made %d elements", injected)
	}
}
