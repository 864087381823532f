package language

import (
	"regexp"
	"strconv"
	"strings"
)

// format is a format string of package fmt, taken apart.
type format struct {
	literals []string // one before each verb, and one after the last
	verbs    []verb
}

type verb struct {
	argument int // from 0
	letter   byte
	// term marks, by the flag + in a translation, an argument that is one of our words and no name.
	term bool
}

var verbPattern = regexp.MustCompile(`%%|%([-+#0-9.*]*)(?:\[(\d+)\])?( X|[a-zA-Z])`)

func parseFormat(text string) format {
	parsed, end, next := format{literals: []string{""}}, 0, 0
	for _, at := range verbPattern.FindAllStringSubmatchIndex(text, -1) {
		last := &parsed.literals[len(parsed.literals)-1]
		if *last, end = *last+text[end:at[0]], at[1]; at[2] < 0 {
			*last += "%"
			continue
		}
		if at[4] >= 0 {
			number, _ := strconv.Atoi(text[at[4]:at[5]]) // digits, by the pattern
			next = number - 1
		}
		parsed.verbs = append(parsed.verbs, verb{argument: next, letter: text[at[7]-1], term: strings.Contains(text[at[2]:at[3]], "+")})
		parsed.literals = append(parsed.literals, "")
		next++
	}
	parsed.literals[len(parsed.literals)-1] += text[end:]
	return parsed
}

// isText reports whether the verb may have printed another message.
func (v verb) isText() bool { return v.letter == 's' || v.letter == 'v' || v.letter == 'w' }

// couldPrint reports whether the verb could have printed that.
func (v verb) couldPrint(text string) bool {
	switch v.letter {
	case 'd', 'b', 'o', 'f', 'g':
		return text != "" && strings.Trim(text, "0123456789+-. ") == ""
	case 'x', 'X':
		return strings.Trim(text, "0123456789ABCDEFabcdefx ") == ""
	case 'q':
		return len(text) >= 2 && strings.ContainsRune(`"'[`, rune(text[0])) && strings.ContainsRune(`"']`, rune(text[len(text)-1]))
	}
	return true
}

// splits calls visit with each way in which the format could have printed text, while it returns true.
// The slice holds what each verb printed, and is reused.
func (f format) splits(text string, visit func(printed []string) bool) {
	rest, ok := strings.CutPrefix(text, f.literals[0])
	if ok {
		rest, ok = strings.CutSuffix(rest, f.literals[len(f.verbs)])
	}
	if ok {
		f.splitFrom(0, rest, make([]string, len(f.verbs)), visit)
	}
}

func (f format) splitFrom(i int, text string, printed []string, visit func([]string) bool) bool {
	if i == len(f.verbs)-1 {
		printed[i] = text
		return !f.verbs[i].couldPrint(text) || visit(printed)
	}
	after := f.literals[i+1]
	for end := 0; end <= len(text); end++ {
		found := strings.Index(text[end:], after)
		if found < 0 {
			break
		}
		end += found
		if printed[i] = text[:end]; (after != "" || isBreak(text, end)) && f.verbs[i].couldPrint(printed[i]) && !f.splitFrom(i+1, text[end+len(after):], printed, visit) {
			return false
		}
	}
	return true
}

// isBreak reports whether two arguments with nothing between them may meet there: not inside a word, nor inside a joint.
func isBreak(text string, at int) bool {
	if at == 0 || at == len(text) {
		return true
	}
	return !strings.ContainsAny(text[max(at-2, 0):at], ":;,") && (!isLetter(text[at-1]) || !isLetter(text[at]))
}

func isLetter(b byte) bool { return b >= 0x80 || (b|0x20 >= 'a' && b|0x20 <= 'z') }

func countLetters(text string) (n int) {
	for i := range len(text) {
		if text[i] < 0x80 && isLetter(text[i]) {
			n++
		}
	}
	return n
}
