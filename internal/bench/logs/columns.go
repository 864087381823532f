package logs

import (
	"slices"
	"strconv"
)

// split makes a phrase one piece, or two if its status word has a column of its own.
func (h *habits) split(p phrase) []piece {
	tokens := p.tokens
	if rest, ok := bytesOf(tokens[1:]); ok && isCount(tokens[0], len(rest)) {
		if _, isBytes := bytesOf(tokens); h.counts || !isBytes {
			tokens = tokens[1:]
		}
	}
	if b, _ := bytesOf(tokens); h.pads && !isSureAnswer(b) && len(tokens) == 2 && len(tokens[0].text) == 2 && len(tokens[1].text) == 1 {
		p.damaged = true
	}
	if len(tokens) == 1 && len(tokens[0].text) == 1 && !tokens[0].prefixed {
		return nil
	}
	if first, _ := bytesOf(tokens[:1]); p.namesStatus() && len(tokens) > 1 && len(first) == 2 && isSureAnswer(first) {
		if data, ok := bytesOf(tokens[1:]); ok && !isSureAnswer(data) {
			return []piece{{label: p.label, bytes: first, status: true}, {label: labelOf([]string{"data"}), bytes: data, damaged: p.damaged}}
		}
	}
	return p.inColumns(tokens)
}

func (p phrase) inColumns(tokens []token) []piece {
	starts := columns(tokens)
	for i, start := range slices.Backward(starts) {
		end := len(tokens)
		if i+1 < len(starts) {
			end = starts[i+1]
		}
		column, _ := bytesOf(tokens[start:end])
		data, ok := bytesOf(tokens[:start])
		if ok && isSureAnswer(column) && len(column) == 2 {
			return []piece{{label: p.label, bytes: data, damaged: p.damaged}, {label: p.label, bytes: column, status: true}}
		}
		if ok && len(data) == 2 && isSureAnswer(data) && len(column) > 2 { // the status word comes first
			return []piece{{label: p.label, bytes: column, damaged: p.damaged}, {label: p.label, bytes: data, status: true}}
		}
		if ok && isSureAnswer(data) && end == len(tokens) && end-start == 1 && len(tokens[start].text) <= 5 {
			tokens = tokens[:start] // a duration
			break
		}
	}
	b, ok := bytesOf(tokens)
	if !ok {
		b = roughly(tokens)
	}
	return []piece{{label: p.label, bytes: b, damaged: p.damaged || !ok, status: ok && p.namesStatus() && isStatus(b)}}
}

// roughly returns what can be read of damaged digits, to judge whether they matter.
func roughly(tokens []token) (b []byte) {
	for _, t := range tokens {
		for text := t.text; len(text) >= 2; text = text[2:] {
			v, _ := strconv.ParseUint(text[:2], 16, 8)
			b = append(b, byte(v))
		}
	}
	return b
}
