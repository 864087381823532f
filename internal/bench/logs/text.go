package logs

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

// lookahead is how many lines are learned from before the first of them is read.
const lookahead = 500

// place is a line of the log.
type place struct {
	number int
	text   string
}

// textReader reads lines of any habit.
type textReader struct {
	speller speller
	// The first lines wait in primer, and their tokens in samples, until the prefix is known.
	primer   []func()
	samples  [][]token
	primed   bool
	prefix   []string
	habits   habits
	queue    []func() // the lines that have been learned from, and not yet read
	messages messages
	own      ownTrace
	sniffed  *message // the frame of a Proxmark trace whose rows are being read
}

func newTextReader(out *output) *textReader {
	r := &textReader{habits: habits{votes: map[string]*[3]int{}}}
	r.messages = messages{out: out, link: link{out: out, pairs: pairs{out: out, fit: fitter{out: out}}}}
	return r
}

func readText(text *bufio.Reader, out *output) error {
	r := newTextReader(out)
	return r.readLines(text, 1)
}

func (r *textReader) readLines(text *bufio.Reader, number int) error {
	out := r.messages.out
	for ; out.router.err == nil; number++ {
		line, err := text.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			at := place{number, string(line[:200])}
			r.later(func() { r.messages.giveUp(at, "the line is longer than 1 MiB") })
			for line = nil; errors.Is(err, bufio.ErrBufferFull); {
				_, err = text.ReadSlice('\n')
			}
		}
		r.line(place{number, strings.TrimSuffix(string(line), "\n")})
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
	}
	r.close()
	return nil
}

// primedThen runs learn once the prefix is known.
func (r *textReader) primedThen(learn func()) {
	if r.primed {
		learn()
	} else if r.primer = append(r.primer, learn); len(r.primer) >= primerLines {
		r.prime()
	}
}

func (r *textReader) prime() {
	primer := r.primer
	if !r.primed {
		r.prefix = prefixOf(r.samples)
	}
	r.primed, r.primer, r.samples = true, nil, nil
	for _, learn := range primer {
		learn()
	}
}

// later runs read in its turn, once the lines after it have been learned from.
func (r *textReader) later(read func()) { r.primedThen(func() { r.enqueue(read) }) }

func (r *textReader) enqueue(read func()) {
	if r.queue = append(r.queue, read); len(r.queue) > lookahead {
		r.queue[0]()
		r.queue = r.queue[1:]
	}
}

// record takes what needs no guessing, in its turn.
func (r *textReader) record(record Record) { r.later(func() { r.messages.event(record) }) }

func (r *textReader) close() {
	r.endFrame()
	r.prime()
	for _, read := range r.queue {
		read()
	}
	r.queue = nil
	r.messages.close()
}

func (r *textReader) line(at place) {
	if r.ownLine(at) || r.proxmarkLine(at) {
		return
	}
	line := r.speller.plain(at.text)
	isComment := strings.HasPrefix(line, ";") || (strings.HasPrefix(line, "#") && (len(line) == 1 || !isDigit(line[1])))
	tokens := scan(line)
	phrases, rest := phrasesOf(tokens)
	if record, ok := eventOf(phrases, rest); ok && (!isComment || record.ATR != nil) {
		record.Line = at.number
		r.record(record)
		return
	}
	if isComment || len(phrases) == 0 {
		return
	}
	const mostKept = 4096 // so that the queue stays small
	at.text = strings.Clone(at.text[:min(len(at.text), mostKept)])
	if !r.primed {
		r.samples = append(r.samples, tokens)
	}
	r.primedThen(func() {
		if len(r.prefix) > 0 {
			blankPrefix(tokens, r.prefix)
			phrases, _ = phrasesOf(tokens)
		}
		r.learn(r.habits.pieces(phrases), at)
	})
}

func (r *textReader) learn(pieces []piece, at place) {
	r.habits.learn(pieces)
	r.enqueue(func() {
		for _, p := range pieces {
			r.messages.take(p, r.habits.sideOf(p), at)
		}
	})
}

// eventOf reads a line that tells of a reset, an ATR or a UID.
func eventOf(phrases []phrase, rest []string) (Record, bool) {
	if len(phrases) == 0 {
		rest = slices.DeleteFunc(rest, func(text string) bool { return text == ">" })
		return Record{Kind: trace.Reset}, len(rest) == 1 && (rest[0] == "reset" || rest[0] == "复位")
	}
	var all label
	for _, p := range phrases {
		all = all.followedBy(p.label)
		b, _ := bytesOf(p.tokens)
		powered := slices.ContainsFunc([]string{"atr", "reset", "connect", "power", "< ok", "复位", "上电"}, func(text string) bool {
			return strings.Contains(all.text, text)
		})
		switch {
		case powered && isATR(b):
			return Record{Kind: trace.Reset, ATR: b, source: all.source}, true
		case p.last == "uid" && (len(b) == 4 || len(b) == 7 || len(b) == 10) && !isSureAnswer(b) && !p.marked() && len(phrases) <= 3:
			return Record{Kind: trace.Inserted, UID: b}, true
		}
	}
	return Record{}, false
}

// Our own trace, in either language.
var (
	ownEvent   = lazily(`^\[([^\]]+)\] (?:(inserted|已插入)(?:, |，)ATR ([0-9A-F]+)|(reset|removed|restored|复位|已拔出|已恢复))$`)
	ownProbe   = lazily(`^\[([^\]]+)\] .*(?: \(probe: .*\)|（探测：.*）) ([0-9A-F]+) -> ([0-9A-F]{4})$`)
	ownHeading = lazily(`^\[([^\]:]+)\] (?:[A-Z][A-Z0-9 _&/-]+|unknown command|未知命令)(?: \(.*\)|（.*）)?$`)
	ownCause   = lazily(`^(likely cause: |可能的原因：)`)
	ownKinds   = map[string]trace.Kind{"已插入": trace.Inserted, "复位": trace.Reset, "已拔出": trace.Removed, "已恢复": trace.Restored}
	ownAnswer  = lazily(`^  < (?:([0-9A-F]*) ?([0-9A-F]{4})(?:  \D+)?|\D+)$`)
)

// ownTrace follows softcos's own text trace, whose decoded fields are full of hex.
type ownTrace struct {
	heading string // the card that the line before names
	open    *Record
	inside  bool
}

func (r *textReader) ownLine(at place) bool {
	own, line := &r.own, at.text
	heading := own.heading
	own.heading = ""
	if command, ok := strings.CutPrefix(line, "  > "); ok && heading != "" && isHex(command) && len(command)%2 == 0 {
		own.open, own.inside = &Record{Line: at.number, Kind: trace.Exchange, Command: iso7816.MustHex(command), source: heading, named: true}, true
		return true
	}
	if own.inside && (strings.HasPrefix(line, "    ") || ownCause().MatchString(line)) {
		return true
	}
	if record := own.open; record != nil {
		own.open = nil
		if found := ownAnswer().FindStringSubmatch(line); found != nil && len(found[1])%2 == 0 {
			if found[2] != "" {
				record.Response = iso7816.MustHex(found[1] + found[2])
			}
			r.record(*record)
			return true
		}
		r.later(func() { // another program's log, after all
			r.messages.take(piece{label: labelOf([]string{">"}), bytes: record.Command}, terminalSide, place{number: record.Line})
		})
	}
	own.inside = false
	return strings.HasPrefix(line, "[") && r.ownTitle(at)
}

func (r *textReader) ownTitle(at place) bool {
	record := Record{Line: at.number, named: true}
	if found := ownEvent().FindStringSubmatch(at.text); found != nil {
		word := found[2] + found[4]
		record.source, record.Kind = found[1], cmp.Or(ownKinds[word], trace.Kind(word))
		record.ATR, _ = iso7816.ParseHex(found[3])
	} else if found := ownProbe().FindStringSubmatch(at.text); found != nil && len(found[2])%2 == 0 {
		record.source, record.Kind, record.Command, record.Response = found[1], trace.Exchange, iso7816.MustHex(found[2]), iso7816.MustHex(found[3])
	} else {
		if found := ownHeading().FindStringSubmatch(at.text); found != nil {
			r.own.heading = found[1]
		}
		return false
	}
	r.record(record)
	return true
}

// proxmarkLine reads a row of Proxmark's "trace list": start, end, source, data, CRC and annotation.
func (r *textReader) proxmarkLine(at place) bool {
	if strings.Count(at.text, "|") < 4 {
		r.endFrame()
		return false
	}
	cells := strings.Split(colourCode().ReplaceAllString(at.text, ""), "|")
	switch source := strings.TrimSpace(cells[2]); {
	case source == "Rdr", source == "Tag":
		r.endFrame()
		r.sniffed = &message{place: at, side: cardSide, sniffed: true}
		if source == "Rdr" {
			r.sniffed.side = terminalSide
		}
	case source != "" || r.sniffed == nil:
		r.endFrame()
		return false
	}
	row, _ := iso7816.ParseHex(strings.NewReplacer("!", "", "[", "", "]", "", "(7)", "", "'", "").Replace(cells[3])) // the CRC tells of damage
	r.sniffed.bytes = append(r.sniffed.bytes[:min(len(r.sniffed.bytes), maxMessage)], row...)
	return true
}

func (r *textReader) endFrame() {
	if frame := r.sniffed; frame != nil {
		r.sniffed = nil
		r.later(func() {
			r.messages.flush()
			r.messages.link.take(*frame)
		})
	}
}
