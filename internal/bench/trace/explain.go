package trace

import (
	"cmp"
	"errors"
	"maps"
	"time"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/macrecipe"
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
}

// Explainer turns entries, given in order, into lines.
type Explainer struct {
	ShowKeys bool
	cards    map[*Card]*followed
}

// followed is what decoding remembers of one card.
type followed struct {
	decoder decode.Decoder
	// unfinished is the command whose answer GET RESPONSE is fetching, and fetched its data so far.
	unfinished *iso7816.Command
	fetched    []byte
}

// Explain decodes an entry, and diagnoses a wrong MAC.
func (x *Explainer) Explain(entry Entry) Line {
	line := Line{Time: entry.Time, Kind: entry.Kind, Count: entry.Count}
	if entry.Card == nil {
		return line
	}
	line.Card = entry.Card.Name
	if entry.Origin != nil {
		if line.Origin = new(*entry.Origin); !x.ShowKeys {
			line.Origin.Image = nil // it holds the keys
		}
	}
	if entry.Kind == Snapshot { // the card goes on undisturbed
		return line
	}
	if entry.Kind == Swapped {
		maps.DeleteFunc(x.cards, func(card *Card, _ *followed) bool { return card.Name == entry.Card.Name })
	}
	card := x.follow(entry.Card)
	if entry.Kind != Exchange {
		card.decoder.Reset()
		card.unfinished, line.ATR = nil, entry.Response
		if entry.Kind == Inserted {
			line.Type, line.Source, line.Settings = entry.Card.Type, entry.Card.Source, entry.Card.Settings
		}
		if !x.ShowKeys {
			line.Settings = withoutKeys(line.Settings)
		}
		return line
	}
	line.Command, line.Response, line.Events, line.Fault, line.Random = entry.Command, entry.Response, entry.Events, entry.Fault, entry.Random
	resp, _ := iso7816.ParseResponse(entry.Response) // status 0000 stands for no answer
	line.Status = resp.Status
	if cmd, err := iso7816.ParseCommand(entry.Command); err == nil {
		decoded := card.decode(cmd, resp)
		line.Name, line.CommandFields, line.ResponseFields = decoded.Name, decoded.Command, decoded.Response
		line.Probe = probeOwner(cmd, resp.Status)
	}
	if refusal := entry.Refusal; refusal != nil {
		line.Refused = refusal.Status.SW1() != 0x6C
		line.Reason, line.Clause = refusal.Reason, refusal.Clause
		if mismatch, ok := errors.AsType[*macrecipe.Mismatch](refusal); ok {
			line.Evidence, line.LikelyCause = mismatch.Lines(x.ShowKeys), Diagnose(mismatch, entry.Card.Keys)
		}
	}
	return line
}

func (x *Explainer) follow(card *Card) *followed {
	if x.cards == nil {
		x.cards = map[*Card]*followed{}
	}
	if x.cards[card] == nil {
		x.cards[card] = &followed{decoder: card.NewDecoder()}
	}
	return x.cards[card]
}

func (f *followed) decode(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	const insGetResponse = 0xC0
	if cmd.CLA == 0xFF {
		return readerCommands.Decode(cmd, resp)
	}
	if cmd.INS != insGetResponse || len(cmd.Data) > 0 {
		f.unfinished, f.fetched = nil, nil
		if resp.Status.SW1() == 0x61 {
			f.unfinished, f.fetched, resp.Data = &cmd, resp.Data, nil
		}
		decoded := f.decoder.Decode(cmd, resp)
		decoded.Name = cmp.Or(decoded.Name, interindustry.Decode(cmd, resp).Name)
		return decoded
	}
	decoded := decode.Decoded{Name: "GET RESPONSE"}
	if f.unfinished != nil && len(resp.Data) > 0 {
		if f.fetched = append(f.fetched, resp.Data...); resp.Status.SW1() != 0x61 {
			decoded.Response = f.decoder.Decode(*f.unfinished, iso7816.Response{Data: f.fetched, Status: resp.Status}).Response
			f.unfinished = nil
		}
	}
	return decoded
}

var readerCommands = decode.Commands{{Name: "GET UID", Header: "FFCA00", Response: decode.Record{{Key: "uid", Size: decode.Rest}}}}

// interindustry names the commands of ISO/IEC 7816-4 that a card does not know.
var interindustry = decode.Commands{
	{Name: "SELECT", Header: "0xA4"}, {Name: "READ BINARY", Header: "0xB0"}, {Name: "READ RECORD", Header: "0xB2"},
	{Name: "GET DATA", Header: "0xCA"}, {Name: "GET DATA", Header: "0xCB"}, {Name: "MANAGE CHANNEL", Header: "0x70"},
}
