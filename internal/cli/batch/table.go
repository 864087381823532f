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
