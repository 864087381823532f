package passenger

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

// Plan is one ride to try: a card, and what goes wrong with it.
type Plan struct {
	Card   cardsource.Card
	Faults []Fault
	// Leaves means that a torn card does not come back.
	Leaves bool
	// Again has a passenger who was torn and then refused tap once more.
	Again bool
	// Orders means that such a tap would be a new order, as at a kiosk. It is then made only if the card's money has moved.
	Orders bool
	// Restart starts a resident terminal afresh before this tap.
	Restart bool
	// Env has further variables for a program that is started for this tap.
	Env []string

	good bool // the card is the one from which the terminal is learned
}

// Said is the terminal's verdict.
type Said string

// The verdicts of a terminal.
const (
	Unknown  Said = "unknown"
	Approved Said = "approved"
	Declined Said = "declined"
)

// Tap is what came of a Plan, with every return of the card after a tear.
type Tap struct {
	Plan
	Lines     []trace.Line // of all the cards, in order
	Exchanges []Exchange
	Output    string
	Took      time.Duration

	Reached  bool // every fault has fired
	Torn     bool
	Retapped bool // as Again asks

	Said    Said
	Exited  bool // the program ended by itself, with Status
	Status  int
	Hung    bool
	Crashed bool

	// Moves and Marks, the records that changed, count from the card's last finished ride.
	Moves         []Move
	Marks         []string
	Before, After []decode.Node // the card, decoded

	heardAtTear int // the moves whose answers the terminal had when the card was torn
	refusedAt   int // the moves that the card had made when it was refused and tapped again
	lingered    bool
	commands    [][]Command // by reader
}

// Exchange is a command with its whole answer, in however many parts that came.
type Exchange struct {
	Reader  int
	Name    string
	Command iso7816.Hex
	// Data and Status are what the terminal got. Status is 0 if it got nothing.
	Data                          iso7816.Hex
	Status                        iso7816.Status
	CommandFields, ResponseFields []decode.Node
	Fault                         *trace.Fault
	Paid                          bool // the card's money moved
	Line                          int  // the index of its first line in Tap.Lines
}

// Command is one APDU as a card got it. GET RESPONSE is one too.
type Command struct {
	Name           string
	APDU, Response iso7816.Hex
}

// Sent counts all commands to one card, repeated ones too.
func (t *Tap) Sent(reader int) int { return len(t.commands[reader]) }

// Commands returns the commands to one card that another run can be expected to send too.
func (t *Tap) Commands(reader int) []Command {
	const polling = 3 // a terminal that asks the same so often is waiting for the card to leave
	commands := t.commands[reader]
	for t.lingered && len(commands) > 0 {
		last, times := commands[len(commands)-1].APDU, 0
		for _, command := range t.commands[reader] {
			if bytes.Equal(command.APDU, last) {
				times++
			}
		}
		if times < polling {
			break
		}
		commands = commands[:len(commands)-1]
	}
	return commands
}

// Trace is the explained exchange.
func (t *Tap) Trace() string {
	var text strings.Builder
	for _, line := range t.Lines {
		if text.Len() > maxOutput {
			break
		}
		text.WriteString(line.Text())
	}
	return text.String()
}

// Balance is the card's balance after the tap, or "" if it has none.
func (t *Tap) Balance() string {
	node, _ := decode.Find(t.After, "balance")
	return node.Value
}

// Count returns the number of credits, or else of debits.
func (t *Tap) Count(credits bool) (n int) {
	for _, move := range t.Moves {
		if move.Credit == credits {
			n++
		}
	}
	return n
}

// event is a trace entry with what only the passenger knows of it.
type event struct {
	trace.Entry
	reader          int
	continues, paid bool
}

// explain decodes the events, which is kept off the wire.
func (t *Tap) explain(explainer *trace.Explainer, events []event, readers int) {
	t.commands = make([][]Command, readers)
	latest := make([]int, readers) // each reader's latest exchange, counted from 1
	for i, e := range events {
		line := explainer.Explain(e.Entry)
		t.Lines = append(t.Lines, line)
		if e.Kind != trace.Exchange || e.Fault != nil && e.Fault.Kind == trace.Absent {
			continue
		}
		if line.Name == "" {
			line.Name = line.Command[:min(len(line.Command), 4)].String()
		}
		t.commands[e.reader] = append(t.commands[e.reader], Command{line.Name, line.Command, line.Response})
		if !e.continues || latest[e.reader] == 0 {
			t.Exchanges = append(t.Exchanges, Exchange{Reader: e.reader, Name: line.Name, Command: line.Command, CommandFields: line.CommandFields, Line: i})
			latest[e.reader] = len(t.Exchanges)
		}
		exchange := &t.Exchanges[latest[e.reader]-1]
		resp, _ := iso7816.ParseResponse(line.Response) // status 0 stands for no answer
		exchange.Data, exchange.Status, exchange.ResponseFields = slices.Concat(exchange.Data, resp.Data), resp.Status, line.ResponseFields
		if exchange.Paid = exchange.Paid || e.paid; line.Fault != nil {
			exchange.Fault = line.Fault
		}
	}
}
