package logs

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

var (
	colourCode   = lazily("\x1b\\[[0-9;]*[A-Za-z]")
	inAngles     = lazily(`<(/?[\pL\d](?:[^<>]*[\pL\d])?)>`)
	pythonBytes  = lazily(`\bb(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")`)
	decimalList  = lazily(`[\[{] *(?:-?\d{1,3}(?:(?:, *| +)-?\d{1,3})* *)?[\]}](?:,? +(?:9[78]|1[0-5]\d),? +\d{1,3}\b)?`)
	hexList      = lazily(`\[(?:[0-9a-f]{1,2}, )+(?:[a-f][0-9a-f]?|\d[a-f]), `)
	decimal      = lazily(`-?\d+`)
	offsetColumn = lazily(`^[0-9A-Fa-f]{3,7}0[hH]?(?:(?: - |  +|\t)([0-9A-Fa-f]{2}(?: |$))|: +((?:[0-9A-Fa-f]{2}){1,2}(?: |$)))`)
	// laterOffset is an offset after a logger's prefix, as Linux and RT-Thread print it, or an address, as ESP-IDF does.
	laterOffset = lazily(` (?:(?:0000)?0[0-9A-Fa-f]{2}0(?:-0[0-9A-Fa-f]{3})?: |0x[0-9a-f]{8}  ) *([0-9A-Fa-f]{2}(?: |$))`)
	barColumn   = lazily(`\b([0-9A-Fa-f]{4,}) +\|`)
	hexRow      = lazily(`(?:\b(?:[0-9A-Fa-f]{2}){1,2}[ -] ?)+`)

	otherSigns = strings.NewReplacer("→", "->", "⇒", "=>", "➡", "->", "⟶", "->", "▶", ">", "»", ">>", "》", ">", "↑", "->",
		"←", "<-", "⇐", "<=", "⬅", "<-", "⟵", "<-", "◀", "<", "«", "<<", "《", "<", "↓", "<-",
		"【", "[", "】", "]", "、", ",", "—", "-", "…", "...")
	codeSigns = strings.NewReplacer("(byte)", "", `\x`, " ", "&nbsp;", " ", "&H", "0x", "<br>", "", "&gt;", ">", "&lt;", "<")
)

// speller rewrites a line's other ways to spell bytes and arrows as plain ASCII.
type speller struct{ decimals, hexes bool } // how the lists so far were spelled

func (s *speller) plain(line string) string {
	if strings.Contains(line, "\x1b") {
		line = colourCode().ReplaceAllString(line, "")
	}
	if utf8.RuneCountInString(line) != len(line) {
		line = otherSigns.Replace(value.Clean(otherSigns.Replace(line)))
	}
	line = withoutDumpColumns(strings.Trim(line, " \t\x00"))
	if strings.Contains(line, "b'") || strings.Contains(line, `b"`) {
		line = pythonBytes().ReplaceAllStringFunc(line, fromPython)
	}
	if strings.ContainsAny(line, `(\&`) {
		line = codeSigns.Replace(line)
	}
	if strings.Contains(line, "<") && strings.Contains(line, ">") {
		line = inAngles().ReplaceAllString(line, "{$1}")
	}
	if strings.ContainsAny(line, "[{") {
		s.hexes = s.hexes || hexList().MatchString(line)
		line = decimalList().ReplaceAllStringFunc(line, s.fromDecimal)
	}
	return line
}

// withoutDumpColumns drops a hex dump's offset, and its text column if that spells the bytes before it.
func withoutDumpColumns(line string) string {
	if len(line) > 6 && !strings.Contains(line[:4], " ") {
		if first, _ := iso7816.ParseHex(line[:min(span(line, isHexDigit), 8)]); !startsAsCommand(first) {
			line = offsetColumn().ReplaceAllString(line, "$1$2")
		}
	}
	if strings.Contains(line, " 0") && (strings.Contains(line, ": ") || strings.Contains(line, "  ")) {
		line = laterOffset().ReplaceAllString(line, " $1")
	}
	if strings.HasSuffix(line, "00") || (strings.Count(line, " ") < 2 && !strings.HasSuffix(line, ".")) { // most lines
		return line
	}
	if found := barColumn().FindStringSubmatchIndex(line); found != nil {
		if b, err := iso7816.ParseHex(line[found[2]:found[3]]); err == nil && isTextOf(b, line[found[1]:]) {
			return line[:found[3]]
		}
	}
	for _, span := range hexRow().FindAllStringIndex(line, 8) {
		var row []byte
		for at := span[0]; at+2 < span[1] && len(row) < 300; {
			b, _ := strconv.ParseUint(line[at:at+2], 16, 8)
			if row = append(row, byte(b)); isTextOf(row, line[at+2:]) {
				return line[:at+2]
			}
			at = len(line) - len(strings.TrimLeft(line[at+2:], " -"))
		}
	}
	return line
}

// isTextOf reports whether a column spells bytes, with a dot for each that is no character.
func isTextOf(b []byte, column string) bool {
	const frame = " |;"
	if column = strings.Trim(column, frame); column == "" || len(column) > len(b) {
		return false
	}
	spelled := make([]byte, len(b))
	for i, v := range b {
		if spelled[i] = v; v < ' ' || v > '~' {
			spelled[i] = '.'
		}
	}
	return column == strings.Trim(string(spelled), frame)
}

func fromPython(literal string) string {
	inner := literal[2 : len(literal)-1]
	if _, err := iso7816.ParseHex(inner); err == nil && len(inner) >= 4 { // what hexlify gives
		return " " + inner
	}
	var b []byte
	for inner != "" {
		quote := literal[1]
		if strings.HasPrefix(inner, `\'`) { // a bytearray escapes it within either quote
			quote = '\''
		}
		r, _, rest, err := strconv.UnquoteChar(inner, quote)
		if err != nil || r > 0xFF {
			return literal
		}
		b, inner = append(b, byte(r)), rest
	}
	return fmt.Sprintf(" % X ", b)
}

// fromDecimal rewrites a list as Java, Python or Go prints it. One that hex could spell
// as well is decimal only in a log that has had such lists.
func (s *speller) fromDecimal(list string) string {
	numbers := decimal().FindAllString(list, -1)
	b, sure := make([]byte, len(numbers)), false
	for i, text := range numbers {
		n, _ := strconv.Atoi(text)
		if n < -128 || n > 255 || (len(text) > 1 && text[0] == '0') {
			return list
		}
		b[i], sure = byte(n), sure || n < 10 || n > 99
	}
	if len(b) < 2 || (!sure && !s.decimals) {
		return list
	}
	if asHex, ok := bytesOf(scan(list)); ok && !s.decimals && (s.hexes || isKnown(asHex) && !isKnown(b)) { // as Rust's {:x?} prints it
		s.hexes = s.hexes || isCommand(asHex) || len(asHex) > 2
		return list
	}
	s.decimals = s.decimals || isCommand(b)
	return fmt.Sprintf("[% X]", b)
}

func isKnown(b []byte) bool { return isCommand(b) || isSureAnswer(b) }
