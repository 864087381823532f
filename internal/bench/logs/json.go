package logs

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
)

// startsAsJSON tells JSON from a line that starts with a time in brackets.
func startsAsJSON(head []byte) bool {
	if len(head) == 0 || !among(head[0], "{[") {
		return false
	}
	decoder := json.NewDecoder(bytes.NewReader(head))
	for range 4 {
		token, err := decoder.Token()
		if _, isText := token.(string); err != nil || isText {
			return err == nil
		} else if _, nests := token.(json.Delim); !nests {
			return false
		}
	}
	return false
}

// member is a name and a plain value of a JSON object.
type member struct{ name, text string }

type object []member

func (o object) get(name string) string {
	for _, m := range o {
		if m.name == name {
			return m.text
		}
	}
	return ""
}

// jsonReader walks any JSON, or JSON Lines, and hands the text reader what its objects say.
type jsonReader struct {
	decoder *json.Decoder
	lines   *lineCounter
	text    *textReader
	whole   int64 // where the latest value at the top ended
}

// lineCounter turns offsets, asked for in order, into line numbers.
type lineCounter struct {
	io.Reader
	read   int64
	breaks []int64
	passed int
}

func (c *lineCounter) Read(b []byte) (int, error) {
	n, err := c.Reader.Read(b)
	for i, v := range b[:n] {
		if v == '\n' {
			c.breaks = append(c.breaks, c.read+int64(i))
		}
	}
	c.read += int64(n)
	return n, err
}

func (c *lineCounter) at(offset int64) int {
	for len(c.breaks) > 0 && c.breaks[0] < offset {
		c.breaks, c.passed = c.breaks[1:], c.passed+1
	}
	return c.passed + 1
}

var errTooDeep = errors.New("it is nested too deeply")

func readJSON(text *bufio.Reader, out *output) error {
	r := jsonReader{lines: &lineCounter{Reader: text}, text: newTextReader(out)}
	r.decoder = json.NewDecoder(r.lines)
	r.decoder.UseNumber()
	for out.router.err == nil && r.decoder.More() {
		_, err := r.value(0, true)
		if errors.Is(err, errTooLarge) {
			return err
		} else if err != nil {
			break
		}
		r.whole = r.decoder.InputOffset()
	}
	if _, err := r.decoder.Token(); errors.Is(err, io.EOF) && r.whole == r.decoder.InputOffset() {
		r.text.close()
		return nil
	}
	line := r.line()
	out.warn(fmt.Sprintf("the JSON is broken at line %d; what follows was read as plain text", line))
	return r.text.readLines(bufio.NewReaderSize(io.MultiReader(r.decoder.Buffered(), text), maxLine), line)
}

func (r *jsonReader) line() int { return r.lines.at(r.decoder.InputOffset()) }

// value reads one value, and returns it if it is plain. Within what is not heeded, nothing is an exchange.
func (r *jsonReader) value(depth int, heeded bool) (string, error) {
	const maxDepth = 64
	token, err := r.decoder.Token()
	switch {
	case err != nil:
		return "", err
	case depth > maxDepth:
		return "", errTooDeep
	case token == json.Delim('{'):
		return "", r.object(depth, heeded)
	case token == json.Delim('['):
		return r.array(depth, heeded)
	case token == nil:
		return "", nil
	}
	return fmt.Sprint(token), nil
}

// array reads strings as lines, and returns numbers as the list that they are.
func (r *jsonReader) array(depth int, heeded bool) (string, error) {
	var numbers []string
	for r.decoder.More() && r.text.messages.out.router.err == nil {
		text, err := r.value(depth+1, heeded)
		if err != nil {
			return "", err
		}
		if len(text) <= 4 && len(numbers) < maxMessage && isDecimal(strings.TrimPrefix(text, "-")) && !isStatusText(text) {
			numbers = append(numbers, text)
		} else if text != "" && heeded {
			r.text.line(place{r.line(), text})
		}
	}
	if _, err := r.decoder.Token(); err != nil || numbers == nil {
		return "", err
	}
	return "[" + strings.Join(numbers, ", ") + "]", nil
}

func isStatusText(text string) bool { return len(text) == 4 && among(text[0], "69") }

func (r *jsonReader) object(depth int, heeded bool) error {
	const maxMembers = 64
	var members object
	line := r.line()
	for r.decoder.More() {
		name, err := r.decoder.Token()
		if err != nil {
			return err
		}
		key := strings.ToLower(fmt.Sprint(name))
		explains := members.get("command") != "" || members.get("kind") != "" || slices.Contains([]string{"detail", "unread", "warnings", "contents"}, key)
		text, err := r.value(depth+1, heeded && !explains)
		if err != nil {
			return err
		}
		if text != "" && len(members) < maxMembers {
			members = append(members, member{key, text})
		}
	}
	_, err := r.decoder.Token()
	if err == nil && heeded && !r.ownEntry(members, line) && !r.tag(members) {
		if atr, _ := iso7816.ParseHex(members.get("atr")); isATR(atr) {
			r.text.record(Record{Line: line, Kind: trace.Reset, ATR: atr})
		}
		for _, text := range linesOf(members) {
			r.text.line(place{line, text})
		}
	}
	return err
}

// ownEntry reads a line of softcos's own trace.
func (r *jsonReader) ownEntry(o object, line int) bool {
	record := Record{Line: line, Kind: trace.Kind(o.get("kind")), Type: o.get("type"), source: o.get("card"), named: true}
	if record.Kind == trace.Dropped {
		r.text.messages.out.warn(fmt.Sprintf("the trace has a gap at line %d", line))
		return true
	}
	if record.source == "" || !slices.Contains([]trace.Kind{trace.Exchange, trace.Reset, trace.Inserted, trace.Removed, trace.Restored}, record.Kind) {
		return false
	}
	var errs [3]error
	record.Command, errs[0] = optionalHex(o.get("command"))
	record.Response, errs[1] = optionalHex(o.get("response"))
	record.ATR, errs[2] = optionalHex(o.get("atr"))
	if decoders[record.Type] == nil {
		record.Type = ""
	}
	if errors.Join(errs[:]...) != nil || len(record.Response) == 1 {
		return false
	}
	r.text.record(record)
	return true
}

func optionalHex(text string) ([]byte, error) {
	if text == "" {
		return nil, nil
	}
	return iso7816.ParseHex(text)
}

// tag reads what NFSee keeps of a card's activation.
func (r *jsonReader) tag(o object) bool {
	uid, err := iso7816.ParseHex(o.get("id"))
	if err != nil || len(uid) == 0 || cmp.Or(o.get("atqa"), o.get("sak")) == "" {
		return false
	}
	historical, _ := iso7816.ParseHex(o.get("historicalbytes"))
	r.text.record(Record{Kind: trace.Inserted, UID: uid, ATR: contactlessATR(historical)})
	return true
}

// role is what a member of an object is to an exchange.
type role int

const (
	noRole role = iota
	commandRole
	answerRole
	statusRole
	bytesRole
	wordsRole
)

// role returns what the member is, and its text for a line of a log.
func (m member) role() (role, string) {
	named := labelOf(strings.FieldsFunc(m.name, func(r rune) bool { return r == '_' || r == '-' || r == ' ' }))
	b, err := iso7816.ParseHex(m.text)
	switch {
	case isDecimal(m.text) && isPlace(m.name):
		return wordsRole, m.name + m.text
	case strings.HasSuffix(m.name, "id"): // of a trace, a request or a card
	case isDecimal(m.text) && len(m.text) < 4 && !named.namesStatus(): // a count
	case err != nil && !isDecimal(m.text) && !strings.HasPrefix(m.text, "["):
		return wordsRole, m.text
	case named.marked() || named.last == "apdu":
		return namedRole(named, b), m.name + ": " + m.text
	case named.namesStatus():
		return statusRole, m.name + "=" + m.text
	case m.name == "atr":
	case !isDecimal(m.text) || named.namesData() || isCommand(b) || isSureAnswer(b):
		return bytesRole, m.text
	}
	return noRole, ""
}

func namedRole(named label, b []byte) role {
	if isCommand(b) || (named.side != cardSide && !isAnswer(b)) {
		return commandRole
	}
	return answerRole
}

// linesOf writes an object as a log would: command, answer and status, whatever their order.
func linesOf(o object) []string {
	var texts [wordsRole + 1][]string
	for _, m := range o {
		role, text := m.role()
		texts[role] = append(texts[role], text)
	}
	all := func(r role) string { return strings.Join(texts[r], " ") + " " }
	if texts[commandRole] == nil && texts[answerRole] == nil {
		return strings.Split(all(wordsRole)+strings.Join(texts[bytesRole], " | ")+" "+all(statusRole), "\n")
	}
	if data := o.get("data"); texts[answerRole] == nil && data != "" {
		texts[answerRole] = []string{"response: " + data}
	}
	source := labelOf(strings.Fields(strings.ToLower(all(wordsRole)))).source + " "
	return []string{source + all(commandRole), source + all(answerRole) + all(statusRole)}
}
