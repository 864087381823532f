package language

import (
	"slices"
	"strings"
	"sync"
)

// translate takes a text whole if the catalogue has it, and else line by line.
func (c *catalogue) translate(text string, words bool) string {
	if !strings.Contains(text, "\n") {
		return c.translateLine(text, words)
	}
	if body := strings.TrimSpace(text); c.fixed[body] != "" && strings.Contains(body, " ") {
		return strings.Replace(text, body, c.fixed[body], 1)
	}
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = c.translateLine(line, words)
	}
	return strings.Join(lines, "\n")
}

func (c *catalogue) translateLine(line string, words bool) string {
	const longest, steps = 4096, 50_000 // beyond these a line is data, and no message
	if translated, ok := c.fixed[line]; ok && (words || strings.Contains(line, " ")) {
		return translated
	}
	hasWords := hasLowerCase(line) || words && strings.ContainsAny(line, ",;") // a list of terms may be all in capitals
	if !hasWords || len(line) > longest || strings.HasPrefix(strings.TrimLeft(line, " "), quoteMark) {
		return line
	}
	return c.recent.get(part{line, words}, func() string {
		m := matcher{catalogue: c, candidates: c.candidatesFor(line), known: map[part]reading{}, steps: steps}
		return m.read(part{line, words}).text
	})
}

// candidatesFor returns the patterns whose anchor the line contains, in the catalogue's order.
func (c *catalogue) candidatesFor(line string) (candidates []*pattern) {
	for at := range len(line) {
		for end := at + 1; end <= min(at+indexedBytes, len(line)); end++ {
			for _, p := range c.byAnchor[line[at:end]] {
				if strings.HasPrefix(line[at:], p.anchor) {
					candidates = append(candidates, p)
				}
			}
		}
	}
	slices.SortFunc(candidates, func(a, b *pattern) int { return strings.Compare(a.key, b.key) })
	return slices.Compact(candidates)
}

// memo holds the latest translations, since a trace says the same things again and again.
type memo struct {
	mu    sync.Mutex
	known map[part]string
}

func (m *memo) get(p part, translate func() string) string {
	const most = 4096
	m.mu.Lock()
	translated, ok := m.known[p]
	if m.mu.Unlock(); ok {
		return translated
	}
	translated = translate()
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.known == nil || len(m.known) >= most {
		m.known = map[part]string{}
	}
	m.known[part{strings.Clone(p.text), p.words}] = strings.Clone(translated) // not to hold the whole text that the line is part of
	return translated
}

func hasLowerCase(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return r >= 'a' && r <= 'z' })
}

// matcher reads one line. Messages nest, as a cause does in an error, so
// there are many readings. It takes the one that explains the most letters.
type matcher struct {
	*catalogue
	candidates []*pattern
	known      map[part]reading
	steps      int
}

// part is a run of the line, and whether a single word in it is one of ours.
type part struct {
	text  string
	words bool
}

// reading is a part's translation. Its score counts the letters explained, less a little for each message used.
type reading struct {
	text  string
	score int
}

const perLetter = 8

func (m *matcher) read(p part) reading {
	if known, ok := m.known[p]; ok {
		return known
	}
	best := reading{text: p.text}
	if translated, ok := m.fixed[p.text]; ok && (p.words || strings.Contains(p.text, " ")) {
		return reading{translated, perLetter*countLetters(p.text) - 1}
	}
	if countLetters(p.text) < 2 {
		return best
	}
	m.known[p] = best // a format of verbs alone leads back to the same part
	consider := func(other reading) {
		if other.score > best.score {
			best = other
		}
	}
	m.readJoined(p, consider) // first, so that in a tie no argument swallows what stands beside its message
	for _, candidate := range m.candidates {
		candidate.splits(p.text, func(printed []string) bool {
			consider(m.readAs(candidate, printed, best.score))
			return m.steps > 0
		})
	}
	m.known[p] = best
	return best
}

// A format of few letters, such as "%s and %s", fits much that softcos never wrote. So it takes no argument that stays English.
const fewLetters = 5

// hasEnglishPhrase reports whether two words in a row are made of small letters, but for the first of all.
func hasEnglishPhrase(text string) bool {
	const small = "abcdefghijklmnopqrstuvwxyz"
	afterWord := false
	for word := range strings.SplitSeq(text, " ") {
		if afterWord && word != "" && strings.Trim(word, small+",.") == "" {
			return true
		}
		afterWord = len(word) > 1 && strings.Trim(word[1:], small+"'") == ""
	}
	return false
}

// readAs reads a part as one message. It prints it only if that beats the score.
func (m *matcher) readAs(p *pattern, printed []string, toBeat int) reading {
	m.steps--
	arguments, score := make([]string, len(printed)), perLetter*p.letters-1
	for i, verb := range p.verbs {
		argument := reading{text: printed[i]}
		if verb.isText() {
			argument = m.read(part{printed[i], verb.term && !strings.Contains(printed[i], ": ")})
		}
		if p.letters < fewLetters && hasEnglishPhrase(argument.text) {
			return reading{}
		}
		arguments[i], score = argument.text, score+argument.score
	}
	if score <= toBeat {
		return reading{}
	}
	return reading{m.print(p, arguments), score}
}

// joints are the ways in which code puts messages together, with their Chinese forms.
var joints = [][2]string{{": ", "："}, {"; ", "；"}, {", ", "，"}, {". ", "。"}, {"  ", "  "}, {"] ", "] "}, {" / ", " / "}}

// endings may close a message that has none in the catalogue.
var endings = map[byte]string{':': "：", ';': "；", ',': "，", '.': "。", ' ': " "}

// readJoined reads a part as two messages side by side, or as one with punctuation around it.
func (m *matcher) readJoined(p part, consider func(reading)) {
	read := func(text string) reading { return m.read(part{text, p.words}) }
	if body := strings.TrimLeft(p.text, " \t"); body != p.text {
		inner := read(body)
		consider(reading{p.text[:len(p.text)-len(body)] + inner.text, inner.score})
		return
	}
	if ending, ok := endings[p.text[len(p.text)-1]]; ok {
		inner := read(p.text[:len(p.text)-1])
		consider(reading{inner.text + ending, inner.score - 1})
	}
	if at := strings.LastIndexByte(p.text, ' '); p.words && at > 0 && isFigure(p.text[at+1:]) { // a label and its value or tag
		label := read(p.text[:at])
		consider(reading{label.text + strings.ToUpper(p.text[at:]), label.score - 1})
	}
	for at := 0; at < len(p.text) && m.steps > 0; at++ {
		head, tail := p.text[:at], p.text[at:]
		if tail[0] == '(' && strings.HasSuffix(tail, ")") && (head == "" || strings.HasSuffix(head, " ")) {
			consider(bracketed(read(strings.TrimSuffix(head, " ")), read(tail[1:len(tail)-1])))
		}
		for _, joint := range joints {
			if rest, ok := strings.CutPrefix(tail, joint[0]); ok {
				m.steps--
				consider(joined(read(head), joint, read(rest)))
			}
		}
	}
}

// isFigure reports whether a word is a number or a tag, and no word such as "add".
func isFigure(word string) bool {
	return word != "" && strings.Trim(word, "0123456789ABCDEFabcdef.") == "" &&
		(!hasLowerCase(word) || strings.ContainsAny(word, "0123456789") || len(word) == 2)
}

// joined keeps the English joint after what stays as it is, such as a file's name and line.
func joined(left reading, joint [2]string, right reading) reading {
	if left.score == 0 && left.text != "" {
		return reading{left.text + joint[0] + right.text, right.score - 2}
	}
	return reading{left.text + joint[1] + right.text, left.score + right.score - 1}
}

func bracketed(head, inner reading) reading {
	return reading{head.text + "（" + inner.text + "）", head.score + inner.score - 1}
}
