// Package pcscclient sends tests' calls to a PC/SC daemon's socket as libpcsclite
// of any protocol version would, but without the library's own checks and retries.
package pcscclient

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
)

// patience turns a stuck call into a failure.
const patience = time.Minute

// Client is one connection. After a failure of that, calls return zero values, and Err has the cause.
type Client struct {
	net.Conn
	Context uint32
	Err     error

	in    *bufio.Reader
	minor uint32
}

// Dial connects, and sends nothing.
func Dial(socket string) *Client {
	conn, err := net.Dial("unix", socket)
	if err != nil {
		conn, _ = net.Pipe()
	}
	return &Client{Conn: conn, Err: err, in: bufio.NewReader(conn)}
}

// Establish returns a client with a context, under protocol 4:minor.
func Establish(socket string, minor uint32) *Client {
	c := Dial(socket)
	c.minor = minor
	version := Call(c, pcsclite.CmdVersion, pcsclite.Version{Major: pcsclite.Major, Minor: minor})
	if c.Err == nil && (version.Result != 0 || version.Minor != minor) {
		c.Err = fmt.Errorf("protocol 4:%d is answered with %+v", minor, version)
	}
	c.Context = Call(c, pcsclite.CmdEstablish, pcsclite.Establish{}).Context
	return c
}

// Send sends bytes as they are.
func (c *Client) Send(request []byte) {
	if c.Err == nil {
		_ = c.SetDeadline(time.Now().Add(patience)) // a dead connection fails in the write
		_, c.Err = c.Write(request)
	}
}

// Receive reads one message.
func Receive[M pcsclite.Message](c *Client) (reply M) {
	if c.Err == nil {
		reply, c.Err = pcsclite.Read[M](c.in)
	}
	return reply
}

// Call sends a request with any data, and returns the reply's body.
func Call[M pcsclite.Message](c *Client, command pcsclite.Command, body M, data ...byte) M {
	c.Send(append(pcsclite.AppendRequest(nil, command, body), data...))
	return Receive[M](c)
}

// Connect is SCardConnect.
func (c *Client) Connect(name string, mode reader.ShareMode, protocols reader.Protocol) pcsclite.Connect {
	return Call(c, pcsclite.CmdConnect, pcsclite.Connect{Context: c.Context, Reader: pcsclite.NameOf(name), Mode: uint32(mode), Protocols: uint32(protocols)})
}

// Transmit is SCardTransmit.
func (c *Client) Transmit(handle, protocol uint32, apdu []byte, room uint32) (answer []byte, reply pcsclite.Transmit) {
	request := pcsclite.Transmit{Handle: handle, Protocol: protocol, PCISize: 8, Length: uint32(len(apdu)), AnswerProtocol: protocol, AnswerPCISize: 8, Answer: room}
	if reply = Call(c, pcsclite.CmdTransmit, request, apdu...); c.Err == nil && reply.Result == 0 {
		answer = make([]byte, reply.Answer)
		_, c.Err = io.ReadFull(c.in, answer)
	}
	return answer, reply
}

// Ask sends a request that has no body, or under 4:3 an empty one.
func (c *Client) Ask(command pcsclite.Command) {
	if c.minor == pcsclite.OldestMinor && (command == pcsclite.CmdWait || command == pcsclite.CmdStopWaiting) {
		c.Send(pcsclite.AppendRequest(nil, command, pcsclite.Notice{}))
	} else {
		c.Send(pcsclite.Append(nil, pcsclite.Header{Command: command}))
	}
}

// States returns the readers' states.
func (c *Client) States() []pcsclite.State {
	if c.minor < pcsclite.MinorAnyReaders {
		c.Ask(pcsclite.CmdGetStates)
		return c.receiveStates(pcsclite.ClassicReaders)
	}
	c.Ask(pcsclite.CmdCountStates)
	count := Receive[uint32](c)
	if c.Err == nil && count == 0 {
		c.Err = errors.New("a notice came in the place of the number of readers")
	}
	c.Ask(pcsclite.CmdAllStates)
	return c.receiveStates(max(count, 1))
}

func (c *Client) receiveStates(count uint32) []pcsclite.State {
	states := make([]pcsclite.State, count)
	for i := range states {
		states[i] = Receive[pcsclite.State](c)
	}
	return states
}

// Register begins a wait, and returns the states that it starts from.
func (c *Client) Register() []pcsclite.State {
	switch {
	case c.minor < pcsclite.MinorWaitWithStates:
		defer c.Ask(pcsclite.CmdWait)
		return c.States()
	case c.minor < pcsclite.MinorAnyReaders:
		c.Ask(pcsclite.CmdWait)
		return c.receiveStates(pcsclite.ClassicReaders)
	default:
		c.Ask(pcsclite.CmdWait)
		return c.States()
	}
}

// Await returns the result in a wait's notice. When the timeout passes it stops the wait, and gives reader.Timeout.
func (c *Client) Await(timeout time.Duration) reader.Code {
	_ = c.SetDeadline(time.Now().Add(timeout)) // a dead connection fails in the read
	_, err := c.in.Peek(1)
	_ = c.SetDeadline(time.Now().Add(patience))
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return reader.Code(Receive[pcsclite.Notice](c).Result)
	}
	c.Ask(pcsclite.CmdStopWaiting)
	Receive[pcsclite.Notice](c)
	return reader.Timeout
}

// Cancel is SCardCancel, which has a connection of its own.
func Cancel(socket string, context uint32) error {
	c := Dial(socket)
	defer func() { _ = c.Close() }()
	if result := Call(c, pcsclite.CmdCancel, pcsclite.Target{ID: context}).Result; result != 0 {
		return reader.Code(result)
	}
	return c.Err
}
