package logs

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

// The exchanges of the samples in testdata, each typed after its tool's source or written by the tool.
const (
	fci      = "6F318408A000000632010105A5259F0801029F0C1E09991000FFFFFFFF02010310499000000000001720200101204012310000"
	public   = "09991000FFFFFFFF02010310499000000000001720200101204012310000"
	logEntry = "0001000000000000C80600000000000120260101090000"

	selects     = "00A4040008A00000063201010500 " + fci + "9000"
	selectsBare = "00A4040008A000000632010105 " + fci + "9000"
	balance     = "805C000204 000027109000"
	missing     = "00B0850000 6A82"
	initializes = "805001020B01000000C80000000000010F 0000271000000000000100112233449000"
	debits      = "805401000F00000001202601010900002544661108 03BDA87F8FA4AB2F9000"
)

// readAll returns a log's exchanges as "COMMAND ANSWER", and its ATRs and UIDs.
func readAll(t testing.TB, log string) ([]string, Reading) {
	t.Helper()
	var got []string
	reading, err := Read(strings.NewReader(log), func(r Record) error {
		if r.ATR != nil {
			got = append(got, fmt.Sprintf("ATR %X", r.ATR))
		}
		if r.UID != nil {
			got = append(got, fmt.Sprintf("UID %X", r.UID))
		}
		if r.Kind == trace.Exchange {
			got = append(got, fmt.Sprintf("%X %X", r.Command, r.Response))
		}
		return nil
	})
	if err != nil && !errors.Is(err, ErrEmpty) {
		t.Fatal(err)
	}
	return got, reading
}

func sample(t testing.TB, number string) string {
	t.Helper()
	paths, _ := filepath.Glob("testdata/" + number + "-*")
	if len(paths) != 1 {
		t.Fatalf("sample %s: found %q", number, paths)
	}
	text, err := os.ReadFile(paths[0])
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

var samples = map[string][]string{
	"01": {selects, initializes, debits, missing},
	"02": {selectsBare, balance},
	"03": {"ATR 3B80800101", selects, initializes, debits, missing},
	"04": {selects, balance, missing},
	"05": {selects, balance, missing},
	"06": {selects, balance, missing},
	"07": {"00A4040008A000000632010105 6133", "00C0000033 " + fci + "9000", "805C000200 6C04", balance, missing},
	"08": {"ATR 3B80800101", selects, balance},
	"09": {selects, balance},
	"10": {selects, balance, missing},
	"11": {selects, balance, missing},
	"12": {"ATR 3B80800101", selects, balance, missing},
	"13": {selects, balance, missing},
	"20": {
		"UID 5C000017", selects, "00B0950000 " + public + "9000", "00B0970000 0000015610001000000101" + strings.Repeat("00", 49) + "9000",
		"00B201C400 " + logEntry + "9000", "00B202C400 " + strings.Repeat("00", 23) + "9000", "00B201CC00 012E" + strings.Repeat("00", 46) + "9000",
		"00B201F400 6A83", "805C000204 000026489000", "805C010204 000000009000", "805C020204 000000009000", "805C030204 000026489000",
	},
	"21": {"UID 5C000017", selects, "00B0950000 " + public + "9000", "00B201C400 " + logEntry + "9000", "805C000204 000026489000", "805C010204 000000009000"},
	"22": {
		"ATR 3B80800101", "UID 5C000017", selects, "00B097000B 00000156100010000001019000", "805C000204 000026489000", "00B201C417 " + logEntry + "9000",
		"805000020B010000000100000000000010 0000264800000100A751050A7E23A7CB9000",
		"00A404000E325041592E5359532E444446303100 6F49840E325041592E5359532E4444463031A537BF0C3461194F08A000000632010106500A4D4F545F545F43415348870101" +
			"61174F08A00000063201010550084D4F545F545F45508701029000",
	},
	"23": {"ATR 3B8680014D545C00001755", "UID 5C000017"},
	"24": {"ATR 3B80800101", "00A4040008A00000063201010500 9000", "00B201C400 " + logEntry + "9000"},
}

func TestEachSampleInEachEncoding(t *testing.T) {
	encodings := map[string]encoding.Encoding{
		"UTF-8": encoding.Nop, "UTF-8 with BOM": unicode.UTF8BOM, "GB18030": simplifiedchinese.GB18030,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE without BOM": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	}
	for number, want := range samples {
		for name, to := range encodings {
			for _, ending := range []string{"\n", "\r\n"} {
				text, err := to.NewEncoder().String(strings.ReplaceAll(sample(t, number), "\n", ending))
				if err != nil {
					t.Fatal(err)
				}
				got, reading := readAll(t, text)
				if !slices.Equal(got, want) || (len(reading.Doubts()) > 0) != (number == "23") {
					t.Errorf("%s in %s with %q gives\n%q\n%q", number, name, ending, got, reading.Doubts())
				}
			}
		}
	}
}

func TestWhatIsNotUnderstoodIsSaid(t *testing.T) {
	const ask, next = "> 805C000204\n", "> 00B0850000\n< 6A82\n"
	unanswered := []string{"805C000204 ", missing}
	for _, tt := range []struct {
		name, log, doubt string
		want             []string
	}{
		{"odd digits", ask + "< 00002719000\n" + next, "line 2: its hex digits", unanswered},
		{"a digit lost among fields", ask + "< 0002710 9000\n" + next, "line 2: its hex digits", unanswered},
		{"a digit lost among bytes", ask + "< 00 0 27 10 90 00\n" + next, "line 2: its hex digits", unanswered},
		{"letter O", ask + "< 00 O0 27 10 90 00\n" + next, "line 2: its hex digits", unanswered},
		{"masked", ask + "< 0000****9000\n" + next, "line 2: its hex digits", unanswered},
		{"masked by x", ask + "< 00 00 XX XX 90 00\n" + next, "line 2: its hex digits", unanswered},
		{"shortened", ask + "< 00 00 ... 90 00\n" + next, "line 2: its hex digits", unanswered},
		{"no status word", ask + "< 00002710\n" + next, "line 2: the answer does not end in a status word", unanswered},
		{"mistyped command", "> 805C00O204\n< 000027109000\n" + next, "line 1: its hex digits", []string{missing}},
		{"mistyped command after a lost answer", ask + "> 00B08S0000\n< 6A82\n", "line 3: it is an answer to no command", []string{"805C000204 "}},
		{"cut command that succeeded", "> 00A4040008A0000006\n< 9000\n" + next, "line 1: it is no well-formed command", []string{missing}},
		{"commands only", ask + "> 00B0850000\n", "one-sided", []string{"805C000204 ", "00B0850000 "}},
		{"answers only", "< 000027109000\n< 6A82\n", "line 2: it is an answer to no command", nil},
		{"overlap", ask + "> 00B0850000\n< 000027109000\n< 6A82\n", "ambiguous from line 1 to line 4", []string{"805C000204 ", "00B0850000 000027109000"}},
		{"a vendor's frame", "TX: AA BB 05 80 5C 00 02 04 DA\nRX: AA BB 06 00 00 27 10 90 00 A7\n", "not understood: 2", nil},
		{"a bad CRC", strings.Replace(sample(t, "08"), "27  10  90", "27  11! 90", 1), "its frame is damaged", []string{"ATR 3B80800101", selects, "805C000204 "}},
		{"cut JSON", `{"tx":"805C000204","rx":"000027109000"}` + "\n" + `{"tx":"00B0850000","rx":"6A`, "the JSON is broken at line 2", []string{balance}},
		{"a huge line", ask + "< " + strings.Repeat("00", maxLine) + "9000\n" + next, "line 2: the line is longer", unanswered},
	} {
		got, reading := readAll(t, tt.log)
		if doubts := strings.Join(reading.Doubts(), "\n"); !slices.Equal(got, tt.want) || !strings.Contains(doubts, tt.doubt) {
			t.Errorf("%s gives %q with the doubts\n%s\nwant %q and %q", tt.name, got, doubts, tt.want, tt.doubt)
		}
	}
}

// TestDamageIsNeverSilent loses or spoils one digit of a command or answer, anywhere.
func TestDamageIsNeverSilent(t *testing.T) {
	random := rand.New(rand.NewPCG(18, 2))
	for _, spell := range []func([]byte) string{each("%02X", ""), each("%02X", " "), each("%02x", ":")} {
		for range *mixtures / 4 {
			var lines []string
			for _, exchange := range purchaseLog {
				command, answer, _ := strings.Cut(exchange, " ")
				lines = append(lines, "TX "+spell(iso7816.MustHex(command)), "RX "+spell(iso7816.MustHex(answer)))
			}
			line := &lines[random.IntN(len(lines))]
			at := len("TX ") + random.IntN(len(*line)-len("TX "))
			*line = (*line)[:at] + []string{"", "O", "l", "G", "?", "*", "\uFFFD"}[random.IntN(7)] + (*line)[at+1:]
			if got, reading := readAll(t, strings.Join(lines, "\n")); !slices.Equal(got, purchaseLog) && len(reading.Doubts()) == 0 {
				t.Errorf("%q is misread without a word", *line)
			}
		}
	}
}

func TestBrokenDumpIsRefused(t *testing.T) {
	for _, number := range []string{"20", "21", "24"} {
		text := sample(t, number)
		if _, err := Read(strings.NewReader(text[:len(text)-40]), func(Record) error { return nil }); err == nil || !strings.Contains(err.Error(), "starts as a dump of") {
			t.Errorf("half of %s gives %v", number, err)
		}
	}
}

func TestStreamPastTheLimitIsRefused(t *testing.T) {
	if _, err := io.ReadAll(&limited{strings.NewReader("123456"), 5}); !errors.Is(err, errTooLarge) {
		t.Errorf("the error is %v", err)
	}
	path := filepath.Join(t.TempDir(), "huge.log")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, MaxSize+1)); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(path); !errors.Is(err, errTooLarge) {
		t.Errorf("the error is %v", err)
	}
}
