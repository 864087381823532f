package chip

import (
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

// Route leads an instruction, under the classes that it takes, to a handler of A.
type Route[A any] struct {
	INS    byte
	CLA    []byte
	Handle func(applet A, cmd iso7816.Command) ([]byte, error)
}

// Routes is an applet's instruction set.
type Routes[A any] []Route[A]

// Find returns the command's route, or 6D00 for an unknown INS and 6E00 for a wrong CLA.
func (r Routes[A]) Find(cmd iso7816.Command) (*Route[A], error) {
	var classes []byte
	for i := range r {
		if r[i].INS != cmd.INS {
			continue
		}
		if slices.Contains(r[i].CLA, cmd.CLA) {
			return &r[i], nil
		}
		classes = append(classes, r[i].CLA...)
	}
	if classes == nil {
		return nil, iso7816.Refuse(iso7816.UnknownInstruction, clause.ISO, "the selected application has no instruction %02X", cmd.INS)
	}
	return nil, iso7816.Refuse(iso7816.UnknownClass, clause.ISO, "CLA is %02X, but instruction %02X takes %s", cmd.CLA, cmd.INS, Either("%02X", classes))
}

// WantP1P2 refuses with 6A86 unless P1 and P2, as one number, are among allowed.
func WantP1P2(cmd iso7816.Command, clause string, allowed ...uint16) error {
	if slices.Contains(allowed, cmd.P1P2()) {
		return nil
	}
	return iso7816.Refuse(iso7816.WrongP1P2, clause, "P1 P2 is %04X, want %s", cmd.P1P2(), Either("%04X", allowed))
}

// WantData refuses with 6700 unless the data has one of the allowed lengths.
// fields says what it should hold, or is empty.
func WantData(cmd iso7816.Command, clause, fields string, allowed ...int) error {
	if slices.Contains(allowed, len(cmd.Data)) {
		return nil
	}
	if fields != "" {
		fields = ": " + fields
	}
	return iso7816.Refuse(iso7816.WrongLength, clause, "data is %d bytes, want %s%s", len(cmd.Data), Either("%d", allowed), fields)
}

// WantShape is WantP1P2 and then WantData, for a command whose P1 and P2 are zero and whose data has one length.
func WantShape(cmd iso7816.Command, clause, fields string, size int) error {
	if err := WantP1P2(cmd, clause, 0x0000); err != nil {
		return err
	}
	return WantData(cmd, clause, fields, size)
}

// Either lists values as alternatives, each in that format.
func Either[N byte | uint16 | int](format string, values []N) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = fmt.Sprintf(format, v)
	}
	return strings.Join(texts, " or ")
}
