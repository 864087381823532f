package server

import (
	"errors"
	"io"
	"net/http"
	"strconv"

	"github.com/softcos/softcos/internal/bench/logs"
)

// Failure is the body of every error.
type Failure struct {
	Error string `json:"error"`
	// Field is the request's member or parameter that is wrong, where it is one alone.
	Field  string        `json:"field,omitempty"`
	Unread []logs.Unread `json:"unread,omitempty"`
}

// requestError is an error with its HTTP status.
type requestError struct {
	status int
	error
}

func (e requestError) Unwrap() error { return e.error }

func badRequest(err error) error { return requestError{http.StatusBadRequest, err} }

// fieldError is an error in one member or parameter of a request.
type fieldError struct {
	field string
	error
}

func answering(handle func(http.ResponseWriter, *http.Request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		err := handle(w, r)
		if known, ok := errors.AsType[requestError](err); ok {
			writeError(w, r, known.status, err)
		} else if err != nil {
			writeError(w, r, http.StatusUnprocessableEntity, err)
		}
	}
}

func writeError(w http.ResponseWriter, r *http.Request, status int, err error) {
	inField, _ := errors.AsType[fieldError](err)
	inLog, _ := errors.AsType[unreadError](err)
	body := jsonOf(Failure{Error: languageOf(r).Text(err.Error()), Field: inField.field, Unread: inLog.unread}) + "\n"
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body))) // so that the answer is whole before the handler returns
	w.WriteHeader(status)
	_, _ = io.WriteString(w, body) // the client has gone
}
