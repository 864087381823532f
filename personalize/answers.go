package personalize

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

func answerPath(i int, field string) string { return fmt.Sprintf("answers.%d.%s", i, field) }

func checkAnswers(answers []issuing.Answer) error {
	if len(answers) > chip.MaxAnswers {
		return issuing.Invalid("answers", "%d answers, and a card holds at most %d", len(answers), chip.MaxAnswers)
	}
	for i, answer := range answers {
		if err := chip.CheckPrefix(answer.On); err != nil {
			return &issuing.FieldError{Path: answerPath(i, "on"), Err: err}
		}
		if slices.ContainsFunc(answers[:i], func(earlier issuing.Answer) bool { return bytes.Equal(earlier.On, answer.On) }) {
			return issuing.Invalid(answerPath(i, "on"), "an earlier answer is also to %v", answer.On)
		}
		if err := chip.CheckReply(answer.Reply); err != nil {
			return &issuing.FieldError{Path: answerPath(i, "answer"), Err: err}
		}
	}
	return nil
}

// sendAnswers comes before all other issuing, while the card is blank.
func sendAnswers(job *issuing.Job, answers []issuing.Answer) error {
	for i, answer := range answers {
		for _, cmd := range chip.SetAnswer(answer.On, answer.Reply) {
			if _, err := job.Send("SET ANSWER", cmd); err != nil {
				return &issuing.FieldError{Path: answerPath(i, "on"), Err: err}
			}
		}
	}
	return nil
}

// refuseHiding refuses a prefix that covers one of the card's own commands.
func refuseHiding(job *issuing.Job, answers []issuing.Answer) error {
	for i, answer := range answers {
		header := chip.Inspect(job.Card).Covered(answer.On)
		if header == nil {
			continue
		}
		return issuing.Invalid(answerPath(i, "on"),
			"%v hides the card's own command %v, which could succeed: give more of the vendor's command", answer.On, iso7816.Hex(header))
	}
	return nil
}
