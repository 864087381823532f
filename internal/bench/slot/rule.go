package slot

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

const (
	maxRules  = 1000
	maxDelay  = 10 * time.Minute
	maxAnswer = 0xFFFF // what vpcd carries
)

var kinds = []trace.FaultKind{trace.TearBefore, trace.TearAfter, trace.ForceStatus, trace.Delay, trace.Corrupt, trace.Answer, trace.Replay}

// Rule spoils the exchanges of commands that start with On.
type Rule struct {
	Kind   trace.FaultKind `json:"kind"`
	On     iso7816.Hex     `json:"on"`
	Status iso7816.Status  `json:"status,omitzero"`  // for trace.ForceStatus; the card never sees the command
	Delay  Duration        `json:"delay,omitzero"`   // for trace.Delay
	Answer iso7816.Hex     `json:"answer,omitempty"` // for trace.Answer, with its status word
	Skip   int             `json:"skip,omitzero"`    // matching commands to let pass first
	Times  int             `json:"times,omitzero"`   // 0 means once
}

// Duration reads and prints as "250ms".
type Duration time.Duration

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(time.Duration(d).String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	if err != nil {
		return fmt.Errorf("%q is not a duration, such as 250ms or 2s", text)
	}
	*d = Duration(parsed)
	return nil
}

// Check reports what is wrong with the rule.
func (r Rule) Check() error {
	switch {
	case !slices.Contains(kinds, r.Kind):
		return fmt.Errorf("kind %q is not one of tear-before, tear-after, status, delay, corrupt, answer, replay", r.Kind)
	case (r.Kind == trace.ForceStatus) != (r.Status != 0):
		return errors.New("a status word goes with the kind status, and only with it")
	case (r.Kind == trace.Delay) != (r.Delay != 0):
		return errors.New("a delay goes with the kind delay, and only with it")
	case (r.Kind == trace.Answer) != (r.Answer != nil):
		return errors.New("an answer goes with the kind answer, and only with it")
	case r.Answer != nil && (len(r.Answer) < 2 || len(r.Answer) > maxAnswer):
		return fmt.Errorf("an answer ends in its status word, and is 2 to %d bytes, not %d", maxAnswer, len(r.Answer))
	case r.Delay < 0 || time.Duration(r.Delay) > maxDelay:
		return fmt.Errorf("a delay is at most %v, and not negative", maxDelay)
	case r.Skip < 0 || r.Times < 0:
		return errors.New("skip and times cannot be negative")
	case len(r.On) > 261:
		return errors.New("on is longer than a short APDU")
	}
	return nil
}

func (r Rule) fault() *trace.Fault {
	fault := &trace.Fault{Kind: r.Kind}
	switch r.Kind {
	case trace.TearBefore:
		fault.Text = "the card was pulled away before it ran the command"
	case trace.TearAfter:
		fault.Text = "the card was pulled away after it committed the command, and its answer is lost"
	case trace.ForceStatus:
		fault.Text = fmt.Sprintf("status %v was forced, and the card never saw the command", r.Status)
	case trace.Delay:
		fault.Text = fmt.Sprintf("the command was held for %v", time.Duration(r.Delay))
	case trace.Answer:
		fault.Text = "the card ran the command, and its answer was replaced"
	case trace.Replay:
		fault.Text = "the card ran the command, and its previous answer to that instruction was sent instead"
	default:
		fault.Text = "the answer was corrupted"
	}
	return fault
}

// rules is a slot's armed rules, oldest first.
type rules []Rule

// fire returns the first rule that is due for a command, or the zero Rule, and counts the command against each.
// A replay waits until there is an answer to replay.
func (r *rules) fire(apdu []byte, canReplay bool) (due Rule) {
	for i := 0; i < len(*r); i++ {
		rule := &(*r)[i]
		switch {
		case !bytes.HasPrefix(apdu, rule.On):
		case rule.Skip > 0:
			rule.Skip--
		case due.Kind == "" && (canReplay || rule.Kind != trace.Replay):
			due = *rule
			if rule.Times--; rule.Times <= 0 {
				*r = slices.Delete(*r, i, i+1)
				i--
			}
		}
	}
	return due
}

// corrupt inverts the last data byte, where MACs stand, or else SW2.
func corrupt(response []byte) {
	if n := len(response); n > 2 {
		response[n-3] ^= 0xFF
	} else {
		response[n-1] ^= 0xFF
	}
}
