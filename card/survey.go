package card

import (
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/iso7816"
)

// Covered tries the prefix in each application of a copy of the card. Handlers check
// the class, the instruction, P1, P2 and the length before their state, so any
// other refusal is of a command that could succeed at another time.
func (c inspector) Covered(prefix []byte) (header []byte) {
	copied := c.Clone()
	copied.settings.Answers = nil
	if copied.settings.Interface == iso7816.T0 {
		copied.settings.Interface = iso7816.T1 // for the transport alone: no 61xx or 6Cxx
	}
	if header = copied.coveredHere(prefix); header != nil {
		return header
	}
	if applet, ok := copied.applet.(chip.Surveyable); ok {
		for _, selection := range applet.Selections() {
			copied.Exchange(selection.Bytes())
			if header = copied.coveredHere(prefix); header != nil {
				return header
			}
		}
	}
	return nil
}

func (c *Card) coveredHere(prefix []byte) (header []byte) {
	const noInstruction = 0x60 // ISO/IEC 7816-3 rules out 6x
	toAnything := c.Exchange([]byte{0x00, noInstruction, 0x00, 0x00}).Status
	for _, apdu := range samplesOf(prefix) {
		if status := c.Exchange(apdu).Status; status != toAnything && !c.rulesOut(prefix, apdu, status) {
			return apdu[:max(chip.HeaderSize, min(len(prefix), len(apdu)))]
		}
	}
	return nil
}

// samplesOf returns well-formed commands that stand for all which begin with the prefix.
func samplesOf(prefix []byte) (samples [][]byte) {
	padded := func(size int) []byte { return append(slices.Clone(prefix), make([]byte, max(size-len(prefix), 0))...) }
	switch n := len(prefix); {
	case n > chip.HeaderSize+1:
		return [][]byte{padded(chip.HeaderSize + 1 + int(prefix[chip.HeaderSize]))}
	case n > chip.HeaderSize: // the last byte is Le or Lc
		return [][]byte{prefix, padded(n + int(prefix[n-1]))}
	case n%2 == 0:
		return [][]byte{padded(chip.HeaderSize + 1)}
	}
	for next := range 256 { // each instruction, or each P2
		sample := padded(chip.HeaderSize + 1)
		sample[len(prefix)] = byte(next)
		samples = append(samples, sample)
	}
	return samples
}

// rulesOut reports whether a sample's status comes from bytes that the prefix fixes.
func (c *Card) rulesOut(prefix, sample []byte, status iso7816.Status) bool {
	cmd, _ := iso7816.ParseCommand(sample)
	fixesP1P2 := len(prefix) >= chip.HeaderSize-1 // with three bytes, each P2 is tried
	switch status {
	case iso7816.UnknownInstruction, iso7816.UnknownClass:
		return true
	case iso7816.WrongP1P2:
		return fixesP1P2
	case iso7816.WrongLength:
		return len(prefix) > chip.HeaderSize
	case iso7816.FunctionNotSupported:
		return cmd.CLA == claReader || fixesP1P2 && cmd.INS == iso7816.InsGetData
	case iso7816.ReferenceNotFound:
		return fixesP1P2 && cmd.INS == iso7816.InsGetData
	case iso7816.FileNotFound:
		if cmd.INS == iso7816.InsSelect {
			return len(prefix) > chip.HeaderSize && len(prefix) == len(sample)
		}
		return fixesP1P2 && (cmd.INS == iso7816.InsReadBinary || cmd.INS == iso7816.InsReadRecord)
	}
	applet, ok := c.applet.(chip.Divided)
	return ok && len(prefix) > 2 && applet.IsElsewhere(cmd, status)
}
