package server

import (
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/hostapi"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
)

func (s *Server) callHost(w http.ResponseWriter, r *http.Request) error {
	service, err := textcall.Find(hostapi.Actions(), r.PathValue("action"))
	if err != nil {
		return requestError{http.StatusNotFound, err}
	}
	members, err := readJSON[map[string]json.RawMessage](r)
	if err != nil {
		return err
	}
	results, err := callAction(service, members, s)
	if _, inArguments := errors.AsType[*textcall.ArgError](err); inArguments {
		return badRequest(err)
	} else if err != nil {
		return err
	}
	return writeJSON(w, decode.Object(decode.Translated(results, languageOf(r))))
}

func callAction(service hostapi.Action, members map[string]json.RawMessage, s *Server) ([]decode.Node, error) {
	var args []textcall.Arg
	for _, name := range slices.Sorted(maps.Keys(members)) {
		items := []json.RawMessage{members[name]}
		if members[name][0] == '[' || string(members[name]) == "null" {
			items = nil
			_ = json.Unmarshal(members[name], &items) // it is well-formed
		}
		for _, item := range items {
			arg, err := argOf(service, name, item)
			if err != nil {
				return nil, err
			}
			args = append(args, arg)
		}
	}
	call, err := service.Bind(args)
	if err != nil {
		return nil, err
	}
	return call(s.config.Host)
}

// argOf turns a JSON value into an argument's text. Money is NAME_fen, or a string of yuan.
func argOf(service hostapi.Action, name string, item json.RawMessage) (textcall.Arg, error) {
	base, inFen := strings.CutSuffix(value.Name(name), "-fen")
	isMoney := slices.ContainsFunc(service.Params, func(p textcall.Param) bool { return p.Money && p.Name == base })
	var text string
	var fen value.Fen
	switch {
	case isMoney && inFen:
		if err := json.Unmarshal(item, &fen); err != nil || fen < 0 {
			return textcall.Arg{}, textcall.Invalid(name, "want a whole number of fen")
		}
		return textcall.Arg{Name: base, Text: fen.String()}, nil
	case json.Unmarshal(item, &text) == nil:
		return textcall.Arg{Name: name, Text: text}, nil
	case isMoney:
		return textcall.Arg{}, textcall.Invalid(name, "a bare number could be yuan or fen: send %s_fen, or a string of yuan", name)
	case item[0] == '{' || item[0] == '[':
		return textcall.Arg{}, textcall.Invalid(name, "want a single value")
	default:
		return textcall.Arg{Name: name, Text: string(item)}, nil
	}
}
