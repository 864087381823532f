package server_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/language"
	"github.com/softcos/softcos/terminal"
)

type expectation struct {
	route, body string
	status      int
	want        string
}

func expectAll(t *testing.T, handler http.Handler, expectations []expectation, headers ...string) {
	t.Helper()
	for _, tt := range expectations {
		if status, body := call(handler, tt.route, strings.NewReader(tt.body), headers...); status != tt.status || !strings.Contains(body, tt.want) {
			t.Errorf("%s %.60s: got %d %.600s, want %d with %s", tt.route, tt.body, status, body, tt.status, tt.want)
		}
	}
}

func serverOf(t *testing.T, profile string, in language.Language) *server.Server {
	t.Helper()
	cards, err := cardsource.OpenAll([]cardsource.Request{{Source: profile}, {Source: "psam"}}, cardsource.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return server.New(server.Config{Cards: cards, Hub: new(trace.Hub), Now: time.Now, Language: in})
}

func TestJSONIsEnglishUnlessTheRequestAsks(t *testing.T) {
	const balance, log = `{"command": "805C000204"}`, "> 805C000204\n< 6A82\n"
	s := serverOf(t, "transit", language.Chinese)
	expectAll(t, s.Handler(server.Access{}), []expectation{
		{"GET /", "", 200, `<html lang="zh-CN">`},
		{"GET /messages.json", "", 200, "{}"},
		{"GET /messages.json?lang=zh", "", 200, `"Exchange":"命令交互"`},
		{"GET /v1/cards/transit", "", 200, `"application_type_meaning":"purse"`},
		{"GET /v1/cards/transit?lang=zh", "", 200, `"application_type_meaning":"电子钱包"`},
		{"GET /v1/cards/transit?lang=zh", "", 200, `"state":"active","balance_fen":10000,"commands"`},
		{"GET /v1/cards/tram", "", 404, "no card is named"},
		{"GET /v1/cards/tram?lang=zh", "", 404, "没有"},
		{"POST /v1/cards/transit/apdu", balance, 200, "is a command of the purse"},
		{"POST /v1/cards/transit/apdu?lang=zh", balance, 200, "是电子钱包的命令"},
		{"POST /v1/explain", log, 200, "not found"},
		{"POST /v1/explain?lang=zh", log, 200, "文件"},
		{"POST /v1/cards/transit/remove?lang=fr", "", 400, `want en or zh","field":"lang"`},
		{"GET /v1/cards/transit", "", 200, `"present":true`},
	}, "Accept-Language: zh-CN")
	expectAll(t, s.Handler(server.Access{Token: "0123456789abcdef"}), []expectation{
		{"GET /messages.json?lang=zh", "", 200, "命令交互"},
		{"POST /v1/explain?lang=zh", log, 401, "令牌"},
	})
}

func TestAWrongFaultNamesItsField(t *testing.T) {
	handler := newServer(t).Handler(server.Access{})
	for body, want := range map[string]string{
		`{"kind": "melt"}`:                  "kind",
		`{"kind": "corrupt", "on": "80 5"}`: "on",
		`{"kind": "corrupt", "on": "` + strings.Repeat("00", 262) + `"}`: "on",
		`{"kind": "status", "on": "80", "status": "65"}`:                 "status",
		`{"kind": "status"}`:                                     "status",
		`{"kind": "delay", "delay": "500"}`:                      "delay",
		`{"kind": "delay", "delay": "1h"}`:                       "delay",
		`{"kind": "answer", "answer": "90"}`:                     "answer",
		`{"kind": "replay", "skip": -1}`:                         "skip",
		`{"kind": "status", "status": "6581", "times": "twice"}`: "times",
		`{"kind": "status", "status": "6581", "delay": "1s"}`:    "",
		`[]`: "",
	} {
		var failure server.Failure
		status, text := call(handler, "POST /v1/cards/transit/faults", strings.NewReader(body))
		if err := json.Unmarshal([]byte(text), &failure); err != nil || status != 400 || failure.Field != want || strings.Contains(text, "%!") {
			t.Errorf("%.60s: got %d %s, want the field %q", body, status, text, want)
		}
	}
}

func TestExplainRoute(t *testing.T) {
	const route, log = "POST /v1/explain", "> 00A4040008A000000632010105\n< 9000\n> 805C000204\n< 000027109000\n"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(log)
	full := log + strings.Repeat("\n", 1<<20-len(log))
	handler := newServer(t).Handler(server.Access{})
	expectAll(t, handler, []expectation{
		{route, log, 200, `"response_fields":{"balance_fen":10000}`},
		{route, wide, 200, `"response_fields":{"balance_fen":10000}`},
		{route, "\n\n" + log + "> 805C00020\n", 200, `"unread":[{"line":7,`},
		{route, "> 805C00020\n", 422, `"unread":[{"line":1,`},
		{route, "", 422, "no exchange"},
		{route, full, 200, `"exchange_count":2`},
		{route, full + "\n", 413, "1 MiB"},
		{"GET /v1/cards/transit", "", 200, `"commands":0`},
	})
	if status, text := call(handler, route, io.MultiReader(strings.NewReader(log), endless{})); status != 413 || !strings.Contains(text, "1 MiB") {
		t.Errorf("a body of no stated length: got %d %s", status, text)
	}
	expectAll(t, handler, []expectation{{route, log, 403, "another site"}}, "Origin: http://shop.example")
}

func historyOf(t *testing.T, s *server.Server, name string) (rows []string) {
	t.Helper()
	var card struct {
		History []struct {
			Time, Application, Kind, Trade string
			AmountFen                      int `json:"amount_fen"`
			Sign                           int
		}
	}
	_, body := call(s.Handler(server.Access{}), "GET /v1/cards/"+name, nil)
	if err := json.Unmarshal([]byte(body), &card); err != nil {
		t.Fatal(err)
	}
	for _, row := range card.History {
		rows = append(rows, fmt.Sprint(row))
	}
	return rows
}

func TestHistoryHasEachTransactionOnce(t *testing.T) {
	s, at := serverOf(t, "transit", language.English), time.Date(2026, 1, 1, 8, 0, 0, 0, time.UTC)
	now := func() time.Time { return at }
	purse, cash := terminal.Purse{Card: s.Slot(0), PSAM: s.Slot(1), Now: now}, terminal.Cash{Card: s.Slot(0), Now: now}
	step := func(_ any, err error) {
		t.Helper()
		if at = at.Add(time.Minute); err != nil {
			t.Fatal(err)
		}
	}
	step(purse.GateIn(terminal.Gate{Line: 2, Station: 5}))
	step(cash.QuickPay(150))
	step(purse.GateOut(terminal.Gate{Line: 2, Station: 11}, 400))
	step(cash.TopUp(5000))
	step(purse.Purchase(200))
	step(purse.Load(1000))
	want := []string{
		"{2026-01-01 08:05:00 purse load  1000 1}",
		"{2026-01-01 08:04:00 purse purchase  200 -1}",
		"{2026-01-01 08:03:00 cash top-up  5000 1}",
		"{2026-01-01 08:02:00 purse exit metro 400 -1}",
		"{2026-01-01 08:01:00 cash purchase  150 -1}",
		"{2026-01-01 08:00:00 purse entry metro 0 -1}",
	}
	if got := historyOf(t, s, "transit"); !slices.Equal(got, want) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
}

func TestUnwrittenSlotsAreNoTransactions(t *testing.T) {
	const paid = "00010000000000012C0600000000000120260101080000"
	s := serverOf(t, "transit", language.English)
	handler := s.Handler(server.Access{})
	_, image := call(handler, "GET /v1/cards/transit/snapshot", nil)
	for size, written := range map[int]string{23: `"` + paid + `", `, 48: "", 45: "", 59: ""} {
		member := fmt.Sprintf(`"record_size": %d,`, size)
		if !strings.Contains(image, member) {
			t.Fatalf("the card has no log with %s", member)
		}
		image = strings.Replace(image, member, fmt.Sprintf(`%s "records": [%s%q, %q],`, member, written, strings.Repeat("00", size), strings.Repeat("FF", size)), 1)
	}
	expectAll(t, handler, []expectation{{"POST /v1/cards/transit/restore", image, 200, ""}})
	if got := historyOf(t, s, "transit"); !slices.Equal(got, []string{"{2026-01-01 08:00:00 purse purchase  300 -1}"}) {
		t.Errorf("got %q", got)
	}
}
