package logs

import (
	"slices"
	"strings"
)

// kindInContext tells the digits that are no bytes by their neighbours.
func kindInContext(tokens []token, i int) tokenKind {
	this, next, previous := tokens[i], tokens[i+1], token{kind: aside}
	if i > 0 {
		previous = tokens[i-1]
	}
	switch {
	case isSourceLine(tokens, i), i > 0 && isSourceLine(tokens, i-1):
		return aside
	case isMistyped(tokens, i):
		return garbled
	case this.kind != digits:
		return this.kind
	case isInitial(previous, this, next):
		tokens[i].text = strings.ToLower(this.text)
		return word
	case len(this.text) == 2 && ((this.gap == "][" && len(previous.text) == 2) || (next.gap == "][" && len(next.text) == 2)):
	case isCounted(previous, this), isMeasure(this, next), isBracketed(this, next), isErrorCode(previous, this, next):
		return aside
	case isHeading(previous, this, next) && (next.gap != ":" || tokens[i+2].gap != ":"):
		return aside
	}
	return digits
}

// isHeading tells a length, offset or file that a colon parts from the bytes.
func isHeading(previous, this, next token) bool {
	if len(this.text) > 4 || previous.kind == digits || next.kind != digits || next.gap == "" || !among(next.gap[0], ":=") {
		return false
	}
	isStatus := isStatusText(this.text) && slices.Contains(statusWords, previous.text)
	return !isStatus && (len(next.text) > 1 || isDecimal(next.text)) && (len(next.gap) > 1 || len(this.text) != 2 || len(next.text) != 2)
}

// isInitial tells a letter such as the C of "C:" from a byte printed without its zero.
func isInitial(previous, this, next token) bool {
	if len(this.text) != 1 || isDigit(this.text[0]) || this.prefixed {
		return false
	}
	afterByte := previous.kind == digits && len(previous.text) <= 2 && len(this.gap) <= 2 && !strings.Contains(this.gap, ": ")
	heads := next.kind == word || next.kind == arrow || (strings.Contains(next.gap, ":") && this.gap != next.gap)
	if this.text[0] < 'a' {
		startsAnswer := markOf(previous.text) == cardSide && next.gap == " " && next.kind == digits && len(next.text) <= 2
		return (!afterByte && !startsAnswer) || heads
	}
	startsList := strings.HasSuffix(this.gap, "[") && next.gap == ", "
	return !afterByte && next.gap != " " && !startsList
}

// isSourceLine tells the "c" of reader.c:128.
func isSourceLine(tokens []token, i int) bool {
	next := tokens[i+1]
	return i > 0 && tokens[i].gap == "." && tokens[i-1].kind == word && next.gap == ":" && len(next.text) <= 5 && isDecimal(next.text)
}

func isCounted(previous, this token) bool {
	if previous.kind != word || len(this.text) > 5 || len(this.gap) > 3 {
		return false
	}
	protocolOrSuccess := len(this.text) == 1 && strings.Contains(this.gap, "=") && slices.Contains([]string{"t", "ret", "rc", "rv", "status"}, previous.text)
	return protocolOrSuccess || (isPlace(previous.text) && (len(this.text) == 1 || this.gap == "" || this.gap == "=")) ||
		slices.ContainsFunc(counting, func(end string) bool { return strings.HasSuffix(previous.text, end) })
}

func isMeasure(this, next token) bool {
	return next.kind == word && len(next.gap) <= 1 && len(this.text) <= 5 && isDecimal(this.text) &&
		((this.text[0] != '0' && slices.Contains(units, next.text)) || (next.gap == "" && slices.Contains(dateUnits, next.text)))
}

// isBracketed tells a count such as (14), [0002] or (4+0008).
func isBracketed(this, next token) bool {
	opens := strings.HasSuffix(this.gap, "+") || strings.HasSuffix(this.gap, "#") || strings.ContainsAny(this.gap, "([")
	closes := strings.HasPrefix(next.gap, "+") || strings.ContainsAny(next.gap, ")]") || strings.HasSuffix(this.gap, "#")
	canBeStatus := len(this.text) == 4 && among(this.text[0], "69")
	return opens && closes && len(this.text) <= 4 && !canBeStatus && (isDecimal(this.text) || len(this.text) <= 2) &&
		(next.kind != aside || next.text != "" || !strings.HasSuffix(this.gap, "] ["))
}

// isErrorCode tells a library's result or a pointer, such as 0x80100069.
func isErrorCode(previous, this, next token) bool {
	return this.prefixed && (len(this.text) == 8 || strings.HasPrefix(next.gap, "]")) && len(this.text) >= 8 && len(this.text) <= 16 &&
		previous.kind != digits && previous.kind != arrow && (next.kind != digits || strings.HasPrefix(next.gap, "]"))
}

// isMistyped tells a byte with a wrong character in it, by the bytes around it.
func isMistyped(tokens []token, i int) bool {
	this, next := tokens[i], tokens[i+1]
	if this.kind == digits {
		return len(this.text)%2 == 1 && (strings.TrimRight(this.gap, blots) != this.gap || strings.TrimLeft(next.gap, blots) != next.gap)
	}
	namesField := func() bool {
		return slices.Contains(fieldWords, this.text) && slices.ContainsFunc(tokens[:i], func(t token) bool { return t.text == "cla" })
	}
	if i == 0 || !this.resemblesByte() || namesField() {
		return false
	}
	switch previous := tokens[i-1]; {
	case previous.isByte() && next.isByte():
		return this.gap == next.gap
	case previous.isByte():
		return this.gap == previous.gap || this.gap == " "
	default: // the first byte, unless it is a name such as S1
		return next.isByte() && markOf(previous.text) != unknownSide && len(next.gap) == 1 && !among(this.text[0], "sprtuv") &&
			(!tokens[i+2].isByte() || next.gap == tokens[i+2].gap)
	}
}

func (t token) isByte() bool { return t.kind == digits && len(t.text) == 2 }

// resemblesByte tells a word that is one wrong character from a byte, or from two with their separator.
func (t token) resemblesByte() bool {
	if t.kind != word || (len(t.text) != 2 && len(t.text) != 5) || markOf(t.text) != unknownSide {
		return false
	}
	if len(t.text) == 5 {
		return isHex(t.text[:2]) && isHex(t.text[3:])
	}
	return isHexDigit(t.text[0]) || isHexDigit(t.text[1])
}
