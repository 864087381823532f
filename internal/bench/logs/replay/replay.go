// Package replay sends a log's commands to a card, and tells how its answers differ.
package replay

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// Player is a card that a log is replayed against.
type Player interface {
	iso7816.Transmitter
	Reset() error
	// Draw sets the random bytes for the next command, in the place of any that are left.
	Draw(random []byte)
}

// Log sends a log's commands to cards, with the log's randoms, and tells of each answer that differs.
// playerFor may return nil for a card that is left out.
func Log(log io.Reader, playerFor func(card string) Player, differs func(Difference)) (logs.Reading, error) {
	known := map[string]decode.Decoder{}
	all := Turns{Each: func(t *Turn) error {
		first := t.Records[0]
		player := playerFor(first.Card)
		if player == nil {
			return nil
		}
		key := first.Card + " " + first.Type
		if known[key] == nil {
			known[key] = logs.NewDecoder(first.Type)
		}
		difference, err := t.Replay(player, known[key])
		if difference != nil {
			differs(*difference)
		}
		return err
	}}
	reading, err := logs.Read(log, all.Add)
	return reading, cmp.Or(err, all.Close())
}

// Replay sends the turn to a card, and returns how its answer differs, or nil. decoder follows that card from turn to turn.
func (t *Turn) Replay(player Player, decoder decode.Decoder) (*Difference, error) {
	first, want := t.Records[0], t.Whole.Answer
	if first.Kind != trace.Exchange {
		decoder.Reset()
		return nil, player.Reset()
	}
	player.Draw(randomOf(t.Whole))
	got, same, err := t.send(player)
	logged := decoder.Decode(t.Whole.Command, want)
	if err != nil || same || want.Status == 0 || (first.StatusOnly && got.Status == want.Status) {
		return nil, err
	}
	difference := &Difference{Line: first.Line, Card: first.Card, Name: cmp.Or(logged.Name, "unknown command"), Command: t.Whole.Command, Log: want, Got: got}
	switch fetched := len(t.Records) > 1 && first.Response[len(first.Response)-2] != 0x90; {
	case got.Status != want.Status:
		difference.Fields = []string{fmt.Sprintf("status: the log has %s, the card %s", statusText(want.Status), statusText(got.Status))}
		if difference.OtherMAC = t.Whole.Done() && (trace.Whole{Answer: got}).RefusedMAC() && t.Whole.INS != iso7816.InsVerify; difference.OtherMAC {
			difference.Fields = append(difference.Fields,
				"the log's card took this MAC, so its keys, number or counter are not this card's: see --keys, and \"softcos profile --from\"")
		}
	case !bytes.Equal(got.Data, want.Data):
		difference.Fields = differingFields(logged.Response, decoder.Decode(t.Whole.Command, got).Response, want.Data, got.Data)
	case fetched:
		difference.Fields = []string{
			fmt.Sprintf("protocol: the same answer, but the log's card first says %X, as under T=0; see the profile field interface", first.Response),
		}
	default: // the log's library fetched the answer unseen
		return nil, nil
	}
	return difference, nil
}

// send sends the turn's commands for as long as the card answers as the log does, and returns its whole answer.
func (t *Turn) send(player Player) (got iso7816.Response, same bool, err error) {
	var data []byte
	for _, record := range t.Records {
		answer, err := player.Transmit(record.Command)
		if err != nil {
			return got, false, err
		}
		if len(answer) >= 2 && bytes.Equal(answer, record.Response) {
			data = append(data, answer[:len(answer)-2]...)
			continue
		}
		got, err = iso7816.Exchange(&resumed{player, answer}, record.Command)
		got.Data = slices.Concat(data, got.Data)
		return got, false, err
	}
	return t.Whole.Answer, true, nil
}

// resumed is a card whose first answer has come already.
type resumed struct {
	iso7816.Transmitter
	answer []byte
}

func (r *resumed) Transmit(apdu []byte) ([]byte, error) {
	if answer := r.answer; answer != nil {
		r.answer = nil
		return answer, nil
	}
	return r.Transmitter.Transmit(apdu)
}

// randomOf returns what a card drew for its answer, where the answer shows it.
func randomOf(w trace.Whole) []byte {
	const initializeUpdateAnswer = 28 // key data (10), key information (2), counter (2), challenge (6), cryptogram (8)
	switch opening := trace.OpeningOf(w); {
	case opening != nil && opening.Answer != nil:
		return opening.Field("random")
	case w.INS == iso7816.InsGetChallenge:
		return w.Answer.Data
	case w.Is(0x80, transitwire.InsInitializeUpdate) && len(w.Answer.Data) == initializeUpdateAnswer:
		return w.Answer.Data[14:20]
	}
	return nil
}
