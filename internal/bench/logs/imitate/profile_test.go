package imitate_test

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/logs/imitate"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

var randomCards = flag.Int("cards", 12, "how many random cards make the round trip")

func issue(t *testing.T, source string, settings ...string) *card.Card {
	t.Helper()
	opened, err := cardsource.Open(cardsource.Request{Source: source, Settings: settings}, cardsource.Options{Seed: new(uint64(0))})
	if err != nil {
		t.Fatalf("%s with %q: %v", source, settings, err)
	}
	return opened.Card
}

// recorder logs what passes, as a person's program might.
type recorder struct {
	card      *card.Card
	exchanges [][2][]byte
	log       strings.Builder
}

func (r *recorder) Transmit(apdu []byte) ([]byte, error) {
	answer, err := r.card.Transmit(apdu)
	r.exchanges = append(r.exchanges, [2][]byte{apdu, answer})
	fmt.Fprintf(&r.log, "--> % x\n<-- % x\n", apdu, answer)
	return answer, err
}

func randomSettings(random *rand.Rand) []string {
	hex := func(n int) string {
		b := make([]byte, n)
		for i := range b {
			b[i] = byte(random.Uint32())
		}
		return fmt.Sprintf("%X", b)
	}
	records := func(n int, record func() string) string {
		list := make([]string, 1+random.IntN(n))
		for i := range list {
			list[i] = record()
		}
		return "[" + strings.Join(list, ", ") + "]"
	}
	some := func(choices ...string) []string {
		return slices.DeleteFunc(choices, func(string) bool { return random.IntN(2) == 0 })
	}
	one := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	files := some(
		one(`{sfi: "05", kind: transparent, size: 40, content: `+hex(20)+`}`, `{sfi: "05", kind: transparent, size: 300, content: `+hex(280)+`}`),
		`{sfi: "07", kind: linear, size: 4, record-size: 9, records: `+records(4, func() string { return hex(9) })+`}`,
		`{sfi: "15", size: 32}`,
		one(`{sfi: "16", content: `+hex(55)+`}`, `{sfi: "16", read: pin}`, `{sfi: "16", kind: none}`),
		`{sfi: "18", size: 12, records: `+records(12, func() string { return hex(9) + "06" + hex(6) + "20250607080910" })+`}`,
		one(`{sfi: "19", records: [012E`+hex(46)+`]}`, `{sfi: "19", kind: none}`, `{sfi: "19", kind: variable, size: 99, records: [0904`+hex(4)+`]}`),
		`{sfi: "1A", records: [27017D`+hex(125)+`]}`,
		`{sfi: "1E", records: `+records(30, func() string { return hex(48) })+`}`,
	)
	settings := some(
		fmt.Sprintf("number=%019d", random.Uint64N(1e19)), "issuer="+hex(8), fmt.Sprintf("balance=%d.%02d", random.IntN(1000), random.IntN(100)),
		"balance-limit=2000", "overdraft=8.50", fmt.Sprintf("expires=20%d-02-28", 30+random.IntN(60)), "starts=2019-07-01", "issuer-data="+hex(2),
		fmt.Sprintf("city=%04d", random.IntN(10000)), "card-kind="+hex(1), "uid="+hex(7), one("interface=t0", "interface=t1", "atr=3B8680014D545C00001755"),
		"purse-id=1001", "select-by-id=false", one("purse-names=[A00000000386980701]", "purse-fci=6F0E8408A000000632010105A5025000", "state=blocked"),
		one("applications.ppse=false", "applications.cash=false", "cash.tags.9F78=200.00"), "mf-fci=6F10840E315041592E5359532E4444463031",
		`mf-files=[{sfi: "04", kind: transparent, size: 8, content: `+hex(8)+`}]`,
	)
	if slices.Contains(settings, "interface=t0") || slices.Contains(settings, "interface=t1") {
		settings = slices.DeleteFunc(settings, func(s string) bool { return strings.HasPrefix(s, "uid=") })
	}
	if len(files) > 0 {
		settings = append(settings, "purse-files=["+strings.Join(files, ", ")+"]")
	}
	return settings
}

// likeCard makes a profile from a log, and a card from the profile's text.
func likeCard(t *testing.T, log string) (*card.Card, string) {
	t.Helper()
	contents, _, err := imitate.Gather(strings.NewReader(log))
	if err != nil {
		t.Fatal(err)
	}
	text, _, err := contents.Profile("a log")
	path := filepath.Join(t.TempDir(), "like.yaml")
	if err == nil {
		err = os.WriteFile(path, []byte(text), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return issue(t, path), text
}

func roundTrip(t *testing.T, base string, settings ...string) string {
	t.Helper()
	read := &recorder{card: issue(t, base, settings...)}
	fmt.Fprintf(&read.log, "ATR: %X\n", read.card.ATR())
	before := read.card.Image()
	if _, err := imitate.Survey(read, read.card.ATR()); err != nil || !bytes.Equal(read.card.Image(), before) {
		t.Fatalf("the survey changed the card, or failed: %v", err)
	}
	like, text := likeCard(t, read.log.String())
	for _, exchange := range read.exchanges {
		if !slices.Contains([]byte{0xA4, 0xB0, 0xB2, 0x5C, 0xCA, 0xC0}, exchange[0][1]) {
			t.Fatalf("the survey sent %X", exchange[0])
		}
		if got, _ := like.Transmit(exchange[0]); !bytes.Equal(got, exchange[1]) || !bytes.Equal(like.ATR(), read.card.ATR()) {
			t.Fatalf("%s with %.900q\nanswers %X with %X, and its like with %X:\n%s", base, settings, exchange[0], exchange[1], got, text)
		}
	}
	return text
}

func TestProfileFromALoggedReadAnswersItByteForByte(t *testing.T) {
	for seed := range uint64(*randomCards) {
		roundTrip(t, []string{"transit", "t-union"}[seed%2], randomSettings(rand.New(rand.NewPCG(seed, 18)))...)
	}
	roundTrip(t, "psam", "terminal=112233445566", "transaction-number=77", "issuer=0102030405060708", "expires=2031-01-02")
}

func TestProfileHoldsOnlyWhatDiffers(t *testing.T) {
	for _, base := range []string{"transit", "t-union"} {
		var fields []string
		for line := range strings.Lines(roundTrip(t, base, "balance=12.34")) {
			if !strings.HasPrefix(line, "#") {
				fields = append(fields, strings.TrimSpace(line))
			}
		}
		if want := []string{"extends: " + base, "balance: 12.34"}; !slices.Equal(fields, want) {
			t.Errorf("the fields are %q, want %q", fields, want)
		}
	}
}

func TestProfilesFromDumps(t *testing.T) {
	const purse, record = "00A4040008A000000632010105", "0001000000000000C806000000000001202601010900009000"
	for name, want := range map[string]map[string]string{
		"20-metrodroid.json": {"805C000204": "000026489000", "00B201C400": record, "00B202C400": strings.Repeat("00", 23) + "9000", "00B201F400": "6A83"},
		"21-metrodroid.xml":  {"805C000204": "000026489000", "00B201C400": record, "FFCA000000": "5C0000179000"},
		"22-nfsee.json":      {"805C000204": "000026489000", "00B201C400": record},
		"23-flipper.nfc":     {"FFCA000000": "5C0000179000", "": "3B8680014D545C00001755"},
		"24-cardpeek.xml":    {"00B201C400": record},
	} {
		dump, err := os.ReadFile("../testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		like, text := likeCard(t, string(dump))
		like.Exchange(iso7816.MustHex(purse))
		for command, answer := range want {
			got := like.ATR()
			if command != "" {
				got, _ = like.Transmit(iso7816.MustHex(command))
			}
			if iso7816.Hex(got).String() != answer || !strings.Contains(text, "test keys") || !strings.Contains(text, "Never read") || strings.Contains(text, "otherwise") {
				t.Errorf("%s: %q gets %X, want %s:\n%s", name, command, got, answer, text)
			}
		}
	}
}

func TestProfileIsOfTheCardBeforeTheLogChangedIt(t *testing.T) {
	purchase, err := os.ReadFile("testdata/purchase-from-7-yuan.txt")
	if err != nil {
		t.Fatal(err)
	}
	log := string(purchase) + "发送：805C000204\n接收：000001F49000\n发送：80CA000009\n接收：6D00\n"
	if _, text := likeCard(t, log); !strings.Contains(text, "\nbalance: 7.00") || !strings.Contains(text, "\noffline-counter: \"5\"") {
		t.Errorf("the profile is\n%s", text)
	}
}

func TestProfileIsOfTheCardBeforeAQuickPayment(t *testing.T) {
	for _, base := range []string{"transit", "transit-sm"} {
		read := &recorder{card: issue(t, base)}
		for _, command := range []string{"00A4040008A00000063201010600", "80CA9F7900"} {
			_, _ = read.Transmit(iso7816.MustHex(command)) // the recorder logs it
		}
		log := read.log.String() + "--> 80A8000002830000\n<-- 77059F360200089000\n--> 80CA9F7900\n<-- 9F79060000000098009000\n"
		if _, text := likeCard(t, log); !strings.HasSuffix(text, "extends: "+base+"\natc: \"7\"\n") {
			t.Errorf("the profile is\n%s", text)
		}
	}
}

func TestOverdraftLimitIsTakenUntilTheLogSetsIt(t *testing.T) {
	const selects, opens = "> 00A4040008A000000632010105\n< 9000\n", "> 805001020B01000000C80000000000010F\n< 0000025800010001F40100112233449000\n"
	for change, taken := range map[string]bool{
		"> 805401000F00000001202601010900002544661108\n< 03BDA87F8FA4AB2F9000\n": true,
		"> 04DA9F790A0000000100005CDE6122\n< 9000\n":                             true,
		"> 04DADF620A0000000005005CDE6122\n< 9000\n":                             false,
		"> 805800000E0001F4202601010900002544661104\n< 03BDA87F9000\n":           false,
	} {
		if _, text := likeCard(t, selects+change+opens); strings.Contains(text, "\noverdraft: 5.00") != taken || strings.Contains(text, "\nbalance:") {
			t.Errorf("after\n%sthe profile is\n%s", change, text)
		}
	}
}

func TestSurveyIsDescribedAsShowDoes(t *testing.T) {
	for base, paths := range map[string][]string{
		"t-union": {"type", "interface", "atr", "uid", "number", "state", "balance", "balance_limit", "purse.aid", "purse.public_data.expires", "purse.management.city",
			"purse.log.count", "trips.count", "fares.count", "cash.aid"},
		"psam": {"type", "interface", "atr", "number"},
		"lock": {"type"},
	} {
		issued := issue(t, base)
		contents, err := imitate.Survey(issued, issued.ATR())
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range paths {
			got, _ := decode.Find(contents.Describe(), path)
			if want, found := decode.Find(chip.Inspect(issued).Describe(false), path); !found || got.Value != want.Value {
				t.Errorf("%s: %s is %q, want %q", base, path, got.Value, want.Value)
			}
		}
	}
}
