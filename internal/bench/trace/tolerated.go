package trace

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
)

// psamLongestWrite is the largest Lc of SmartCOS-PSAM 1.3.
const psamLongestWrite = 110

var psamWrites = []byte{iso7816.InsUpdateBinary, iso7816.InsUpdateRecord, iso7816.InsAppendRecord, psamwire.InsWriteKey}

func note(format string, args ...any) chip.Event {
	return chip.Event{Kind: chip.Note, Text: fmt.Sprintf(format, args...)}
}

// toleratedInCommand notes what our cards take in a command and physical ones may not.
func toleratedInCommand(cardType string, cmd iso7816.Command, fields []decode.Node) (notes []chip.Event) {
	for _, field := range fields {
		const fullTime, shortDate = 14, 6 // digits; a field that is a date decodes as text
		isDate := (field.Key == "time" && len(field.Value) == fullTime) || (field.Key == "date" && len(field.Value) == shortDate)
		if isDate && field.Kind == decode.KindHex {
			notes = append(notes, note("%s is an impossible date or time; softcos takes it, but a physical card or the clearing system may not", field.Value))
		}
	}
	if cardType == psamType && len(cmd.Data) > psamLongestWrite && slices.Contains(psamWrites, cmd.INS) {
		notes = append(notes, note("this writes %d bytes, and the PSAM's manual allows %d; softcos takes them, but a physical PSAM may answer 6700",
			len(cmd.Data), psamLongestWrite))
	}
	return notes
}

// toleratedInAnswer notes an answer that is longer than its command asked for.
func toleratedInAnswer(w Whole) []chip.Event {
	if n := len(w.Answer.Data); !w.WantsAll() && w.Le < n {
		return []chip.Event{note("Le is %02X, short of the answer's %d bytes; softcos gives them all, but a physical card may answer 6700 or 6C%02X, or cut them",
			w.Le, n, byte(n))}
	}
	return nil
}
