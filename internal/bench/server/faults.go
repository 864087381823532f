package server

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
)

func arm(w http.ResponseWriter, r *http.Request, card *served) error {
	body, err := readBody(r)
	if err != nil {
		return err
	}
	rule, err := decodeJSON[slot.Rule](body)
	if err != nil {
		return blameMember(body, err)
	}
	if err := card.Arm(rule); err != nil {
		return badRequest(blameField(rule, err))
	}
	return writeJSON(w, card.summary())
}

// blameMember finds the member that does not read by itself: encoding/json does not name it.
func blameMember(body []byte, whole error) error {
	var members map[string]json.RawMessage
	_ = json.Unmarshal(body, &members) // what is no object has none
	for _, name := range slices.Sorted(maps.Keys(members)) {
		if _, err := decodeJSON[slot.Rule](fmt.Appendf(nil, "{%s:%s}", jsonOf(name), members[name])); err != nil {
			return badRequest(fieldError{name, fmt.Errorf("%s: %w", name, errors.Unwrap(errors.Unwrap(err)))})
		}
	}
	return whole
}

// blameField finds the field that makes a rule wrong by itself.
func blameField(rule slot.Rule, whole error) error {
	parts := map[string]slot.Rule{
		"on": {Kind: trace.Corrupt, On: rule.On}, "skip": {Kind: trace.Corrupt, Skip: rule.Skip}, "times": {Kind: trace.Corrupt, Times: rule.Times},
	}
	switch rule.Kind {
	case trace.ForceStatus:
		parts["status"] = slot.Rule{Kind: rule.Kind, Status: rule.Status}
	case trace.Delay:
		parts["delay"] = slot.Rule{Kind: rule.Kind, Delay: rule.Delay}
	case trace.Answer:
		parts["answer"] = slot.Rule{Kind: rule.Kind, Answer: rule.Answer}
	default:
		parts["kind"] = slot.Rule{Kind: rule.Kind}
	}
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		if err := parts[name].Check(); err != nil {
			return fieldError{name, err}
		}
	}
	return whole
}

func disarm(w http.ResponseWriter, _ *http.Request, card *served) error {
	card.Disarm()
	return writeJSON(w, card.summary())
}
