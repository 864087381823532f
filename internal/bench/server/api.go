package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/textfile"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/vpcd"
)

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

type cardHandler func(w http.ResponseWriter, r *http.Request, card *served) error

// Handler returns the control API and the page.
func (s *Server) Handler(access Access) http.Handler {
	mux := http.NewServeMux()
	s.addPage(mux)
	mux.HandleFunc("GET /v1/openapi.json", func(w http.ResponseWriter, _ *http.Request) { writeBody(w, OpenAPI()) })
	mux.HandleFunc("GET /v1/cards", s.listCards)
	mux.HandleFunc("GET /v1/events", s.streamEvents)
	mux.HandleFunc("POST /v1/reset", answering(s.reset))
	mux.HandleFunc("POST "+explainPath, answering(s.explain))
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
	return access.guard(knownLanguage(mux))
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
	writeError(w, r, status, fmt.Errorf("there is no route %s %s; GET /v1/openapi.json lists them", r.Method, r.URL.Path))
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

func readBytes(r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(r.Body)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, requestError{http.StatusRequestEntityTooLarge, limitOf(r).refusal}
	} else if err != nil {
		return nil, badRequest(err)
	}
	return body, nil
}

func readBody(r *http.Request) ([]byte, error) {
	body, err := readBytes(r)
	return bytes.TrimSpace(textfile.Decode(body)), err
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

func (s *Server) describe(w http.ResponseWriter, r *http.Request, card *served) error {
	content, in := card.Describe(s.config.ShowKeys), languageOf(r)
	return writeJSON(w, struct {
		Summary
		History []transaction `json:"history,omitempty"`
		Content decode.Object `json:"content"`
	}{card.summary(), historyOf(content, in), decode.Translated(content, in)})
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
	return writeJSON(w, s.config.Hub.Explain(entry, s.config.ShowKeys).In(languageOf(r)))
}

// streamEvents sends the trace as server-sent events, the recent past first.
func (s *Server) streamEvents(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	lines, in := trace.JSONLines(), languageOf(r)
	events := trace.Format{Start: []byte(": softcos\n\n"), Append: func(stream []byte, line trace.Line) []byte {
		return append(lines.Append(append(stream, "data: "...), line.In(in)), '\n')
	}}
	_ = s.config.Hub.Follow(false).Copy(r.Context(), flushing{w}, events, s.config.ShowKeys) // the client has gone
}

type flushing struct{ http.ResponseWriter }

func (f flushing) Write(b []byte) (int, error) {
	n, err := f.ResponseWriter.Write(b)
	return n, errors.Join(err, http.NewResponseController(f.ResponseWriter).Flush())
}
