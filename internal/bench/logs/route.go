package logs

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/trace"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

// The card types.
const (
	transitType = "transit"
	psamType    = "psam"
	keyCardType = "keycard"
	lockType    = "lock"
	mixedTypes  = "mixed" // of a source that stands for several cards
)

// telltales holds the starts of the commands that only one card type takes.
var telltales = map[string][]string{
	transitType: {"8050", "8052", "8054", "8058", "805A", "805C", "80DC", "80A8", "80AE", "84DE", "80CA9F", "80CADF"},
	psamType:    {"8070", "8072", "801A", "80FA", "80F6", "80E0", "800E", "00A40000028011"},
	keyCardType: {"80D8", "80E1", "80C2", "80C4", "8030", "8032", "00B4"},
	lockType:    {"80B6", "80B8", "80B0", "84D0", "8047"},
}

// fileSizes tells card from PSAM by the size of a file that both have, read whole by SFI.
var fileSizes = map[[2]int]string{
	{0x15, 30}: transitType, {0x16, 55}: transitType, {0x17, 60}: transitType,
	{0x15, 14}: psamType, {0x16, 6}: psamType, {0x17, 25}: psamType, {0x18, 4}: psamType,
}

// typeOf returns the card type that an exchange gives away, or "".
func typeOf(record Record) string {
	cmd, err := iso7816.ParseCommand(record.Command)
	resp, _ := iso7816.ParseResponse(record.Response)
	unknown := resp.Status == iso7816.UnknownInstruction || resp.Status == iso7816.UnknownClass
	if err != nil || unknown || (cmd.INS == iso7816.InsSelect && resp.Status == iso7816.FileNotFound) {
		return ""
	}
	start := iso7816.Hex(record.Command[:min(len(record.Command), 7)]).String()
	for name, starts := range telltales {
		if slices.ContainsFunc(starts, func(prefix string) bool { return strings.HasPrefix(start, prefix) }) {
			return name
		}
	}
	switch sfi := cmd.P2 >> 3; {
	case cmd.INS == iso7816.InsSelect:
		return typeOfSelected(cmd.Data, resp)
	case cmd.INS == iso7816.InsReadBinary && cmd.P1&0x80 != 0 && cmd.P2 == 0:
		return fileSizes[[2]int{int(cmd.P1 & 0x1F), len(resp.Data)}]
	case cmd.INS == iso7816.InsReadRecord && sfi >= 0x18 && resp.Status == iso7816.OK:
		return transitType
	}
	return ""
}

func typeOfSelected(name []byte, resp iso7816.Response) string {
	if resp.Status != iso7816.OK && resp.Status.SW1() != 0x61 && resp.Status != 0 {
		return ""
	}
	public, _ := iso7816.Find(resp.Data, 0x9F0C)
	_, notKeyCard := keycardwire.ParseFCI(resp.Data)
	switch {
	case bytes.Contains(name, []byte("SAM")):
		return psamType
	case bytes.HasPrefix(name, []byte(lockwire.AIDPrefix)):
		return lockType
	case notKeyCard == nil:
		return keyCardType
	case len(public) >= 30, slices.Contains([]string{cps.NamePurse, cps.NameCash, cps.NamePPSE}, string(name)):
		return transitType
	}
	return ""
}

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
		next.Type = cmp.Or(next.shown, r.infer(next), transitType)
	}
	if next.Card == "" {
		if next.Card = "card"; next.Type == psamType {
			next.Card = psamType
		}
	}
	if next.Kind == trace.Exchange {
		if r.previous = next; next.Type != psamType {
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
	if strings.Contains(record.source, psamType) && r.bySource[record.source] == "" {
		return psamType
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
	case r.previous.Type == psamType && r.psamIsDone():
		return cmp.Or(r.presented, psamType)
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
	case strings.Contains(name, lockType):
		return lockType
	case strings.HasPrefix(name, "key"):
		return keyCardType
	}
	return ""
}
