package port

import (
	"bufio"
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/softcos/softcos/internal/reader"
)

const greetingPatience = 10 * time.Second

// Server offers readers on the reader port.
type Server struct {
	Readers *reader.Service
	// Token, if set, must come in each client's greeting. Whoever listens off loopback must set one.
	Token string
}

// Serve answers clients until ctx ends. It then closes the listener, and returns when all have been let go.
func (s Server) Serve(ctx context.Context, listener net.Listener) {
	var sessions sync.WaitGroup
	defer sessions.Wait()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	known := newRegistry()
	for {
		conn, err := listener.Accept()
		switch {
		case err == nil:
			sessions.Go(func() { s.serve(ctx, conn, known) })
		case errors.Is(err, net.ErrClosed):
			return
		default: // such as too many open files, which passes
			time.Sleep(10 * time.Millisecond)
		}
	}
}

// session is one connection.
type session struct {
	ctx  context.Context // ends with the connection
	end  context.CancelFunc
	conn net.Conn
	in   *bufio.Reader
	to   io.Writer
	out  []byte

	service *reader.Service
	readers []*reader.Reader
	own     *reader.Context // of the reader calls
	taps    map[uint16]*tap
	known   *registry
}

func (s Server) serve(ctx context.Context, conn net.Conn, known *registry) {
	link := direct(conn)
	c := &session{conn: conn, in: bufio.NewReader(link), to: link, service: s.Readers, taps: map[uint16]*tap{}, known: known}
	c.ctx, c.end = context.WithCancel(ctx)
	defer c.end()
	context.AfterFunc(c.ctx, func() { _ = conn.Close() })
	if !c.greet(s.Token) {
		return
	}
	c.readers, c.own = s.Readers.Readers(), s.Readers.Establish()
	release := func() {
		c.own.Release()
		known.releaseAll(c)
	}
	defer release()
	context.AfterFunc(c.ctx, release) // which ends a call that waits for its turn
	for {
		request, err := readRequest(c.in, maxBody)
		if err != nil || c.send(c.answer(request)) != nil {
			return
		}
	}
}

// greet drops a stranger at its first wrong byte, without a word.
func (c *session) greet(token string) bool {
	_ = c.conn.SetReadDeadline(time.Now().Add(greetingPatience)) // a closed connection fails to read anyway
	for _, want := range []byte(magic) {
		if got, err := c.in.ReadByte(); err != nil || got != want {
			return false
		}
	}
	hello, err := readRequest(c.in, maxToken)
	if err != nil || hello.call != callHello || hello.reader == 0 {
		return false
	}
	if token != "" && subtle.ConstantTimeCompare(hello.body, []byte(token)) != 1 {
		_ = c.send(failure(resultDenied, "the token is missing or wrong: give the client the server's SOFTCOS_TOKEN")) // we hang up anyway
		return false
	}
	_ = c.conn.SetReadDeadline(time.Time{})
	return c.send(reply{body: be.AppendUint16(nil, version)}) == nil
}

func (c *session) send(r reply) error {
	c.out = appendFrame(c.out[:0], uint32(r.result), r.body)
	_, err := c.to.Write(c.out)
	return err
}

func (c *session) answer(r request) reply {
	if r.call >= callWait && r.call <= callReason {
		return c.answerReaderCall(r)
	}
	if r.call >= callEstablish && r.call <= callSetAttribute && len(r.body) >= argumentsSize {
		return c.answerPCSC(r)
	}
	return badCall(r)
}

func failure(result result, format string, args ...any) reply {
	return reply{result, fmt.Appendf(nil, format, args...)}
}

func badCall(r request) reply {
	return failure(resultBadCall, "version %d of the reader port has no call %d with a body of %d bytes", version, r.call, len(r.body))
}

// blocking runs work that may wait, and ends the session if the client goes meanwhile. An APDU does without, for speed.
func (c *session) blocking(work func()) {
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		if _, err := c.in.Peek(1); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			c.end()
		}
	}()
	work()
	_ = c.conn.SetReadDeadline(time.Unix(1, 0)) // a closed connection fails to read anyway
	<-watched
	_ = c.conn.SetReadDeadline(time.Time{})
}

// inTurn makes a call that another handle's transaction may hold back, as Windows does.
func (c *session) inTurn(handle *reader.Handle, try func() error) error {
	for {
		if err := try(); !errors.Is(err, reader.SharingViolation) {
			return err
		}
		c.blocking(handle.AwaitTurn)
	}
}

// reconnect cannot use inTurn alone: asking for sole use beside another handle is a sharing violation that no wait cures.
func (c *session) reconnect(handle *reader.Handle, mode reader.ShareMode, wanted reader.Protocol, how reader.Disposition) (reader.Protocol, error) {
	var protocol reader.Protocol
	var err error
	for again := true; again; again = mode != reader.Exclusive && errors.Is(err, reader.SharingViolation) {
		c.blocking(handle.AwaitTurn)
		protocol, err = handle.Reconnect(mode, wanted, how)
	}
	return protocol, err
}

func (c *session) within(milliseconds uint32) (context.Context, context.CancelFunc) {
	if milliseconds == forever {
		return context.WithCancel(c.ctx)
	}
	return context.WithTimeout(c.ctx, time.Duration(milliseconds)*time.Millisecond)
}
