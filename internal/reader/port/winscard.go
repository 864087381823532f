package port

import (
	"bytes"
	"errors"

	"github.com/softcos/softcos/internal/reader"
)

// The calls of winscard.dll. A request is four words and data; a reply is two words and data. All numbers are Windows' own.
const (
	callEstablish call = iota + 0x100
	callRelease
	callIsValid
	callCancel
	callListReaders
	callStatusChange
	callConnect
	callReconnect
	callDisconnect
	callBegin
	callEnd
	callStatus
	callCardTransmit
	callControl
	callGetAttribute
	callSetAttribute

	argumentsSize = 16
)

// Where Windows differs from pcsc-lite (winscard.h, winsmcrd.h, winerror.h).
const (
	windowsRaw         = 0x10000
	windowsUnsupported = 0x80100022
	windowsATRSize     = 36

	stateAbsent, stateSwallowed, stateNegotiable, stateSpecific = 1, 3, 5, 6
)

type arguments struct {
	id, a, b, c uint32
	data        []byte
}

type results struct {
	a, b uint32
	data []byte
}

func (c *session) answerPCSC(r request) reply {
	in := arguments{be.Uint32(r.body), be.Uint32(r.body[4:]), be.Uint32(r.body[8:]), be.Uint32(r.body[12:]), r.body[argumentsSize:]}
	serve := c.contextCall
	if r.call > callConnect {
		serve = c.handleCall
	}
	out, err := serve(r.call, in)
	code := reader.CodeOf(err)
	if errors.Is(err, reader.Unsupported) {
		code = windowsUnsupported
	}
	return reply{result(code), append(be.AppendUint32(be.AppendUint32(nil, out.a), out.b), out.data...)}
}

func (c *session) contextCall(call call, in arguments) (out results, err error) {
	const systemScope = 2
	switch {
	case call == callEstablish && in.a > systemScope:
		return out, reader.InvalidValue
	case call == callEstablish:
		out.a, err = c.known.establish(c)
		return out, err
	case call == callListReaders && in.id == 0: // Windows lists without a context too
		return c.listReaders(), nil
	}
	context, err := c.known.context(in.id)
	if err != nil {
		return out, err
	}
	switch call {
	case callRelease:
		c.known.release(context)
	case callCancel:
		err = c.service.Cancel(in.id)
	case callListReaders:
		out = c.listReaders()
	case callStatusChange:
		out.data, err = c.statusChange(context, in.a, in.data)
	case callConnect:
		return c.connect(context, in)
	}
	return out, err
}

func (c *session) listReaders() (out results) {
	for _, r := range c.readers {
		out.data = append(append(out.data, r.Name()...), 0)
	}
	out.data = append(out.data, 0)
	return out
}

// statusChange reads, for each reader, its known state and its name with a zero byte. It writes the state, the ATR's length and 36 bytes.
func (c *session) statusChange(context *reader.Context, milliseconds uint32, data []byte) (states []byte, err error) {
	const maxQueries = 1024
	var queries []reader.Query
	for len(data) > 0 {
		name, rest, ended := bytes.Cut(data[min(4, len(data)):], []byte{0})
		if !ended || len(queries) == maxQueries {
			return nil, reader.InvalidParameter
		}
		queries, data = append(queries, reader.Query{Name: string(name), Current: reader.Flags(be.Uint32(data))}), rest
	}
	ctx, cancel := c.within(milliseconds)
	defer cancel()
	c.blocking(func() { err = context.StatusChange(ctx, queries) })
	for _, query := range queries {
		var atr [windowsATRSize]byte
		length := copy(atr[:], query.ATR)
		states = append(be.AppendUint32(be.AppendUint32(states, uint32(query.Event)), uint32(length)), atr[:]...)
	}
	return states, err
}

func (c *session) connect(context *reader.Context, in arguments) (out results, err error) {
	var handle *reader.Handle
	var protocol reader.Protocol
	c.blocking(func() {
		handle, protocol, err = context.Connect(string(in.data), reader.ShareMode(in.a), fromWindows(in.b))
	})
	if err != nil {
		return out, err
	}
	c.known.add(context, handle)
	return results{a: handle.ID(), b: toWindows(protocol)}, nil
}

func (c *session) handleCall(call call, in arguments) (out results, err error) {
	handle, err := c.known.handle(in.id)
	if err != nil {
		return out, err
	}
	switch call {
	case callReconnect:
		protocol, err := c.reconnect(handle, reader.ShareMode(in.a), fromWindows(in.b), reader.Disposition(in.c))
		return results{b: toWindows(protocol)}, err
	case callDisconnect:
		if c.blocking(func() { err = handle.Disconnect(reader.Disposition(in.a)) }); err == nil {
			c.known.forget(handle)
		}
		return out, err
	case callEnd:
		return out, handle.End(reader.Disposition(in.a))
	}
	err = c.inTurn(handle, func() (err error) { out, err = useCard(handle, call, in); return err })
	return out, err
}

// useCard makes the calls that wait for another handle's transaction.
func useCard(handle *reader.Handle, call call, in arguments) (out results, err error) {
	switch call {
	case callBegin:
		err = handle.Begin()
	case callStatus:
		return status(handle)
	case callCardTransmit:
		out.data, err = handle.Transmit(fromWindows(in.a), in.data)
	case callControl:
		out.data, err = handle.Control(in.a)
	case callGetAttribute:
		out.data, err = handle.Attribute(reader.Attribute(in.a))
	default:
		err = handle.SetAttribute()
	}
	return out, err
}

// status gives the state, the protocol, and as data the ATR's length in one byte, the ATR and a list of one name.
func status(handle *reader.Handle) (results, error) {
	state, err := handle.Status()
	if err != nil {
		return results{}, err
	}
	out := results{a: stateSpecific, b: toWindows(state.Protocol)}
	switch {
	case !state.Present:
		out.a = stateAbsent
	case !state.Powered:
		out.a = stateSwallowed
	case state.Protocol == 0:
		out.a = stateNegotiable
	}
	out.data = append(append([]byte{byte(len(state.ATR))}, state.ATR...), state.Name+"\x00\x00"...)
	return out, nil
}

func fromWindows(protocols uint32) reader.Protocol {
	const windowsDefault = 0x80000000 // "use the default parameters", which these readers always do
	own := reader.Protocol(protocols) & eitherProtocol
	if protocols&windowsRaw != 0 {
		own |= reader.Raw
	}
	if protocols == windowsDefault {
		return eitherProtocol
	}
	return own
}

func toWindows(protocol reader.Protocol) uint32 {
	if protocol == reader.Raw {
		return windowsRaw
	}
	return uint32(protocol)
}
