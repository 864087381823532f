package logs

import (
	"encoding/hex"
	"strings"
)

// phrase is a label and the digits that follow it, up to the next word.
type phrase struct {
	label
	tokens  []token
	damaged bool // some digits are mistyped, masked or left out
}

// phrasesOf returns a line's phrases, and the words after the last of them.
func phrasesOf(tokens []token) (phrases []phrase, rest []string) {
	open := false
	for i, t := range tokens {
		if open && t.followsOmission() {
			phrases[len(phrases)-1].damaged = true
		}
		switch t.kind {
		case word, arrow:
			rest, open = append(rest, t.text), false
		case aside:
			if n := len(rest); n > 0 && !open && isPlace(rest[n-1]) {
				rest[n-1] += t.text
			}
		case digits, garbled:
			if !open {
				phrases, rest, open = append(phrases, phrase{label: labelOf(rest)}), nil, true
			} else if tokens[i-1].kind == aside {
				t.gap = "|"
			}
			last := &phrases[len(phrases)-1]
			last.tokens, last.damaged = append(last.tokens, t), last.damaged || t.kind == garbled
		}
	}
	if len(phrases) == 1 && len(rest) > 0 && phrases[0].text == "" && phrases[0].isRemark() && isDecimal(phrases[0].tokens[0].text) {
		return nil, rest // a numbered line of words
	}
	return joinFields(phrases), rest
}

// followsOmission tells digits, or a line's end, after dots or stars that stand for more.
func (t token) followsOmission() bool {
	return (t.kind == digits || t.text == "") && (strings.Contains(t.gap, "..") || strings.ContainsAny(t.gap, blots))
}

// bytesOf joins tokens. A byte may be one digit, as %x prints it, only where none is padded with a zero.
func bytesOf(tokens []token) (b []byte, ok bool) {
	single, padded, long, unsigned := false, false, false, false
	for _, t := range tokens {
		unsigned = unsigned || (len(t.text) == 2 && t.text[0] >= '8')
		single, padded = single || (len(t.text) == 1 && !t.prefixed), padded || (len(t.text) == 2 && t.text[0] == '0')
		long = long || (len(t.text) > 2 && !isSignExtended(t.text))
	}
	if single && (padded || long) {
		return nil, false
	}
	for _, t := range tokens {
		text := t.text
		if len(text) == 1 {
			text = "0" + text
		} else if isSignExtended(text) && !long && !unsigned && len(tokens) > 1 {
			text = text[6:]
		}
		var err error
		if b, err = hex.AppendDecode(b, []byte(text)); err != nil {
			return nil, false
		}
	}
	return b, true
}

// isSignExtended tells a byte as C prints a negative char: ffffffa4.
func isSignExtended(text string) bool {
	return len(text) == 8 && strings.EqualFold(text[:6], "ffffff") && text[6] >= '8'
}

// columns returns the indexes of the tokens that start a new column: those after
// punctuation other than what parts most of the bytes.
func columns(tokens []token) (starts []int) {
	betweenBytes := func(i int) bool { return len(tokens[i-1].text) <= 2 && len(tokens[i].text) <= 2 }
	sign, lead := "", 0 // by majority vote
	for i := 1; i < len(tokens); i++ {
		switch gap := strings.Trim(tokens[i].gap, ` '"`); {
		case !betweenBytes(i):
		case lead == 0:
			sign, lead = gap, 1
		case gap == sign:
			lead++
		default:
			lead--
		}
	}
	for i := 1; i < len(tokens); i++ {
		if gap := strings.Trim(tokens[i].gap, ` '"`); gap != "" && (gap != sign || !betweenBytes(i) || len(gap) > 1 || !among(gap[0], ",:-.\t;_")) {
			starts = append(starts, i)
		} else if gap == "" && strings.ContainsAny(tokens[i].gap, `'"`) {
			starts = append(starts, i)
		}
	}
	return starts
}
