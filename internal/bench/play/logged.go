package play

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/logs/replay"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/textfile"
)

// isLog tells a log or dump from a script, and from a trace of ours in JSON Lines, which says how to make its cards.
func isLog(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe can be read only once
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	head, _ := io.ReadAll(io.LimitReader(file, logs.HeadSize)) // the next reader reports an error
	isOurs := strings.EqualFold(filepath.Ext(path), ".jsonl") && bytes.Contains(textfile.Decode(head), []byte(`"kind"`))
	return !isOurs && logs.IsLog(head)
}

// standIns is the built-in profile that plays each card type.
var standIns = map[string]string{"transit": "transit", "psam": "psam", "keycard": "key-work", "lock": "lock"}

func overLog(path string, read func(io.Reader) (logs.Reading, error)) (logs.Reading, error) {
	file, err := logs.Open(path)
	if err != nil {
		return logs.Reading{}, err
	}
	defer func() { _ = file.Close() }()
	reading, err := read(file)
	if err != nil {
		return reading, fmt.Errorf("%s: %w", path, err)
	}
	return reading, nil
}

// readLog makes a scenario that replays a log to its end, and then fails with all the answers that differ.
func readLog(path string) (*Scenario, error) {
	const maxCards = 64
	scenario := &Scenario{Name: nameOf(path)}
	var psams []cardsource.Request // they come last, so that --card means the user card
	reading, err := overLog(path, func(log io.Reader) (logs.Reading, error) {
		return logs.Read(log, func(record logs.Record) error {
			isKnown := func(c cardsource.Request) bool { return c.Name == record.Card }
			if record.Kind != trace.Exchange || slices.ContainsFunc(scenario.Cards, isKnown) || slices.ContainsFunc(psams, isKnown) {
				return nil
			}
			request := cardsource.Request{Name: record.Card, Source: standIns[record.Type]}
			if cardsource.IsBuiltin(record.Card) {
				request.Source = record.Card
			}
			if record.Type == "psam" {
				psams = append(psams, request)
			} else if scenario.Cards = append(scenario.Cards, request); len(scenario.Cards) > maxCards {
				return fmt.Errorf("it has more than %d cards", maxCards)
			}
			return nil
		})
	})
	if err == nil && reading.Exchanges == reading.Unanswered {
		err = fmt.Errorf("%s holds no answer to compare a card with; \"softcos explain\" shows what it does hold", path)
	}
	scenario.Cards, scenario.Warnings = append(scenario.Cards, psams...), reading.Doubts()
	scenario.steps = []step{{place: path, run: func(r *run, _ *seat) error { return replayLog(r, path) }}}
	return scenario, err
}

// player is a seat as package replay plays it.
type player struct{ *seat }

func (p player) Transmit(apdu []byte) ([]byte, error) { return p.wire.Transmit(apdu) }
func (p player) Reset() error                         { return p.wire.Reset() }

func (p player) Draw(random []byte) {
	if card := p.Card(); card != nil { // a physical one draws its own, and its answers then differ
		chip.Inspect(card).DropQueued()
		card.QueueRandom(random)
	}
}

func replayLog(r *run, path string) error {
	const mostShown = 200
	var shown strings.Builder
	count := 0
	playerFor := func(name string) replay.Player {
		r.takeWhy()
		if card, err := r.seat(name, ""); err == nil {
			return player{card}
		}
		return nil
	}
	reading, err := overLog(path, func(log io.Reader) (logs.Reading, error) {
		return replay.Log(log, playerFor, func(d replay.Difference) {
			if count++; count <= mostShown {
				shown.WriteString(differenceText(path, d, r.takeWhy()))
			}
		})
	})
	r.takeWhy()
	switch {
	case err != nil:
		return err
	case count > mostShown:
		return fmt.Errorf("answers that differ from the log's: %d, of which the first %d follow%s", count, mostShown, &shown)
	case count > 0:
		return fmt.Errorf("answers that differ from the log's: %d%s", count, &shown)
	case reading.UnreadCount > 0:
		return errors.New("no answer differs, but lines that were not understood were not replayed")
	}
	return nil
}

func differenceText(path string, d replay.Difference, why string) string {
	place := fmt.Sprintf("%s:%d", path, d.Line)
	if d.Line == 0 {
		place = path
	}
	if d.OtherMAC { // a diagnosis would blame the log's terminal, which was right
		why = ""
	}
	text := fmt.Sprintf("\n%s: [%s] %s %X\n  %s", place, decode.Printable(d.Card), d.Name, d.Command.Bytes(), strings.Join(d.Fields, "\n  "))
	return strings.TrimRight(text+"\n"+why, "\n")
}
