package transit_test

import (
	"slices"
	"testing"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

// cashLenient is a card that has been online, and may make 5 transactions and 10.00 offline.
var cashLenient = []string{
	"atc=1", "cash.tags.9F13=0001", "cash.tags.9F52=0000", "cash.tags.9F58=05", "cash.tags.9F59=05",
	"cash.tags.9F53=01", "cash.tags.9F72=01", "cash.tags.9F54=10.00", "cash.tags.9F5C=10.00",
}

// Steps of a transaction. The first two stand for the issuer's answer to the ARQC before them.
const (
	cashRightARPC = "ARPC 00"
	cashDenyARPC  = "ARPC 05"
	cashWrongARPC = "008200000A 0000000000000000 3030"
	cashBadScript = "841E000004 00000000"
	cashWrongPIN  = "0020008008 26000000FFFFFFFF"
)

type cashRiskCase struct {
	name     string
	settings []string
	steps    []string          // after GET PROCESSING OPTIONS; "" starts the next transaction
	want     string            // the last answer's CID, and CVR bytes 2 to 4
	note     string            // of the last command
	shown    map[string]string // afterwards
}

func cashADA(bytes string, more ...string) []string { return append(more, "cash.tags.9F52="+bytes) }

func cashRisk(name, value string) map[string]string {
	return map[string]string{"cash.risk." + name: value}
}

func cashARPC(t *testing.T, first string, answer []byte, code string) string {
	t.Helper()
	values := iso7816.MustHex(first)[5:]
	data := slices.Concat([]byte(iso7816.MustHex("5A0A3104990000000000017F 82027D00")), iso7816.Encode(0x9F36, answer[3:5]), iso7816.Encode(0x9F26, answer[5:13]), iso7816.Encode(0x9F10, answer[13:]))
	dol, _ := iso7816.ParseDOL(iso7816.MustHex("9F0206 9F0306 9F1A02 9505 5F2A02 9A03 9C01 9F3704"))
	objects, _ := dol.Split(values[:dol.Size()])
	for _, object := range objects {
		data = iso7816.AppendTLV(data, object.Tag, object.Value)
	}
	grant, err := terminal.Host{}.AuthorizeCash(terminal.CashRequest{Data: data, ResponseCode: code})
	if err != nil {
		t.Fatal(err)
	}
	return cashAPDU("00820000", grant.ARPC.String(), iso7816.Hex(code).String())
}

func (tt cashRiskCase) run(t *testing.T, gpo string) *cardcheck.Card {
	card := cashCard(t, "transit", slices.Concat(cashLenient, tt.settings)...)
	card.Must(gpo)
	var answer iso7816.Hex
	for i, step := range tt.steps {
		switch step {
		case "":
			card.Send(selectCash)
			card.Must(gpo)
		case cashRightARPC, cashDenyARPC:
			card.Must(cashARPC(t, tt.steps[i-1], answer, step[5:]))
		default:
			answer = card.Send(step).Data
		}
	}
	if len(answer) != 32 {
		t.Fatalf("the last answer is %v: %v", answer, card.Last.Refusal)
	}
	cashEqual(t, "CID and CVR", answer[2:3].String()+" "+answer[17:20].String(), tt.want)
	cashWantNote(t, card, tt.note)
	expectShown(t, card, tt.shown)
	return card
}

func cashRunRisk(t *testing.T, cases []cashRiskCase) {
	for _, tt := range cases {
		t.Run(tt.name, func(t *testing.T) { tt.run(t, cashFullGPO) })
	}
}

func TestCashFirstGenerateAC(t *testing.T) {
	one, euro, abroad := cashValues{fen: 100, tvr: "0000000000"}, cashValues{fen: 2000, currency: "0978"}, cashValues{country: "0250"}
	tc, arqc, aac := one.first("40"), one.first("80"), one.first("00")
	failedAuth := []string{arqc, cashWrongARPC, one.second("40", "00"), "", tc}
	failedScript := []string{arqc, one.second("40", "00"), cashBadScript, "", tc}
	newCard, noTries := "cash.tags.9F13=0000", "pin-tries=0"
	cashRunRisk(t, []cashRiskCase{
		{"TC", nil, []string{tc}, "40 900000", "", map[string]string{"cash.risk.offline_total": "1.00", "cash.log.count": "1", "balance": "100.00"}},
		{"ARQC asked", nil, []string{arqc}, "80 A00000", "the terminal asked", cashRisk("online_pending", "true")},
		{"AAC asked", nil, []string{aac}, "00 800000", "the terminal asked", map[string]string{"cash.risk.offline_total": "0.00", "cash.log.count": "0"}},
		{"AAC with advice", cashADA("1000"), []string{aac}, "08 800000", "declined", nil},
		{"blocked", []string{"state=blocked"}, []string{arqc}, "00 800000", "blocked", nil},
		{"DDA done", nil, []string{cashDDA, tc}, "40 900002", "", nil},
		{"SDA failed before", nil, []string{cashValues{tvr: "4000000000"}.first("00"), "", tc}, "40 900100", "", nil},
		{"DDA failed before", nil, []string{cashValues{tvr: "0800000000"}.first("00"), "", tc}, "40 900004", "", nil},
		{"CDA failed before", nil, []string{cashValues{tvr: "0400000000"}.first("00"), "", tc}, "40 900004", "", nil},
		{"DDA failed in an approved one", nil, []string{cashValues{tvr: "0800000000"}.first("40"), "", tc}, "40 900000", "", nil},
		{"online pending", nil, []string{arqc, "", tc}, "80 A08000", "not completed", nil},
		{"authentication failed before", nil, failedAuth, "80 A08800", "not completed", nil},
		{"and goes online for it", cashADA("8000"), failedAuth, "80 A08800", "; issuer authentication failed last time", nil},
		{"script failed before", nil, failedScript, "40 900018", "", nil},
		{"and goes online for that", cashADA("0008"), failedScript, "80 A00018", "a script failed", nil},
		{"script without secure messaging", nil, []string{tc, "001E0000", "", tc}, "40 900008", "", nil},
		{"at the count", []string{"atc=5"}, []string{tc}, "40 900000", "", nil},
		{"over the count", []string{"atc=6"}, []string{tc}, "80 A02000", "9F58", nil},
		{"no count limit", []string{"atc=600", "cash.tags.9F58=none"}, []string{tc}, "40 900000", "", nil},
		{"first in another currency", nil, []string{euro.first("40")}, "40 900000", "", map[string]string{"cash.risk.foreign_currency_count": "1", "cash.risk.offline_total": "0.00"}},
		{"second in another currency", nil, []string{euro.first("40"), "", euro.first("40")}, "80 A02000", "9F53", nil},
		{"first abroad", nil, []string{abroad.first("00")}, "00 800000", "declined", cashRisk("foreign_country_count", "1")},
		{"second abroad", nil, []string{abroad.first("40"), "", abroad.first("40")}, "80 A02000", "9F72", nil},
		{"at the total", nil, []string{tc, "", cashValues{fen: 900}.first("40")}, "40 900000", "", cashRisk("offline_total", "10.00")},
		{"over the total", nil, []string{tc, "", cashValues{fen: 901}.first("40")}, "80 A02000", "9F54", nil},
		{"new card", []string{newCard}, []string{tc}, "40 901000", "", nil},
		{"new card goes online", cashADA("0200", newCard), []string{tc}, "80 A01000", "never been online", nil},
		{"no tries", []string{noTries}, []string{tc}, "40 904000", "", nil},
		{"no tries goes online", cashADA("0020", noTries), []string{tc}, "80 A04000", "no PIN tries", nil},
		{"no tries declines", cashADA("0060", noTries), []string{tc}, "00 804000", "no PIN tries", map[string]string{"cash.state": "active"}},
		{"no tries blocks", cashADA("0004", noTries), []string{tc}, "00 804000", "now blocked", map[string]string{"cash.state": "blocked"}},
		{"no tries, but VERIFY came", cashADA("0040", noTries), []string{cashWrongPIN, tc}, "40 964000", "", nil},
		{"wrong PIN", nil, []string{cashWrongPIN, tc}, "40 960000", "", map[string]string{"pin.tries": "2"}},
		{"then the right one", nil, []string{cashWrongPIN, "0020008008 26123456FFFFFFFF", tc}, "40 940000", "", map[string]string{"pin.tries": "3"}},
		{"last try, with advice", cashADA("0800", "pin-tries=1"), []string{cashWrongPIN, aac}, "0A 864000", "declined", nil},
		{"last try blocks", cashADA("0080", "pin-tries=1"), []string{cashWrongPIN, tc}, "00 864200", "blocked", map[string]string{"cash.state": "blocked"}},
	})
}

func TestCashSecondGenerateAC(t *testing.T) {
	one := cashValues{fen: 100}
	arqc, approve, offline := one.first("80"), one.second("40", "00"), one.second("40", "Y3")
	const mandatory = "cash.tags.9F56=80"
	cleared := map[string]string{"cash.risk.online_pending": "false", "cash.risk.offline_total": "0.00", "cash.last_online_atc": "3", "cash.log.count": "2", "balance": "100.00"}
	kept := map[string]string{"cash.risk.online_pending": "true", "cash.risk.issuer_authentication_failed": "true", "cash.last_online_atc": "1"}
	cashRunRisk(t, []cashRiskCase{
		{"offline TC", nil, []string{arqc, offline}, "40 610000", "", map[string]string{"cash.risk.online_pending": "true", "cash.risk.offline_total": "1.00"}},
		{"offline AAC", cashADA("1000"), []string{arqc, one.second("00", "Z3")}, "08 210000", "the terminal asked", nil},
		{"offline over the count", []string{"atc=6", "cash.tags.9F58=none"}, []string{arqc, offline}, "00 212000", "9F59", nil},
		{"offline over the total", nil, []string{arqc, cashValues{fen: 1001}.second("40", "Y3")}, "00 212000", "9F5C", nil},
		{"offline new card", []string{"cash.tags.9F13=0000"}, []string{arqc, offline}, "40 611000", "", nil},
		{"offline new card declined", cashADA("0100", "cash.tags.9F13=0000"), []string{arqc, offline}, "00 211000", "never been online", nil},
		{"offline without tries", cashADA("0010", "pin-tries=0"), []string{arqc, offline}, "00 214000", "no PIN tries", nil},
		{"approved", nil, []string{one.first("40"), "", arqc, cashRightARPC, approve}, "40 600000", "", cleared},
		{"referral code", nil, []string{arqc, one.second("40", "01")}, "40 600400", "", nil},
		{"declined by code", nil, []string{arqc, one.second("40", "05")}, "00 200400", `8A is "05"`, map[string]string{"cash.risk.online_pending": "false", "cash.last_online_atc": "1"}},
		{"declined by the terminal", nil, []string{arqc, cashRightARPC, one.second("00", "00")}, "00 200000", "the terminal asked", nil},
		{"declined under the ARPC", nil, []string{arqc, cashDenyARPC, approve}, "00 200000", `authenticated the response code "05"`, nil},
		{"no authentication offered", []string{"cash.paths.full.aip=7900", mandatory}, []string{arqc, approve}, "40 600000", "", cashRisk("online_pending", "false")},
		{"mandatory and missing", []string{mandatory}, []string{arqc, approve}, "40 600400", "", kept},
		{"missing declines", cashADA("2000", mandatory), []string{arqc, approve}, "00 200400", "mandatory", kept},
		{"missing, with advice", cashADA("2400", mandatory), []string{arqc, approve}, "08 200400", "mandatory", nil},
		{"failed", nil, []string{arqc, cashWrongARPC, approve}, "40 680000", "", kept},
		{"failed declines", cashADA("4400"), []string{arqc, cashWrongARPC, approve}, "08 280000", "issuer authentication failed", kept},
		{"the issuer clears a failed script", nil, []string{arqc, approve, cashBadScript, "", arqc, cashRightARPC, approve}, "40 600018", "",
			map[string]string{"cash.risk.script_failed": "false", "cash.risk.script_count": "0"}},
		{"the script count stops at 15", nil, slices.Concat([]string{arqc, approve}, slices.Repeat([]string{cashBadScript}, 17), []string{"", arqc}), "80 A000F8", "asked", nil},
	})
}

func TestCashPathByContact(t *testing.T) {
	one, contact := cashValues{fen: 100}, []string{"interface=t1", "cash.tags.9F58=00"}
	for _, tt := range []cashRiskCase{
		{"TC", contact, []string{one.first("40")}, "40 900000", "", map[string]string{"balance": "99.00", "cash.log.count": "1", "cash.risk.offline_total": "0.00"}},
		{"another amount", contact, []string{cashValues{fen: 101}.first("40")}, "00 800000", "tag 9F02 was 000000000100", map[string]string{"balance": "100.00"}},
		{"another amount online", contact, []string{cashValues{fen: 101}.first("80"), one.second("40", "00")}, "40 600400", "", map[string]string{"balance": "100.00"}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			card := tt.run(t, one.contactGPO())
			cashEqual(t, "whether it debits", len(cashEvents(card, chip.Debit)) == 1, tt.name == "TC")
		})
	}
	for note, setup := range map[string]setup{
		"amount 1.00 exceeds balance 0.99": cashWith("interface=t1", "balance=0.99"),
		"single-payment limit":             cashWith("interface=t1", "cash.tags.9F78=0.99"),
		"the currency is not the card's":   cashWith("interface=t1", "cash.tags.9F51=0840"),
		"no PIN tries":                     cashWith("interface=t1", "pin-tries=0"),
		"a script failed":                  cashAfter(cashWith("interface=t1"), one.contactGPO(), one.first("00"), cashBadScript, selectCash),
		"issuer authentication":            cashAfter(cashWith("interface=t1"), one.contactGPO(), one.first("80"), cashWrongARPC, selectCash),
	} {
		card := setup(t)
		card.Expect(one.contactGPO(), "8012 7D00 08010200100105001801020120010100 9000", "")
		cashWantNote(t, card, note)
	}
}

// The MAC was computed with OpenSSL, under the published transaction's session key.
func TestCashLoadLog(t *testing.T) {
	card := cashOnline(t)
	card.Must(cashScript("04DA9F79", "000000015000"))
	const load = "9F79 000000001000 000000015000"
	card.Expect("00B2016400", load+"140701 120000 000000000001 000000000000 0156 0156"+zeros(20)+"00 0240 9000", "")
	card.Must(selectCash)
	card.Expect("00B2006400", "0240 01"+load+"140701 120000 0240 33559EDF 9000", "")
}
