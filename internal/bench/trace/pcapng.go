package trace

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
)

// Blocks, options and directions of the pcapng format.
const (
	sectionBlock   = 0x0A0D0D0A
	interfaceBlock = 1
	packetBlock    = 6

	optionComment = 1
	optionFlags   = 2 // of a packet
	optionName    = 2 // of an interface

	fromCard = 1
	toCard   = 2

	linkTypeUpperPDU = 252
)

var little = binary.LittleEndian

// dissectorPrefix hands an exported PDU to Wireshark's ISO 7816 dissector.
var dissectorPrefix = []byte("\x00\x0C\x00\x08iso7816\x00\x00\x00\x00\x00")

// Pcapng is one packet for each command, response and ATR. Wireshark names only
// commands of class 00, so our names and reasons go in the packet comments.
func Pcapng() Format {
	const byteOrderMagic, version, unknownLength = 0x1A2B3C4D, 1, 0xFFFFFFFF
	start := appendBlock(nil, sectionBlock, words(byteOrderMagic, version, unknownLength, unknownLength))
	return Format{Start: start, Append: capture{}.appendLine}
}

// capture numbers the cards: each is an interface, by which Wireshark can filter.
type capture map[string]uint32

func (c capture) appendLine(file []byte, line Line) []byte {
	if _, known := c[line.Card]; !known && line.Card != "" {
		c[line.Card] = uint32(len(c))
		file = appendBlock(file, interfaceBlock, append(appendOption(words(linkTypeUpperPDU, 0), optionName, []byte(line.Card)), words(0)...))
	}
	if len(line.ATR) > 0 {
		return c.appendPacket(file, line, line.ATR, fromCard, "ATR of "+line.Card)
	}
	if line.Kind != Exchange {
		return file
	}
	file = c.appendPacket(file, line, line.Command, toCard, cmp.Or(line.Name, "unknown command"))
	if len(line.Response) > 0 {
		comment := line.Explanation("")
		if line.Response[0] == 0x3B {
			comment = fmt.Sprintf("an answer with status %v, which Wireshark takes for an ATR because it starts with 3B\n", line.Status) + comment
		}
		file = c.appendPacket(file, line, line.Response, fromCard, strings.TrimSpace(comment))
	}
	return file
}

func (c capture) appendPacket(file []byte, line Line, apdu []byte, direction uint32, comment string) []byte {
	const maxComment = 0xFFF0
	data, microseconds := slices.Concat(dissectorPrefix, apdu), uint64(line.Time.UnixMicro())
	body := append(words(c[line.Card], uint32(microseconds>>32), uint32(microseconds), uint32(len(data)), uint32(len(data))), data...)
	body = appendOption(aligned(body), optionFlags, words(direction))
	if comment != "" {
		body = appendOption(body, optionComment, []byte(comment[:min(len(comment), maxComment)]))
	}
	return appendBlock(file, packetBlock, append(body, words(0)...))
}

func appendOption(body []byte, code uint16, value []byte) []byte {
	return aligned(append(little.AppendUint16(little.AppendUint16(body, code), uint16(len(value))), value...))
}

func appendBlock(file []byte, kind uint32, body []byte) []byte {
	length := uint32(len(body) + 12)
	return little.AppendUint32(append(append(file, words(kind, length)...), body...), length)
}

func words(values ...uint32) (b []byte) {
	for _, v := range values {
		b = little.AppendUint32(b, v)
	}
	return b
}

func aligned(b []byte) []byte { return append(b, make([]byte, -len(b)&3)...) }
