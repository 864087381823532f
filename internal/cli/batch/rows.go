package batch

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/setting"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/text/yamlfile"
)

// remarks are the columns that say nothing about the card.
var remarks = []string{"序号", "备注", "remarks", "notes"}

// identityColumn finds the column that names the cards: a PSAM has a terminal number instead of a number.
func identityColumn(cells []string) int {
	for _, field := range []struct{ cardType, name string }{{"", "number"}, {"", "terminal"}, {"transit", "number"}, {"lock", "number"}} {
		if i := slices.IndexFunc(cells, func(cell string) bool { return setting.Parse(field.cardType, cellText(cell)).Field == field.name }); i >= 0 {
			return i
		}
	}
	return -1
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
		if err := j.eachRow(func(head *header, raw rawRow) bool { return yield(head.row(raw), nil) }); err != nil {
			yield(row{}, err)
		}
	}
}

// eachRow does little with a row, so that a table past the limit is refused at once.
func (j *Job) eachRow(take func(*header, rawRow) bool) error {
	var head *header
	count := 0
	for raw, err := range rawRows(j.Table) {
		switch {
		case err != nil:
			return err
		case !slices.ContainsFunc(raw.cells, func(cell string) bool { return value.Clean(cell) != "" }):
		case head == nil:
			if head, err = j.readHeader(raw); err != nil {
				return err
			}
		case head.isRepeated(raw):
		case count == maxRows:
			return j.tooLong()
		default:
			if count++; !take(head, raw) {
				return nil
			}
		}
	}
	return nil
}

func (j *Job) tooLong() error {
	return fmt.Errorf("%s has more than the limit of %d rows", j.Table, maxRows)
}

type header struct {
	columns  []column
	identity int
}

type column struct {
	setting.Name // its Field is "" in a column to skip
	titled       bool
}

// isRepeated recognises the header again, as on each printed page.
func (h *header) isRepeated(raw rawRow) bool {
	return h.identity < len(raw.cells) && !strings.ContainsAny(raw.cells[h.identity], "0123456789") && identityColumn(raw.cells) == h.identity
}

func (j *Job) readHeader(raw rawRow) (*header, error) {
	head := &header{identity: identityColumn(raw.cells)}
	for i, cell := range raw.cells {
		name := setting.Parse(j.Profile.Type(), cellText(cell))
		if slices.Contains(remarks, name.Field) || (i != head.identity && j.ignores(cell, raw.cells)) {
			name.Field = ""
		}
		if err := j.checkColumn(head, name.Field, cell); err != nil {
			return nil, fmt.Errorf("%s, row %d: %w; --ignore-column skips a column", j.Table, raw.number, err)
		}
		head.columns = append(head.columns, column{name, value.Clean(cell) != ""})
	}
	return head, nil
}

// ignores takes a header as it stands, or else by another name of its field.
func (j *Job) ignores(cell string, header []string) bool {
	return slices.ContainsFunc(j.Ignored, func(ignored string) bool {
		spelledSo := func(cell string) bool { return value.Name(cellText(cell)) == value.Name(ignored) }
		if slices.ContainsFunc(header, spelledSo) {
			return spelledSo(cell)
		}
		return setting.Parse(j.Profile.Type(), ignored).Field == setting.Parse(j.Profile.Type(), cellText(cell)).Field
	})
}

func (j *Job) checkColumn(head *header, field, cell string) error {
	if field == "" {
		return nil
	}
	if slices.ContainsFunc(head.columns, func(c column) bool { return c.Field == field }) {
		return fmt.Errorf("two columns are %q", field)
	}
	// A field that exists refuses this value, or takes it.
	_, err := j.Profile.With(field + "=?")
	if unknown, ok := errors.AsType[*yamlfile.UnknownField](err); ok {
		return fmt.Errorf("column %q: %w", cell, unknown)
	}
	return nil
}

var withoutGroups = strings.NewReplacer(" ", "", "-", "", ":", "")

func (h *header) row(raw rawRow) row {
	r := row{number: raw.number}
	for i, cell := range raw.cells {
		switch cell = cellText(cell); {
		case value.Clean(cell) == "":
		case i >= len(h.columns) || !h.columns[i].titled:
			r.fault = fmt.Errorf("%q stands in column %d, which has no header", cell, i+1)
		case h.columns[i].Field == "":
		case isRounded(cell):
			r.fault = fmt.Errorf("%s: %q was rounded by a spreadsheet: format the column as text and enter the digits again", h.columns[i].Field, cell)
		default:
			text, err := h.columns[i].Value(cell)
			if err != nil {
				r.fault = fmt.Errorf("%s: %w", h.columns[i].Field, err)
			}
			if r.settings = append(r.settings, h.columns[i].Field+"="+text); i == h.identity {
				r.identity = strings.ToUpper(withoutGroups.Replace(value.Clean(text)))
			}
		}
	}
	if r.identity == "" && r.fault == nil {
		r.fault = fmt.Errorf("%s is empty", h.columns[h.identity].Field)
	}
	return r
}

// isRounded recognises scientific notation, such as 3.10E+18, which no field takes.
func isRounded(cell string) bool {
	mantissa, exponent, found := strings.Cut(strings.ToUpper(value.Clean(cell)), "E+")
	return found && mantissa != "" && exponent != "" && strings.Trim(mantissa+exponent, "0123456789.,") == ""
}
