package server_test

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/trace"
)

// newServer serves a user card and a PSAM to a reader that is absent.
func newServer(t *testing.T) *server.Server {
	t.Helper()
	cards, err := cardsource.OpenAll([]cardsource.Request{{Source: "transit"}, {Source: "psam"}}, cardsource.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s := server.New(server.Config{Cards: cards, Hub: new(trace.Hub), Now: time.Now})
	attachAbsent(t, s)
	return s
}

func attachAbsent(t *testing.T, s *server.Server) {
	for i := range 2 {
		s.Attach(t.Context(), i, func(context.Context) (net.Conn, error) { return nil, net.ErrClosed }, nil)
	}
	t.Cleanup(s.Wait)
}

func call(handler http.Handler, route string, body io.Reader, headers ...string) (int, string) {
	method, path, _ := strings.Cut(route, " ")
	request := httptest.NewRequest(method, "http://127.0.0.1:8963"+path, body)
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			request.Host = value
		} else {
			request.Header.Add(name, value)
		}
	}
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, request)
	return response.Code, response.Body.String()
}

func TestRoutes(t *testing.T) {
	const card, public = "/v1/cards/transit", `"card": "09991000FFFFFFFF02010310499000000000001720200101204012310000", "terminal": "000000000001", "response": "00002648000001002940C59D8EE30F20"`
	handler := newServer(t).Handler(server.Access{})
	_, psamImage := call(handler, "GET /v1/cards/psam/snapshot", nil)
	_, image := call(handler, "GET "+card+"/snapshot", nil)
	for _, tt := range []struct {
		route, body string
		status      int
		want        string
	}{
		{"GET /", "", 200, "<title>softcos</title>"},
		{"GET /v1/openapi.json", "", 200, `"/v1/host/load"`},
		{"GET /v1/cards", "", 200, `"balance_fen":10000`},
		{"GET " + card, "", 200, `"content":{"name":"transit"`},
		{"GET /v1/cards/tram", "", 404, "the cards are transit, psam"},
		{"GET " + card + "/remove", "", 405, `{"error":"there is no route GET`},
		{"POST /v1/cards/transit/melt", "", 404, `{"error":"there is no route POST`},
		{"POST " + card + "/faults", `{"kind": "corrupt"} {"kind": "corrupt"}`, 400, "more follows it"},
		{"POST " + card + "/apdu", `{"command": "805C000204"}`, 200, `"status":"6985","refused":true,"reason"`},
		{"POST " + card + "/apdu", `{"command": "80 5"}`, 400, "odd number"},
		{"POST " + card + "/remove", "", 200, `"present":false`},
		{"POST " + card + "/apdu", `{"command": "805C000204"}`, 200, "not in the reader"},
		{"POST " + card + "/tap", "", 200, `"present":true`},
		{"POST " + card + "/faults", `{"kind": "status", "on": "805c", "status": "6581"}`, 200, `"faults":[{"kind":"status","on":"805C","status":"6581","times":1}]`},
		{"DELETE " + card + "/faults", "", 200, `"faults":[]`},
		{"POST " + card + "/faults", `{"kind": "melt"}`, 400, "not one of"},
		{"POST " + card + "/faults", `{"kind": "status"}`, 400, "a status word goes with"},
		{"POST " + card + "/faults", `{"kind": "answer", "answer": "90"}`, 400, "ends in its status word"},
		{"POST " + card + "/faults", `{"kind": "replay", "answer": "9000"}`, 400, "an answer goes with"},
		{"POST " + card + "/faults", `{"kind": "delay", "delay": "24h"}`, 400, "at most 10m"},
		{"POST " + card + "/faults", `{"kind": "corrupt", "tims": 2}`, 400, `unknown field \"tims\"`},
		{"POST " + card + "/restore", strings.Replace(image, `"balance_fen": 10000`, `"balance_fen": 7`, 1), 200, `"balance_fen":7,`},
		{"POST " + card + "/restore", psamImage, 422, "cannot take the state of a psam card"},
		{"POST " + card + "/restore", "{", 422, "damaged"},
		{"POST " + card + "/restore", "", 200, `"balance_fen":10000`},
		{"POST /v1/host/load", `{` + public + `, "amount_fen": 5000, "time": "20260101080000"}`, 200, "805200000B20260101080000A1BD221304"},
		{"POST /v1/host/load", `{` + public + `, "amount": "50.01"}`, 422, "MAC1"},
		{"POST /v1/host/load", `{` + public + `, "amount": 50}`, 400, "could be yuan or fen"},
		{"POST /v1/host/load", `{` + public + `}`, 400, "amount: missing"},
		{"POST /v1/host/print-money", `{}`, 404, "is not one of"},
	} {
		if status, body := call(handler, tt.route, strings.NewReader(tt.body)); status != tt.status || !strings.Contains(body, tt.want) {
			t.Errorf("%s %.60s: got %d %.300s, want %d with %s", tt.route, tt.body, status, body, tt.status, tt.want)
		}
	}
}

func TestForeignHostsAndOriginsAreRefusedBeforeRouting(t *testing.T) {
	const token = "Authorization: Bearer 0123456789abcdef"
	s := newServer(t)
	open, exposed := s.Handler(server.Access{}), s.Handler(server.Access{Exposed: true, Token: "0123456789abcdef"})
	for _, tt := range []struct {
		handler http.Handler
		route   string
		headers []string
		want    int
	}{
		{open, "GET /v1/cards", []string{"Host: localhost:8963", "Origin: http://localhost:8963"}, 200},
		{open, "GET /v1/cards", []string{"Host: [::1]:8963"}, 200},
		{open, "GET /v1/cards", []string{"Host: shop.example:8963"}, 403},
		{open, "GET /", []string{"Host: 127.0.0.1.shop.example"}, 403},
		{open, "PUT /no/such/route", []string{"Host: shop.example"}, 403},
		{open, "POST /v1/cards/transit/remove", []string{"Origin: http://shop.example"}, 403},
		{open, "POST /v1/cards/transit/remove", []string{"Origin: http://127.0.0.1:3000"}, 403},
		{open, "POST /v1/cards/transit/remove", []string{"Origin: null"}, 403},
		{exposed, "GET /v1/cards", nil, 401},
		{exposed, "GET /v1/cards", []string{token + "0"}, 401},
		{exposed, "GET /v1/cards", []string{token, "Host: bench.example:8963"}, 200},
		{exposed, "GET /v1/cards", []string{token, "Origin: http://shop.example"}, 403},
		{exposed, "GET /", []string{"Host: 192.0.2.7:8963"}, 200},
		{exposed, "GET /", []string{"Host: shop.example"}, 403},
	} {
		if got, body := call(tt.handler, tt.route, nil, tt.headers...); got != tt.want {
			t.Errorf("%s %q: got %d %.100s, want %d", tt.route, tt.headers, got, body, tt.want)
		}
	}
	if !s.Slot(0).Present() {
		t.Error("a refused request removed the card")
	}
	for _, address := range []string{":8963", "0.0.0.0:8963", "bench.example:8963"} {
		if _, err := server.AccessFor(address, "short"); err == nil || !strings.Contains(err.Error(), "SOFTCOS_TOKEN") {
			t.Errorf("%s needs no token: %v", address, err)
		}
	}
}

type endless struct{}

func (endless) Read(b []byte) (int, error) { return copy(b, strings.Repeat(" ", len(b))), nil }

func TestOversizedRequestsAreRefused(t *testing.T) {
	handler := newServer(t).Handler(server.Access{})
	for _, body := range []io.Reader{endless{}, strings.NewReader(strings.Repeat(" ", 16<<20+1))} {
		if status, text := call(handler, "POST /v1/cards/transit/restore", body); status != 413 || !strings.Contains(text, "16 MiB") {
			t.Errorf("got %d %s", status, text)
		}
	}
}

func TestRefusalsReachAPlainClient(t *testing.T) {
	control, err := newServer(t).ListenControl(t.Context(), "127.0.0.1:0", "")
	if err != nil {
		t.Fatal(err)
	}
	for request, want := range map[string]int{
		"OPTIONS * HTTP/1.1\r\nHost: shop.example\r\n\r\n":                                                                             403,
		"POST /v1/cards/transit/restore HTTP/1.1\r\nHost: localhost\r\nContent-Length: 33554432\r\n\r\n":                               413,
		"POST /v1/cards/transit/restore HTTP/1.1\r\nHost: localhost\r\nContent-Length: 33554432\r\n\r\n" + strings.Repeat(" ", 32<<20): 413,
	} {
		conn, err := net.Dial("tcp4", strings.TrimPrefix(control, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		if _, err := io.WriteString(conn, request); err != nil { // all of it, before reading
			t.Fatal(err)
		}
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			t.Fatal(err)
		}
		if body, err := io.ReadAll(response.Body); err != nil || response.StatusCode != want {
			t.Errorf("%.40s: got %d %s, %v; want %d", request, response.StatusCode, body, err, want)
		}
		_, _ = response.Body.Close(), conn.Close()
	}
}

func TestEventStream(t *testing.T) {
	s := newServer(t)
	web := httptest.NewServer(s.Handler(server.Access{}))
	defer web.Close()
	response, err := web.Client().Get(web.URL + "/v1/events")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	_, _ = s.Slot(1).Transmit([]byte{0x00, 0xB0, 0x96, 0x00, 0x06})
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if strings.Contains(lines.Text(), `"kind":"exchange"`) {
			if !strings.HasPrefix(lines.Text(), "data: {") || !strings.Contains(lines.Text(), `"card":"psam","name":"READ BINARY"`) {
				t.Error(lines.Text())
			}
			return
		}
	}
	t.Error("the stream ended without the exchange")
}
