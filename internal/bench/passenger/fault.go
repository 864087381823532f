package passenger

import (
	"bytes"

	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

// Fault spoils some of a tap's exchanges. It has a Rule or an Edit, or it is a Replay.
type Fault struct {
	Reader  int
	Matches func(apdu []byte) bool // nil for every command
	Skip    int                    // matching commands to let pass first
	Times   int                    // 0 for every time

	// Rule is a tear or a forced status.
	Rule slot.Rule
	// Edit changes the answer of a command that has run. It also gets each later part that GET RESPONSE fetches.
	Edit func(answer []byte) []byte
	// Replay answers as any card of this visit last answered that command.
	Replay bool
	// Text tells the reader of a trace what an Edit or a Replay did.
	Text string
}

// Unfinished reports whether an answer asks for GET RESPONSE, or for the command again with another length.
func Unfinished(answer []byte) bool {
	resp, _ := iso7816.ParseResponse(answer) // no answer is finished
	return resp.Status.SW1() == 0x61 || resp.Status.SW1() == 0x6C
}

func isTear(fault *trace.Fault) bool {
	return fault != nil && (fault.Kind == trace.TearBefore || fault.Kind == trace.TearAfter)
}

// armed is a Fault in use.
type armed struct {
	Fault
	seen, fired int
}

func (a *armed) due(reader int, apdu []byte) bool {
	if reader != a.Reader || a.Matches != nil && !a.Matches(apdu) {
		return false
	}
	a.seen++
	return a.seen > a.Skip && (a.Times == 0 || a.fired < a.Times)
}

// conversation follows one reader's commands through the parts of their answers.
type conversation struct {
	header  string   // of the command being answered
	parts   [][]byte // of its answer so far, as the card gave them
	open    bool     // the answer is unfinished
	editing *armed
	earlier map[string][][]byte // the latest whole answer to each header
}

// continues reports whether a command only fetches more of the answer before it.
func (c *conversation) continues(apdu []byte) bool {
	return c.open && len(apdu) >= 4 && (apdu[1] == iso7816.InsGetResponse || len(apdu) <= 5 && string(apdu[:4]) == c.header)
}

func (c *conversation) begin(apdu []byte) {
	c.header, c.parts, c.editing = string(apdu[:min(len(apdu), 4)]), nil, nil
}

// answer applies the fault under way, if any, to the next part of the answer.
func (c *conversation) answer(entry *trace.Entry) {
	genuine, part := entry.Response, len(c.parts)
	if c.open = false; genuine == nil {
		return
	}
	c.parts = append(c.parts, genuine)
	if fault := c.editing; fault != nil && entry.Fault == nil {
		if old := c.earlier[c.header]; fault.Replay && part < len(old) {
			entry.Response = old[part]
		} else if fault.Edit != nil {
			entry.Response = fault.Edit(bytes.Clone(genuine))
		}
		if !bytes.Equal(entry.Response, genuine) {
			entry.Fault = &trace.Fault{Kind: trace.Corrupt, Text: fault.Text}
		}
	}
	if c.open = Unfinished(entry.Response); !c.open && c.editing == nil {
		c.earlier[c.header] = c.parts
	}
}
