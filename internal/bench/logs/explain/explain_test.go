package explain_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/logs/explain"
	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

func explained(t *testing.T, log string, set keys.Set) explain.Report {
	t.Helper()
	report, err := explain.Log(strings.NewReader(log), explain.Options{Keys: set})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func plainly(line trace.Line) string {
	if line.Kind != trace.Exchange {
		return ""
	} else if line.Response == nil {
		return fmt.Sprintf("发送：%v\n", line.Command)
	}
	return fmt.Sprintf("发送：%v\n接收：%v\n", line.Command, line.Response)
}

// TestBuiltInScenariosReadBack reads each scenario's exchanges as our two traces, as a bare log, and as explain prints them.
func TestBuiltInScenariosReadBack(t *testing.T) {
	for _, name := range play.Builtins() {
		scenario, err := play.Load(name)
		if err != nil {
			t.Fatal(err)
		}
		var text, lines, bare []byte
		var want []trace.Line
		err = scenario.Run(play.Options{Line: func(line trace.Line) {
			text, lines, bare = trace.Text().Append(text, line), trace.JSONLines().Append(lines, line), append(bare, plainly(line)...)
			if line.Kind == trace.Exchange {
				want = append(want, line)
			}
		}})
		if err != nil {
			t.Fatal(err)
		}
		forms := map[string][]byte{"text": text, "JSON Lines": lines, "bare": bare}
		if name == "demo" {
			var again, asJSON bytes.Buffer
			_, _ = explain.WriteText(&again, bytes.NewReader(bare), explain.Options{})
			_, _ = explain.WriteJSON(&asJSON, bytes.NewReader(bare), explain.Options{})
			forms["explained"], forms["JSON"] = again.Bytes(), asJSON.Bytes()
		}
		for form, log := range forms {
			report := explained(t, string(log), keys.Set{})
			if len(report.Exchanges) != len(want) || report.UnreadCount > 0 {
				t.Errorf("%s as %s: %d exchanges, want %d; %q", name, form, len(report.Exchanges), len(want), report.Doubts())
				continue
			}
			compareExchanges(t, name+" as "+form, report.Exchanges, want, form == "JSON Lines")
		}
	}
}

func compareExchanges(t *testing.T, name string, got []explain.Exchange, want []trace.Line, typed bool) {
	t.Helper()
	spoiled := slices.ContainsFunc(want, func(line trace.Line) bool { return line.Fault != nil && line.Fault.Kind == trace.Corrupt })
	for i, e := range got {
		live := want[i]
		if !bytes.Equal(e.Command, live.Command) || !bytes.Equal(e.Response, live.Response) {
			t.Errorf("%s, line %d: read %v %v, want %v %v", name, e.Line, e.Command, e.Response, live.Command, live.Response)
		}
		if isPayment := strings.HasPrefix(name, "purchase") || strings.HasPrefix(name, "demo") || strings.Contains(name, "metro"); (typed || isPayment) &&
			live.Name != "" && e.Name != live.Name {
			t.Errorf("%s, line %d: %v is named %q, want %q", name, e.Line, e.Command, e.Name, live.Name)
		}
		// Some scenarios send a wrong MAC on purpose. Only those, which have evidence live, may be blamed.
		isWrong := slices.ContainsFunc(e.Checks, func(c explain.Check) bool { return c.Verdict == explain.Wrong })
		if (e.Cause != "" && e.Cause != live.LikelyCause) || (isWrong && len(live.Evidence) == 0 && !spoiled) {
			t.Errorf("%s, line %d: %s gets the cause %q and the checks %v; live %q", name, e.Line, e.Name, e.Cause, e.Checks, live.LikelyCause)
		}
	}
}

// payment is what a terminal sends in a purchase, with room for mistakes.
type payment struct {
	cardAmount, cardTerminal, cardTime string
	request                            func(random, counter string) string
	factors                            string
	debit                              func(sequence, time, mac1 string) string
	credit                             func(tac, mac2 string) string
	skipsReads                         bool
}

const (
	amount, noon   = "000000C8", "20260101120000"
	serial, issuer = "4990000000000017", "09991000FFFFFFFF"
	ownKey         = "00112233445566778899AABBCCDDEEFF"
)

// pay runs the payment, and returns its bare log and the causes that the live trace gave. Nothing but the cards knows their keys.
func (p payment) pay(t *testing.T, cardSettings, psamSettings []string) (log, causes string) {
	t.Helper()
	cards, err := cardsource.OpenAll([]cardsource.Request{
		{Source: "transit", Settings: append([]string{"offline-counter=5"}, cardSettings...)},
		{Source: "psam", Settings: append([]string{"transaction-number=258"}, psamSettings...)},
	}, cardsource.Options{Seed: new(uint64(1))})
	if err != nil {
		t.Fatal(err)
	}
	var explainer trace.Explainer
	senders := make([]func(header, data string) string, len(cards))
	for i, source := range cards {
		source.Keys = keys.Set{} // as for an image
		held := slot.New(source, entropy.Clock(new(uint64(1))), func(entry trace.Entry) {
			line := explainer.Explain(entry)
			log, causes = log+plainly(line), causes+line.LikelyCause
		})
		senders[i] = func(header, data string) string {
			if data != "" {
				header = fmt.Sprintf("%s%02X%s", header, len(data)/2, data)
			}
			resp, _ := iso7816.Exchange(held, iso7816.MustHex(header))
			return iso7816.Hex(resp.Data).String()
		}
	}
	p.run(senders[0], senders[1])
	return log, causes
}

func (p payment) run(card, psam func(header, data string) string) {
	if !p.skipsReads {
		psam("00B0960006", "")
	}
	psam("00A40000", "8011")
	card("00A40400", "A000000632010105")
	opened := card("80500102", "01"+p.cardAmount+p.cardTerminal)
	signed := psam("80700000", p.request(opened[22:], opened[8:12])+p.factors)
	if signed == "" {
		return
	}
	if proof := card("80540100", p.debit(signed[:8], p.cardTime, signed[8:])); proof != "" {
		psam("80720000", p.credit(proof[:8], proof[8:]))
	}
}

func soundPayment() payment {
	return payment{
		cardAmount: amount, cardTerminal: "000000000001", cardTime: noon, factors: serial + issuer,
		request: requestOf("%[1]s%[2]s" + amount + "06" + noon + "0100"),
		debit:   func(sequence, time, mac1 string) string { return sequence + time + mac1 },
		credit:  func(_, mac2 string) string { return mac2 },
	}
}

func requestOf(format string) func(random, counter string) string {
	return func(random, counter string) string { return fmt.Sprintf(format, random, counter) }
}

func TestEachMismatchIsNamedWithoutKeys(t *testing.T) {
	const tail = "06" + noon + "0100"
	own := []string{"keys.purchase=" + ownKey, "keys.tac=" + ownKey}
	for _, tt := range []struct {
		cause string
		spoil func(*payment)
	}{
		{"", func(*payment) {}},
		{"the time differs: the PSAM got 20260101120000, and the card 20260101120001", func(p *payment) { p.cardTime = "20260101120001" }},
		{"the amount differs: the PSAM got 000000C8, and the card 00000064", func(p *payment) { p.cardAmount = "00000064" }},
		{"(the amount is in BCD instead of binary)", func(p *payment) { p.cardAmount = "00000200" }},
		{"the terminal number differs: the PSAM holds 000000000001, but the card got 112233445566", func(p *payment) { p.cardTerminal = "112233445566" }},
		{"the random differs: the PSAM got 01020304", func(p *payment) { p.request = requestOf("01020304%[2]s" + amount + tail) }},
		{"the counter differs: the PSAM got 0006, but the card gave 0005", func(p *payment) { p.request = requestOf("%[1]s0006" + amount + tail) }},
		{"the transaction type differs", func(p *payment) { p.request = requestOf("%[1]s%[2]s" + amount + "09" + noon + "0100") }},
		{"has key version and algorithm in each other's place", func(p *payment) { p.request = requestOf("%[1]s%[2]s" + amount + "06" + noon + "0001") }},
		{"has random and counter in each other's place", func(p *payment) { p.request = requestOf("%[2]s%[1]s" + amount + tail) }},
		{"has amount and type in each other's place", func(p *payment) { p.request = requestOf("%[1]s%[2]s06" + amount + noon + "0100") }},
		{"the first factor differs: the PSAM got 0310499000000000", func(p *payment) { p.factors = "0310499000000000" + issuer }},
		{"the second factor differs: the PSAM got 1000FF0000000000", func(p *payment) { p.factors = serial + "1000FF0000000000" }},
		{"the factors are swapped", func(p *payment) { p.factors = issuer + serial }},
		{"the terminal transaction number differs: the PSAM gave 00000102, but the card got 00000001", func(p *payment) {
			p.debit = func(_, time, mac1 string) string { return "00000001" + time + mac1 }
		}},
		{"has terminal transaction number and MAC1 in each other's place", func(p *payment) {
			p.debit = func(sequence, time, mac1 string) string { return mac1 + time + sequence }
		}},
		{"has terminal transaction number and time in each other's place", func(p *payment) {
			p.debit = func(sequence, time, mac1 string) string { return time + sequence + mac1 }
		}},
		{"MAC1 is not the PSAM's", func(p *payment) {
			p.debit = func(sequence, time, _ string) string { return sequence + time + "00000000" }
		}},
		{"the TAC was sent as MAC2", func(p *payment) { p.credit = func(tac, _ string) string { return tac } }},
		{"MAC2 is not the card's", func(p *payment) { p.credit = func(string, string) string { return "00000000" } }},
	} {
		p := soundPayment()
		tt.spoil(&p)
		log, live := p.pay(t, own, own[:1])
		logged := ""
		for _, e := range explained(t, log, keys.Set{}).Exchanges {
			if logged += e.Cause; e.Cause != "" && !e.Refused {
				t.Errorf("%q stands on an exchange that was not refused", e.Cause)
			}
		}
		for where, got := range map[string]string{"live": live, "in the log": logged} {
			if !strings.Contains(got, tt.cause) || (got == "") != (tt.cause == "") {
				t.Errorf("%s the cause is %q, want %q", where, got, tt.cause)
			}
		}
	}
}

func TestTransactionNumberThatOnlyTheTACCoversIsRemarked(t *testing.T) {
	p := soundPayment()
	p.debit = func(sequence, time, mac1 string) string { return "FFFF" + sequence[4:] + time + mac1 }
	log, _ := p.pay(t, nil, nil)
	if !slices.ContainsFunc(explained(t, log, keys.Set{}).Exchanges, func(e explain.Exchange) bool {
		return !e.Refused && e.Cause == "" && strings.Contains(fmt.Sprint(e.Evidence), "the PSAM gave 00000102, but the card got FFFF0102")
	}) {
		t.Errorf("nothing is said of\n%s", log)
	}
}

func TestImagesTellWhatTheWireDoesNot(t *testing.T) {
	own := []string{"keys.purchase=" + ownKey}
	for _, tt := range []struct {
		cause      string
		card, psam []string
		spoil      func(*payment)
	}{
		{"the terminal number differs", own, own, func(p *payment) { p.skipsReads, p.cardTerminal = true, "000000000002" }},
		{"card and PSAM hold different keys", own, []string{"keys.purchase=" + strings.Repeat("5A", 8) + strings.Repeat("C3", 8)}, func(*payment) {}},
		{"a diversification level is missing: the purchase key was diversified by serial; it needs issuer, then serial",
			own, append(own, "applications.transit.keys.purchase.usage=22"), func(p *payment) { p.factors = serial }},
		{"a diversification level too many", append(own, "key-paths.purchase=serial"), own, func(*payment) {}},
	} {
		p := soundPayment()
		tt.spoil(&p)
		if _, live := p.pay(t, tt.card, tt.psam); !strings.Contains(live, tt.cause) {
			t.Errorf("the cause is %q, want %q", live, tt.cause)
		}
	}
}

func verdicts(report explain.Report) string {
	var all []string
	for _, e := range report.Exchanges {
		for _, check := range e.Checks {
			all = append(all, fmt.Sprint(e.Card, " ", check.Name, " ", check.Verdict))
		}
	}
	return strings.Join(all, ", ")
}

func TestMACsAreCheckedOnlyUnderKeysThatFit(t *testing.T) {
	set, _ := keys.Set{}.With("purchase", iso7816.MustHex(ownKey))
	both, _ := set.With("tac", iso7816.MustHex(ownKey))
	wrongTAC, _ := set.With("tac", make([]byte, 16))
	own := []string{"keys.purchase=" + ownKey, "keys.tac=" + ownKey}
	log, _ := soundPayment().pay(t, own, own[:1])
	const pattern = "psam MAC1 %[1]s, card MAC1 %[1]s, card MAC2 %[1]s, card TAC %[2]s, psam MAC2 %[1]s"
	for _, tt := range []struct {
		set       keys.Set
		macs, tac explain.Verdict
	}{{keys.Set{}, explain.NotChecked, explain.NotChecked}, {set, explain.Right, explain.NotChecked}, {both, explain.Right, explain.Right}, {wrongTAC, explain.Right, explain.Wrong}} {
		if got, want := verdicts(explained(t, log, tt.set)), fmt.Sprintf(pattern, tt.macs, tt.tac); got != want {
			t.Errorf("with %q: %s\nwant %s", tt.set.Given(), got, want)
		}
	}
}

// The MACs are those of package trace's tests, which OpenSSL made.
func TestWrongMACOfACardAloneIsDiagnosed(t *testing.T) {
	const start = "> 00B095001E\n< 09991000FFFFFFFF020103104990000000000017202001012040123100009000\n" +
		"> 805001020B01000000C80000000000010F\n< 000027100005000000010011223344 9000\n> 805401000F0000000920260101090000"
	for mac, want := range map[string]string{
		"1204B06B": "the amount is in BCD", "FE1CD1C1": "a diversification level is missing", "9C60E08A": "this card holds another key", "01020304": "",
	} {
		last := explained(t, start+mac+"08\n< 9302\n", keys.Set{}).Exchanges[2]
		if !strings.Contains(last.Cause, want) || (want == "") != (last.Cause == "") || last.Transaction.Outcome != "refused with 9302" {
			t.Errorf("MAC %s gets the cause %q and %v", mac, last.Cause, last.Transaction)
		}
	}
}

func TestWrittenJSONIsTheReport(t *testing.T) {
	log, _ := soundPayment().pay(t, nil, nil)
	for _, log := range []string{log, "Filetype: Flipper NFC device\nUID: 5C 00 00 17\n"} {
		var written, compact bytes.Buffer
		if _, err := explain.WriteJSON(&written, strings.NewReader(log), explain.Options{}); err != nil {
			t.Fatal(err)
		}
		want, _ := json.Marshal(explained(t, log, keys.Set{}))
		if err := json.Compact(&compact, written.Bytes()); err != nil || compact.String() != string(want) {
			t.Errorf("%v: wrote\n%s\nwant\n%s", err, &written, want)
		}
	}
}
