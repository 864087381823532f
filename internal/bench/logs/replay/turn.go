package replay

import (
	"bytes"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

// Turn is a command with the exchanges that repeat it after 6Cxx or fetch its answer.
type Turn struct {
	Records []logs.Record
	joiner  trace.Joiner
	Whole   trace.Whole
	ended   bool
}

// TurnOf returns the turn that is one record.
func TurnOf(record logs.Record) *Turn {
	if record.Kind != trace.Exchange {
		return &Turn{Records: []logs.Record{record}, ended: true}
	}
	t := new(Turn)
	t.takes(record)
	return t
}

// takes adds a record that belongs to the turn.
func (t *Turn) takes(record logs.Record) bool {
	const longest = 300
	cmd, err := iso7816.ParseCommand(record.Command)
	if len(t.Records) > 0 {
		last := t.Records[len(t.Records)-1]
		repeats := t.Whole.Answer.Status.SW1() == 0x6C && bytes.HasPrefix(last.Command, cmd.Header())
		if t.ended || err != nil || record.Card != last.Card || len(t.Records) > longest || !repeats && !trace.Fetches(cmd) {
			return false
		}
	}
	resp, _ := iso7816.ParseResponse(record.Response)
	whole, finished := t.joiner.Add(cmd, resp)
	if whole.INS == 0 && len(t.Records) > 0 {
		whole.Command = t.Whole.Command
	}
	if !finished {
		whole.Answer.Status = resp.Status
	}
	if len(t.Records) == 0 && trace.Fetches(cmd) {
		whole = trace.Whole{Command: cmd, Answer: resp}
	}
	t.Records, t.Whole = append(t.Records, record), whole
	t.ended = resp.Status.SW1() != 0x61 && resp.Status.SW1() != 0x6C
	return true
}

// Turns gathers records into turns, and gives them to Each. An event is a turn of its own.
type Turns struct {
	Each func(*Turn) error
	open *Turn
}

// Add takes the next record. Its only errors are those of Each.
func (t *Turns) Add(record logs.Record) error {
	if t.open != nil && record.Kind == trace.Exchange && t.open.takes(record) {
		return nil
	}
	if err := t.Close(); err != nil {
		return err
	}
	t.open = TurnOf(record)
	return nil
}

// Close ends the turn that is open. More records may follow.
func (t *Turns) Close() error {
	open := t.open
	if t.open = nil; open == nil {
		return nil
	}
	return t.Each(open)
}
