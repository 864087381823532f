package lock

import (
	"errors"

	"github.com/softcos/softcos/internal/core/clause"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
)

// bufferFrom checks what both buffer commands need, and returns the buffer from the offset in P2.
// 6.5.10.4 lists 6882 where 6.5.11.4 has 6982; we take it for a misprint.
func (a *applet) bufferFrom(cmd iso7816.Command, clause string) ([]byte, error) {
	switch {
	case cmd.P1 != 0:
		return nil, iso7816.Refuse(iso7816.WrongP1P2, clause, "P1 is %02X, want 00", cmd.P1)
	case a.inherited.buffer == nil:
		return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause,
			"the command just before must be an INTERNAL AUTHENTICATE with a session key, or a successful READ or WRITE BUFFER")
	case a.security.level == 0:
		return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "the buffer needs security level 1, and the level is 0: EXTERNAL AUTHENTICATE raises it")
	case cmd.P2 >= lockwire.BufferSize:
		return nil, iso7816.Refuse(iso7816.WrongOffset, clause, "offset %d is outside the buffer of %d bytes", cmd.P2, lockwire.BufferSize)
	}
	return a.state.Buffer[cmd.P2:], nil
}

// readBuffer (80 B0) gives Le bytes of the buffer, enciphered and with a MAC.
func (a *applet) readBuffer(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.Lock + "6.5.10"
	rest, err := a.bufferFrom(cmd, clause)
	if err != nil {
		return nil, err
	}
	if len(cmd.Data) > 0 {
		return nil, iso7816.Refuse(iso7816.WrongLength, clause, "data is %d bytes, want none", len(cmd.Data))
	}
	a.left.buffer = a.inherited.buffer // 6Cxx asks for the command again, so it keeps the channel too
	if !cmd.WantsAll() {
		if cmd.Le > len(rest) {
			return nil, iso7816.Refuse(iso7816.WrongLe(len(rest)), clause, "Le is %d, but the buffer has %d bytes from offset %d", cmd.Le, len(rest), cmd.P2)
		}
		rest = rest[:cmd.Le]
	}
	return a.left.buffer.SealResponse(rest), nil
}

// writeBuffer (84 D0) overwrites a part of the buffer.
func (a *applet) writeBuffer(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.Lock + "6.5.11"
	rest, err := a.bufferFrom(cmd, clause)
	if err != nil {
		return nil, err
	}
	plain, err := a.openCommand(a.inherited.buffer, "the IAK's session key", cmd, iso7816.WrongLength, clause)
	if err != nil {
		return nil, err
	}
	if len(plain) == 0 || len(plain) > len(rest) {
		return nil, iso7816.Refuse(iso7816.WrongLength, clause, "the deciphered data is %d bytes, want 1 to %d from offset %d", len(plain), len(rest), cmd.P2)
	}
	copy(rest, plain)
	a.left.buffer = a.inherited.buffer
	return nil, nil
}

// openCommand checks and deciphers a protected command. A wrong MAC is 6982, and any other fault malformed.
func (a *applet) openCommand(channel *lockwire.Channel, keyName string, cmd iso7816.Command, malformed iso7816.Status, clause string) ([]byte, error) {
	plain, err := channel.OpenCommand(cmd)
	switch {
	case errors.Is(err, lockwire.ErrMAC):
		recipe, got := channel.Explain(keyName, cmd)
		recipe.Others = a.secretsBut(nil)
		return nil, recipe.Refuse(got, iso7816.SecurityNotSatisfied, clause)
	case err != nil:
		return nil, iso7816.Refuse(malformed, clause, "%v", err)
	}
	return plain, nil
}
