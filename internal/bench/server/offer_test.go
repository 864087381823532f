package server_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/trace"
)

func seeded(t *testing.T) *server.Server {
	t.Helper()
	seed := new(uint64(7))
	cards, err := cardsource.OpenAll([]cardsource.Request{{Source: "transit"}, {Source: "psam"}}, cardsource.Options{Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	return server.New(server.Config{Cards: cards, Hub: new(trace.Hub), Now: time.Now, Seed: seed})
}

func post(t *testing.T, handler http.Handler, route, body string, status int, want string) string {
	t.Helper()
	got, text := call(handler, "POST /v1/"+route, strings.NewReader(body))
	if got != status || !strings.Contains(text, want) {
		t.Fatalf("%s %.80s: got %d %.300s, want %d with %s", route, body, got, text, status, want)
	}
	return text
}

func TestResetLeavesEveryCardAsServed(t *testing.T) {
	handler := seeded(t).Handler(server.Access{})
	_, served := call(handler, "GET /v1/cards", nil)
	challenge := func() string {
		text := post(t, handler, "cards/psam/apdu", `{"command": "0084000008"}`, 200, `"status":"9000"`)
		return regexp.MustCompile(`"response":"\w+"`).FindString(text)
	}
	first := challenge()
	_, image := call(handler, "GET /v1/cards/transit/snapshot", nil)
	post(t, handler, "cards/transit/restore", strings.Replace(image, `"balance_fen": 10000`, `"balance_fen": 7`, 1), 200, `"balance_fen":7,`)
	post(t, handler, "cards/transit/swap", `{"profile": "lock"}`, 200, `"type":"lock"`)
	post(t, handler, "cards/psam/faults", `{"kind": "tear-before"}`, 200, "tear-before")
	post(t, handler, "cards/psam/remove", "", 200, `"present":false`)
	post(t, handler, "reset", "", 200, served)
	if again := challenge(); again != first {
		t.Errorf("under a seed the first challenge was %s, and is %s after a reset", first, again)
	}
}

func TestSwap(t *testing.T) {
	handler := seeded(t).Handler(server.Access{})
	_, image := call(handler, "GET /v1/cards/psam/snapshot", nil)
	for _, tt := range []struct {
		body   string
		status int
		want   string
	}{
		{`{"profile": "transit", "set": ["balance=3"]}`, 200, `"balance_fen":300,`},
		{`{"image": ` + image + `}`, 200, `"name":"transit","type":"psam","present":true`},
		{`{"profile": "mine.yaml"}`, 400, "reads no files"},
		{`{"set": ["balance=3"]}`, 400, `want \"profile\"`},
		{`{"image": {}, "set": ["balance=3"]}`, 400, `want \"profile\"`},
		{`{"profile": "transit", "set": ["balanse=3"]}`, 422, "balanse"},
		{`{"image": {}}`, 422, "image"},
		{"", 200, `"balance_fen":10000,`},
	} {
		post(t, handler, "cards/transit/swap", tt.body, tt.status, tt.want)
	}
}

func TestCardsStayAwayTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := seeded(t)
		s.SetAway(time.Minute)
		handler := s.Handler(server.Access{})
		took := func(route string) time.Duration {
			start := time.Now()
			post(t, handler, route, "", 200, "")
			return time.Since(start)
		}
		if got := took("cards/transit/tap"); got != 0 {
			t.Errorf("with no reader a tap takes %v", got)
		}
		attachAbsent(t, s)
		for _, route := range []string{"cards/transit/tap", "cards/psam/restore", "reset"} {
			if got := took(route); got != time.Minute {
				t.Errorf("%s takes %v", route, got)
			}
		}
		took("cards/psam/remove")
		time.Sleep(40 * time.Second)
		if got := took("cards/psam/insert"); got != 20*time.Second {
			t.Errorf("a card that has been out for 40s takes %v more", got)
		}
	})
}

func TestReaderSettingsAreChecked(t *testing.T) {
	for want, readers := range map[string]server.Readers{
		"not negative":         {Away: -1},
		"cards: 2, names: 1":   {Names: []string{"A"}},
		"two readers":          {Names: []string{"A", "A"}},
		"127 bytes, not 128":   {Names: []string{"A", strings.Repeat("x", 128)}},
		"cannot be":            {Names: []string{"A", "B\x00C"}},
		"needs --pcsc builtin": {Names: []string{"A", "B"}, PCSC: server.Daemon},
		"SOFTCOS_TOKEN":        {Port: ":0"},
	} {
		t.Setenv(server.TokenVariable, "")
		if _, err := seeded(t).Offer(t.Context(), readers); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %s", readers, err, want)
		}
	}
}
