//go:build linux

package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

type controlled struct {
	t          *testing.T
	control    string
	card, psam *testbed.Client
}

func control(t *testing.T, cards string) controlled {
	t.Helper()
	_, socket, url := held(t, cards)
	return controlled{t, url, testbed.NewClient(t, socket, 0), testbed.NewClient(t, socket, 1)}
}

func (c controlled) ctl(args string) {
	c.t.Helper()
	testbed.Expect(c.t, testbed.Softcos(c.t, append(strings.Fields("ctl "+args), "--control", c.control)...), 0)
}

func (c controlled) expect(apdu, want string) {
	c.t.Helper()
	if got, err := c.card.Transmit(iso7816.MustHex(apdu)); err != nil || !bytes.HasSuffix(got, iso7816.MustHex(want)) {
		c.t.Fatalf("%s: got %X, %v; want %s", apdu, got, err, want)
	}
}

func (c controlled) presence() string {
	c.t.Helper()
	answer, err := c.card.Ask("present")
	if err != nil {
		c.t.Fatal(err)
	}
	return answer
}

// overheard keeps the latest answer.
type overheard struct {
	iso7816.Transmitter
	last []byte
}

func (o *overheard) Transmit(apdu []byte) (answer []byte, err error) {
	o.last, err = o.Transmitter.Transmit(apdu)
	return o.last, err
}

func TestTornPurchaseThroughPCSC(t *testing.T) { underEachService(t, tornPurchaseThroughPCSC) }

func tornPurchaseThroughPCSC(t *testing.T, pcsc string) {
	const prove = "805A000602000108"
	clock := func() time.Time { return time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC) }
	// The same seed and clock give the MAC2 and TAC that the torn card must hold.
	whole := control(t, "--pcsc "+pcsc+" transit psam --seed 3")
	heard := &overheard{Transmitter: whole.card}
	if _, err := (terminal.Purse{Card: heard, PSAM: whole.psam, Now: clock}).Purchase(200); err != nil {
		t.Fatal(err)
	}
	proof := fmt.Sprintf("%X%X9000", heard.last[4:8], heard.last[:4]) // DEBIT answers TAC, MAC2
	for when, want := range map[string][2]string{"--after": {"000026489000", proof}, "--before": {"000027109000", "9406"}} {
		c := control(t, "--pcsc "+pcsc+" transit psam --seed 3")
		c.ctl("tear transit --on 8054 " + when)
		if _, err := (terminal.Purse{Card: c.card, PSAM: c.psam, Now: clock}).Purchase(200); !errors.Is(err, iso7816.ErrNoResponse) {
			t.Fatalf("torn %s: %v", when, err)
		}
		c.ctl("insert transit")
		c.expect(getBalance, "6985") // power was lost, and the selection with it
		c.expect(selectPurse, "9000")
		c.expect(getBalance, want[0])
		c.expect(prove, want[1])
	}
}

func TestCtlReturnsWhenPCSCHasNoticed(t *testing.T) {
	underEachService(t, ctlReturnsWhenPCSCHasNoticed)
}

func ctlReturnsWhenPCSCHasNoticed(t *testing.T, pcsc string) {
	c, snapshot := control(t, "--pcsc "+pcsc+" transit psam"), filepath.Join(t.TempDir(), "before.json")
	var events int
	if _, err := fmt.Sscanf(c.presence(), "True %d", &events); err != nil {
		t.Fatal(err)
	}
	c.ctl("snapshot transit -o " + snapshot)
	if _, err := (terminal.Purse{Card: c.card, PSAM: c.psam}).Purchase(200); err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		action, present string
		events          int
	}{{"remove transit", "False", 1}, {"insert transit", "True", 1}, {"tap transit", "True", 2}, {"restore transit " + snapshot, "True", 2}} {
		c.ctl(step.action)
		if events += step.events; c.presence() != fmt.Sprint(step.present, " ", events) {
			t.Fatalf("after %s PC/SC has %s, want %s %d", step.action, c.presence(), step.present, events)
		}
	}
	c.expect(selectPurse, "9000")
	c.ctl("fault transit --on 805C --status 6581 --times 2")
	c.ctl("fault transit --on 805C --corrupt")
	c.ctl("fault transit --on 805C --delay 1ms")
	c.ctl("fault transit --on 805C --answer 000000019000")
	c.ctl("fault transit --on 805C --replay")
	for _, want := range []string{"6581", "6581", "000027EF9000", "000027109000", "000000019000", "000027109000"} {
		c.expect(getBalance, want)
	}
	for _, step := range [][2]string{{"swap transit transit --set balance=0.03", "000000039000"}, {"tear transit --after", ""}, {"reset", "000027109000"}} {
		if c.ctl(step[0]); step[1] != "" {
			c.expect(selectPurse, "9000")
			c.expect(getBalance, step[1])
		}
	}
}

func TestSweepPassesRecoveryAndCatchesARetry(t *testing.T) {
	t.Parallel()
	testbed.NeedPCSC(t)
	sweep := func(example string, flags ...string) *exec.Cmd {
		return testbed.Softcos(t, append(append([]string{"sweep", "transit", "psam", "--parallel", "4"}, flags...), "--", testbed.Python, example)...)
	}
	table := testbed.Expect(t, sweep("examples/purchase.py"), 0, "before 1 SELECT", "after 6 READ RECORD")
	if rows := regexp.MustCompile(`(?m) 0 +1 +98\.00 +ok$`).FindAllString(table, -1); len(rows) != 13 {
		t.Errorf("want 13 runs that end with one debit:\n%s", table)
	}
	report := filepath.Join(t.TempDir(), "sweep.xml")
	table = testbed.Expect(t, sweep("examples/purchase_retry.py", "--junit", report), 1, "double debit at 1 of 12 tear points")
	if !regexp.MustCompile(`after 4 DEBIT FOR PURCHASE +0 +2 +96\.00 +DOUBLE DEBIT`).MatchString(table) {
		t.Errorf("the table lacks the double debit:\n%s", table)
	}
	if xml := testbed.Read(t, report); !strings.Contains(xml, `tests="13" failures="1"`) {
		t.Errorf("the report is %.200s", xml)
	}
	testbed.Expect(t, testbed.Softcos(t, "sweep", "transit", "--", "true"), 125, "it sent 0 commands")
}
