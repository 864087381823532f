package card

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

// Answer is a fixed reply to a vendor's command. It replaces a refusal only, so it hides no command that succeeds.
type Answer struct {
	// On is how the command's bytes begin. The longest that matches counts.
	On iso7816.Hex `json:"on"`
	// Reply is the data and the status word.
	Reply iso7816.Hex `json:"answer"`
}

func (s Settings) validateAnswers() error {
	if len(s.Answers) > chip.MaxAnswers {
		return fmt.Errorf("%d answers, and a card holds at most %d", len(s.Answers), chip.MaxAnswers)
	}
	for i, answer := range s.Answers {
		if err := errors.Join(chip.CheckPrefix(answer.On), chip.CheckReply(answer.Reply)); err != nil {
			return fmt.Errorf("answer %d: %w", i+1, err)
		}
	}
	return nil
}

// orFixedAnswer returns the fixed answer in the place of a refusal, if there is one. A blocked card gives
// none in the place of the refusal that says so.
func (c *Card) orFixedAnswer(apdu []byte, result Result) Result {
	if result.Refusal == nil || result.Status.IsWarning() || result.Status == iso7816.MemoryFailure || errors.Is(result.Refusal, ErrInternal) {
		return result
	}
	var best Answer
	for _, answer := range c.settings.Answers {
		if bytes.HasPrefix(apdu, answer.On) && len(answer.On) > len(best.On) {
			best = answer
		}
	}
	if best.On == nil || iso7816.StatusOf(c.applet.Blocked()) == result.Status {
		return result
	}
	n := len(best.Reply) - 2
	fixed := Result{Response: iso7816.Response{Data: bytes.Clone(best.Reply[:n]), Status: iso7816.Status(best.Reply[n])<<8 | iso7816.Status(best.Reply[n+1])}}
	text := fmt.Sprintf("the profile's fixed answer to %v", best.On)
	if fixed.Status == iso7816.OK {
		fixed.Events = []Event{{Kind: chip.Note, Text: text}}
	} else {
		fixed.Refusal = &iso7816.StatusError{Status: fixed.Status, Reason: text, Clause: clause.Ruling}
	}
	return fixed
}

// takesAnswer reports whether the command is SET ANSWER, which a card has while it is blank.
func (c *Card) takesAnswer(cmd iso7816.Command) bool {
	if !chip.IsSetAnswer(cmd) {
		return false
	}
	applet, ok := c.applet.(chip.Surveyable)
	return ok && applet.IsBlank()
}

// setAnswer stores an answer, or with P1 01 puts more data before the status word of the latest.
func (c *Card) setAnswer(cmd iso7816.Command) error {
	if err := chip.WantP1P2(cmd, clause.Ruling, chip.NewAnswer, chip.MoreData); err != nil {
		return err
	}
	changed := c.settings
	changed.Answers = slices.Clone(changed.Answers)
	switch n, last := 1+int(cmd.Data[0]), len(changed.Answers)-1; {
	case cmd.P1P2() == chip.MoreData && last < 0:
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.Ruling, "the card has no answer to add data to")
	case cmd.P1P2() == chip.MoreData:
		reply := changed.Answers[last].Reply
		changed.Answers[last].Reply = slices.Concat(reply[:len(reply)-2], cmd.Data, reply[len(reply)-2:])
	case n > len(cmd.Data):
		return iso7816.Refuse(iso7816.WrongLength, clause.Ruling, "the prefix is announced as %d bytes, but %d follow", n-1, len(cmd.Data)-1)
	default:
		answer := Answer{On: bytes.Clone(cmd.Data[1:n]), Reply: bytes.Clone(cmd.Data[n:])}
		changed.Answers = append(slices.DeleteFunc(changed.Answers, func(old Answer) bool { return bytes.Equal(old.On, answer.On) }), answer)
	}
	if err := changed.validateAnswers(); err != nil {
		return iso7816.Refuse(iso7816.WrongData, clause.Ruling, "%v", err)
	}
	if c.file != nil {
		if err := c.write(changed); err != nil {
			return refuseUnsaved(err)
		}
	}
	c.settings = changed
	return nil
}
