package imitate

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/softcos/softcos/fs"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
)

func asNumber(serial []byte) string { return strings.TrimPrefix(hexOf(serial), "0") }

var purseFileFields = map[byte][]fileField{
	transitwire.PursePublicSFI: {
		{"number", "serial", asNumber}, {"issuer", "issuer", nil}, {"application-type", "application_type", nil}, {"application-version", "version", nil},
		{"starts", "starts", asDate}, {"expires", "expires", asDate}, {"issuer-data", "issuer_data", nil},
	},
	transitwire.PurseHolderSFI: nil,
	transitwire.PurseManagementSFI: {
		{"province", "province", nil}, {"city", "city", nil}, {"interoperability", "interoperability", nil}, {"card-kind", "kind", nil},
	},
}

// fitFileFields sets the fields that fill the purse's transparent files, and returns what they make of each.
func (d *draft) fitFileFields(files map[byte]*file) map[byte][]byte {
	made := map[byte][]byte{}
	for _, sfi := range slices.Sorted(maps.Keys(purseFileFields)) {
		made[sfi] = d.usual.purse().files[sfi].data
		if seen := files[sfi]; seen != nil && len(seen.data) > 0 {
			made[sfi] = d.fitFields(seen, made[sfi], transitwire.PurseFileLayout(sfi), purseFileFields[sfi]...)
		}
	}
	return made
}

func (d *draft) fitPurseFiles(files map[byte]*file, made map[byte][]byte) {
	zeros := d.fitEmptyRecords(files)
	for sfi := byte(1); sfi <= 0x1E; sfi++ {
		seen, entry := files[sfi], ""
		standard, isOwn := transitwire.StandardPurseFile(sfi)
		switch {
		case isOwn && seen != nil && seen.absent:
			entry = fileEntry(sfi, "kind: none")
		case !seen.exists():
			if isOwn {
				d.unread = append(d.unread, fmt.Sprintf("file 00%02X", sfi))
			}
		case !isOwn, standard.Kind == fs.Transparent && seen.hasRecords(), standard.Kind != fs.Transparent && len(seen.data) > 0:
			entry = newFile(sfi, seen)
		case standard.Kind == fs.Transparent:
			entry = d.changedFile(sfi, seen, made[sfi])
		case standard.Kind == fs.Cyclic:
			entry = d.changedLog(sfi, seen, standard, zeros)
		default:
			entry = d.changedRecords(sfi, seen, standard, zeros)
		}
		if entry != "" {
			d.add("purse-files", entry)
		}
	}
}

// fileEntry writes an entry of purse-files or mf-files, and "" for one that has no fields.
func fileEntry(sfi byte, fields ...string) string {
	if fields = slices.DeleteFunc(fields, func(field string) bool { return field == "" }); len(fields) == 0 {
		return ""
	}
	return fmt.Sprintf(`{sfi: "%02X", %s}`, sfi, strings.Join(fields, ", "))
}

func (f *file) guard() string {
	if f.guarded {
		return "read: pin"
	}
	return ""
}

func contentField(content []byte) string {
	return "content: " + quoted(hexOf(content[:max(len(bytes.TrimRight(content, "\x00")), 1)]))
}

func recordsField(records [][]byte) string {
	texts := hexesOf(records)
	for i, text := range texts {
		texts[i] = quoted(text)
	}
	if len(texts) == 0 {
		return ""
	}
	return "records: [" + strings.Join(texts, ", ") + "]"
}

// over lays the records that were read over others. Those between that were never read are zeros.
func (f *file) over(records [][]byte, idOffset int) [][]byte {
	records = slices.Clone(records)
	for _, number := range slices.Sorted(maps.Keys(f.records)) {
		for len(records) < int(number) {
			records = append(records, make([]byte, len(f.records[number])))
		}
		records[number-1] = f.records[number]
	}
	if f.end > 0 {
		records = records[:min(len(records), int(f.end)-1)]
	}
	for _, record := range slices.Backward(f.byID) { // so that the first read wins
		if i := slices.IndexFunc(records, func(other []byte) bool { return len(other) > idOffset && other[idOffset] == record[idOffset] }); i >= 0 {
			records[i] = record
		} else {
			records = append(records, record)
		}
	}
	return records
}

func isUniform(records [][]byte) bool {
	return len(records) > 0 && !slices.ContainsFunc(records, func(record []byte) bool { return len(record) != len(records[0]) })
}

// isTagged tells records that give their own length, as those of a variable file do.
func isTagged(records [][]byte) bool {
	return !slices.ContainsFunc(records, func(r []byte) bool { return len(r) < 3 || (int(r[1]) != len(r)-2 && int(r[2]) != len(r)-3) })
}

func newFile(sfi byte, seen *file) string {
	const roomy = 256
	switch records := seen.over(nil, 0); {
	case len(seen.data) > 0:
		return fileEntry(sfi, "kind: transparent", fmt.Sprint("size: ", len(seen.data)), contentField(seen.data), seen.guard())
	case !seen.hasRecords():
		return fileEntry(sfi, "kind: transparent", "size: 1", seen.guard())
	case isUniform(records) && !isTagged(records):
		return fileEntry(sfi, "kind: linear", fmt.Sprint("size: ", len(records)), fmt.Sprint("record-size: ", len(records[0])), seen.guard(), recordsField(records))
	default:
		return fileEntry(sfi, "kind: variable", fmt.Sprint("size: ", max(len(slices.Concat(records...)), roomy)), seen.guard(), recordsField(records))
	}
}

// changedFile gives what the fields, which have made a transparent file so far, cannot say.
func (d *draft) changedFile(sfi byte, seen *file, made []byte) string {
	size, sizeField, content := max(len(made), len(seen.data)), "", ""
	if seen.whole {
		size = len(seen.data)
	} else if !seen.guarded && (len(seen.data) < len(made) || slices.Contains(seen.known, false)) {
		d.unread = append(d.unread, fmt.Sprintf("part of file 00%02X", sfi))
	}
	if size != len(made) {
		sizeField = fmt.Sprint("size: ", size)
	}
	made = append(slices.Clone(made), make([]byte, size)...)[:size]
	want := slices.Clone(made)
	for i, known := range seen.known {
		if known {
			want[i] = seen.data[i]
		}
	}
	if !bytes.Equal(want, made) {
		if content = contentField(want); sfi == transitwire.PursePublicSFI {
			content = "content: " + quoted(hexOf(want))
		}
	}
	return fileEntry(sfi, sizeField, content, seen.guard())
}

// fitEmptyRecords sets what unwritten slots read as, and reports whether that is zeros.
func (d *draft) fitEmptyRecords(files map[byte]*file) bool {
	usual := len(d.usual.purse().files[transitwire.PurseLogSFI].records) > 0
	sawZeros, sawEnd, sawNone := false, false, false
	for _, sfi := range []byte{transitwire.PurseLogSFI, transitwire.PurseTripsSFI} {
		if seen := files[sfi]; seen != nil {
			standard, _ := transitwire.StandardPurseFile(sfi)
			sawZeros = sawZeros || slices.ContainsFunc(slices.Collect(maps.Values(seen.records)), isZeros)
			sawEnd, sawNone = sawEnd || (seen.end > 0 && int(seen.end) <= standard.Capacity), sawNone || seen.end == 1
		}
	}
	zeros := !sawNone && (sawZeros || (usual && !sawEnd))
	if zeros != usual {
		d.set("empty-records", map[bool]string{true: "zeros", false: "absent"}[zeros])
	}
	return zeros
}

func (d *draft) changedLog(sfi byte, seen *file, standard fs.File, zeros bool) string {
	records := seen.over(nil, 0)
	if len(records) > 0 && !isUniform(records) {
		return newFile(sfi, seen)
	}
	size, shape := max(standard.Capacity, len(records)), []string{}
	if zeros && seen.end > 0 {
		size = int(seen.end) - 1
	} else if seen.end == 0 && !seen.guarded && (len(records) == 0 || !isZeros(records[len(records)-1])) {
		d.unread = append(d.unread, fmt.Sprintf("file 00%02X after record %d", sfi, len(records)))
	}
	if len(records) > 0 && (len(records[0]) != standard.RecordSize || standard.Kind != fs.Cyclic) {
		shape = []string{"kind: cyclic", fmt.Sprint("size: ", size), fmt.Sprint("record-size: ", len(records[0]))}
	} else if size != standard.Capacity {
		shape = []string{fmt.Sprint("size: ", size)}
	}
	for zeros && len(records) > 0 && isZeros(records[len(records)-1]) {
		records = records[:len(records)-1]
	}
	return fileEntry(sfi, append(shape, seen.guard(), recordsField(records))...)
}

// changedRecords gives the records of a variable file, up to the last that differs.
func (d *draft) changedRecords(sfi byte, seen *file, standard fs.File, zeros bool) string {
	if read := seen.over(nil, 0); len(seen.byID) == 0 && isUniform(read) && !isTagged(slices.Collect(maps.Values(seen.records))) {
		standard.Capacity, standard.Kind = len(read), fs.Linear // some cities keep a log here
		return d.changedLog(sfi, seen, standard, zeros)
	}
	idOffset := 0
	if sfi == transitwire.PurseFaresSFI {
		idOffset = 1
	}
	usual := d.usual.purse().files[sfi].over(nil, 0)
	records := seen.over(usual, idOffset)
	if seen.end == 0 && !seen.guarded {
		d.unread = append(d.unread, fmt.Sprintf("part of file 00%02X", sfi))
	}
	if size := len(slices.Concat(records...)); len(records) < len(usual) || size > standard.Capacity {
		return fileEntry(sfi, "kind: variable", fmt.Sprint("size: ", max(size, standard.Capacity)), seen.guard(), recordsField(records))
	}
	for i := range min(len(records), len(usual)) {
		trade, size := byte(i+1), len(records[i])
		if sfi == transitwire.PurseFaresSFI && size != len(usual[i]) && size >= transitwire.PurseFareHeader.Size() &&
			bytes.Equal(records[i], transitwire.UnusedFareRecord(trade, size)) && d.attempt(fmt.Sprintf("fare-record-sizes.%02X", trade), fmt.Sprint(size)) {
			usual[i] = records[i]
		}
	}
	for n := len(records); n > 0 && n <= len(usual) && bytes.Equal(records[n-1], usual[n-1]); n-- {
		records = records[:n-1]
	}
	return fileEntry(sfi, seen.guard(), recordsField(records))
}
