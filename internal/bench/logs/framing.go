package logs

import (
	"encoding/binary"
	"math/bits"

	"github.com/softcos/softcos/internal/bench/trace"
)

type blockKind int

const (
	noBlock      blockKind = iota
	lastBlock              // it ends an APDU
	chainedBlock           // more of the APDU follows
	controlBlock           // it carries none
)

// framing takes an APDU's bytes out of a link's block.
type framing func(block []byte) ([]byte, blockKind)

var framings = []framing{blockOfT1, blockOf14443, frameOfPN532, messageOfCCID, afterLength}

// blockOf14443 reads a block of ISO/IEC 14443-4, 7.1, with or without its CRC.
func blockOf14443(block []byte) ([]byte, blockKind) {
	const hasCID, hasNAD, chained = 0x08, 0x04, 0x10
	if hasCRC(block) {
		block = block[:len(block)-2]
	}
	if len(block) == 0 {
		return nil, noBlock
	}
	pcb := block[0]
	head := 1 + bits.OnesCount8(pcb&(hasCID|hasNAD))
	switch {
	case pcb&0xE2 == 0x02 && len(block) > head && pcb&chained != 0:
		return block[head:], chainedBlock
	case pcb&0xE2 == 0x02 && len(block) > head:
		return block[head:], lastBlock
	case (pcb&0xE6 == 0xA2 || pcb&0xC7 == 0xC2) && len(block) <= 3:
		return nil, controlBlock
	}
	return nil, noBlock
}

// hasCRC checks CRC_A or CRC_B (ISO/IEC 14443-3, annex B).
func hasCRC(frame []byte) bool {
	n := len(frame) - 2
	if n < 1 {
		return false
	}
	sum := func(crc uint16) uint16 {
		for _, b := range frame[:n] {
			b ^= byte(crc)
			b ^= b << 4
			crc = crc>>8 ^ uint16(b)<<8 ^ uint16(b)<<3 ^ uint16(b)>>4
		}
		return crc
	}
	got := binary.LittleEndian.Uint16(frame[n:])
	return got == sum(0x6363) || got == ^sum(0xFFFF)
}

// blockOfT1 reads a block of ISO/IEC 7816-3, 11.3, that ends in an LRC.
func blockOfT1(block []byte) ([]byte, blockKind) {
	switch {
	case len(block) < 4 || block[0] != 0 || len(block) != 4+int(block[2]) || xorOf(block) != 0:
		return nil, noBlock
	case block[1]&0x80 != 0:
		return nil, controlBlock
	case block[1]&0x20 != 0:
		return block[3 : len(block)-1], chainedBlock
	}
	return block[3 : len(block)-1], lastBlock
}

// frameOfPN532 reads InDataExchange and its answer, bare or in the chip's frame.
func frameOfPN532(frame []byte) ([]byte, blockKind) {
	const preamble, acknowledge = "\x00\x00\xFF", "\x00\x00\xFF\x00\xFF\x00"
	if string(frame) == acknowledge {
		return nil, controlBlock
	}
	if len(frame) > 7 && string(frame[:3]) == preamble && frame[3]+frame[4] == 0 && len(frame) > 5+int(frame[3]) {
		frame = frame[5 : 5+int(frame[3])]
	}
	if len(frame) > 3 && (string(frame[:3]) == "\xD4\x40\x01" || string(frame[:3]) == "\xD5\x41\x00") {
		return frame[3:], lastBlock
	}
	return nil, noBlock
}

// messageOfCCID reads the XfrBlock and DataBlock of a USB reader.
func messageOfCCID(frame []byte) ([]byte, blockKind) {
	const head, xfrBlock, dataBlock = 10, 0x6F, 0x80
	if len(frame) < head || (frame[0] != xfrBlock && frame[0] != dataBlock) || int64(binary.LittleEndian.Uint32(frame[1:])) != int64(len(frame)-head) {
		return nil, noBlock
	}
	if len(frame) == head {
		return nil, controlBlock
	}
	return frame[head:], lastBlock
}

// afterLength reads an APDU after its length in one or two bytes.
func afterLength(frame []byte) ([]byte, blockKind) {
	switch {
	case len(frame) > 3 && int(binary.BigEndian.Uint16(frame)) == len(frame)-2:
		return frame[2:], lastBlock
	case len(frame) > 2 && int(frame[0]) == len(frame)-1:
		return frame[1:], lastBlock
	}
	return nil, noBlock
}

// framingOf returns the framing in which bytes hold a command or its start, or nil.
func framingOf(b []byte) framing {
	for _, unwrap := range framings {
		if inner, kind := unwrap(b); (kind == lastBlock && isCommand(inner)) || (kind == chainedBlock && startsAsCommand(inner) && !isCommand(inner)) {
			return unwrap
		}
	}
	return nil
}

func holdsCommand(b []byte) bool { return isCommand(b) || (!isSureAnswer(b) && framingOf(b) != nil) }

func holdsAnswer(b []byte) bool {
	if isSureAnswer(b) || isStatus(b) {
		return true
	}
	for _, unwrap := range framings {
		if inner, kind := unwrap(b); kind == lastBlock && isSureAnswer(inner) {
			return true
		}
	}
	return false
}

// link takes messages out of their frames. A command's framing holds for its answer.
type link struct {
	out        *output
	pairs      pairs
	unwrap     framing
	chain      *message
	activation []byte // the reader's latest frame, if it was one that wakes a contactless card
}

func (l *link) isFramed() bool { return l.unwrap != nil }

// isControl tells a block of the framing in use that carries no APDU.
func (l *link) isControl(block []byte) bool {
	if l.unwrap == nil {
		return false
	}
	_, kind := l.unwrap(block)
	return kind == controlBlock
}

func (l *link) take(m message) {
	if l.activates(m) {
		return
	}
	if m.sniffed {
		l.unwrap = blockOf14443
	} else if m.side == terminalSide && l.chain == nil {
		if isCommand(m.bytes) {
			l.unwrap = nil
		} else if found := framingOf(m.bytes); found != nil {
			l.unwrap = found
		}
	}
	if l.unwrap == nil {
		l.pairs.take(m)
		return
	}
	inner, kind := l.unwrap(m.bytes)
	switch {
	case kind == controlBlock:
	case kind == noBlock || (m.sniffed && !hasCRC(m.bytes)):
		l.chain = nil
		l.pairs.close()
		l.out.skip(m.number, m.text, "its frame is damaged, or unlike those before it")
	default:
		l.join(m, inner, kind)
	}
}

func (l *link) join(m message, inner []byte, kind blockKind) {
	if chain := l.chain; chain != nil && (chain.side != m.side || len(chain.bytes) > maxMessage) {
		l.out.skip(chain.number, chain.text, "its chain of blocks has no end")
		l.chain = nil
	}
	if l.chain == nil {
		m.bytes, l.chain = nil, &m
	}
	if l.chain.bytes = append(l.chain.bytes, inner...); kind == lastBlock {
		l.pairs.take(*l.chain)
		l.chain = nil
	}
}

// activates takes the frames of ISO/IEC 14443-3, and RATS and PPS, with their answers.
func (l *link) activates(m message) bool {
	const rats, waking = 0xE0, "\x26\x52\x93\x95\x97\x50\xD0\xE0"
	if m.side == terminalSide {
		l.activation = nil
		if len(m.bytes) > 0 && among(m.bytes[0], waking) && (m.sniffed || (len(m.bytes) <= 4 && m.bytes[0] == rats)) {
			l.activation = m.bytes
		}
		return l.activation != nil
	}
	request, ats := l.activation, m.bytes
	if l.activation = nil; request != nil && request[0] == rats && len(ats) > 1 && int(ats[0]) <= len(ats) {
		start := min(2+bits.OnesCount8(ats[1]&0x70), int(ats[0]))
		l.pairs.event(Record{Line: m.number, Kind: trace.Reset, ATR: contactlessATR(ats[start:ats[0]])})
	}
	return request != nil
}
