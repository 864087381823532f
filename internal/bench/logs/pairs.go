package logs

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

// pair is a command that may still get its answer, or an event that waits its turn.
type pair struct {
	Record
	command message
	closed  bool
}

// pairs gives each command its answer. Readers that the log names may overlap.
type pairs struct {
	out   *output
	fit   fitter
	queue []*pair
	last  pair // the latest exchange given out
	// overtaken is the line of a command that had no answer when the next came.
	overtaken int
}

func (p *pairs) take(m message) {
	if m.side == terminalSide {
		p.ask(m)
	} else {
		p.answer(m)
	}
	p.release()
}

func (p *pairs) ask(m message) {
	p.overtaken = 0
	for _, earlier := range p.queue {
		if !earlier.closed && earlier.source == m.label.source {
			earlier.closed, p.overtaken = true, earlier.Line
		}
	}
	p.queue = append(p.queue, &pair{Record: Record{Line: m.number, Kind: trace.Exchange, Command: m.bytes, source: m.label.source}, command: m})
}

// waiting returns the command that an answer from a source belongs to, or nil.
func (p *pairs) waiting(source string) *pair {
	for _, candidate := range slices.Backward(p.queue) {
		if !candidate.closed && candidate.source == source {
			return candidate
		}
	}
	if n := len(p.queue); n > 0 && !p.queue[n-1].closed && (source == "" || p.queue[n-1].source == "") {
		return p.queue[n-1]
	}
	return nil
}

// overlap reports whether the commands of two readers wait for their answers.
func (p *pairs) overlap(one, other string) bool {
	first, second := p.waiting(one), p.waiting(other)
	return first != nil && second != nil && first != second
}

func (p *pairs) answer(m message) {
	asked := p.waiting(m.label.source)
	if asked != nil {
		m.bytes = p.fit.statusLast(asked.Command, m)
	}
	switch {
	case asked == nil && isATR(m.bytes):
		p.event(Record{Line: m.number, Kind: trace.Reset, ATR: m.bytes, source: m.label.source})
	case asked == nil:
		p.orphan(m)
	case m.status == nil && !isAnswer(m.bytes):
		asked.closed = true
		p.out.skip(m.number, m.text, "the answer does not end in a status word")
	default:
		asked.Response, asked.closed = p.fit.fitted(asked.Command, m.bytes, m.number), true
		isRecap := (asked.command.guessed() || m.beside) && asked.command.label.key != p.last.command.label.key
		if isRecap && bytes.Equal(asked.Command, p.last.Command) && bytes.Equal(asked.Response, p.last.Response) {
			p.queue = slices.DeleteFunc(p.queue, func(other *pair) bool { return other == asked })
		}
	}
}

func (p *pairs) orphan(m message) {
	switch {
	case p.overtaken > 0 && isAnswer(m.bytes) && !m.guessed():
		p.out.warn(fmt.Sprintf("the log is ambiguous from line %d to line %d: two commands come before two answers, which may be paired wrongly",
			p.overtaken, m.number))
	case m.guessed() && len(m.bytes) == 2, len(m.bytes) < 4 && !isStatus(m.bytes):
		return // a number among words
	case (m.guessed() || m.label.namesStatus() || !isAnswer(m.bytes)) && bytes.Contains(p.last.Response, m.bytes):
		return // the program says again what it got
	}
	p.out.skip(m.number, m.text, "it is an answer to no command")
}

func (p *pairs) event(record Record) {
	if record.Kind == trace.Exchange || record.source == "" {
		p.close()
	}
	p.queue = append(p.queue, &pair{Record: record, closed: true})
	p.release()
}

func (p *pairs) release() {
	const mostOverlap = 16
	for len(p.queue) > 0 && (p.queue[0].closed || len(p.queue) > mostOverlap) {
		head := p.queue[0]
		p.queue = p.queue[1:]
		resp, _ := iso7816.ParseResponse(head.Response)
		refused := head.Response != nil && resp.Status != iso7816.OK && resp.Status.SW1() != 0x61
		switch sure := head.command.number == 0 || refused || isCommand(head.Command); {
		case sure, isWellFormed(head.Command) && (head.Response != nil || among(head.Command[0], usualClasses)):
			p.last = *head
			p.out.add(head.Record)
		case len(head.Command) >= 4 || head.Response != nil:
			p.out.skip(head.Line, head.command.text, "it is no well-formed command, and no card refused it")
		}
	}
}

func (p *pairs) close() {
	for _, waiting := range p.queue {
		waiting.closed = true
	}
	p.release()
}
