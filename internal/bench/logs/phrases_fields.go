package logs

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
)

// joinFields makes one phrase of "SW1=90 SW2=00", and of "CLA=00 INS=A4 ...". It drops what a test only expects.
func joinFields(phrases []phrase) []phrase {
	var joined []phrase
	for len(phrases) > 0 {
		first, n := phrases[0], 1
		switch {
		case slices.Contains([]string{"expect", "expected", "want", "期望", "预期", "期望值", "预期结果"}, first.last):
		case first.last == "sw1" && len(phrases) > 1 && phrases[1].last == "sw2":
			joined, n = append(joined, statusOfHalves(first, phrases[1])), 2
		case first.last == "cla" && len(phrases) > 1 && phrases[1].last == "ins":
			for n < len(phrases) && slices.Contains(fieldWords, phrases[n].text) {
				n++
			}
			joined = append(joined, commandOfFields(phrases[:n], len(phrases) > n && phrases[n].last == "sw1")...)
		default:
			joined = append(joined, withHexStatus(first))
		}
		phrases = phrases[n:]
	}
	return joined
}

func (p phrase) holding(b []byte) phrase {
	p.tokens = []token{{kind: digits, text: hex.EncodeToString(b)}}
	return p
}

// withHexStatus rewrites a status word that was printed in decimal, as 36864.
func withHexStatus(p phrase) phrase {
	n, err := strconv.ParseUint(p.tokens[0].text, 10, 16)
	if status := []byte{byte(n >> 8), byte(n)}; err == nil && p.namesStatus() && len(p.tokens) == 1 && len(p.tokens[0].text) == 5 && isStatus(status) {
		return p.holding(status)
	}
	return p
}

func statusOfHalves(sw1, sw2 phrase) phrase {
	var status [2]byte
	if _, err := fmt.Sscan(sw1.tokens[0].text+" "+sw2.tokens[0].text, &status[0], &status[1]); err == nil && status[0] > 96 && !sw1.tokens[0].prefixed {
		return sw1.holding(status[:]) // in decimal: no SW1 is 97 or more in hex, bar a few of vendors'
	}
	first, ok := bytesOf(sw1.tokens)
	second, alsoOK := bytesOf(sw2.tokens)
	sw1.damaged = sw1.damaged || sw2.damaged || !ok || !alsoOK
	return sw1.holding(append(first, second...))
}

// commandOfFields joins a command's fields. Where the status word follows, as in Java Card's apdutool, Le heads the answer's data.
func commandOfFields(fields []phrase, answered bool) []phrase {
	command := fields[0]
	command.side = terminalSide
	var apdu []byte
	var answer []phrase
	for i, field := range fields {
		b, ok := bytesOf(field.tokens)
		command.damaged = command.damaged || field.damaged || !ok
		switch {
		case field.last == "data" && i == 4:
			b = slices.Insert(b, 0, byte(len(b)))
		case field.last == "lc" && i+1 < len(fields) && fields[i+1].last == "le" && len(bytes.Trim(b, "\x00")) == 0:
			b = nil
		case field.last == "le" && answered && len(b) > 1:
			answer, b = []phrase{phrase{label: labelOf([]string{"data"})}.holding(b[1:])}, b[:1]
		}
		apdu = append(apdu, b...)
	}
	return append([]phrase{command.holding(apdu)}, answer...)
}
