package batch

import (
	"cmp"
	"encoding/csv"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/system/atomicfile"
)

// ManifestName is the file that lists a batch's cards.
const ManifestName = "manifest.csv"

type cell struct{ column, text string }

// manifestEntry is a card's number, file and key check values.
func manifestEntry(identity string, issued *card.Card) []cell {
	entry := []cell{{"number", identity}, {"file", identity + ".json"}}
	return appendCheckValues(entry, decode.Group("", chip.Inspect(issued).Describe(false)...))
}

func appendCheckValues(entry []cell, node decode.Node) []cell {
	if checkValue := valueOf(node, "check_value"); checkValue != "" {
		name := strings.TrimPrefix(cmp.Or(valueOf(node, "name"), node.Meaning, node.Key), "the ")
		column := name + " kcv"
		for n := 2; slices.ContainsFunc(entry, func(c cell) bool { return c.column == column }); n++ {
			column = name + " " + strconv.Itoa(n) + " kcv"
		}
		return append(entry, cell{column, checkValue})
	}
	for _, child := range node.Children {
		if !child.IsLeaf() {
			entry = appendCheckValues(entry, child)
		}
	}
	return entry
}

func valueOf(group decode.Node, key string) string {
	if i := slices.IndexFunc(group.Children, func(child decode.Node) bool { return child.Key == key }); i >= 0 {
		return group.Children[i].Value
	}
	return ""
}

// manifest appears under its name only when it is whole.
type manifest struct {
	path    string
	file    *os.File
	rows    *csv.Writer
	columns []string // the first card's
}

func newManifest(folder string) (*manifest, error) {
	path := filepath.Join(folder, ManifestName)
	file, err := os.OpenFile(atomicfile.Temporary(path), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	rows := csv.NewWriter(file)
	rows.UseCRLF = true
	return &manifest{path: path, file: file, rows: rows}, nil
}

func (m *manifest) add(entry []cell) error {
	if m.columns == nil {
		for _, c := range entry {
			m.columns = append(m.columns, c.column)
		}
		if err := m.rows.Write(m.columns); err != nil {
			return err
		}
	}
	record := make([]string, len(m.columns))
	for _, c := range entry {
		if i := slices.Index(m.columns, c.column); i >= 0 && strings.HasSuffix(c.text, ".json") {
			record[i] = c.text
		} else if i >= 0 {
			// A spreadsheet would round a number, and read a check value such as 12E345 as one.
			record[i] = `="` + c.text + `"`
		}
	}
	return m.rows.Write(record)
}

func (m *manifest) finish(whole bool) error {
	m.rows.Flush()
	err := errors.Join(m.rows.Error(), m.file.Sync(), m.file.Close())
	if err != nil || !whole {
		return errors.Join(err, os.Remove(m.file.Name()))
	}
	return os.Rename(m.file.Name(), m.path)
}
