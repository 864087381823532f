package logs

import (
	"cmp"
	"strings"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

const mixedTypes = "mixed" // of a source that stands for several cards

// routed is a record with the type that it gives away.
type routed struct {
	Record
	shown string
}

// router says which card each record belongs to, in a log that may not.
type router struct {
	each      func(Record) error
	err       error
	queue     []routed
	bySource  map[string]string
	stated    map[string]bool // the sources whose type the log gives
	previous  routed          // the latest exchange
	lastWork  byte            // the latest instruction other than GET RESPONSE
	presented string          // the type of the latest card that is no PSAM
}

func newRouter(each func(Record) error) *router {
	return &router{each: each, bySource: map[string]string{}, stated: map[string]bool{}}
}

func (r *router) add(record Record) {
	const window, maxSources = 200, 1024
	shown := cmp.Or(record.Type, typeOf(record))
	known, seen := r.bySource[record.source]
	switch {
	case record.Type != "" && (seen || len(r.bySource) < maxSources):
		r.bySource[record.source], r.stated[record.source] = record.Type, true
	case shown == "" || known == shown || (!seen && len(r.bySource) >= maxSources):
	case !seen:
		r.bySource[record.source] = shown
	case !r.stated[record.source]:
		r.bySource[record.source] = mixedTypes
	}
	if r.queue = append(r.queue, routed{record, shown}); len(r.queue) > window {
		r.release()
	}
}

func (r *router) close() error {
	for len(r.queue) > 0 {
		r.release()
	}
	return r.err
}

func (r *router) release() {
	next := r.queue[0]
	r.queue = r.queue[1:]
	next.Type = r.bySource[next.source]
	if next.named && next.Type != mixedTypes {
		next.Card = next.source
	}
	if next.Type == "" || next.Type == mixedTypes {
		next.Type = cmp.Or(next.shown, r.infer(next), Transit)
	}
	if next.Card == "" {
		if next.Card = "card"; next.Type == PSAM {
			next.Card = PSAM
		}
	}
	if next.Kind == trace.Exchange {
		if r.previous = next; next.Type != PSAM {
			r.presented = next.Type
		}
		if len(next.Command) > 1 && next.Command[1] != iso7816.InsGetResponse {
			r.lastWork = next.Command[1]
		}
	}
	if r.err == nil {
		r.err = r.each(next.Record)
	}
}

// infer gives an exchange that either card could have had to the one whose turn it is.
func (r *router) infer(record routed) string {
	if strings.Contains(record.source, PSAM) && r.bySource[record.source] == "" {
		return PSAM
	}
	if record.named && r.bySource[record.source] == "" {
		return typeNamed(record.source)
	}
	var ins, previousINS byte
	if len(record.Command) > 1 && len(r.previous.Command) > 1 {
		ins, previousINS = record.Command[1], r.previous.Command[1]
	}
	switch {
	case ins == iso7816.InsGetResponse, ins == previousINS && ins != 0 && ins != iso7816.InsSelect:
		return r.previous.Type
	case record.UID != nil, len(record.Command) > 0 && record.Command[0] == 0xFF:
		return r.presented
	case ins == 0 || ins == iso7816.InsSelect:
		return cmp.Or(r.coming(), r.previous.Type)
	case r.previous.Type == PSAM && r.psamIsDone():
		return cmp.Or(r.presented, PSAM)
	}
	return r.previous.Type
}

// psamIsDone reports whether the PSAM has just made or checked a MAC, after which a terminal turns to the card.
func (r *router) psamIsDone() bool { return among(r.lastWork, "\x70\x72\xFA") }

// coming returns the type of the next exchange that gives one away. Once a card is known, it must come soon.
func (r *router) coming() string {
	const soon = 6
	for i, later := range r.queue {
		if i == soon && r.previous.Type != "" {
			break
		}
		if later.shown != "" {
			return later.shown
		}
	}
	return ""
}

// typeNamed goes by the names of the built-in profiles.
func typeNamed(name string) string {
	switch {
	case strings.Contains(name, Lock):
		return Lock
	case strings.HasPrefix(name, "key"):
		return KeyCard
	}
	return ""
}
