package logs

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind int

const (
	word    tokenKind = iota // in lower case
	digits                   // hex digits, without 0x
	arrow                    // ">" or "<"
	aside                    // a time, length or other number that is no part of an APDU
	garbled                  // nearly hex
)

// token is a piece of a line, with the spaces and punctuation before it.
type token struct {
	kind      tokenKind
	text, gap string
	prefixed  bool // by 0x
}

var (
	stamp = lazily(`^(?:\d{4}[-/.]\d\d?[-/.]\d\d?T?|\d\d?[-/.]\d\d?[-/.]\d{4}\b|` +
		`(?:\d\d[-/]\d\d(?:[-/]\d\d)? +)?[0-2]?\d:[0-5]\d:[0-5]\d(?:\.\d+|[,:]\d{3}\b)?(?:Z|[+-]\d\d:?\d\d\b)?|\d+(?:\.\d+){3}:\d+|\d+(?:\.\d+)+)`)
	moreBytes = lazily(`^[:.][0-9A-Fa-f]{2}\b`)
	dotted    = lazily(`^\d\d(?:\.\d\d){3,}$`)

	units     = []string{"ms", "us", "sec", "byte", "bytes", "字节", "个字节", "毫秒", "元"}
	dateUnits = []string{"年", "月", "日", "时", "分", "秒"}
	// gluedMarks holds the words that some logs join to their digits.
	gluedMarks = []string{"tx", "rx", "sw", "send", "recv", "resp", "rsp", "cmd", "apdu", "data", "r", "s"}
	// counting holds the ends of words that a number follows.
	counting = []string{"len", "length", "size", "count", "cnt", "seq", "pid", "tid", "thread", "cost", "elapsed", "took", "step",
		"长度", "字节数", "耗时", "用时", "序号", "第"}
)

// blots are what stands where a character was masked or lost.
const blots = "*?\uFFFD"

func isDigit(c byte) bool    { return '0' <= c && c <= '9' }
func isHexDigit(c byte) bool { return isDigit(c) || ('a' <= c|0x20 && c|0x20 <= 'f') }
func isAlnum(c byte) bool    { return isDigit(c) || ('a' <= c|0x20 && c|0x20 <= 'z') }
func isShaft(c byte) bool    { return among(c, "-=<>~") }

// span is the length of the start of text whose bytes all pass.
func span(text string, passes func(byte) bool) int {
	for i := range len(text) {
		if !passes(text[i]) {
			return i
		}
	}
	return len(text)
}

func isHex(text string) bool     { return text != "" && span(text, isHexDigit) == len(text) }
func isDecimal(text string) bool { return text != "" && span(text, isDigit) == len(text) }

// scan cuts a plain line into tokens, up to a comment. The last token is an empty aside that holds the last gap.
func scan(line string) []token {
	tokens := make([]token, 0, len(line)/3+2)
	gapStart, at := 0, 0
	for at < len(line) && !startsComment(line, at, tokens) {
		next, size := cutToken(line[at:], line[gapStart:at], tokens)
		if size == 0 {
			_, size = utf8.DecodeRuneInString(line[at:])
			at += size
			continue
		}
		next.gap = line[gapStart:at]
		tokens, at = append(tokens, next), at+size
		gapStart = at
	}
	tokens = append(tokens, token{kind: aside, gap: line[gapStart:at]})
	for i := range len(tokens) - 1 {
		tokens[i].kind = kindInContext(tokens, i)
	}
	return tokens
}

func startsComment(line string, at int, before []token) bool {
	switch line[at] {
	case '/':
		return strings.HasPrefix(line[at:], "//") && (at == 0 || line[at-1] != ':')
	case '#':
		numbers := at+1 < len(line) && isDigit(line[at+1])
		return !numbers && len(before) > 1 && before[len(before)-1].kind == digits && line[at-1] == ' '
	}
	return false
}

func cutToken(text, gap string, before []token) (token, int) {
	switch c := text[0]; {
	case isAlnum(c):
		inBytes := len(before) > 0 && before[len(before)-1].kind == digits && len(before[len(before)-1].text) <= 2 &&
			(strings.TrimRight(gap, blots) == ":" || gap == ".")
		if n := stampSize(text); n > 0 && !inBytes {
			return token{kind: aside, text: text[:n]}, n
		}
		return cutAlnum(text[:span(text, isAlnum)])
	case isShaft(c):
		n := span(text, isShaft)
		if head := strings.IndexAny(text[:n], "<>"); head >= 0 {
			return token{kind: arrow, text: text[head : head+1]}, n
		}
	case c >= utf8.RuneSelf:
		n := strings.IndexFunc(text+" ", func(r rune) bool { return r < utf8.RuneSelf || !unicode.IsLetter(r) })
		return token{kind: word, text: text[:n]}, n
	}
	return token{}, 0
}

// stampSize is the length of the date, time or decimal fraction that starts text.
func stampSize(text string) int {
	if n := span(text, isDigit); n == 0 || n == len(text) || !among(text[n], ":-/.") {
		return 0
	}
	if run := text[:strings.IndexAny(text+" ", " \t|,.)]")]; strings.Count(run, ":") > 3 { // bytes between colons
		return 0
	}
	found := stamp().FindString(text)
	if len(found) < 3 || moreBytes().MatchString(text[len(found):]) || dotted().MatchString(found) ||
		(len(found) < len(text) && isHexDigit(text[len(found)]) && found[2:3] == ".") {
		return 0
	}
	return len(found)
}

func cutAlnum(text string) (token, int) {
	if isHex(text) {
		return token{kind: digits, text: text}, len(text)
	}
	lower := strings.ToLower(text)
	if rest, ok := strings.CutPrefix(lower, "0x"); ok && isHex(strings.ReplaceAll(rest, "0x", "")) {
		return token{kind: digits, text: strings.ReplaceAll(rest, "0x", ""), prefixed: true}, len(text)
	}
	if rest, ok := strings.CutSuffix(lower, "h"); ok && isHex(rest) && (len(rest) == 2 || (len(rest)%2 == 0 && isDigit(rest[0]))) {
		return token{kind: digits, text: rest}, len(text)
	}
	for _, mark := range gluedMarks {
		if rest, ok := strings.CutPrefix(lower, mark); ok && isHex(rest) && (isStatusText(rest) || len(rest) >= 8 || (len(rest) >= 4 && len(mark) > 1)) {
			return token{kind: word, text: mark}, len(mark)
		}
	}
	if isNearlyHex(lower) {
		return token{kind: garbled, text: text}, len(text)
	}
	return token{kind: word, text: lower}, len(text)
}

func isNearlyHex(text string) bool {
	if len(text) == 2 {
		return text == "xx" || (isDigit(text[0]) && text[1] != 's') || (among(text[0], "ol") && isDigit(text[1]))
	}
	others := 0
	for i := range len(text) {
		if !isHexDigit(text[i]) {
			others++
		}
	}
	duration := slices.Contains(units, text[span(text, isDigit):])
	return !duration && isDigit(text[0]) && others*4 <= len(text)
}
