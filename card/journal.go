package card

import (
	"bytes"
	"encoding/binary"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/iso7816"
)

// The sizes at which a journal starts anew if that is cheap, and at which it catches up in any case.
const (
	restartSize = 4 << 10
	catchUpSize = 32 << 10
)

// What a journal's entry says has happened.
const (
	ran byte = iota
	wasReset
	wasInterrupted
)

// journal undoes a faulty handler's change on a card in memory. A copy of the
// state before each command would cost several times the command. So it keeps a
// twin that lags behind, and the commands and random bytes that bring it up to date.
type journal struct {
	twin    *Card // nil until the first command
	entries []byte
}

// restart takes the twin from a card whose applet holds nothing volatile that will matter.
func (j *journal) restart(c *Card) {
	j.twin, j.entries = &Card{memory: c.memory.Clone()}, j.entries[:0]
}

// note adds an entry, unless there is no twin to tell.
func (j *journal) note(c *Card, kind byte, apdu, drawn []byte) {
	if j.twin == nil {
		return
	}
	j.entries = append(j.entries, kind)
	j.entries = append(binary.AppendUvarint(j.entries, uint64(len(apdu))), apdu...)
	j.entries = append(binary.AppendUvarint(j.entries, uint64(len(drawn))), drawn...)
	if len(j.entries) > catchUpSize {
		j.catchUp(c)
	}
}

func (j *journal) noteCommand(c *Card, apdu []byte, cmd iso7816.Command, succeeded bool) {
	if len(j.entries) > restartSize && succeeded {
		if applet, ok := c.applet.(chip.Forgetful); ok && applet.Forgets(cmd) {
			j.restart(c)
		}
	}
	j.note(c, ran, apdu, c.chip.Drawn)
}

func (j *journal) noteReset(c *Card) {
	if len(j.entries) > restartSize {
		j.restart(c)
	}
	j.note(c, wasReset, nil, nil)
}

// catchUp returns the state as of the last entry.
func (j *journal) catchUp(c *Card) chip.Memory {
	twin := j.twin
	if twin.applet == nil {
		twin.chip = &chip.Chip{Interface: c.settings.Interface, Source: entropy.Stream(nil, "")}
		twin.applet = mustBoot(twin.memory.Boot(twin.chip))
	}
	for rest := j.entries; len(rest) > 0; {
		kind := rest[0]
		var apdu []byte
		apdu, rest = cutCounted(rest[1:])
		twin.chip.Queued, rest = cutCounted(rest)
		switch twin.chip.NextCommand(); kind {
		case ran:
			cmd, _ := iso7816.ParseCommand(bytes.Clone(apdu))
			_, _ = twin.process(cmd)
		case wasReset:
			twin.applet.Reset()
		case wasInterrupted:
			twin.applet.Interrupt()
		}
	}
	j.entries = j.entries[:0]
	return twin.memory
}

func cutCounted(b []byte) (field, rest []byte) {
	n, size := binary.Uvarint(b)
	return b[size:][:n], b[size:][n:]
}
