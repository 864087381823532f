package card_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/system/atomicfile"
	"github.com/softcos/softcos/iso7816"
)

// toy is a card type with one command for each thing that an applet can do.
type toy struct {
	*toyState
	chip       *chip.Chip
	interrupts byte
}

type toyState struct {
	Count byte `json:"count"`
}

func (a *toy) Process(cmd iso7816.Command) ([]byte, error) {
	switch cmd.INS {
	case 0x01: // count, and answer the count
		a.Count++
		return []byte{a.Count}, nil
	case 0x02: // answer P1 P2 bytes
		return bytes.Repeat([]byte{0xAB}, int(cmd.P1P2())), nil
	case 0x03:
		return a.chip.NewChallenge(4), nil
	case 0x04:
		return a.chip.Challenge(), nil
	case 0x05:
		return []byte{0xFC}, iso7816.Refuse(iso7816.Status(cmd.P1P2()), "toy", "as asked")
	case 0x06:
		return []byte{a.Count, a.interrupts}, nil
	default:
		a.Count++
		panic("a bug")
	}
}

func (a *toy) Reset()                    { a.interrupts = 0 }
func (a *toy) Interrupt()                { a.interrupts++ }
func (*toy) Blocked() error              { return nil }
func (*toy) Identity() (atr, uid []byte) { return nil, []byte{1, 2, 3, 4} }
func (*toy) Describe(bool) []decode.Node { return nil }

func toyMemory(transport chip.Transport) chip.Memory {
	kind := &chip.Type[toyState]{Name: "toy", Transport: transport, Boot: func(state *toyState, hardware *chip.Chip) (chip.Applet, error) {
		if state.Count == 0xFF {
			return nil, errors.New("the count is impossible")
		}
		return &toy{toyState: state, chip: hardware}, nil
	}}
	return kind.Holding(new(toyState))
}

func toyTypes(name string) chip.Memory {
	if name != "toy" {
		return nil
	}
	return toyMemory(chip.Transport{})
}

func newToy(t *testing.T, kind iso7816.Interface, transport chip.Transport) *card.Card {
	t.Helper()
	c, err := card.New(toyMemory(transport), card.Settings{Interface: kind})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// converse sends "command>answer" pairs, and resets at "reset".
func converse(t *testing.T, c *card.Card, script string) {
	t.Helper()
	for step := range strings.FieldsSeq(script) {
		if step == "reset" {
			c.Reset()
			continue
		}
		apdu, want, _ := strings.Cut(step, ">")
		if got := c.Exchange(iso7816.MustHex(apdu)); iso7816.Hex(got.Bytes()).String() != want {
			t.Fatalf("%s: got %X (%v), want %s", apdu, got.Bytes(), got.Refusal, want)
		}
	}
}

func TestTransport(t *testing.T) {
	ab := func(n int) string { return strings.Repeat("AB", n) }
	for _, tt := range []struct {
		name      string
		kind      iso7816.Interface
		transport chip.Transport
		script    string
	}{
		{"T=1 ignores Le", iso7816.T1, chip.Transport{}, "00020002>ABAB9000 0002000201>ABAB9000 00C0000000>6F00"},
		{"long answer in parts", iso7816.T1, chip.Transport{}, "0002010400>" + ab(256) + "6104 00C0000003>ABABAB6101 00C0000001>AB9000"},
		{"extended Le takes it whole", iso7816.T1, chip.Transport{}, "00020104000000>" + ab(260) + "9000"},
		{"buffer", iso7816.T1, chip.Transport{}, "00020000000100" + ab(256) + ">6700 00060000>00019000"},
		{"larger buffer", iso7816.T1, chip.Transport{MaxData: 256}, "00020000000100" + ab(256) + ">9000"},
		{"data only with a warning", iso7816.T1, chip.Transport{}, "00056283>FC6283 00056A82>6A82"},
		{"T=0 case 4, with and without Le", iso7816.T0, chip.Transport{}, "0002000201AA>6102 00C0000002>ABAB9000 0002000201AA00>6102 80C0000002>ABAB9000"},
		{"T=0 warning follows the data", iso7816.T0, chip.Transport{}, "0005628301AA>6101 00C0000001>FC6283"},
		{"T=0 wrong Le takes effect once", iso7816.T0, chip.Transport{}, "0001000000>6C01 0001000001>019000 0001000001>029000"},
		{"T=0 another wrong Le is another command", iso7816.T0, chip.Transport{}, "0001000000>6C01 0001000002>6C01 0001000001>029000"},
		{"GET RESPONSE keeps data on 6Cxx", iso7816.T0, chip.Transport{}, "0002000201AA>6102 00C0000000>6C02 00C0000003>6C02 00C0010002>6A86 00C0000002>ABAB9000"},
		{"Le 00 takes all", iso7816.T0, chip.Transport{ZeroLeTakesAll: true}, "0002000201AA>6102 00C0000000>ABAB9000 0002000200>ABAB9000"},
		{"an instruction that is always fetched", iso7816.T0, chip.Transport{Fetched: []byte{0x02}}, "0002000201>6102 00C0000002>ABAB9000"},
		{"long Le is 6700", iso7816.T0, chip.Transport{LongLeIsWrongLength: true}, "0002000201AA>6102 00C0000003>6700 00C0000000>6C02"},
		{"another command or a reset drops it", iso7816.T0, chip.Transport{}, "0002000201AA>6102 00020000>9000 00C0000002>6F00 0002000201AA>6102 reset 00C0000002>6F00"},
		{"GET UID", iso7816.Contactless, chip.Transport{}, "FFCA000000>010203049000 FFCA000004>010203049000 FFCA000002>6C04 FFCA000008>01020304000000006282 FFCA010000>9000 FFCA020000>6A81 FFB0000010>6A81"},
		{"malformed", iso7816.T1, chip.Transport{}, ">6700 000100>6700 0001000002AA>6700 00060000>00039000"},
		{"a bug is 6F00", iso7816.T1, chip.Transport{}, "00990000>6F00 00020001>AB9000"},
	} {
		t.Run(tt.name, func(t *testing.T) { converse(t, newToy(t, tt.kind, tt.transport), tt.script) })
	}
}

func TestChallengeServesTheNextCommandOnly(t *testing.T) {
	c := newToy(t, iso7816.Contactless, chip.Transport{})
	c.QueueRandom(iso7816.MustHex("11111111 22222222 33333333 44444444"))
	converse(t, c, `00030000>111111119000 FFCA000000>010203049000 00C0000000>6F00 00040000>111111119000 00040000>9000
		00030000>222222229000 00020000>9000 00040000>9000
		00030000>333333339000 reset 00040000>9000
		00030000>444444449000 00>6700 00040000>9000`)
}

// A seed promises the same bytes in every release, so the literal must never change.
func TestSeededStreamIsFixed(t *testing.T) {
	c := newToy(t, iso7816.T1, chip.Transport{})
	c.Seed(1, 0)
	converse(t, c, "00030000>D9B4EA379000")
	c.Seed(1, 1)
	converse(t, c, "00030000>96138D799000")
}

func openToy(t *testing.T) (*card.Card, string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "toy.json")
	if err := newToy(t, iso7816.T1, chip.Transport{}).Save(path, false); err != nil {
		t.Fatal(err)
	}
	c, err := card.Open(path, toyTypes)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c, path
}

func mustStat(t *testing.T, path string) os.FileInfo {
	t.Helper()
	info, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	return info
}

func TestOnlyAChangeIsWrittenAndBeforeTheAnswer(t *testing.T) {
	c, path := openToy(t)
	before := mustStat(t, path)
	if runtime.GOOS != "windows" && before.Mode().Perm() != 0o600 {
		t.Errorf("the mode is %v", before.Mode())
	}
	if converse(t, c, "00020001>AB9000 00056A82>6A82 00990000>6F00"); !os.SameFile(before, mustStat(t, path)) {
		t.Error("a command that changed nothing wrote the image")
	}
	converse(t, c, "00010000>019000")
	read, err := card.Read(path, toyTypes)
	if err != nil {
		t.Fatal(err)
	}
	converse(t, read, "00060000>01009000")
}

func TestFailedWriteIs6581AndChangesNothing(t *testing.T) {
	c, path := openToy(t)
	obstacle := filepath.Join(atomicfile.Temporary(path), "inside")
	if err := os.MkdirAll(obstacle, 0o700); err != nil {
		t.Fatal(err)
	}
	converse(t, c, "00010000>6581 00060000>00019000")
	if err := os.Remove(obstacle); err != nil {
		t.Fatal(err)
	}
	converse(t, c, "00010000>019000")
}

func TestImageThatCannotBeLockedAnswersUntilAChange(t *testing.T) {
	locked, path := openToy(t)
	// No lock file can be made through this link, even by root.
	if err := errors.Join(locked.Close(), os.Symlink(filepath.Join("absent", "lock"), path+".lock")); err != nil {
		t.Fatal(err)
	}
	first, firstErr := card.Open(path, toyTypes)
	second, secondErr := card.Open(path, toyTypes)
	if err := errors.Join(firstErr, secondErr); err != nil {
		t.Fatal(err)
	}
	converse(t, first, "00010000>6581 00060000>00019000")
	if err := os.Remove(path + ".lock"); err != nil {
		t.Fatal(err)
	}
	converse(t, first, "00010000>019000")
	converse(t, second, "00010000>6581")
	if err := first.Close(); err != nil {
		t.Fatal(err)
	}
	if refusal := second.Exchange(iso7816.MustHex("00010000")).Refusal; refusal == nil || !strings.Contains(refusal.Reason, "has changed since it was opened") {
		t.Errorf("writing over another's change gives %v", refusal)
	}
}

func TestSaveReplacesOnlyOrdinaryFiles(t *testing.T) {
	if err := newToy(t, iso7816.T1, chip.Transport{}).Save(t.TempDir(), true); err == nil || !strings.Contains(err.Error(), "not an ordinary file") {
		t.Errorf("got %v", err)
	}
}

func TestSecondWriterIsRefusedByName(t *testing.T) {
	c, path := openToy(t)
	converse(t, c, "00010000>019000") // the lock must outlast a replacement
	link := filepath.Join(t.TempDir(), "link.json")
	if err := os.Symlink(path, link); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{path, link} {
		if _, err := card.Open(name, toyTypes); !errors.Is(err, card.ErrLocked) || !strings.Contains(err.Error(), name) {
			t.Errorf("Open: %v", err)
		}
	}
	if err := c.Clone().Save(path, true); !errors.Is(err, card.ErrLocked) {
		t.Errorf("Save: %v", err)
	}
	if err := c.Close(); err != nil {
		t.Fatal(err)
	}
	converse(t, c, "00010000>6581")
	if err := c.Save(path, false); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Save over a file: %v", err)
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestBadImagesAreRefusedWithTheCause(t *testing.T) {
	good := string(newToy(t, iso7816.T1, chip.Transport{}).Image())
	for _, tt := range []struct{ image, want string }{
		{"", "damaged: unexpected EOF"},
		{good[:len(good)-5], "damaged: line 8"},
		{strings.Replace(good, `"format": 1`, `"format": 2, "new": 1`, 1), "use a newer softcos"},
		{`{"hello": 1}`, "not a card image"},
		{strings.Replace(good, `"toy"`, `"sim"`, 1), `card type "sim"`},
		{strings.Replace(good, `"count"`, `"cuont"`, 1), `unknown field "cuont"`},
		{strings.Replace(good, `"count": 0`, `"count": 255`, 1), "the count is impossible"},
		{strings.Replace(good, `"count": 0`, ``, 1), "it lacks the field state.count"},
		{strings.Replace(good, `"count": 0`, `"count": null`, 1), "it lacks the field state.count"},
		{strings.Replace(good, `"t1"`, `"usb"`, 1), "not an interface"},
		{`{"format": 1, "type": "toy", "interface": "t1"}`, "no state"},
		{good + strings.Repeat(" ", 16<<20), "limit of 16 MiB"},
	} {
		if _, err := card.Decode([]byte(tt.image), toyTypes); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("got %v, want %s", err, tt.want)
		}
	}
	if _, err := card.Decode([]byte("\uFEFF"+strings.ReplaceAll(good, "\n", "\r\n")), toyTypes); err != nil {
		t.Errorf("an image saved by a Windows editor: %v", err)
	}
}

func TestRestoreSavesAndResets(t *testing.T) {
	c, path := openToy(t)
	snapshot := c.Clone()
	converse(t, c, "00010000>019000 00>6700")
	if err := c.Restore(snapshot); err != nil {
		t.Fatal(err)
	}
	converse(t, c, "00060000>00009000")
	if onDisk, _ := os.ReadFile(path); !bytes.Equal(onDisk, snapshot.Image()) {
		t.Errorf("the file holds %s", onDisk)
	}
}
