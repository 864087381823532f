package logs

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
)

// maxMessage is the longest extended APDU.
const maxMessage = 65544

// message is a whole command or answer, perhaps still in a frame.
type message struct {
	place
	label   label
	side    side
	bytes   []byte
	status  []byte // an answer's status word, if the log sets it apart
	lastRow int    // how many bytes its latest line held
	beside  bool   // an answer that shares its command's line
	sniffed bool   // a frame from the air, with its CRC
}

// guessed reports whether only its bytes say what the message is.
func (m *message) guessed() bool { return !m.label.marked() && m.status == nil && !m.beside }

func (m *message) ended() bool { return m.status != nil || holdsAnswer(m.bytes) }

// messages joins pieces that a log wraps or sets apart, and drops those that it repeats.
type messages struct {
	out  *output
	link link
	open *message
	// apart is set once an answer's data was seen without the status word that the log gives beside it.
	apart bool
	sw1   []byte // from a line of its own, until SW2 comes
}

func (m *messages) take(p piece, who side, at place) {
	if m.keepsHalf(&p) {
		return
	}
	switch bare := m.isBare(p); {
	case p.damaged:
		if p.matters() || (bare && len(p.bytes) >= 4 && m.open != nil) {
			m.giveUp(at, "its hex digits are mistyped, odd in number or cut short")
		}
	case p.status:
		m.takeStatus(p, at)
	case m.continues(p, who, bare):
		m.open.bytes, m.open.lastRow = append(m.open.bytes, p.bytes...), len(p.bytes)
	case len(p.bytes) >= 2 || m.dataMayFollow(p, who) || m.link.isControl(p.bytes):
		if who = cmp.Or(who, m.guess(p, bare)); who != unknownSide {
			m.start(&message{place: at, label: p.label, side: who, bytes: p.bytes, lastRow: len(p.bytes), beside: p.second})
		} else if p.matters() || (len(p.bytes) >= 4 && p.text == "") {
			m.out.skip(at.number, at.text, "it is neither clearly a command nor an answer")
		}
	}
}

// matters reports whether a piece looks enough like part of an exchange to be missed.
func (p piece) matters() bool {
	return startsAsCommand(p.bytes) || isSureAnswer(p.bytes) || (p.marked() && len(p.bytes) >= 2)
}

// isBare reports whether a piece has no words of its own, as a further row has none.
func (m *messages) isBare(p piece) bool {
	return p.namesData() || (!p.marked() && (p.text == "" || (m.open != nil && strings.HasPrefix(m.open.label.text, p.text))))
}

// keepsHalf keeps SW1 from a line of its own, and puts it before the SW2 that follows.
func (m *messages) keepsHalf(p *piece) bool {
	if p.last == "sw2" && len(p.bytes) == 1 && m.sw1 != nil {
		p.bytes, p.status, m.sw1 = append(m.sw1, p.bytes...), true, nil
	} else if p.last == "sw1" && len(p.bytes) == 1 {
		m.sw1 = p.bytes
		return true
	}
	return false
}

// dataMayFollow tells an answer of one byte from a procedure byte of T=0 (ISO/IEC 7816-3, 10.3.3).
func (m *messages) dataMayFollow(p piece, who side) bool {
	return who == cardSide && len(p.bytes) == 1 && m.asked() && len(m.open.bytes) > 4 && m.open.bytes[len(m.open.bytes)-1] == 1
}

func (m *messages) asked() bool { return m.open != nil && m.open.side == terminalSide }

func (m *messages) takeStatus(p piece, at place) {
	if open := m.open; open != nil && open.side == cardSide && (p.source == "" || p.source == open.label.source) {
		if open.status == nil && (!isSureAnswer(open.bytes) || bytes.HasSuffix(open.bytes, p.bytes) || len(open.bytes) > 2 || m.apart) {
			open.status = p.bytes
			return
		}
		if bytes.Equal(open.status, p.bytes) {
			return
		}
	}
	m.flush()
	m.open = &message{place: at, label: p.label, side: cardSide, status: p.bytes}
}

// continues reports whether a piece is a further row of the open message.
func (m *messages) continues(p piece, who side, bare bool) bool {
	open := m.open
	if open == nil || len(open.bytes) > maxMessage {
		return false
	}
	sameMark := p.marked() && p.text == open.label.text
	if open.side == terminalSide {
		return (bare || sameMark || p.isDataOf(open.label)) && !p.second && lacks(open.bytes, p.bytes)
	}
	if open.status != nil && len(open.bytes) == 0 {
		return (bare || (who == cardSide && p.marked())) && !isCommand(p.bytes) && (p.source == "" || p.source == open.label.source)
	}
	return (bare || sameMark) && !m.link.isControl(open.bytes) && open.goesOnWith(p.bytes, bare)
}

// isDataOf tells "send data" after "send header".
func (l label) isDataOf(header label) bool {
	return l.marked() && l.key == header.key && l.source == header.source && slices.Contains(dataWords, l.last)
}

// goesOnWith reports whether a row belongs to an answer. One that seems to have ended goes on only after a full row.
func (m *message) goesOnWith(row []byte, bare bool) bool {
	wraps := m.lastRow >= 8 && m.lastRow%4 == 0 && len(row) <= m.lastRow
	if !m.ended() {
		return !isCommand(row) || (wraps && len(row) == m.lastRow)
	}
	return wraps && m.lastRow%8 == 0 && !isCommand(row) && (m.status != nil || !isSureAnswer(m.bytes) || (bare && !startsAsCommand(row)))
}

// guess says who sent bytes whose label does not.
func (m *messages) guess(p piece, bare bool) side {
	switch asked := m.asked(); {
	case asked && holdsAnswer(p.bytes) && (!holdsCommand(p.bytes) || len(p.bytes) <= 5):
		return cardSide
	case holdsCommand(p.bytes), !asked && startsAsCommand(p.bytes) && (bare || p.marked()):
		return terminalSide
	case holdsAnswer(p.bytes), asked && (bare || p.marked()):
		return cardSide
	case (bare || p.marked()) && isWellFormed(p.bytes) && among(p.bytes[0], usualClasses) && len(p.bytes) > 4:
		return terminalSide
	}
	return unknownSide
}

func (m *messages) start(next *message) {
	open := m.open
	switch {
	case next.label.has("unwrapped"): // GPShell repeats in clear what passed
		return
	case open == nil || open.side != next.side || m.areOfTwoReaders(open, next):
	case next.side == terminalSide && next.label.has("wrapped"):
		m.open = nil
	case next.isStray(open) && isAnswer(open.bytes) && len(next.bytes) == 2:
		return
	case next.isStray(open) && isAnswer(open.bytes) && !open.ended():
	case open.label.text != next.label.text && m.merges(open, next):
		return
	case open.label.source != next.label.source:
	case open.guessed() && !next.guessed(), next.side == cardSide && !open.ended() && !m.link.isFramed():
		m.out.skip(open.number, open.text, "a clearer line for the same side follows it")
		m.open = nil
	}
	m.flush()
	m.open = next
}

func (m *messages) areOfTwoReaders(open, next *message) bool {
	one, other := open.label.source, next.label.source
	return (one != other && one != "" && other != "") || (next.side == cardSide && !next.guessed() && m.link.pairs.overlap(one, other))
}

// isStray tells a number among other words that only ends as an answer does, beside an answer that is marked as one.
func (m *message) isStray(beside *message) bool {
	return m.side == cardSide && m.guessed() && !beside.guessed() && !m.label.namesData() && !strings.HasPrefix(beside.label.text, m.label.text)
}

// merges takes in a message that repeats the open one under another label, or completes it.
func (m *messages) merges(open, next *message) bool {
	answers := next.side == cardSide
	switch {
	case bytes.Equal(open.bytes, next.bytes):
		if !next.guessed() {
			open.place, open.label = next.place, next.label
		}
	case open.isStray(next) && isAnswer(next.bytes) && !bytes.Contains(next.bytes, open.bytes):
		return false
	case answers && isStatus(next.bytes) && open.status == nil && (!open.ended() || bytes.HasSuffix(open.bytes, next.bytes)):
		open.status = next.bytes
	case answers && isStatus(open.bytes) && (!next.ended() || bytes.HasSuffix(next.bytes, open.bytes)) && !next.guessed():
		open.status, open.bytes, open.lastRow = open.bytes, next.bytes, next.lastRow
	default:
		return answers && open.ended() && bytes.Contains(open.bytes, next.bytes)
	}
	return true
}

func (m *messages) flush() {
	open := m.open
	if open == nil {
		return
	}
	if m.open = nil; open.status != nil && (m.apart || !bytes.HasSuffix(open.bytes, open.status)) {
		m.apart = m.apart || (len(open.bytes) > 0 && !bytes.HasSuffix(open.bytes, open.status))
		open.bytes = append(open.bytes, open.status...)
	}
	m.link.take(*open)
}

// giveUp reports a line, and sees to it that what came before it is not paired with what comes after.
func (m *messages) giveUp(at place, reason string) {
	if m.open != nil && m.open.side == cardSide && m.open.number == at.number {
		m.open = nil
	}
	m.close()
	m.out.skip(at.number, at.text, reason)
}

func (m *messages) event(record Record) {
	m.flush()
	m.link.pairs.event(record)
}

func (m *messages) close() {
	m.flush()
	m.link.pairs.close()
}
