package trace

import (
	"slices"

	"github.com/softcos/softcos/iso7816"
)

// Whole is a command with all of its answer, however many exchanges that took.
type Whole struct {
	iso7816.Command
	Answer iso7816.Response // with status 0000 if none came
}

// Done reports whether the card carried the command out.
func (w Whole) Done() bool { return w.Answer.Status == iso7816.OK }

// Is reports whether the command has that class and instruction.
func (w Whole) Is(cla, ins byte) bool { return w.CLA == cla && w.INS == ins }

// Joiner joins one card's commands with what GET RESPONSE fetches for them. The zero Joiner is ready.
type Joiner struct{ unfinished *Whole }

// Fetches reports whether a command is GET RESPONSE.
func Fetches(cmd iso7816.Command) bool {
	return cmd.INS == iso7816.InsGetResponse && len(cmd.Data) == 0
}

// Add takes the next exchange, and returns the command that it finishes, if any. 61xx and 6Cxx finish none.
func (j *Joiner) Add(cmd iso7816.Command, resp iso7816.Response) (Whole, bool) {
	const longest = 1 << 16
	whole := Whole{cmd, resp}
	if Fetches(cmd) {
		if j.unfinished == nil || (len(resp.Data) == 0 && resp.Status != 0) || len(j.unfinished.Answer.Data) > longest {
			return Whole{}, false
		}
		whole = Whole{j.unfinished.Command, iso7816.Response{Data: slices.Concat(j.unfinished.Answer.Data, resp.Data), Status: resp.Status}}
	}
	if j.unfinished = nil; resp.Status.SW1() == 0x61 {
		j.unfinished = &whole
	}
	return whole, resp.Status.SW1() != 0x61 && resp.Status.SW1() != 0x6C
}
