// Package pcsclite is the encoding of the messages between libpcsclite and its
// daemon, for either end (pcsc-lite 1.8.9 to 2.5, winscard_msg.h).
//
// Each context has a Unix stream socket of its own. A request is a Header and a
// body. A reply has no header: it is the body again, filled in. Numbers are 32
// bits in the host's order.
package pcsclite

import (
	"bytes"
	"encoding/binary"
	"io"
)

const (
	// Variable names the socket to libpcsclite, in the place of SystemSocket.
	Variable = "PCSCLITE_CSOCK_NAME"
	// SystemSocket is where the system's pcscd listens.
	SystemSocket = "/run/pcscd/pcscd.comm"

	// MaxData is the most that follows a Transmit or a Control.
	MaxData = 4 + 3 + 1<<16 + 3 + 2
	// MaxName is the longest name of a reader, in bytes.
	MaxName = len(Name{}) - 1
	// ClassicReaders is how many states GetStates gives.
	ClassicReaders = 16
)

// The protocol's versions.
const (
	Major       = 4
	OldestMinor = 3
	// MinorWaitWithStates made Wait bodiless, and answered it with the states.
	MinorWaitWithStates = 4
	// MinorAnyReaders has the client ask for the states after Wait, by CountStates and AllStates.
	MinorAnyReaders = 6
	NewestMinor     = 6
)

// Command says what a request is.
type Command uint32

// The commands, with their bodies.
const (
	CmdEstablish    Command = 0x01 // Establish
	CmdRelease      Command = 0x02 // Target
	CmdConnect      Command = 0x04 // Connect
	CmdReconnect    Command = 0x05 // Reconnect
	CmdDisconnect   Command = 0x06 // Dispose
	CmdBegin        Command = 0x07 // Target
	CmdEnd          Command = 0x08 // Dispose
	CmdTransmit     Command = 0x09 // Transmit, then data that the header does not count
	CmdControl      Command = 0x0A // Control, likewise
	CmdStatus       Command = 0x0B // Target
	CmdCancel       Command = 0x0D // Target, on a connection of its own
	CmdGetAttribute Command = 0x0F // Attribute
	CmdSetAttribute Command = 0x10 // Attribute
	CmdVersion      Command = 0x11 // Version
	CmdGetStates    Command = 0x12 // none; the reply is ClassicReaders of State
	CmdWait         Command = 0x13 // none, but a Notice in 4:3; it earns exactly one Notice
	CmdStopWaiting  Command = 0x14 // likewise; it brings that Notice about
	CmdReaderEvents Command = 0x15 // none; the reply is a Notice with the count of readers that came or went
	CmdCountStates  Command = 0x16 // none; the reply is one number
	CmdAllStates    Command = 0x17 // none; the reply is that many of State
)

// Name is a reader's name, padded with zero bytes.
type Name [128]byte

// NameOf cuts a name to MaxName.
func NameOf(text string) (name Name) {
	copy(name[:MaxName], text)
	return name
}

func (n Name) String() string {
	text, _, _ := bytes.Cut(n[:], []byte{0})
	return string(text)
}

type (
	// Header starts a request. Size is the body's.
	Header struct {
		Size    uint32
		Command Command
	}
	// Version opens a connection.
	Version struct{ Major, Minor, Result uint32 }
	// Establish asks for a context.
	Establish struct{ Scope, Context, Result uint32 }
	// Target names a context or a handle.
	Target struct{ ID, Result uint32 }
	// Connect asks for a handle.
	Connect struct {
		Context                                   uint32
		Reader                                    Name
		Mode, Protocols, Handle, Protocol, Result uint32
	}
	// Reconnect renews a handle.
	Reconnect struct{ Handle, Mode, Protocols, Disposition, Protocol, Result uint32 }
	// Dispose ends a handle or a transaction.
	Dispose struct{ Handle, Disposition, Result uint32 }
	// Transmit comes before a command, and on success before its answer. Answer is the room, and then the length.
	Transmit struct{ Handle, Protocol, PCISize, Length, AnswerProtocol, AnswerPCISize, Answer, Result uint32 }
	// Control comes before a command to the reader, and on success before its answer.
	Control struct{ Handle, Code, Length, Room, Answer, Result uint32 }
	// Attribute gets or sets one. For a get, Length is the room, and then the length.
	Attribute struct {
		Handle, ID     uint32
		Value          [264]byte
		Length, Result uint32
	}
	// Notice ends a wait.
	Notice struct{ Count, Result uint32 }
	// State is a reader's. An unused one has no name.
	State struct {
		Reader              Name
		Events, Flags       uint32
		Sharing             int32 // the number of handles, or SharingExclusive
		ATR                 [33]byte
		_                   [3]byte
		ATRLength, Protocol uint32
	}
)

// The values in a State.
const (
	FlagAbsent     = 0x02
	FlagPresent    = 0x04
	FlagPowered    = 0x10
	FlagNegotiable = 0x20

	SharingExclusive = -1
)

// Message is anything that goes over the socket, but for the data of a Transmit or Control.
type Message interface {
	Header | Version | Establish | Target | Connect | Reconnect | Dispose | Transmit | Control | Attribute | Notice | State | uint32
}

// Size returns a message's size on the wire.
func Size[M Message]() uint32 { return uint32(binary.Size(new(M))) }

// Read reads one message.
func Read[M Message](in io.Reader) (message M, err error) {
	err = binary.Read(in, binary.NativeEndian, &message)
	return message, err
}

// Append appends a message.
func Append[M Message](out []byte, message M) []byte {
	out, _ = binary.Append(out, binary.NativeEndian, &message) // its size is fixed
	return out
}

// AppendRequest appends a header and a body.
func AppendRequest[M Message](out []byte, command Command, body M) []byte {
	return Append(Append(out, Header{Size[M](), command}), body)
}
