package batch

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/textfile"
	"github.com/softcos/softcos/internal/text/value"
)

const (
	maxRows = 1_000_000
	// maxPreamble is how many rows may stand above the header.
	maxPreamble = 100
	maxLine     = 64 << 10
)

// rawRow is a row as the file has it, numbered as a spreadsheet or editor shows it.
type rawRow struct {
	number int
	cells  []string
}

// columnAliases are headers that offices use for --set names.
var columnAliases = map[string]string{
	"card-number": "number", "card-no": "number", "卡号": "number", "卡片编号": "number",
	"余额": "balance", "初始余额": "balance", "有效期": "expires", "失效日期": "expires", "到期日": "expires",
	"状态": "state", "发卡机构代码": "issuer", "省级代码": "province", "透支限额": "overdraft", "终端号": "terminal", "终端机编号": "terminal",
	"序号": "", "备注": "", "remarks": "", "notes": "", // a row's number and remarks say nothing about the card
}

func columnName(header string) string {
	name := value.Name(strings.NewReplacer("(元)", "", "(yuan)", "").Replace(strings.ToLower(value.Clean(cellText(header)))))
	if alias, ok := columnAliases[name]; ok {
		return alias
	}
	return name
}

// identityColumn finds the column that names the cards: a PSAM has a terminal number instead of a number.
func identityColumn(cells []string) int {
	for _, name := range []string{"number", "terminal"} {
		if i := slices.IndexFunc(cells, func(cell string) bool { return columnName(cell) == name }); i >= 0 {
			return i
		}
	}
	return -1
}

// cellText undoes the tricks by which people keep digits as text: ="123", '123 and a leading tab.
func cellText(cell string) string {
	cell = strings.TrimSpace(cell)
	if inner, ok := strings.CutPrefix(cell, `="`); ok && strings.HasSuffix(inner, `"`) {
		return strings.TrimSuffix(inner, `"`)
	}
	if rest, ok := strings.CutPrefix(cell, "'"); ok && rest != "" && strings.Trim(rest, "0123456789ABCDEFabcdef") == "" {
		return rest
	}
	return cell
}

// rawRows streams a CSV or xlsx file, told apart by content.
func rawRows(path string) iter.Seq2[rawRow, error] {
	return func(yield func(rawRow, error) bool) {
		file, err := openTable(path)
		if err != nil {
			yield(rawRow{}, err)
			return
		}
		defer func() { _ = file.Close() }()
		magic := make([]byte, 4)
		switch _, err = file.ReadAt(magic, 0); {
		case err != nil && !errors.Is(err, io.EOF):
		case string(magic) == "PK\x03\x04":
			err = readWorkbook(path, yield)
		case string(magic) == "\xD0\xCF\x11\xE0":
			err = errors.New("it is an old .xls or a password-protected workbook: save it as .xlsx or CSV")
		default:
			err = readCSV(file, yield)
		}
		if err != nil {
			yield(rawRow{}, fmt.Errorf("%s: %w", path, err))
		}
	}
}

func openTable(path string) (*os.File, error) {
	const maxSize = 1 << 30 // a kilobyte for each row
	switch info, err := os.Stat(path); {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not an ordinary file, and a table is read more than once", path)
	case info.Size() > maxSize:
		return nil, fmt.Errorf("%s is larger than the limit of %d GiB", path, maxSize>>30)
	}
	return os.Open(path)
}

func readCSV(file io.ReadSeeker, yield func(rawRow, error) bool) error {
	text, err := textfile.NewReader(file)
	if err != nil {
		return err
	}
	buffered := bufio.NewReaderSize(text, maxLine)
	separator, skipped, err := skipToHeader(buffered)
	if err != nil {
		return err
	}
	metered := &meteredReader{Reader: buffered}
	records := csv.NewReader(metered)
	records.Comma, records.FieldsPerRecord, records.LazyQuotes, records.TrimLeadingSpace = separator, -1, true, separator != '\t'
	for identity := -1; ; {
		metered.left = 2 * maxLine
		cells, err := records.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		line, _ := records.FieldPos(0)
		if identity < 0 {
			identity = identityColumn(cells)
		}
		if slices.ContainsFunc(cells, func(cell string) bool { return holdsRow(cell, separator, identity) }) {
			return fmt.Errorf("row %d: a cell runs on over the rows below: is a quote left open?", skipped+line)
		}
		if !yield(rawRow{skipped + line, cells}, nil) {
			return nil
		}
	}
}

// holdsRow reports whether a later line of a cell has a card's number in the number's column.
// In a skipped column, nothing else would notice that those cards are missing.
func holdsRow(cell string, separator rune, identity int) bool {
	const shortestNumber = 12
	_, rest, _ := strings.Cut(cell, "\n")
	for line := range strings.Lines(rest) {
		if cells := strings.Split(line, string(separator)); identity >= 0 && max(identity, 1) < len(cells) {
			var number value.Digits
			if number.UnmarshalText([]byte(strings.Trim(cells[identity], `="' `+"\t\n"))) == nil && len(number) >= shortestNumber {
				return true
			}
		}
	}
	return false
}

// meteredReader keeps a row with an unclosed quote from swallowing the file.
type meteredReader struct {
	io.Reader
	left int
}

func (m *meteredReader) Read(b []byte) (int, error) {
	if m.left <= 0 {
		return 0, fmt.Errorf("a row is longer than %d KiB: is a quote left open?", maxLine>>10)
	}
	n, err := m.Reader.Read(b)
	m.left -= n
	return n, err
}

var errNoHeader = errors.New(`no header row has a column "number" (for PSAMs, "terminal")`)

// skipToHeader passes titles and "sep=" lines, and finds the separator under which a line is the header.
func skipToHeader(text *bufio.Reader) (separator rune, skipped int, err error) {
	for ; skipped < maxPreamble; skipped++ {
		ahead, _ := text.Peek(maxLine) // a short file is no error
		line, _, _ := bytes.Cut(ahead, []byte("\n"))
		widest := 0
		for _, candidate := range ",;\t|，；" {
			records := csv.NewReader(bytes.NewReader(line))
			records.Comma, records.LazyQuotes, records.TrimLeadingSpace = candidate, true, candidate != '\t'
			if cells, _ := records.Read(); identityColumn(cells) >= 0 && len(cells) > widest {
				separator, widest = candidate, len(cells)
			}
		}
		if widest > 0 {
			return separator, skipped, nil
		}
		if _, err := text.Discard(len(line) + 1); err != nil {
			break
		}
	}
	return 0, 0, errNoHeader
}

// row is one card's settings.
type row struct {
	number   int
	identity string // the cell that names the card
	settings []string
	fault    error
}

// rows streams the rows under the header that are not empty.
func (j *Job) rows() iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		var head *header
		count := 0
		for raw, err := range rawRows(j.Table) {
			switch {
			case err != nil:
			case !slices.ContainsFunc(raw.cells, func(cell string) bool { return value.Clean(cell) != "" }):
				continue
			case head == nil:
				if head, err = j.readHeader(raw); err == nil {
					continue
				}
			case count == maxRows:
				err = fmt.Errorf("%s has more than the limit of %d rows", j.Table, maxRows)
			case identityColumn(raw.cells) == head.identity: // the header again, as on each printed page
				continue
			}
			if err != nil {
				yield(row{}, err)
				return
			}
			if count++; !yield(head.row(raw), nil) {
				return
			}
		}
	}
}

type header struct {
	names    []string // "" for a column to skip
	titled   []bool
	identity int
}

func (j *Job) readHeader(raw rawRow) (*header, error) {
	head := &header{identity: identityColumn(raw.cells)}
	for _, cell := range raw.cells {
		name := columnName(cell)
		if slices.ContainsFunc(j.Ignored, func(ignored string) bool { return columnName(ignored) == name }) && len(head.names) != head.identity {
			name = ""
		}
		if name != "" && slices.Contains(head.names, name) {
			return nil, fmt.Errorf("%s, row %d: two columns are %q", j.Table, raw.number, name)
		}
		if name != "" {
			// A field that exists refuses this value, or takes it; one that does not is called unknown.
			if _, err := j.Profile.With(name + "=?"); err != nil && strings.Contains(err.Error(), "unknown field") {
				_, cause, _ := strings.Cut(err.Error(), ": ")
				return nil, fmt.Errorf("%s, row %d: column %q: %s; --ignore-column skips a column", j.Table, raw.number, cell, cause)
			}
		}
		head.names, head.titled = append(head.names, name), append(head.titled, value.Clean(cell) != "")
	}
	return head, nil
}

func (h *header) row(raw rawRow) row {
	r := row{number: raw.number}
	for i, cell := range raw.cells {
		switch cell = cellText(cell); {
		case value.Clean(cell) == "":
		case i >= len(h.names) || !h.titled[i]:
			r.fault = fmt.Errorf("%q stands in column %d, which has no header", cell, i+1)
		case h.names[i] == "":
		case isRounded(cell):
			r.fault = fmt.Errorf("%s: %q was rounded by a spreadsheet: format the column as text and enter the digits again", h.names[i], cell)
		default:
			if r.settings = append(r.settings, h.names[i]+"="+cell); i == h.identity {
				r.identity = strings.ToUpper(strings.NewReplacer(" ", "", "-", "", ":", "").Replace(value.Clean(cell)))
			}
		}
	}
	if r.identity == "" && r.fault == nil {
		r.fault = fmt.Errorf("%s is empty", h.names[h.identity])
	}
	return r
}

// isRounded recognises scientific notation, such as 3.10E+18, which no field takes.
func isRounded(cell string) bool {
	mantissa, exponent, found := strings.Cut(strings.ToUpper(value.Clean(cell)), "E+")
	return found && mantissa != "" && exponent != "" && strings.Trim(mantissa+exponent, "0123456789.,") == ""
}
