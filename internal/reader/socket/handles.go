package socket

import (
	"io"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
)

// on makes a call on one of the session's own handles, and stores its result.
func (c *session) on(id uint32, result *uint32, call func(*reader.Handle) error) error {
	if c.context == nil {
		return errMalformed
	}
	h, err := c.context.Handle(id)
	if err == nil {
		*result = reader.CodeOf(call(h))
	}
	return err
}

func (c *session) connect(m *pcsclite.Connect) ([]byte, error) {
	if c.context == nil {
		return nil, errMalformed
	}
	h, protocol, err := c.context.Connect(m.Reader.String(), reader.ShareMode(m.Mode), reader.Protocol(m.Protocols))
	if m.Handle, m.Protocol, m.Result = 0, uint32(protocol), reader.CodeOf(err); h != nil {
		m.Handle = h.ID()
	}
	return nil, nil
}

func (c *session) reconnect(m *pcsclite.Reconnect) ([]byte, error) {
	return nil, c.on(m.Handle, &m.Result, func(h *reader.Handle) error {
		protocol, err := h.Reconnect(reader.ShareMode(m.Mode), reader.Protocol(m.Protocols), reader.Disposition(m.Disposition))
		m.Protocol = uint32(protocol)
		return err
	})
}

func (c *session) disposing(call func(*reader.Handle, reader.Disposition) error) func(*pcsclite.Dispose) ([]byte, error) {
	return func(m *pcsclite.Dispose) ([]byte, error) {
		return nil, c.on(m.Handle, &m.Result, func(h *reader.Handle) error { return call(h, reader.Disposition(m.Disposition)) })
	}
}

func (c *session) targeting(call func(*reader.Handle) error) func(*pcsclite.Target) ([]byte, error) {
	return func(m *pcsclite.Target) ([]byte, error) { return nil, c.on(m.ID, &m.Result, call) }
}

// status only checks the handle. The library takes the rest from the states.
func status(h *reader.Handle) error {
	_, err := h.Status()
	return err
}

func (c *session) readData(length uint32) ([]byte, error) {
	if length > pcsclite.MaxData {
		return nil, errMalformed
	}
	data := make([]byte, length)
	_, err := io.ReadFull(c.in, data)
	return data, err
}

func (c *session) transmit(m *pcsclite.Transmit) (answer []byte, err error) {
	apdu, err := c.readData(m.Length)
	if err != nil {
		return nil, err
	}
	err = c.on(m.Handle, &m.Result, func(h *reader.Handle) (err error) {
		answer, err = h.Transmit(reader.Protocol(m.Protocol), apdu)
		room := m.Answer
		if m.Answer, m.AnswerProtocol = uint32(len(answer)), m.Protocol; m.Answer > room {
			answer, err = nil, reader.InsufficientBuffer // although the card has acted
		}
		return err
	})
	return answer, err
}

func (c *session) control(m *pcsclite.Control) ([]byte, error) {
	if _, err := c.readData(m.Length); err != nil {
		return nil, err
	}
	m.Answer = 0
	return nil, c.on(m.Handle, &m.Result, func(h *reader.Handle) error {
		_, err := h.Control(m.Code) // which has no data to give
		return err
	})
}

func (c *session) getAttribute(m *pcsclite.Attribute) ([]byte, error) {
	return nil, c.on(m.Handle, &m.Result, func(h *reader.Handle) error {
		value, err := h.Attribute(reader.Attribute(m.ID))
		if err != nil {
			return err
		}
		room := m.Length
		if m.Length = uint32(copy(m.Value[:], value)); m.Length > room {
			return reader.InsufficientBuffer
		}
		return nil
	})
}

func (c *session) setAttribute(m *pcsclite.Attribute) ([]byte, error) {
	return nil, c.on(m.Handle, &m.Result, (*reader.Handle).SetAttribute)
}
