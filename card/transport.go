package card

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

const (
	claReader = 0xFF
	t0Clause  = "ISO/IEC 7816-3, 12.2"
)

// waiting is an answer that has not left the card yet.
type waiting struct {
	Result
	// repeat is the header of a command that got 6Cxx. Sent again with the right
	// Le it gets this answer, so that it takes effect once. Nil after 61xx.
	repeat []byte
}

// transport does what the protocol and a contactless reader do around the applet.
func (c *Card) transport(apdu []byte, cmd iso7816.Command) Result {
	if cmd.CLA == claReader && c.settings.Interface == iso7816.Contactless {
		return c.orFixedAnswer(apdu, resultOf(c.readerCommand(cmd)))
	}
	held := c.waiting
	fetching := held != nil && held.repeat == nil
	// javax.smartcardio sends GET RESPONSE in the class of the command before.
	if cmd.INS == iso7816.InsGetResponse && (cmd.CLA == 0x00 || (fetching && len(cmd.Data) == 0)) {
		return c.getResponse(cmd, fetching)
	}
	c.waiting = nil
	if held != nil && bytes.Equal(held.repeat, cmd.Header()) && len(cmd.Data) == 0 && cmd.Le == len(held.Data) {
		return held.Result
	}
	if limit := cmp.Or(c.memory.Transport().MaxData, 255); len(cmd.Data) > limit {
		return c.refuseMalformed(iso7816.Refuse(iso7816.WrongLength, clause.ISO, "data is %d bytes, but the card's buffer holds %d", len(cmd.Data), limit))
	}
	return c.deliver(cmd, c.execute(apdu, cmd))
}

// deliver sends as much of an answer as the protocol allows, and keeps the rest.
func (c *Card) deliver(cmd iso7816.Command, result Result) Result {
	n, events := len(result.Data), result.Events
	if n == 0 || (c.settings.Interface != iso7816.T0 && n <= max(cmd.Le, 256)) {
		return result
	}
	result.Events = nil
	c.waiting = &waiting{Result: result}
	switch {
	case c.settings.Interface != iso7816.T0:
		result = c.take(256)
	case len(cmd.Data) > 0 || cmd.INS == iso7816.InsSelect || slices.Contains(c.memory.Transport().Fetched, cmd.INS):
		result = c.take(0)
	case n > 256, n == cmp.Or(cmd.Le, 256), cmd.WantsAll() && c.memory.Transport().ZeroLeTakesAll:
		result = c.take(min(n, 256))
	default:
		c.waiting.repeat = cmd.Header()
		result = resultOf(nil, iso7816.Refuse(iso7816.WrongLe(n), t0Clause, "under T=0, Le must be the answer's length: send the command again with Le %02X", byte(n)))
	}
	result.Events = events
	return result
}

// take hands out the first n waiting bytes, and the status word with the last.
func (c *Card) take(n int) Result {
	held := c.waiting
	if n == len(held.Data) {
		c.waiting = nil
		return held.Result
	}
	part := held.Data[:n:n]
	held.Data = held.Data[n:]
	return Result{Response: iso7816.Response{Data: part, Status: iso7816.MoreData(len(held.Data))}}
}

// getResponse never counts as a command: challenges and transactions outlast it.
func (c *Card) getResponse(cmd iso7816.Command, fetching bool) Result {
	refuse := func(status iso7816.Status, reason string) Result {
		return resultOf(nil, &iso7816.StatusError{Status: status, Clause: clause.ISO, Reason: reason})
	}
	if err := c.applet.Blocked(); err != nil && !fetching {
		return resultOf(nil, err)
	}
	switch {
	case cmd.P1P2() != 0:
		return refuse(iso7816.WrongP1P2, "GET RESPONSE takes P1 P2 0000")
	case len(cmd.Data) > 0:
		return refuse(iso7816.WrongLength, "GET RESPONSE takes no data")
	case !fetching:
		return refuse(iso7816.NoDiagnosis, "no answer waits for GET RESPONSE")
	}
	n, rules := len(c.waiting.Data), c.memory.Transport()
	switch le := cmp.Or(cmd.Le, 256); {
	case le <= n:
		return c.take(le)
	case cmd.WantsAll() && rules.ZeroLeTakesAll:
		return c.take(n)
	}
	status := iso7816.WrongLe(n)
	if !cmd.WantsAll() && rules.LongLeIsWrongLength {
		status = iso7816.WrongLength
	}
	return refuse(status, fmt.Sprintf("Le is %02X, but %d bytes wait: send Le %02X", byte(cmd.Le), n, byte(min(n, 256))))
}
