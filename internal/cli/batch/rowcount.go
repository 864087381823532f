package batch

import (
	"archive/zip"
	"bufio"
	"bytes"
	"io"
	"path"
)

// isPlainlyTooLong reports whether a workbook's only table passes the limit. Counting tags takes a
// twentieth of the time that reading cells does. In any doubt it says no, and the reading decides.
func isPlainlyTooLong(name string) bool {
	file, err := openTable(name)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	size, _ := file.Seek(0, io.SeekEnd) // a size of 0 is no archive
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return false
	}
	tables, longest := 0, 0
	for _, part := range archive.File {
		if path.Dir(part.Name) != "xl/worksheets" {
			continue
		}
		if rows := rowsUnderHeader(part); rows > 0 {
			tables, longest = tables+1, max(longest, rows)
		}
	}
	return tables == 1 && longest > maxRows
}

// rowsUnderHeader takes for the header the first of the top rows that none of them is wider than.
func rowsUnderHeader(sheet *zip.File) int {
	xml, err := sheet.Open()
	if err != nil {
		return 0
	}
	defer func() { _ = xml.Close() }()
	rows := bufio.NewScanner(io.LimitReader(xml, unzipLimit))
	rows.Buffer(nil, 16*maxLine)
	rows.Split(func(data []byte, _ bool) (int, []byte, error) {
		const end = "</row>"
		if at := bytes.Index(data, []byte(end)); at >= 0 {
			return at + len(end), data[:at], nil
		}
		return 0, nil, nil
	})
	filled, header, widest := 0, 0, 0
	for rows.Scan() {
		cells := bytes.Count(rows.Bytes(), []byte("</v>")) + bytes.Count(rows.Bytes(), []byte("</is>"))
		if cells > 0 {
			filled++
		}
		if filled <= maxPreamble && cells > widest {
			header, widest = filled, cells
		}
	}
	return filled - header
}
