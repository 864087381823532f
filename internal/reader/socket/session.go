package socket

import (
	"bufio"
	"context"
	"errors"
	"io"
	"sync"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
)

// errMalformed ends a connection, as pcscd does for an unknown command, a wrong size or a foreign handle.
var errMalformed = errors.New("malformed message")

// session is one connection.
type session struct {
	server  *Server
	ctx     context.Context
	in      *bufio.Reader
	minor   uint32 // of the protocol; 0 after a refusal
	context *reader.Context
	forget  func() bool // the context's release at the server's end
	out     []byte      // the reply so far
	seen    <-chan struct{}
	held    *wait // one whose notice must not go yet
	waiters sync.WaitGroup

	mu   sync.Mutex // keeps a notice out of a reply
	conn io.Writer
	wait *wait
}

func (s *Server) serve(ctx context.Context, conn io.ReadWriteCloser) {
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	c := &session{server: s, ctx: ctx, in: bufio.NewReader(conn), conn: conn, minor: pcsclite.MinorWaitWithStates}
	for c.answer() == nil {
		if c.held != nil && c.held.ready {
			c.watch(c.held)
			c.held = nil
		}
	}
	c.release()
	cancel()
	c.waiters.Wait()
}

func (c *session) answer() error {
	header, err := pcsclite.Read[pcsclite.Header](c.in)
	if err != nil {
		return err
	}
	if c.minor == 0 && header.Command != pcsclite.CmdVersion {
		return errMalformed
	}
	c.out = c.out[:0]
	if err := c.dispatch(header); err != nil || len(c.out) == 0 {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	_, err = c.conn.Write(c.out)
	return err
}

func (c *session) dispatch(header pcsclite.Header) error {
	switch header.Command {
	case pcsclite.CmdVersion:
		return call(c, header, c.version)
	case pcsclite.CmdEstablish:
		return call(c, header, c.establish)
	case pcsclite.CmdRelease:
		return call(c, header, c.releaseContext)
	case pcsclite.CmdCancel:
		return call(c, header, c.cancel)
	case pcsclite.CmdConnect:
		return call(c, header, c.connect)
	case pcsclite.CmdReconnect:
		return call(c, header, c.reconnect)
	case pcsclite.CmdDisconnect:
		return call(c, header, c.disposing((*reader.Handle).Disconnect))
	case pcsclite.CmdEnd:
		return call(c, header, c.disposing((*reader.Handle).End))
	case pcsclite.CmdBegin:
		return call(c, header, c.targeting((*reader.Handle).Begin))
	case pcsclite.CmdStatus:
		return call(c, header, c.targeting(status))
	case pcsclite.CmdTransmit:
		return call(c, header, c.transmit)
	case pcsclite.CmdControl:
		return call(c, header, c.control)
	case pcsclite.CmdGetAttribute:
		return call(c, header, c.getAttribute)
	case pcsclite.CmdSetAttribute:
		return call(c, header, c.setAttribute)
	default:
		return c.dispatchStates(header)
	}
}

// call reads a body, has handle fill it in, and replies with it and any data. An error ends the connection.
func call[M pcsclite.Message](c *session, header pcsclite.Header, handle func(*M) (data []byte, err error)) error {
	if header.Size != pcsclite.Size[M]() {
		return errMalformed
	}
	body, err := pcsclite.Read[M](c.in)
	if err != nil {
		return err
	}
	data, err := handle(&body)
	c.out = append(pcsclite.Append(c.out, body), data...)
	return err
}

// version echoes any version that is spoken here, since a newer client that is pushed lower misbehaves.
func (c *session) version(m *pcsclite.Version) ([]byte, error) {
	if m.Major == pcsclite.Major && m.Minor >= pcsclite.OldestMinor && m.Minor <= pcsclite.NewestMinor {
		c.minor, m.Result = m.Minor, 0
		return nil, nil
	}
	if s := c.server; s.warn != nil {
		s.warned.Do(func() { s.warn(VersionError{m.Major, m.Minor}) })
	}
	c.minor, *m = 0, pcsclite.Version{Major: pcsclite.Major, Minor: pcsclite.NewestMinor, Result: uint32(reader.ServiceStopped)}
	return nil, nil
}

func (c *session) establish(m *pcsclite.Establish) ([]byte, error) {
	const lastScope = 3
	if m.Scope > lastScope {
		m.Context, m.Result = 0, uint32(reader.InvalidValue)
		return nil, nil
	}
	c.release()
	c.context = c.server.readers.Establish()
	c.forget = context.AfterFunc(c.ctx, c.context.Release) // a call may be waiting for a transaction
	m.Context, m.Result = c.context.ID(), 0
	return nil, nil
}

func (c *session) release() {
	if c.context != nil && c.forget() {
		c.context.Release()
	}
	c.context = nil
}

func (c *session) releaseContext(m *pcsclite.Target) ([]byte, error) {
	if m.Result = uint32(reader.InvalidValue); c.context != nil && c.context.ID() == m.ID {
		c.release()
		m.Result = 0
	}
	return nil, nil
}

func (c *session) cancel(m *pcsclite.Target) ([]byte, error) {
	m.Result = reader.CodeOf(c.server.readers.Cancel(m.ID))
	return nil, nil
}
