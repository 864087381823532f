package fs_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/iso7816"
)

var hex = iso7816.MustHex

// outcome is a result in hex, or the status word of its refusal.
func outcome(data []byte, err error) string {
	if refusal, ok := errors.AsType[*iso7816.StatusError](err); ok {
		return refusal.Status.String()
	}
	return iso7816.Hex(data).String()
}

func recordFile(kind fs.Kind, capacity, recordSize int, records ...string) *fs.File {
	file := &fs.File{ID: 0x0018, SFI: 0x18, Kind: kind, Capacity: capacity, RecordSize: recordSize}
	for _, record := range records {
		file.Records = append(file.Records, hex(record))
	}
	return file
}

func binaryFile(data string) *fs.File {
	return &fs.File{ID: 0x0015, SFI: 0x15, Kind: fs.Transparent, Data: hex(data)}
}

func TestReadBinary(t *testing.T) {
	for _, tt := range []struct {
		file      *fs.File
		offset, n int
		want      string
	}{
		{binaryFile("01020304"), 1, 2, "0203"},
		{binaryFile("01020304"), 1, 0, "020304"},
		{binaryFile("01020304"), 1, 4, "6C03"},
		{binaryFile("01020304"), 4, 0, "6B00"},
		{binaryFile("01020304"), -1, 1, "6B00"},
		{binaryFile(strings.Repeat("AA", 300)), 0, 0, strings.Repeat("AA", 256)},
		{recordFile(fs.Linear, 1, 1), 0, 1, "6981"},
	} {
		if got := outcome(tt.file.ReadBinary(tt.offset, tt.n)); got != tt.want {
			t.Errorf("%d bytes from %d: got %s, want %s", tt.n, tt.offset, got, tt.want)
		}
	}
}

func TestUpdateBinary(t *testing.T) {
	for _, tt := range []struct {
		offset                int
		data, status, content string
	}{
		{2, "AABB", "", "0102AABB"},
		{3, "AABB", "6700", "01020304"},
		{4, "AA", "6B00", "01020304"},
	} {
		file := binaryFile("01020304")
		if got := outcome(nil, file.UpdateBinary(tt.offset, hex(tt.data))); got != tt.status || file.Data.String() != tt.content {
			t.Errorf("%s at %d: got %q and %v, want %q and %s", tt.data, tt.offset, got, file.Data, tt.status, tt.content)
		}
	}
}

func TestWritingRecords(t *testing.T) {
	const appended = 0
	for _, tt := range []struct {
		name                  string
		file                  *fs.File
		number                int
		data, status, records string
	}{
		{"append to linear", recordFile(fs.Linear, 2, 1, "01"), appended, "02", "", "[01 02]"},
		{"linear is full", recordFile(fs.Linear, 1, 1, "01"), appended, "02", "6A84", "[01]"},
		{"wrong length", recordFile(fs.Linear, 2, 1), appended, "0102", "6700", "[]"},
		{"empty record", recordFile(fs.Variable, 2, 0), appended, "", "6700", "[]"},
		{"cyclic puts the newest first", recordFile(fs.Cyclic, 3, 1, "01"), appended, "02", "", "[02 01]"},
		{"cyclic drops the oldest", recordFile(fs.Cyclic, 2, 1, "02", "01"), appended, "03", "", "[03 02]"},
		{"cyclic of one", recordFile(fs.Cyclic, 1, 1, "01"), appended, "02", "", "[02]"},
		{"variable to the last byte", recordFile(fs.Variable, 3, 0, "01"), appended, "0203", "", "[01 0203]"},
		{"variable is full", recordFile(fs.Variable, 3, 0, "01"), appended, "020304", "6A84", "[01]"},
		{"over the variable limit", recordFile(fs.Variable, 9, 2), appended, "010203", "6700", "[]"},
		{"append to binary", binaryFile("00"), appended, "01", "6981", "[]"},
		{"update", recordFile(fs.Linear, 2, 1, "01", "02"), 2, "03", "", "[01 03]"},
		{"update to another length", recordFile(fs.Linear, 2, 1, "01"), 1, "0203", "6700", "[01]"},
		{"update an absent record", recordFile(fs.Linear, 2, 1, "01"), 2, "03", "6A83", "[01]"},
		{"a variable record grows", recordFile(fs.Variable, 3, 0, "01", "02"), 1, "0304", "", "[0304 02]"},
		{"but not past the file", recordFile(fs.Variable, 3, 0, "01", "02"), 1, "030405", "6A84", "[01 02]"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			data := hex(tt.data)
			var err error
			if tt.number == appended {
				err = tt.file.AppendRecord(data)
			} else {
				err = tt.file.UpdateRecord(tt.number, data)
			}
			clear(data) // the file keeps a copy
			if got, records := outcome(nil, err), fmt.Sprint(tt.file.Records); got != tt.status || records != tt.records {
				t.Errorf("got %q and %s, want %q and %s", got, records, tt.status, tt.records)
			}
			if err := tt.file.Validate(); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestHowManyRecordsAFileTakes(t *testing.T) {
	for file, want := range map[*fs.File]int{recordFile(fs.Variable, 1000, 0): 254, recordFile(fs.Linear, 255, 1): 255} {
		for file.AppendRecord([]byte{1}) == nil {
			continue
		}
		if len(file.Records) != want {
			t.Errorf("the %s file took %d records, want %d", file.Kind, len(file.Records), want)
		}
	}
}

func TestFindRecord(t *testing.T) {
	file := recordFile(fs.Variable, 99, 0, "0101AA", "02", "0102BB")
	for _, tt := range []struct {
		id            string
		offset, after int
		want          string
	}{
		{"01", 0, 0, "01"}, {"01", 0, 1, "03"}, {"01", 0, 3, "6A83"}, {"02BB", 1, 0, "03"}, {"BB", 2, 0, "03"}, {"", 0, 1, "02"}, {"07", 0, 0, "6A83"},
	} {
		number, err := file.FindRecord(hex(tt.id), tt.offset, tt.after)
		if got := outcome([]byte{byte(number)}, err); got != tt.want {
			t.Errorf("%s at %d after record %d: got %s, want %s", tt.id, tt.offset, tt.after, got, tt.want)
		}
	}
	if _, err := binaryFile("01").FindRecord(hex("01"), 0, 0); outcome(nil, err) != "6981" {
		t.Errorf("in a binary file: got %v", err)
	}
	if got := outcome(file.Record(0)); got != "6A83" {
		t.Errorf("record 0: got %s", got)
	}
}

func TestValidate(t *testing.T) {
	withData := recordFile(fs.Linear, 1, 1)
	withData.Data = hex("00")
	for want, files := range map[string][]*fs.File{
		"is missing":         {binaryFile("00"), nil},
		"unknown kind":       {recordFile("round", 1, 1)},
		"impossible size":    {recordFile(fs.Linear, -1, 1)},
		"does not fit":       {withData},
		"capacity of 1":      {recordFile(fs.Linear, 1, 1, "01", "02")},
		"capacity of 0":      {recordFile(fs.Cyclic, 0, 1)},
		"cannot be 2 bytes":  {recordFile(fs.Linear, 1, 1, "0102")},
		"two files have the": {binaryFile("00"), binaryFile("01")},
	} {
		if err := (&fs.Directory{Files: files}).Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
}

func TestResolve(t *testing.T) {
	named, unnamed := binaryFile("00"), &fs.File{ID: 0x1234}
	dir := &fs.Directory{Files: []*fs.File{unnamed, named}}
	for _, tt := range []struct {
		sfi           byte
		current, want *fs.File
		status        string
	}{
		{0x15, unnamed, named, ""}, {0, unnamed, unnamed, ""}, {0, nil, nil, "6986"}, {0x16, named, nil, "6A82"},
	} {
		if got, err := dir.Resolve(tt.sfi, tt.current); got != tt.want || outcome(nil, err) != tt.status {
			t.Errorf("SFI %02X: got %v, %v", tt.sfi, got, err)
		}
	}
	if dir.BySFI(0) != nil || dir.ByID(0x1234) != unnamed || dir.ByID(0x4321) != nil {
		t.Error("a file is found by what it lacks, or not by its identifier")
	}
}

func TestSelectByName(t *testing.T) {
	names := [][]iso7816.Hex{{hex("A00001")}, {hex("B00001"), hex("A00002")}, {hex("A00003")}}
	for _, tt := range []struct {
		p2         byte
		prefix     string
		current    int
		index      int
		nameOrWord string
	}{
		{0x00, "A0", 2, 0, "A00001"}, {0x02, "A0", 0, 1, "A00002"}, {0x02, "A0", -1, 0, "A00001"},
		{0x02, "A0", 2, 0, "6A82"}, {0x00, "A0000300", 0, 0, "6A82"},
	} {
		cmd := iso7816.Command{P2: tt.p2, Data: hex(tt.prefix)}
		index, name, err := fs.SelectByName(cmd, tt.current, len(names), func(i int) []iso7816.Hex { return names[i] })
		if got := outcome(name, err); got != tt.nameOrWord || index != tt.index {
			t.Errorf("%+v: got %d, %s", tt, index, got)
		}
	}
}

func TestAddresses(t *testing.T) {
	for p1p2, want := range map[uint16]string{0x9502: "15 2 ", 0x0102: "00 258 ", 0xB500: "00 0 6A86"} {
		sfi, offset, err := fs.BinaryAddress(iso7816.Command{P1: byte(p1p2 >> 8), P2: byte(p1p2)})
		if got := fmt.Sprintf("%02X %d %s", sfi, offset, outcome(nil, err)); got != want {
			t.Errorf("%04X: got %q, want %q", p1p2, got, want)
		}
	}
	if sfi, mode := fs.RecordAddress(iso7816.Command{P2: 0xC4}); sfi != 0x18 || mode != 4 {
		t.Errorf("C4: got SFI %02X and mode %d", sfi, mode)
	}
}

func TestRights(t *testing.T) {
	for right, want := range map[fs.Right]string{fs.Always: "0123456789ABCDEF", fs.Never: "", 0x00: "0", 0x24: "234", 0xFF: "F"} {
		var got strings.Builder
		for state := range byte(16) {
			if right.Holds(state) {
				fmt.Fprintf(&got, "%X", state)
			}
		}
		if got.String() != want {
			t.Errorf("%v holds in the states %q, want %q", right, &got, want)
		}
	}
}

// Card images hold this form, so it must never change.
func TestJSON(t *testing.T) {
	const want = `{"id":"0018","sfi":24,"kind":"cyclic","read":{"right":"0F"},"write":{"right":"10","mac":true,"enciphered":true},` +
		`"proprietary":"C3","record_size":2,"capacity":10,"records":["A1B2"]}`
	file := recordFile(fs.Cyclic, 10, 2, "A1B2")
	file.Read, file.Write, file.Proprietary = fs.Access{Right: fs.Always}, fs.Access{Right: fs.Never, MAC: true, Enciphered: true}, hex("C3")
	if got, err := json.Marshal(file); err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
	var read fs.File
	if err := json.Unmarshal([]byte(want), &read); err != nil || !reflect.DeepEqual(&read, file) {
		t.Errorf("read back %+v, %v", read, err)
	}
	if err := json.Unmarshal([]byte(`{"id":"18"}`), &read); err == nil || !strings.Contains(err.Error(), "4 hex digits") {
		t.Errorf("a short identifier: got %v", err)
	}
}
