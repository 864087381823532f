package server

import (
	"bytes"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/textfile"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/vpcd"
)

//go:embed page
var pageFiles embed.FS

// Summary is a card in the API.
type Summary struct {
	Name       string      `json:"name"`
	Type       string      `json:"type"`
	Present    bool        `json:"present"`
	Reader     vpcd.State  `json:"reader"`
	Number     string      `json:"number,omitempty"`
	State      string      `json:"state,omitempty"`
	BalanceFen *int64      `json:"balance_fen,omitempty"`
	Commands   int         `json:"commands"`
	Debits     int         `json:"debits"`
	Faults     []slot.Rule `json:"faults"`
}

// Failure is the body of every error.
type Failure struct {
	Error string `json:"error"`
}

// requestError is an error with its HTTP status.
type requestError struct {
	status int
	error
}

func badRequest(err error) error { return requestError{http.StatusBadRequest, err} }

type cardHandler func(w http.ResponseWriter, r *http.Request, card *served) error

// Handler returns the control API and the page.
func (s *Server) Handler(access Access) http.Handler {
	mux := http.NewServeMux()
	page, _ := fs.Sub(pageFiles, "page") // embedded, so it is there
	mux.Handle("GET /{$}", http.FileServerFS(page))
	mux.Handle("GET /{file}", http.FileServerFS(page))
	mux.HandleFunc("GET /v1/openapi.json", func(w http.ResponseWriter, _ *http.Request) { writeBody(w, OpenAPI()) })
	mux.HandleFunc("GET /v1/cards", s.listCards)
	mux.HandleFunc("GET /v1/events", s.streamEvents)
	mux.HandleFunc("POST /v1/reset", answering(s.reset))
	mux.HandleFunc("POST /v1/host/{action}", answering(s.callHost))
	for pattern, handle := range map[string]cardHandler{
		"GET ":           s.describe,
		"POST /remove":   move((*slot.Slot).Remove),
		"POST /insert":   move((*slot.Slot).Insert),
		"POST /tap":      move((*slot.Slot).Tap),
		"POST /faults":   arm,
		"DELETE /faults": disarm,
		"GET /snapshot":  snapshot,
		"POST /restore":  restore,
		"POST /swap":     s.swap,
		"POST /apdu":     s.transmit,
	} {
		method, path, _ := strings.Cut(pattern, " ")
		mux.HandleFunc(method+" /v1/cards/{name}"+path, answering(s.withCard(handle)))
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) { refuseRoute(w, r, mux) })
	return access.guard(mux)
}

// refuseRoute gives the 404 or 405 that mux would, as JSON like every other error.
func refuseRoute(w http.ResponseWriter, r *http.Request, mux *http.ServeMux) {
	status := http.StatusNotFound
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodDelete} {
		if _, pattern := mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "/" {
			status = http.StatusMethodNotAllowed
			w.Header().Add("Allow", method)
		}
	}
	writeError(w, status, fmt.Errorf("there is no route %s %s; GET /v1/openapi.json lists them", r.Method, r.URL.Path))
}

func answering(handle func(http.ResponseWriter, *http.Request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		err := handle(w, r)
		if known, ok := errors.AsType[requestError](err); ok {
			writeError(w, known.status, err)
		} else if err != nil {
			writeError(w, http.StatusUnprocessableEntity, err)
		}
	}
}

func (s *Server) withCard(handle cardHandler) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		const maxListed = 20
		var names []string
		for _, card := range s.cards {
			if card.Name() == r.PathValue("name") {
				return handle(w, r, card)
			}
			names = append(names, card.Name())
		}
		return requestError{http.StatusNotFound, fmt.Errorf("no card is named %q; the cards are %s", r.PathValue("name"), strings.Join(names[:min(len(names), maxListed)], ", "))}
	}
}

func writeBody(w http.ResponseWriter, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(body) // the client has gone
}

func writeJSON[T any](w http.ResponseWriter, body T) error {
	text, err := json.Marshal(body)
	if err == nil {
		writeBody(w, append(text, '\n'))
	}
	return err
}

func writeError(w http.ResponseWriter, status int, err error) {
	body := jsonOf(Failure{err.Error()}) + "\n"
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body))) // so that the answer is whole before the handler returns
	w.WriteHeader(status)
	_, _ = io.WriteString(w, body) // the client has gone
}

func readBody(r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(r.Body)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, requestError{http.StatusRequestEntityTooLarge, errTooLarge}
	} else if err != nil {
		return nil, badRequest(err)
	}
	return bytes.TrimSpace(textfile.Decode(body)), nil
}

func readJSON[T any](r *http.Request) (request T, err error) {
	body, err := readBody(r)
	if err != nil {
		return request, err
	}
	return decodeJSON[T](body)
}

func decodeJSON[T any](body []byte) (request T, err error) {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&request); err == nil && decoder.InputOffset() < int64(len(body)) {
		err = errors.New("more follows it")
	}
	if err != nil {
		return request, badRequest(fmt.Errorf("the body is not the JSON object that this route takes: %w", err))
	}
	return request, nil
}

func (card *served) summary() Summary {
	counts, nodes := card.Counts(), card.Describe(false)
	number, _ := decode.Find(nodes, "number")
	state, _ := decode.Find(nodes, "state")
	summary := Summary{
		Name: card.Name(), Type: card.Source().Type(), Present: card.Present(), Reader: card.reader(),
		Number: number.Value, State: state.Value, Commands: counts.Commands, Debits: counts.Debits, Faults: card.Rules(),
	}
	if balance, ok := decode.Find(nodes, "balance"); ok {
		summary.BalanceFen = &balance.Number
	}
	return summary
}

func (s *Server) listCards(w http.ResponseWriter, _ *http.Request) {
	summaries := make([]Summary, len(s.cards))
	for i, card := range s.cards {
		summaries[i] = card.summary()
	}
	_ = writeJSON(w, summaries) // plain data
}

func (s *Server) describe(w http.ResponseWriter, _ *http.Request, card *served) error {
	return writeJSON(w, struct {
		Summary
		Content decode.Object `json:"content"`
	}{card.summary(), card.Describe(s.config.ShowKeys)})
}

func move(change func(*slot.Slot)) cardHandler {
	return func(w http.ResponseWriter, r *http.Request, card *served) error {
		change(card.Slot)
		return settle(w, r, card)
	}
}

// settle answers once the reader has noticed.
func settle(w http.ResponseWriter, r *http.Request, card *served) error {
	if err := card.settle(r.Context()); err != nil {
		return err
	}
	return writeJSON(w, card.summary())
}

func arm(w http.ResponseWriter, r *http.Request, card *served) error {
	rule, err := readJSON[slot.Rule](r)
	if err != nil {
		return err
	}
	if err := card.Arm(rule); err != nil {
		return badRequest(err)
	}
	return writeJSON(w, card.summary())
}

func disarm(w http.ResponseWriter, _ *http.Request, card *served) error {
	card.Disarm()
	return writeJSON(w, card.summary())
}

func (s *Server) transmit(w http.ResponseWriter, r *http.Request, card *served) error {
	request, err := readJSON[struct {
		Command iso7816.Hex `json:"command"`
	}](r)
	if err != nil {
		return err
	}
	if len(request.Command) == 0 || len(request.Command) > 0xFFFF {
		return badRequest(errors.New("command: want an APDU of 1 to 65535 bytes, in hex"))
	}
	entry := card.Exchange(request.Command)
	return writeJSON(w, s.config.Hub.Explain(entry, s.config.ShowKeys))
}

// streamEvents sends the trace as server-sent events, the recent past first.
func (s *Server) streamEvents(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	lines := trace.JSONLines()
	events := trace.Format{Start: []byte(": softcos\n\n"), Append: func(stream []byte, line trace.Line) []byte {
		return append(lines.Append(append(stream, "data: "...), line), '\n')
	}}
	_ = s.config.Hub.Follow(false).Copy(r.Context(), flushing{w}, events, s.config.ShowKeys) // the client has gone
}

type flushing struct{ http.ResponseWriter }

func (f flushing) Write(b []byte) (int, error) {
	n, err := f.ResponseWriter.Write(b)
	return n, errors.Join(err, http.NewResponseController(f.ResponseWriter).Flush())
}
