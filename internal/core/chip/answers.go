package chip

import (
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/iso7816"
)

// SET ANSWER (80 EE), our ruling, gives a blank card of any type a fixed answer.
const (
	claSetAnswer = 0x80
	insSetAnswer = 0xEE

	// NewAnswer is P1 and P2 for the prefix's length, the prefix, data and the status word.
	NewAnswer = 0x0000
	// MoreData is P1 and P2 for further data of the latest answer.
	MoreData = 0x0100
)

// HeaderSize counts CLA, INS, P1 and P2.
const HeaderSize = 4

// The limits of fixed answers.
const (
	MaxAnswers    = 64
	maxPrefixSize = 128
	maxReplyData  = 256
)

// IsSetAnswer reports whether the command is SET ANSWER, with data.
func IsSetAnswer(cmd iso7816.Command) bool {
	return cmd.INS == insSetAnswer && cmd.CLA == claSetAnswer && len(cmd.Data) > 0
}

// SetAnswer returns the commands that store a checked prefix and reply.
func SetAnswer(prefix, reply []byte) []iso7816.Command {
	data, status := reply[:len(reply)-2], reply[len(reply)-2:]
	n := min(len(data), 255-1-len(prefix)-len(status))
	commands := []iso7816.Command{{CLA: claSetAnswer, INS: insSetAnswer, Data: slices.Concat([]byte{byte(len(prefix))}, prefix, data[:n], status)}}
	if n < len(data) {
		commands = append(commands, iso7816.Command{CLA: claSetAnswer, INS: insSetAnswer, P1: MoreData >> 8, Data: data[n:]})
	}
	return commands
}

// CheckPrefix reports a prefix with which no command begins.
func CheckPrefix(prefix []byte) error {
	n := len(prefix)
	if n == 0 || n > maxPrefixSize {
		return fmt.Errorf("the prefix is %d bytes, want 1 to %d", n, maxPrefixSize)
	}
	if n > HeaderSize+1 && (prefix[HeaderSize] == 0 || n > HeaderSize+2+int(prefix[HeaderSize])) {
		return fmt.Errorf("no command begins with the prefix: its Lc is %02X, but %d bytes follow", prefix[HeaderSize], n-HeaderSize-1)
	}
	return nil
}

// CheckReply reports a reply that no card could give.
func CheckReply(reply []byte) error {
	n := len(reply) - 2
	switch {
	case n < 0:
		return errors.New("the answer must end in a status word, such as 9000")
	case n > maxReplyData:
		return fmt.Errorf("the answer has %d bytes of data, want at most %d", n, maxReplyData)
	case reply[n] == 0x60 || reply[n]>>4 != 0x6 && reply[n]>>4 != 0x9:
		return fmt.Errorf("the answer ends in %X, but must end in a status word, such as 9000", reply[n:])
	case reply[n] == 0x61 || reply[n] == 0x6C:
		return fmt.Errorf("the answer ends in %X, which the card makes itself under T=0: give the data and its final status word", reply[n:])
	}
	return nil
}
