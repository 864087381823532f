package batch

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// spreadsheetDigits is how many digits a spreadsheet keeps of a number.
const spreadsheetDigits = 15

const unzipLimit = 2 << 30

// readWorkbook streams the first sheet that has a header, from the header on.
func readWorkbook(path string, yield func(rawRow, error) bool) (err error) {
	const inMemoryLimit, smallFile = 4 << 20, 2 << 20
	book, err := excelize.OpenFile(path, excelize.Options{UnzipSizeLimit: unzipLimit, UnzipXMLSizeLimit: inMemoryLimit})
	if err != nil {
		return fmt.Errorf("not a workbook that can be read: %w", err)
	}
	defer func() { err = errors.Join(err, book.Close()) }()
	properties, err := book.GetWorkbookProps()
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); !visible {
			continue
		}
		page := sheet{book: book, name: name, from1904: properties.Date1904 != nil && *properties.Date1904, small: info.Size() < smallFile}
		if err := page.read(yield); !errors.Is(err, errNoHeader) {
			return err
		}
	}
	return errNoHeader
}

type sheet struct {
	book     *excelize.File
	name     string
	from1904 bool
	small    bool // it may be loaded whole, to ask for a cell's type
}

// read goes through the sheet twice abreast, since a streamed cell has no type:
// a number or date shows itself by differing from its displayed form.
func (s sheet) read(yield func(rawRow, error) bool) (err error) {
	stored, err := s.book.Rows(s.name)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stored.Close()) }()
	displayed, err := s.book.Rows(s.name)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, displayed.Close()) }()
	hasHeader := false
	for number := 1; stored.Next() && displayed.Next() && (hasHeader || number <= maxPreamble); number++ {
		cells, storedErr := stored.Columns(excelize.Options{RawCellValue: true})
		shown, shownErr := displayed.Columns(excelize.Options{})
		if err := errors.Join(storedErr, shownErr); err != nil {
			return fmt.Errorf("row %d: %w", number, err)
		}
		for i := range min(len(cells), len(shown)) {
			cells[i] = s.text(cells[i], shown[i], i+1, number)
		}
		if hasHeader = hasHeader || identityColumn(cells) >= 0; hasHeader && !yield(rawRow{number, cells}, nil) {
			return nil
		}
	}
	if !hasHeader {
		return errNoHeader
	}
	return stored.Error()
}

// text is what a cell's author meant. A long number comes out in scientific notation, to be refused.
func (s sheet) text(stored, shown string, column, row int) string {
	number, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil, stored == shown && !s.isLongNumber(stored, column, row):
		return stored
	case number >= 1e15:
		return strconv.FormatFloat(number, 'E', 5, 64)
	case shown == "TRUE" || shown == "FALSE", len(shown) > 1 && shown[0] == '0' && strings.TrimLeft(shown, "0") == stored:
		return shown
	case number >= 1 && looksLikeDate(shown):
		if day, err := excelize.ExcelDateToTime(number, s.from1904); err == nil {
			return day.Format(time.DateOnly)
		}
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(number, 'E', spreadsheetDigits-1, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// isLongNumber finds a rounded number whose format shows all its digits.
func (s sheet) isLongNumber(stored string, column, row int) bool {
	if !s.small || len(stored) <= spreadsheetDigits || strings.Trim(stored[spreadsheetDigits:], "0") != "" {
		return false
	}
	cell, _ := excelize.CoordinatesToCellName(column, row) // both count from 1
	kind, err := s.book.GetCellType(s.name, cell)
	return err == nil && (kind == excelize.CellTypeUnset || kind == excelize.CellTypeNumber)
}

func looksLikeDate(shown string) bool {
	inner := strings.TrimLeft(shown, "-( ")
	return strings.ContainsAny(inner, "-/年月") || strings.Count(inner, ".") == 2
}
