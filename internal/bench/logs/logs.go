// Package logs reads the logs and dumps that people keep of their cards. The packages below it
// work on its records: explain decodes and audits them, replay sends them to a card, and imitate makes a profile.
//
// Text passes through stages, a file each: spelling, scan, phrases, habits,
// messages, framing, pairs and fit. Then route gives each exchange its card.
package logs

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/simplifiedchinese"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/textfile"
	"github.com/softcos/softcos/iso7816"
)

// MaxSize is the limit of a log. Below it a log is streamed.
const MaxSize = 1 << 30

// HeadSize is how much of a file tells its form.
const HeadSize = 64 << 10

const (
	maxLine   = 1 << 20
	maxUnread = 20
)

// Record is one event of a log.
type Record struct {
	Line int // 0 in a dump
	Kind trace.Kind
	// Card is the log's own name for the card, or else "card" or "psam". Type is the card type.
	Card, Type string
	Command    []byte
	Response   []byte // with its status word; nil if the log has none
	ATR, UID   []byte
	// StatusOnly marks an answer whose data a dump did not keep.
	StatusOnly bool

	source string // what the line says of its reader or card
	named  bool   // source is a card's name in one of our traces
}

// Reading says how well a log was understood.
type Reading struct {
	// Dump names the tool whose dump this is. The exchanges are then those which would read it.
	Dump       string `json:"dump,omitempty"`
	Exchanges  int    `json:"exchange_count"`
	Unanswered int    `json:"unanswered_count"`
	// Unread holds the first few of the lines that look like part of an exchange and were not understood.
	Unread      []Unread `json:"unread"`
	UnreadCount int      `json:"unread_count"`
	Warnings    []string `json:"warnings"`
}

// Unread is a line that was not understood.
type Unread struct {
	Line   int    `json:"line"`
	Text   string `json:"text"`
	Reason string `json:"reason"`
}

// ErrEmpty means that nothing in a file is an exchange or part of a dump.
var ErrEmpty = errors.New("it holds no exchange with a card, and is no dump that softcos knows")

var errTooLarge = fmt.Errorf("it is larger than the limit of %d MiB", MaxSize>>20)

// Open opens a log, and refuses at once one that is too large.
func Open(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && info.Size() > MaxSize {
		return nil, fmt.Errorf("%s: %w", path, errTooLarge)
	}
	return os.Open(path)
}

// Read gives each record of a log or dump to each, in order, until that fails.
func Read(log io.Reader, each func(Record) error) (Reading, error) {
	out := &output{Reading: Reading{Unread: []Unread{}, Warnings: []string{}}, router: newRouter(each)}
	text := bufio.NewReaderSize(&utf8Lines{from: bufio.NewReaderSize(textfile.NewStreamReader(&limited{log, MaxSize}), maxLine)}, maxLine)
	head, err := text.Peek(HeadSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return out.Reading, err
	}
	if err := formOf(head)(text, out); err != nil {
		return out.Reading, err
	}
	return out.finish()
}

type form func(text *bufio.Reader, out *output) error

func formOf(head []byte) form {
	head = bytes.TrimSpace(head)
	has := func(text string) bool { return bytes.Contains(head, []byte(text)) }
	isXML, isJSON := bytes.HasPrefix(head, []byte("<")), startsAsJSON(head)
	switch {
	case isXML && has("<cardpeek"):
		return dump("Cardpeek", readCardpeek)
	case isXML && has("<card ") && has("<application"):
		return dump("Metrodroid", readMetrodroidXML)
	case isJSON && has(`"tagId"`) && has(`"scannedAt"`):
		return dump("Metrodroid", readMetrodroidJSON)
	case bytes.HasPrefix(head, []byte("Filetype: Flipper NFC device")):
		return dump("Flipper Zero", readFlipper)
	case isJSON:
		return readJSON
	}
	return readText
}

// output takes what a form's reader finds.
type output struct {
	Reading
	router  *router
	records int
}

func (o *output) add(record Record) {
	if record.Kind == trace.Exchange {
		o.Exchanges++
		if record.Response == nil {
			o.Unanswered++
		}
	}
	if record.Kind == trace.Exchange || o.Dump != "" {
		o.records++
	}
	o.router.add(record)
}

func (o *output) skip(line int, text, reason string) {
	const shown = 160
	if o.UnreadCount++; len(o.Unread) == maxUnread {
		return
	}
	if text = strings.TrimSpace(text); len(text) > shown {
		text = text[:shown] + "..."
	}
	o.Unread = append(o.Unread, Unread{line, strings.ToValidUTF8(text, ""), reason})
}

func (o *output) warn(warning string) {
	if len(o.Warnings) < maxUnread {
		o.Warnings = append(o.Warnings, warning)
	}
}

func (o *output) finish() (Reading, error) {
	if err := o.router.close(); err != nil {
		return o.Reading, err
	}
	slices.SortStableFunc(o.Unread, func(a, b Unread) int { return a.Line - b.Line })
	switch {
	case o.records == 0:
		return o.Reading, ErrEmpty
	case o.Unanswered > 0 && o.Unanswered == o.Exchanges:
		o.warn("the log is one-sided: it has commands, and no answer that was understood")
	case o.Unanswered > 0:
		o.warn(fmt.Sprintf("commands without an answer in the log: %d of %d", o.Unanswered, o.Exchanges))
	}
	return o.Reading, nil
}

// Doubts is what a person must know of the reading, a line each.
func (r Reading) Doubts() []string {
	doubts := append([]string{}, r.Warnings...)
	if r.UnreadCount > 0 {
		doubts = append(doubts, fmt.Sprintf("lines that look like part of an exchange and were not understood: %d", r.UnreadCount))
	}
	for _, unread := range r.Unread {
		doubts = append(doubts, fmt.Sprintf("line %d: %s: %q", unread.Line, unread.Reason, unread.Text))
	}
	if more := r.UnreadCount - len(r.Unread); more > 0 {
		doubts = append(doubts, fmt.Sprintf("further lines that were not understood: %d", more))
	}
	return doubts
}

type limited struct {
	io.Reader
	left int64
}

func (l *limited) Read(b []byte) (int, error) {
	n, err := l.Reader.Read(b)
	if l.left -= int64(n); l.left < 0 {
		return 0, errTooLarge
	}
	return n, err
}

// utf8Lines decodes each line that is not UTF-8 as GB18030: a stream cannot be judged
// whole, and several programs may have written to one log.
type utf8Lines struct {
	from *bufio.Reader
	rest []byte
	err  error
}

func (u *utf8Lines) Read(b []byte) (int, error) {
	if len(u.rest) == 0 && u.err == nil {
		u.rest, u.err = u.from.ReadSlice('\n')
		if errors.Is(u.err, bufio.ErrBufferFull) {
			u.err = nil
		} else if !utf8.Valid(u.rest) {
			u.rest, _ = simplifiedchinese.GB18030.NewDecoder().Bytes(u.rest) // it replaces bad bytes
		}
		u.rest = bytes.TrimPrefix(u.rest, []byte("\uFEFF"))
	}
	if len(u.rest) == 0 {
		return 0, u.err
	}
	n := copy(b, u.rest)
	u.rest = u.rest[n:]
	return n, nil
}

// contactlessATR is the ATR that PC/SC makes of a type A card's historical bytes (PC/SC part 3, 3.1.3.2.3.1).
func contactlessATR(historical []byte) []byte {
	historical = historical[:min(len(historical), 15)]
	atr := append(iso7816.Hex{0x3B, 0x80 | byte(len(historical)), 0x80, 0x01}, historical...)
	return append(atr, xorOf(atr[1:]))
}

func xorOf(b []byte) (sum byte) {
	for _, v := range b {
		sum ^= v
	}
	return sum
}
