package logs

import (
	"slices"
	"strings"

	"github.com/softcos/softcos/iso7816"
)

// The classes and instructions of ISO/IEC 7816-4, GlobalPlatform and our cards.
const (
	usualClasses      = "\x00\x04\x0C\x10\x80\x84\xFF"
	instructionsOut   = "\x5C\x84\xB0\xB2\xC0\xCA" // these send no data
	usualInstructions = instructionsOut + "\x0E\x16\x18\x1A\x1E\x20\x22\x24\x26\x2A\x2C\x30\x32\x47\x50\x52\x54\x58\x5A\x5E\x70\x72\x82\x88" +
		"\xA4\xA8\xAE\xB4\xB6\xB8\xC2\xC4\xCB\xD0\xD4\xD6\xD8\xDA\xDC\xDE\xE0\xE1\xE2\xE4\xE6\xE8\xF0\xF2\xF6\xFA"
)

func among(b byte, set string) bool { return strings.IndexByte(set, b) >= 0 }

func startsAsCommand(b []byte) bool {
	return len(b) >= 4 && among(b[0], usualClasses) && among(b[1], usualInstructions)
}

func isWellFormed(b []byte) bool {
	_, err := iso7816.ParseCommand(b)
	return err == nil
}

func sendsNoData(b []byte) bool {
	const keyCardExport = "\x80\xC0"
	return among(b[1], instructionsOut) && string(b[:2]) != keyCardExport
}

// isCommand reports whether bytes are a command by their look alone.
func isCommand(b []byte) bool {
	if !startsAsCommand(b) {
		return false
	}
	cmd, err := iso7816.ParseCommand(b)
	if len(cmd.Data) == 0 { // an extended Le of 6xxx or 9xxx is rather the status word
		return err == nil && (cmd.Le < 0x6000 || cmd.Le > 0x9FFF)
	}
	return err == nil && !sendsNoData(b)
}

// lacks reports whether more could be the next bytes of a command that starts with b.
func lacks(b, more []byte) bool {
	if len(b) < 5 {
		return len(b) == 4 && !isCommand(more) && !isAnswer(more) && isCommand(slices.Concat(b, more))
	}
	size := 5 + int(b[4])
	if len(b) == 5 && (isCommand(more) || (isAnswer(more) && len(more) != int(b[4]))) {
		return false
	}
	return startsAsCommand(b) && !sendsNoData(b) && b[4] > 0 && len(b)+len(more) <= size+1
}

// isStatus reports whether bytes can be a status word (ISO/IEC 7816-4, 5.6).
func isStatus(b []byte) bool {
	return len(b) == 2 && b[0] != 0x60 && (b[0]>>4 == 0x6 || b[0]>>4 == 0x9)
}

// isAnswer reports whether bytes end as an answer does. Data comes with few status words.
func isAnswer(b []byte) bool {
	if len(b) <= 2 {
		return isStatus(b)
	}
	resp, _ := iso7816.ParseResponse(b)
	const desfire, moreInGlobalPlatform = 0x91, 0x6310
	return resp.Status == moreInGlobalPlatform || resp.Status == desfire<<8 || resp.Status == desfire<<8|0xAF ||
		(resp.Status.Meaning() != "" && resp.Status.SW1() != 0x6C)
}

// isSureAnswer is isAnswer without the endings that other data often has by chance.
func isSureAnswer(b []byte) bool {
	resp, _ := iso7816.ParseResponse(b)
	if len(b) == 2 {
		return resp.Status.Meaning() != ""
	}
	return resp.Status == iso7816.OK || resp.Status == iso7816.FileDeactivated
}

func isATR(b []byte) bool { return len(b) >= 4 && iso7816.CheckATR(b) == nil }
