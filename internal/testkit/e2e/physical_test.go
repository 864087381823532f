//go:build linux

package e2e

import (
	"bytes"
	"debug/elf"
	"encoding/json"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/reader/pcsclite"
	"github.com/softcos/softcos/internal/testkit/pcscclient"
	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
)

// desk is served cards behind the real pcscd, in the place of physical ones. It notes all that they are sent.
type desk struct {
	*server.Server
	t      *testing.T
	socket string

	mu   sync.Mutex
	sent [][]byte
}

func newDesk(t *testing.T, cards ...string) *desk {
	t.Parallel()
	testbed.NeedPCSC(t)
	d := &desk{t: t}
	d.Server, d.socket = pcscclient.Offer(t, server.Readers{PCSC: server.Daemon}, cards...)
	for i := range cards {
		d.Slot(i).Intercept(d)
	}
	return d
}

func (d *desk) Before(apdu []byte) slot.Rule {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sent = append(d.sent, bytes.Clone(apdu))
	return slot.Rule{}
}

func (*desk) After(*trace.Entry) {}

func (d *desk) taken() (sent [][]byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	sent, d.sent = d.sent, nil
	return sent
}

func (d *desk) softcos(args string, more ...string) *exec.Cmd {
	return withVariables(testbed.Softcos(d.t, append(strings.Fields(args), more...)...), pcsclite.Variable+"="+d.socket)
}

func (d *desk) expect(args string, status int, wants ...string) string {
	d.t.Helper()
	return testbed.Expect(d.t, d.softcos(args), status, wants...)
}

func (d *desk) holds(reader int, path, want string) {
	d.t.Helper()
	if node, _ := decode.Find(d.Slot(reader).Describe(false), path); node.Value != want {
		d.t.Errorf("the card's %s is %q, want %s", path, node.Value, want)
	}
}

const validator = " -- " + testbed.Python + " examples/purchase.py"

func TestPhysicalCardsAreOnlyRead(t *testing.T) {
	d := newDesk(t, "t-union", "psam", "lock", "key-work", "blank-psam")
	d.expect("readers", 0, "reader:0  Virtual PCD 00 00    a card, ATR 3B80800101", "reader:5  Virtual PCD 3 00 01  no card")
	d.expect("readers --json", 0, `"card": "reader:1"`, `"atr": "3B80800101"`)
	if sent := d.taken(); sent != nil {
		t.Errorf("readers sent %X", sent)
	}
	var images [][]byte
	for i := range 5 {
		images = append(images, d.Slot(i).Card().Image())
	}
	d.expect("show reader:0", 0, "3104990000000000017", "100.00", "2040-12-31")
	d.expect("show reader:1 --json", 0, `"type": "psam"`, `"number": "000000000001"`)
	d.expect("show reader:2 --json", 0, `"type": "lock"`, `"number": "9900010000000019"`)
	d.expect("show reader:3 --json", 0, `"type": "keycard"`)
	d.expect("show reader:4 --json", 0, `"type": "unknown"`)
	d.expect("profile --from reader:0", 0, "extends: t-union")
	d.expect("profile --from reader:4", 1, "of type unknown")
	reads := regexp.MustCompile(`^(00(A4|B0|B2|C0)|805C|80CA|FFCA)`)
	for _, apdu := range d.taken() {
		if !reads.MatchString(iso7816.Hex(apdu).String()) {
			t.Errorf("%X was sent", apdu)
		}
	}
	for i, image := range images {
		if !bytes.Equal(image, d.Slot(i).Card().Image()) {
			t.Errorf("card %d has changed", i)
		}
	}
}

func TestAReadingLetsNothingElseThrough(t *testing.T) {
	bench, socket := pcscclient.Offer(t, server.Readers{}, "t-union")
	t.Setenv(pcsclite.Variable, socket)
	card, err := cardsource.ReadPhysical("reader:0")
	if err != nil {
		t.Fatal(err)
	}
	before := bench.Slot(0).Counts()
	for _, apdu := range []string{"002000000212FF", "805001020B01000000C80000000000010F", "80A8000002830000", "80C0000000", "0084000004", "00"} {
		if _, err := card.Transmit(iso7816.MustHex(apdu)); err == nil || bench.Slot(0).Counts() != before {
			t.Errorf("%s was sent", apdu)
		}
	}
	bench.Slot(0).Remove()
	if err := card.Close(); err == nil || !strings.Contains(err.Error(), "lost while it was read") {
		t.Errorf("closing after a removal: %v", err)
	}
}

func TestWhatAPhysicalCardCannotDoIsRefusedUntouched(t *testing.T) {
	d := newDesk(t, "t-union")
	for _, tt := range []struct {
		args   string
		status int
		want   string
	}{
		{"play purchase --card reader:0", 2, "add --spend"},
		{"sweep reader:0 psam -- true", 2, "add --spend"},
		{"exam t-union READER：0 -- true", 2, "add --spend"},
		{"sweep t-union psam --spend -- true", 2, "no effect without a physical card"},
		{"play purchase --spend", 2, "no effect without a physical card"},
		{"sweep reader:0 psam --spend --parallel 2 -- true", 2, "--parallel needs copies"},
		{"apdu reader:0 --seed 1 00", 2, "draws its own random bytes"},
		{"apdu reader:0 --ephemeral 00", 2, "keeps every change"},
		{"apdu reader:0 --set balance=1 00", 1, "settings apply to profiles only"},
		{"show reader:0 --show-keys", 2, "--show-keys has no effect"},
		{"new reader:0 -o " + filepath.Join(t.TempDir(), "card.json"), 2, "softcos profile --from reader:0"},
		{"show reader:1", 1, "there is no card in the reader"},
		{"show reader:2", 1, "reader:1  Virtual PCD 00 01"},
		{"show reader:virtual", 1, "several readers"},
	} {
		if d.expect(tt.args, tt.status, tt.want); d.taken() != nil {
			t.Errorf("%s reached the card", tt.args)
		}
	}
	d.expect("apdu reader:0 --random 00 00", 2, "draws its own random bytes")
	d.expect("run reader:0 reader:00 -- true", 125, "named twice")
	testbed.Expect(t, testbed.Softcos(t, "readers"), 1, "no pcscd listens at")
}

func TestPayingWithAPhysicalPSAM(t *testing.T) {
	d := newDesk(t, "t-union", "psam")
	path := filepath.Join(t.TempDir(), "spied.jsonl")
	d.expect("run t-union reader:1 --trace "+path+validator, 0, "APPROVED", "balance 98.00")
	var names []string
	for text := range strings.Lines(testbed.Read(t, path)) {
		var line struct{ Card, Name string }
		if _ = json.Unmarshal([]byte(text), &line); line.Card == "reader-1" && line.Name != "" {
			names = append(names, line.Name)
		}
	}
	if want := []string{"READ BINARY", "SELECT", "GET RESPONSE", "READ BINARY", "INIT_SAM_FOR_PURCHASE", "GET RESPONSE", "CREDIT_SAM_FOR_PURCHASE"}; !slices.Equal(names, want) {
		t.Errorf("the trace has %q", names)
	}
	d.expect("play purchase --card psam=reader:1 --spend", 0, "1 passed")
	d.expect("play purchase --card reader:0 --spend", 1, "cannot be looked into")
	d.holds(0, "balance", "98.00")
	refused := d.expect("apdu reader:0 "+selectPurse+" 805001020B01000FFFFF0000000000010F", 0, "9401: balance too low; a physical card gives no reason")
	if strings.Contains(refused, "specification") || strings.Contains(refused, "98.00") {
		t.Errorf("a reason is invented:\n%s", refused)
	}
}

func TestFaultsAndHandsOnAPhysicalCard(t *testing.T) {
	d := newDesk(t, "t-union")
	run := testbed.Start(t, d.softcos("run reader:0 --trace - -- sh -c", `echo "at $SOFTCOS_CONTROL $PCSCLITE_CSOCK_NAME"; exec sleep 170`))
	control, socket, _ := strings.Cut(run.Await(`at (http\S+ \S+)\n`), " ")
	ctl := func(args string, status int, wants ...string) {
		t.Helper()
		testbed.Expect(t, withVariables(testbed.Softcos(t, strings.Fields("ctl "+args)...), "SOFTCOS_CONTROL="+control), status, wants...)
	}
	d.expect("readers", 0, "a card in use")
	d.expect("show reader:0", 1, "another program has the card")
	ctl("snapshot reader-0 -o "+filepath.Join(t.TempDir(), "card.json"), 1, "neither saved nor restored")
	ctl("restore reader-0", 1, "neither saved nor restored")
	ctl("swap reader-0 reader:0", 2, "change cards by hand")
	ctl("swap reader-0 lock", 0)
	ctl("reset", 0)

	terminal := testbed.NewClient(t, socket, 0)
	exchange := func(apdu, want string) {
		t.Helper()
		if got, _ := terminal.Ask(apdu); !strings.Contains(strings.ToUpper(got), strings.ToUpper(want)) {
			t.Fatalf("%s gets %s, want %s", apdu, got, want)
		}
	}
	exchange(selectPurse, "9000")
	ctl("fault reader-0 --on 805C --status 6A82", 0)
	exchange(getBalance, "6A82")
	exchange(getBalance, "000027109000")
	ctl("tear reader-0 --after", 0)
	exchange(getBalance, "lost")
	run.Await(`(?s)pulled away.*removed`)
	ctl("insert reader-0", 0)
	if got, _ := terminal.Ask(getBalance); strings.HasSuffix(got, "9000") || strings.HasPrefix(got, "lost") {
		t.Errorf("the tear did not cut the physical card's power: %s", got)
	}

	run.Await(`inserted`)
	d.Slot(0).Remove()
	run.Await(`\[reader-0\] removed`)
	d.Slot(0).Insert()
	run.Await(`\[reader-0\] inserted`)
	ctl("tap reader-0", 0)
	_, _ = terminal.Ask(selectPurse) // its handle hears of the removal
	exchange(selectPurse, "9000")
	if err := d.Slot(0).Arm(slot.Rule{Kind: trace.TearAfter}); err != nil {
		t.Fatal(err)
	}
	exchange(getBalance, "lost")
	run.Await(`the physical card is gone, and may have run the command`)
	run.Stop(syscall.SIGTERM)
}

func TestJudgingWithAPhysicalPSAM(t *testing.T) {
	d := newDesk(t, "psam")
	// It takes longer than a card keeps idle power, so an earlier case's reader would reset the PSAM under a later one.
	if table := d.expect("sweep t-union reader:0 --spend"+validator, 0, "13 passed"); strings.Contains(table, "100.00") {
		t.Errorf("a ride was declined:\n%s", table)
	}
	d.taken()
	d.expect("exam t-union reader:0 --spend --only P3 --only P13"+validator, 0, "1 passed", "P3: the case needs a PSAM made for it")
	if last := d.Slot(0).Last(); !bytes.HasPrefix(last.Command, []byte{0x80, 0x72}) || last.Refusal != nil {
		t.Errorf("after the wrong MAC2 the PSAM's tries were not restored: it ends with %X %X", last.Command, last.Response)
	}
	if err := d.Slot(0).Arm(slot.Rule{Kind: trace.ForceStatus, On: []byte{0x80, 0x72}, Status: 0x63C1, Skip: 1, Times: 100}); err != nil {
		t.Fatal(err)
	}
	d.expect("sweep t-union reader:0 --spend"+validator, 125, "stopped to spare the physical PSAM reader:0")
	if left := d.Slot(0).Rules()[0].Times; left != 98 {
		t.Errorf("the PSAM refused %d MAC2s, want the case's and the good card's", 100-left)
	}
}

func TestJudgingWithAPhysicalCard(t *testing.T) {
	d := newDesk(t, "t-union")
	d.expect("sweep reader:0 psam --spend --only after-4"+validator, 0, "2 passed", "its records were not seen")
	d.holds(0, "balance", "96.00")
	d.expect("sweep reader:0 psam --spend --only after-4 -- "+testbed.Python+" examples/purchase_retry.py", 1, "DOUBLE DEBIT", "90.00")
	d.holds(0, "balance", "90.00")
	d.expect("exam reader:0 psam --spend --only P8.1 --only P14.2"+validator, 0, "1 passed", "P8.1: the case needs a card made for it")

	poor, err := cardsource.Open(cardsource.Request{Source: "t-union", Settings: []string{"balance=5"}}, cardsource.Options{})
	if err == nil {
		err = d.Slot(0).RestoreFrom(poor.Card)
	}
	if err == nil {
		err = d.Settle(t.Context(), 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	d.expect("sweep reader:0 psam --spend"+validator, 125, "less than two fares left")
	if err := d.Slot(0).Arm(slot.Rule{Kind: trace.TearBefore, On: []byte{0x80, 0x54}}); err != nil {
		t.Fatal(err)
	}
	d.expect("sweep reader:0 psam --spend --resident --linger 100ms --approved ^APPROVED --timeout 3s"+validator, 125, "the physical card reader:0 was lost")
}

func TestTheLinuxProgramIsStatic(t *testing.T) {
	program, err := elf.Open(testbed.Program())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = program.Close() }()
	if slices.ContainsFunc(program.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP || p.Type == elf.PT_DYNAMIC }) {
		t.Error("it needs a loader")
	}
}

// checkPhysicalReaders makes our DLL the system's, so that served cards stand in for physical ones.
func checkPhysicalReaders(t *testing.T, w windows) {
	system := filepath.Join(w.folder, "prefix/drive_c/windows/system32")
	testbed.Write(t, system, "winscard.dll", testbed.Read(t, filepath.Join(w.folder, "winscard.dll")))
	testbed.Expect(t, w.softcos(t, "run -q t-union psam --reader-name 读卡器 --reader-name SAM -- cmd /c",
		"softcos.exe readers && softcos.exe show reader:读卡 && softcos.exe play purchase --card psam=reader:1 --spend && softcos.exe doctor"),
		0, "a card, ATR 3B80800101", "3104990000000000017", "1 passed", "ok       for run", "winscard.dll from the release archive")
	testbed.Expect(t, w.softcos(t, `run t-union psam -- softcos.exe sweep reader:0 reader:1 --spend --only after-4 --resident --approved ^APPROVED -- .\validator.exe`),
		0, "2 passed", "96.00")
}
