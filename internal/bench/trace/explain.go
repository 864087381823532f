package trace

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/language"
	"github.com/softcos/softcos/iso7816"
)

// Line is an entry explained. It is one line of JSON Lines, and one event of the control API.
type Line struct {
	Time time.Time `json:"time"`
	Kind Kind      `json:"kind"`
	Card string    `json:"card,omitempty"`

	Type     string      `json:"type,omitempty"`
	Source   string      `json:"source,omitempty"`
	Settings []string    `json:"settings,omitempty"`
	ATR      iso7816.Hex `json:"atr,omitempty"`
	Origin   *Origin     `json:"origin,omitempty"`

	Name           string         `json:"name,omitempty"`
	Probe          string         `json:"probe,omitempty"` // whose probe the command is
	Command        iso7816.Hex    `json:"command,omitempty"`
	CommandFields  decode.Object  `json:"command_fields,omitempty"`
	Response       iso7816.Hex    `json:"response,omitempty"`
	ResponseFields decode.Object  `json:"response_fields,omitempty"`
	Status         iso7816.Status `json:"status,omitzero"`
	Refused        bool           `json:"refused,omitzero"`
	Reason         string         `json:"reason,omitempty"`
	Clause         string         `json:"clause,omitempty"`
	Evidence       []string       `json:"evidence,omitempty"`
	LikelyCause    string         `json:"likely_cause,omitempty"`
	Events         []chip.Event   `json:"events,omitempty"`
	Fault          *Fault         `json:"fault,omitempty"`
	Random         iso7816.Hex    `json:"random,omitempty"`

	Count int `json:"count,omitzero"`

	tolerated bool              // Events ends in notes on what a physical card may refuse
	language  language.Language // set by In
}

// Explainer turns entries, given in order, into lines.
type Explainer struct {
	ShowKeys bool
	cards    map[*Card]*followed
	psams    []*Card // those whose images can be looked into
	till     till
}

// followed is what decoding remembers of one card.
type followed struct {
	card     *Card
	decoder  decode.Decoder
	joiner   Joiner
	identity Identity
}

// Explain decodes an entry, and diagnoses a wrong MAC.
func (x *Explainer) Explain(entry Entry) Line {
	line := Line{Time: entry.Time, Kind: entry.Kind, Count: entry.Count}
	if entry.Card == nil {
		return line
	}
	if line.Card = entry.Card.Name; entry.Kind == Exchange {
		x.explainExchange(entry, &line)
	} else {
		x.explainEvent(entry, &line)
	}
	return line
}

func (x *Explainer) explainEvent(entry Entry, line *Line) {
	if entry.Origin != nil {
		if line.Origin = new(*entry.Origin); !x.ShowKeys {
			line.Origin.Image = nil // it holds the keys
		}
	}
	if entry.Kind == Snapshot { // the card goes on undisturbed
		return
	}
	if entry.Kind == Swapped {
		maps.DeleteFunc(x.cards, func(card *Card, _ *followed) bool { return card.Name == entry.Card.Name })
		x.psams = slices.DeleteFunc(x.psams, func(card *Card) bool { return card.Name == entry.Card.Name })
	}
	card := x.follow(entry.Card)
	card.decoder.Reset()
	if card.joiner, line.ATR = (Joiner{}), entry.Response; entry.Kind != Reset {
		card.identity = Identity{}
	}
	if entry.Kind == Inserted {
		line.Type, line.Source, line.Settings = entry.Card.Type, entry.Card.Source, entry.Card.Settings
	}
	if !x.ShowKeys {
		line.Settings = withoutKeys(line.Settings)
	}
}

func (x *Explainer) explainExchange(entry Entry, line *Line) {
	card := x.follow(entry.Card)
	line.Command, line.Response, line.Events, line.Fault, line.Random = entry.Command, entry.Response, entry.Events, entry.Fault, entry.Random
	resp, _ := iso7816.ParseResponse(entry.Response) // status 0000 stands for no answer
	line.Status = resp.Status
	var mismatch *macrecipe.Mismatch
	if refusal := entry.Refusal; refusal != nil {
		line.Refused = refusal.Status.SW1() != 0x6C
		line.Reason, line.Clause = refusal.Reason, refusal.Clause
		mismatch, _ = errors.AsType[*macrecipe.Mismatch](refusal)
	}
	var found finding
	if cmd, err := iso7816.ParseCommand(entry.Command); err == nil {
		line.Probe = probeOwner(cmd, resp.Status)
		if whole, finished := card.decode(cmd, resp, line); finished && (entry.Fault == nil || entry.Fault.Kind != ForceStatus) {
			card.identity.Learn(whole)
			found = x.till.follow(card, whole, mismatch)
		}
	}
	if line.LikelyCause = cmp.Or(found.cause, found.factors); mismatch != nil {
		line.Evidence = mismatch.Lines(x.ShowKeys)
	}
	if mismatch != nil && found.cause == "" {
		line.LikelyCause = join(found.factors, x.diagnose(mismatch, entry.Card.Keys))
	}
	if found.remark != "" && line.LikelyCause == "" {
		line.Evidence = append(line.Evidence, found.remark)
	}
}

func (x *Explainer) follow(card *Card) *followed {
	if x.cards == nil {
		x.cards = map[*Card]*followed{}
	}
	if x.cards[card] == nil {
		x.cards[card] = &followed{card: card, decoder: card.NewDecoder()}
		if card.Type == psamType && card.Describe != nil {
			x.psams = append(x.psams, card)
		}
	}
	return x.cards[card]
}

// decode gives the line its name, fields and notes, and returns the command that the exchange finishes.
func (f *followed) decode(cmd iso7816.Command, resp iso7816.Response, line *Line) (whole Whole, finished bool) {
	if cmd.CLA == 0xFF {
		decoded := readerCommands.Decode(cmd, resp)
		line.Name, line.ResponseFields = decoded.Name, decoded.Response
		return Whole{}, false
	}
	var notes []chip.Event
	if whole, finished = f.joiner.Add(cmd, resp); Fetches(cmd) {
		if line.Name = "GET RESPONSE"; finished {
			line.ResponseFields = f.decoder.Decode(whole.Command, whole.Answer).Response
		}
	} else {
		if resp.Status.SW1() == 0x61 {
			resp.Data = nil
		}
		decoded := f.decoder.Decode(cmd, resp)
		if line.Name, line.CommandFields, line.ResponseFields = decoded.Name, decoded.Command, decoded.Response; line.Name == "" {
			line.Name = interindustry.Decode(cmd, resp).Name
		}
		if resp.Status == iso7816.OK || resp.Status.SW1() == 0x61 {
			notes = toleratedInCommand(f.card.Type, cmd, decoded.Command)
		}
	}
	if finished && line.Fault == nil {
		notes = append(notes, toleratedInAnswer(whole)...)
	}
	if len(notes) > 0 {
		line.Events, line.tolerated = slices.Concat(line.Events, notes), true
	}
	return whole, finished
}

var readerCommands = decode.Commands{
	{Name: "GET UID", Header: "FFCA00", Response: decode.Record{{Key: "uid", Size: decode.Rest}}},
	{Name: "GET HISTORICAL BYTES", Header: "FFCA01", Response: decode.Record{{Key: "historical_bytes", Size: decode.Rest}}},
}

// interindustry names what a card's decoder does not know: commands of ISO/IEC 7816-4, and ours for a profile's fixed answers.
var interindustry = decode.Commands{
	{Name: "SELECT", Header: "0xA4"}, {Name: "READ BINARY", Header: "0xB0"}, {Name: "READ RECORD", Header: "0xB2"},
	{Name: "GET DATA", Header: "0xCA"}, {Name: "GET DATA", Header: "0xCB"}, {Name: "MANAGE CHANNEL", Header: "0x70"},
	{Name: "SET ANSWER", Header: "80EE"},
}
