package play

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/scriptor"
	"github.com/softcos/softcos/internal/text/textfile"
	"github.com/softcos/softcos/iso7816"
)

// readScript makes a scenario in which each command must get 9000 or 61xx from a transit card.
func readScript(path string) (*Scenario, error) {
	text, err := textfile.Read(path, textfile.MaxSize)
	if err != nil {
		return nil, err
	}
	scenario := &Scenario{Name: nameOf(path), Cards: []cardsource.Request{{Name: "card", Source: "transit"}}}
	for command, err := range scriptor.Commands(path, bytes.NewReader(text)) {
		if err != nil {
			return nil, err
		}
		send := resetStep
		if command.APDU != nil {
			send = func(_ *run, card *seat) error { return sendScripted(card, command.APDU) }
		}
		scenario.steps = append(scenario.steps, step{place: fmt.Sprintf("%s:%d", path, command.Line), run: send})
	}
	if len(scenario.steps) == 0 {
		return nil, fmt.Errorf("%s holds no command", path)
	}
	return scenario, nil
}

// sendScripted does not fetch 61xx, since a script for scriptor has its own GET RESPONSE.
func sendScripted(card *seat, apdu []byte) error {
	answer, err := card.wire.Transmit(apdu)
	if resp, _ := iso7816.ParseResponse(answer); err == nil && resp.Status != iso7816.OK && resp.Status.SW1() != 0x61 {
		err = anySuccess().match(answer, nil)
	}
	if err != nil {
		return fmt.Errorf("%X: %w", apdu, err)
	}
	return nil
}

// recorded is what a replay needs of a trace.Line.
type recorded struct {
	Kind     trace.Kind     `json:"kind"`
	Card     string         `json:"card"`
	Source   string         `json:"source"`
	Settings []string       `json:"settings"`
	Command  iso7816.Hex    `json:"command"`
	Response iso7816.Hex    `json:"response"`
	Status   iso7816.Status `json:"status"`
	Random   iso7816.Hex    `json:"random"`
	Fault    *trace.Fault   `json:"fault"`
	Origin   *trace.Origin  `json:"origin"`
}

// readTrace makes a scenario in which each recorded command must get its recorded answer.
func readTrace(path string) (*Scenario, error) {
	const maxTrace = 64 << 20 // a line with its decoded fields is many times a scenario's step
	if info, err := os.Stat(path); err == nil && info.Size() > maxTrace {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", path, maxTrace>>20)
	}
	text, err := textfile.Read(path, maxTrace)
	if err != nil {
		return nil, err
	}
	scenario, exchanges := &Scenario{Name: nameOf(path)}, 0
	guests := map[string]*trace.Origin{}
	lines := bufio.NewScanner(bytes.NewReader(text))
	lines.Buffer(nil, len(text)+1)
	for number := 1; lines.Scan(); number++ {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		var line recorded
		place := fmt.Sprintf("%s:%d", path, number)
		if err := json.Unmarshal(lines.Bytes(), &line); err != nil {
			return nil, fmt.Errorf("%s: not a line of a trace: %w", place, err)
		}
		run, err := scenario.replay(line, guests)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", place, err)
		}
		if line.Kind == trace.Exchange {
			exchanges++
		}
		scenario.steps = append(scenario.steps, step{place: place, card: line.Card, run: run})
	}
	if exchanges == 0 {
		return nil, fmt.Errorf("%s holds no exchange", path)
	}
	return scenario, nil
}

// replay makes a line's step. guests holds the cards that were swapped in, until the line that inserts them.
func (s *Scenario) replay(line recorded, guests map[string]*trace.Origin) (stepFunc, error) {
	known := slices.ContainsFunc(s.Cards, func(c cardsource.Request) bool { return c.Name == line.Card })
	switch {
	case line.Kind == trace.Dropped:
		return nil, errors.New("the trace has a gap, so it cannot be replayed")
	case line.Kind == trace.Inserted && !known:
		s.Cards = append(s.Cards, cardsource.Request{Name: line.Card, Source: line.Source, Settings: s.withoutHidden(line.Settings)})
		return snapshotStep(asServed), nil
	case !known:
		return nil, fmt.Errorf("card %q was never inserted: the trace lacks its beginning", line.Card)
	}
	origin := cmp.Or(line.Origin, new(trace.Origin))
	switch line.Kind {
	case trace.Exchange:
		return line.exchange, nil
	case trace.Reset:
		return resetStep, nil
	case trace.Removed:
		return moveStep((*slot.Slot).Remove), nil
	case trace.Inserted:
		if guest := guests[line.Card]; guest != nil {
			delete(guests, line.Card)
			return s.guestStep(guest, line), nil
		}
		return moveStep((*slot.Slot).Insert), nil
	case trace.Snapshot:
		return snapshotStep(numbered(origin)), nil
	case trace.Restored:
		return restoreStep(line.Origin)
	case trace.Swapped:
		if origin.Served {
			return swapBackStep, nil
		}
		guests[line.Card] = origin
		return moveStep((*slot.Slot).Remove), nil
	}
	return nil, fmt.Errorf("unknown kind %q", line.Kind)
}

func (s *Scenario) hide(what string) {
	if !slices.Contains(s.hidden, what) {
		s.hidden = append(s.hidden, what)
	}
}

// withoutHidden leaves out the settings whose values the trace lacks, and notes their names.
func (s *Scenario) withoutHidden(settings []string) []string {
	return slices.DeleteFunc(settings, func(setting string) bool {
		name, hidden := strings.CutSuffix(setting, "="+trace.Hidden)
		if hidden {
			s.hide(name)
		}
		return hidden
	})
}

func (line recorded) exchange(r *run, card *seat) error {
	if fault := line.Fault; fault != nil && fault.Kind == trace.Absent {
		return nil
	} else if fault != nil && fault.Kind != trace.Delay {
		rule := slot.Rule{Kind: fault.Kind}
		switch fault.Kind {
		case trace.ForceStatus:
			rule.Status = line.Status
		case trace.Answer, trace.Replay:
			rule.Kind, rule.Answer = trace.Answer, line.Response
		}
		if err := card.Arm(rule); err != nil {
			return err
		}
	}
	if err := card.Source().Queue(line.Random); err != nil {
		return err
	}
	return exchange{command: literal(line.Command), want: literal(line.Response), raw: true, silent: len(line.Response) == 0}.run(r, card)
}
