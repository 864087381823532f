package logs

import (
	"slices"
	"strconv"
)

// piece is bytes from one line: a command, an answer, or a part of either.
type piece struct {
	label
	bytes   []byte
	status  bool // they are a status word, set apart from the data
	damaged bool
	second  bool // they follow a command on its line
}

// habits is what a log's clear lines teach about its unclear ones.
type habits struct {
	votes map[string]*[3]int // by a label's key and side
	// The latest command's line had so many numbers before its mark or its bytes, and
	// perhaps its length after the mark.
	numbers          int
	unmarked, counts bool
	pads             bool // it gave every byte two digits
	widest           int  // the most digits in one of those numbers
	// serial is the number that starts the latest line, in case the log counts its lines.
	serial int
}

func (h *habits) learn(pieces []piece) {
	const maxKeys = 4096
	for _, p := range pieces {
		who := sideByLook(p.bytes)
		if who == unknownSide || p.key == "" || p.damaged || p.status || p.second {
			continue
		}
		if h.votes[p.key] == nil && len(h.votes) < maxKeys {
			h.votes[p.key] = new([3]int)
		}
		if votes := h.votes[p.key]; votes != nil {
			votes[who]++
		}
	}
}

func sideByLook(b []byte) side {
	switch command, answer := holdsCommand(b), holdsAnswer(b); {
	case command && !answer:
		return terminalSide
	case answer && !command:
		return cardSide
	}
	return unknownSide
}

// sideOf says who a piece's label stands for in this log. A label that both sides use says nothing.
func (h *habits) sideOf(p piece) side {
	votes := h.votes[p.key]
	switch {
	case p.second:
		return cardSide
	case votes == nil:
		return p.side
	case !p.marked() && sideByLook(p.bytes) != unknownSide:
		return sideByLook(p.bytes)
	case votes[terminalSide] > 3*votes[cardSide]:
		return terminalSide
	case votes[cardSide] > 3*votes[terminalSide]:
		return cardSide
	}
	return unknownSide
}

// pieces finds the bytes in a line's phrases, and leaves out the numbers of its prefix.
func (h *habits) pieces(phrases []phrase) []piece {
	if len(phrases) == 0 {
		return nil
	}
	first, _ := strconv.Atoi(phrases[0].tokens[0].text)
	counted := h.widest <= 2 && first > h.serial && first <= h.serial+4
	h.serial = first
	if pieces := h.commandLine(phrases); pieces != nil {
		return pieces
	}
	phrases = h.withoutPrefix(phrases, counted)
	var pieces []piece
	for i, p := range phrases {
		if i+1 < len(phrases) && p.isRemark() && !phrases[i+1].marked() && !phrases[i+1].namesStatus() {
			phrases[i+1].label = p.followedBy(phrases[i+1].label)
			continue
		}
		pieces = append(pieces, h.split(p)...)
	}
	return pieces
}

// isRemark tells a short number among words, as in "answer of file 0015 is".
func (p phrase) isRemark() bool {
	b, _ := bytesOf(p.tokens)
	return len(p.tokens) == 1 && len(p.tokens[0].text) <= 4 && !isStatus(b)
}

func (l label) followedBy(next label) label {
	if !next.marked() && l.marked() {
		next.key, next.side = l.key, l.side
	}
	if l.source != "" {
		next.source = l.source
	}
	if l.text != "" {
		next.text = l.text + " " + next.text
	}
	return next
}

// commandLine reads a line that holds a whole command, and perhaps its answer. It returns nil for any other.
func (h *habits) commandLine(phrases []phrase) []piece {
	var before label
	numbers := 0
	for i, p := range phrases {
		p.label = before.followedBy(p.label)
		if from, to := findCommand(p); to > 0 && (p.side != cardSide || !answerFollows(p, phrases[i+1:])) {
			command, _ := bytesOf(p.tokens[from:to])
			h.counts, h.unmarked = p.marked() && from > 0 && isCount(p.tokens[from-1], len(command)), !p.marked()
			if h.numbers = numbers; h.unmarked {
				h.numbers += from
			}
			h.pads = !slices.ContainsFunc(p.tokens[from:to], func(t token) bool { return len(t.text) == 1 })
			h.widest = widest(append(slices.Clip(phrases[:i]), phrase{tokens: p.tokens[:from]}))
			p.tokens = p.tokens[to:]
			beside, further := cutAtCommand(phrases[i+1:], p.label)
			return slices.Concat([]piece{{label: p.label, bytes: command}}, h.answerBeside(p, beside), h.commandLine(further))
		}
		if len(p.tokens) > 3 && p.marked() {
			return nil
		}
		before, numbers = p.label, numbers+len(p.tokens)
	}
	return nil
}

// cutAtCommand parts phrases before the next command with that mark, in a log that ends no line between exchanges.
func cutAtCommand(phrases []phrase, mark label) (before, from []phrase) {
	i := slices.IndexFunc(phrases, func(p phrase) bool {
		b, _ := bytesOf(p.tokens)
		return p.marked() && p.key == mark.key && isCommand(b)
	})
	if i < 0 {
		return phrases, nil
	}
	return phrases[:i], phrases[i:]
}

func widest(phrases []phrase) (n int) {
	for _, p := range phrases {
		for _, t := range p.tokens {
			n = max(n, len(t.text))
		}
	}
	return n
}

// answerFollows tells an answer's data that only looks like a command, by the status word after it.
func answerFollows(p phrase, rest []phrase) bool {
	whole, _ := bytesOf(p.tokens)
	return (isAnswer(whole) && !isCommand(whole)) || (len(rest) > 0 && rest[0].namesStatus())
}

// findCommand returns the tokens of a phrase that are a command, or 0, 0. Only a few numbers
// may come before it, and only a column or an answer after it.
func findCommand(p phrase) (from, to int) {
	if p.damaged {
		return 0, 0
	}
	starts := columns(p.tokens)
	for from := range min(len(p.tokens), 4) {
		for _, to := range commandEnds(p.tokens, from, starts) {
			b, _ := bytesOf(p.tokens[from:to])
			rest, _ := bytesOf(p.tokens[from+1 : to])
			if !isCommand(b) && ((isCount(p.tokens[from], len(rest)) && isCommand(rest)) || (slices.Contains(starts, from+1) && startsAsCommand(rest))) {
				continue // a count, or a number in its own column, is no frame
			}
			if holdsCommand(b) && (from == 0 || isCount(p.tokens[from-1], len(b)) || standsApart(p, from, starts)) {
				return from, to
			}
		}
		if !isDecimal(p.tokens[from].text) && from > 0 {
			break
		}
	}
	return 0, 0
}

// standsApart reports whether the number before a token is unlike the bytes from there on.
func standsApart(p phrase, from int, starts []int) bool {
	number, first := p.tokens[from-1].text, p.tokens[from].text
	if all, _ := bytesOf(p.tokens); isSureAnswer(all) && len(starts) == 0 && len(first) <= 2 {
		return false
	}
	return slices.Contains(starts, from) || (!p.marked() && isDecimal(number) && (len(number) != 2 || len(first) != 2 || number[0] != '0'))
}

// commandEnds lists where a command might end, the likeliest first.
func commandEnds(tokens []token, from int, starts []int) []int {
	ends := []int{len(tokens)}
	for _, start := range slices.Backward(starts[:min(len(starts), 8)]) {
		if start > from {
			ends = append(ends, start)
		}
	}
	if next := from + 1; next < len(tokens) && len(tokens[from].text) >= 8 {
		if rest, _ := bytesOf(tokens[next:]); isSureAnswer(rest) {
			ends = append(ends, next)
		}
	}
	return ends
}

// answerBeside reads what follows a command on its line.
func (h *habits) answerBeside(rest phrase, later []phrase) (pieces []piece) {
	rest.label = label{source: rest.source}
	for _, p := range append([]phrase{rest}, later...) {
		if len(p.tokens) == 0 {
			continue
		}
		for _, found := range h.split(p) {
			if found.marked() || found.status || found.namesData() || holdsAnswer(found.bytes) || len(found.bytes) >= 4 && p.text == "" {
				found.second, found.source = true, rest.source
				pieces = append(pieces, found)
			}
		}
	}
	return pieces
}

// withoutPrefix drops the numbers before a line's mark, or as many as the latest command had.
func (h *habits) withoutPrefix(phrases []phrase, counted bool) []phrase {
	phrases = slices.Clone(phrases)
	drop := func() {
		if len(phrases) > 1 {
			phrases[1].label = phrases[0].followedBy(phrases[1].label)
		}
		phrases = phrases[1:]
	}
	if first := slices.IndexFunc(phrases, phrase.carriesMessage); first >= 0 {
		for range first {
			drop()
		}
		return phrases
	}
	for range h.numbers {
		if len(phrases) == 0 || !isDecimal(phrases[0].tokens[0].text) || phrases[0].namesStatus() || len(phrases[0].tokens[0].text) > h.widest+2 {
			break
		}
		tokens := phrases[0].tokens
		if isRow := len(tokens) > 1 && len(tokens[0].text) == 2 && len(tokens[1].text) == 2; isRow && !h.unmarked && !counted {
			break
		}
		if phrases[0].tokens = tokens[1:]; len(tokens) == 1 {
			drop()
		}
	}
	return phrases
}

// carriesMessage tells a marked phrase from a prefix that happens to hold such a word.
func (p phrase) carriesMessage() bool {
	b, _ := bytesOf(p.tokens)
	return p.marked() && (len(p.tokens) > 2 || len(b) >= 4 || isStatus(b) || !isDecimal(p.tokens[0].text))
}

func isCount(t token, n int) bool {
	decimal, err := strconv.Atoi(t.text)
	binary, _ := strconv.ParseInt(t.text, 16, 32)
	return len(t.text) <= 4 && n > 0 && ((err == nil && decimal == n) || int(binary) == n)
}
