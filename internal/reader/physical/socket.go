package physical

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
)

// callPatience outlasts a card that makes an RSA key.
const callPatience = 3 * time.Minute

// daemon is a client of pcscd's socket. libpcsclite would need cgo, or make the program dynamic.
type daemon struct {
	conn     net.Conn
	in       *bufio.Reader
	patience time.Duration
	broken   error // once set, the two ends may be out of step, so nothing more is sent

	context, handle, protocol uint32
	name                      string
	refusals                  int
}

// Greeting is what a pcsc-lite daemon tells a program that comes.
type Greeting struct {
	Readers  []Reader
	Refusals int // of protocol versions, before it took one
}

// Greet lists the readers of the pcsc-lite daemon at a socket, which must answer within the patience.
func Greet(socket string, patience time.Duration) (Greeting, error) {
	d, err := dial(socket, patience)
	if err != nil {
		return Greeting{}, err
	}
	defer d.release()
	d.patience = patience
	readers, err := d.readers()
	return Greeting{readers, d.refusals}, err
}

func dial(socket string, patience time.Duration) (*daemon, error) {
	conn, err := net.DialTimeout("unix", socket, patience)
	if err != nil {
		return nil, err
	}
	d := &daemon{conn: conn, in: bufio.NewReader(conn), patience: patience}
	if err := d.greet(); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	d.patience = callPatience
	return d, nil
}

// greet offers the version that most daemons speak, and after a refusal the daemon's own.
func (d *daemon) greet() error {
	const userScope = 0
	version := call(d, pcsclite.CmdVersion, pcsclite.Version{Major: pcsclite.Major, Minor: pcsclite.MinorWaitWithStates})
	if d.broken == nil && version.Result != 0 {
		if version.Major != pcsclite.Major || version.Minor < pcsclite.OldestMinor || version.Minor > pcsclite.NewestMinor {
			return fmt.Errorf("pcscd speaks protocol %d:%d, and softcos speaks %d:%d to %[3]d:%[5]d",
				version.Major, version.Minor, pcsclite.Major, pcsclite.OldestMinor, pcsclite.NewestMinor)
		}
		d.refusals++
		version = call(d, pcsclite.CmdVersion, pcsclite.Version{Major: version.Major, Minor: version.Minor})
	}
	if err := d.failure(version.Result); err != nil {
		return err
	}
	established := call(d, pcsclite.CmdEstablish, pcsclite.Establish{Scope: userScope})
	d.context = established.Context
	return d.failure(established.Result)
}

func (d *daemon) send(request []byte) {
	if d.broken == nil {
		_ = d.conn.SetDeadline(time.Now().Add(d.patience)) // a dead connection fails in the write
		_, d.broken = d.conn.Write(request)
	}
}

func receive[M pcsclite.Message](d *daemon) (reply M) {
	if d.broken == nil {
		reply, d.broken = pcsclite.Read[M](d.in)
	}
	return reply
}

func call[M pcsclite.Message](d *daemon, command pcsclite.Command, body M, data ...byte) M {
	d.send(append(pcsclite.AppendRequest(nil, command, body), data...))
	return receive[M](d)
}

// The ways in which a daemon that accepts a connection fails.
var (
	ErrSilent = errors.New("pcscd does not answer")
	ErrHungUp = errors.New("pcscd hung up")
)

// failure is the connection's, or else the result of the latest call.
func (d *daemon) failure(result uint32) error {
	failed, _ := errors.AsType[net.Error](d.broken)
	switch {
	case d.broken == nil:
		return errorOf(result)
	case failed != nil && failed.Timeout():
		return ErrSilent
	case failed != nil, errors.Is(d.broken, io.EOF), errors.Is(d.broken, io.ErrUnexpectedEOF):
		return ErrHungUp
	default:
		return d.broken
	}
}

func (d *daemon) readers() (readers []Reader, err error) {
	d.send(pcsclite.Append(nil, pcsclite.Header{Command: pcsclite.CmdGetStates}))
	for range pcsclite.ClassicReaders {
		state := receive[pcsclite.State](d)
		listed := Reader{Name: state.Reader.String(), Present: state.Flags&pcsclite.FlagPresent != 0, Busy: state.Sharing != 0}
		if listed.Present {
			listed.ATR = state.ATR[:min(state.ATRLength, uint32(len(state.ATR)))]
		}
		if listed.Name != "" {
			readers = append(readers, listed)
		}
	}
	return readers, d.failure(0)
}

func (d *daemon) connect(name string) error {
	reply := call(d, pcsclite.CmdConnect, pcsclite.Connect{
		Context: d.context, Reader: pcsclite.NameOf(name), Mode: uint32(reader.Exclusive), Protocols: uint32(eitherProtocol),
	})
	d.name, d.handle, d.protocol = name, reply.Handle, reply.Protocol
	return d.failure(reply.Result)
}

func (d *daemon) repower() error {
	reply := call(d, pcsclite.CmdReconnect, pcsclite.Reconnect{
		Handle: d.handle, Mode: uint32(reader.Exclusive), Protocols: uint32(eitherProtocol), Disposition: uint32(reader.Unpower),
	})
	d.protocol = reply.Protocol
	return d.failure(reply.Result)
}

func (d *daemon) atr() ([]byte, error) {
	if err := d.failure(call(d, pcsclite.CmdStatus, pcsclite.Target{ID: d.handle}).Result); err != nil {
		return nil, err
	}
	readers, err := d.readers()
	if err != nil {
		return nil, err
	}
	for _, listed := range readers {
		if listed.Name == d.name && listed.Present {
			return listed.ATR, nil
		}
	}
	return nil, reader.RemovedCard
}

func (d *daemon) transmit(apdu []byte) ([]byte, error) {
	const pciSize = 8
	if len(apdu) > pcsclite.MaxData {
		return nil, reader.InsufficientBuffer
	}
	reply := call(d, pcsclite.CmdTransmit, pcsclite.Transmit{
		Handle: d.handle, Protocol: d.protocol, PCISize: pciSize, Length: uint32(len(apdu)),
		AnswerProtocol: d.protocol, AnswerPCISize: pciSize, Answer: maxAnswer,
	}, apdu...)
	if reply.Result == 0 && reply.Answer > maxAnswer {
		d.broken = fmt.Errorf("pcscd announced an answer of %d bytes", reply.Answer)
	}
	if err := d.failure(reply.Result); err != nil {
		return nil, err
	}
	answer := make([]byte, reply.Answer)
	_, d.broken = io.ReadFull(d.in, answer)
	return answer, d.failure(0)
}

func (d *daemon) disconnect() {
	call(d, pcsclite.CmdDisconnect, pcsclite.Dispose{Handle: d.handle, Disposition: uint32(reader.Reset)})
}

func (d *daemon) release() {
	call(d, pcsclite.CmdRelease, pcsclite.Target{ID: d.context})
	_ = d.conn.Close() // nothing is left to lose
}
