package logs

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/iso7816"
)

// longestLead is the most bytes that a reader is taken to put before an answer.
const longestLead = 4

// answerSizes holds how much data a command answers with, by its first bytes.
var answerSizes = []struct {
	start string
	size  int
}{
	{"\x80\x5C\x00", 4}, {"\x80\x50\x01\x02\x0B", 15}, {"\x80\x50\x03\x02\x0B", 15}, {"\x80\x50\x00\x02\x0B", 16},
	{"\x80\x54\x01\x00\x0F", 8}, {"\x80\x52\x00\x00\x0B", 4}, {"\x80\x70\x00\x00", 8}, {"\x80\x72\x00\x00", 0},
	{"\x80\xDC", 0}, {"\x00\xDC", 0}, {"\x04\xDC", 0}, {"\x00\xD6", 0}, {"\x04\xD6", 0}, {"\x00\x20", 0},
}

// sizeOfAnswer returns how much data the answer should have, where the command or the data itself tells.
func sizeOfAnswer(command []byte, resp iso7816.Response) (size int, known bool) {
	cmd, err := iso7816.ParseCommand(command)
	hasLe := cmd.CLA == 0 && cmd.Le > 0 && !cmd.WantsAll()
	switch sw1 := resp.Status.SW1(); {
	case err != nil:
		return 0, false
	case sw1 >= 0x64 && sw1 <= 0x6F, sw1 == 0x61 && cmd.INS != iso7816.InsGetResponse && len(resp.Data) <= longestLead:
		return 0, true
	case resp.Status != iso7816.OK:
		return 0, false
	case hasLe && (cmd.INS == iso7816.InsGetChallenge || cmd.INS == iso7816.InsGetResponse):
		return cmd.Le, true
	case hasLe && cmd.INS == iso7816.InsReadBinary:
		return cmd.Le, len(resp.Data) >= cmd.Le // a file may end sooner
	case cmd.INS == iso7816.InsSelect:
		return sizeOfFCI(resp.Data)
	}
	for _, entry := range answerSizes {
		if strings.HasPrefix(string(command), entry.start) {
			return entry.size, true
		}
	}
	return 0, false
}

// sizeOfFCI returns the size that file control information states, if it begins within a lead.
func sizeOfFCI(data []byte) (size int, known bool) {
	at := bytes.IndexByte(data[:min(len(data), longestLead+1)], 0x6F)
	switch {
	case at < 0 || at+3 > len(data):
		return 0, false
	case data[at+1] == 0x81:
		return 3 + int(data[at+2]), true
	}
	return 2 + int(data[at+1]), data[at+1] < 0x80
}

// isLead reports whether an answer's first n bytes can be a reader's code for success, or a length.
func isLead(answer []byte, n int) bool {
	if n < 1 || n > longestLead || n > len(answer)-2 {
		return false
	}
	rest := len(answer) - n
	others := slices.DeleteFunc(slices.Clone(answer[:n]), func(b byte) bool { return b == 0 })
	return len(others) == 0 || (len(others) == 1 && (others[0] == byte(rest) || others[0] == byte(rest-2)))
}

// fitter holds each answer against its command, since a reader's own bytes look like the card's.
type fitter struct {
	out *output
	// lead is how many bytes stood before the latest answer whose size was known.
	lead                  int
	toldLead, statusFirst bool
}

// statusLast turns round an answer that starts with its status word, as some reader modules give it.
func (f *fitter) statusLast(command []byte, m message) []byte {
	data, starts := bytes.CutPrefix(m.bytes, []byte{0x90, 0x00})
	if !starts || m.status != nil || len(data) == 0 {
		return m.bytes
	}
	if !f.statusFirst {
		if size, known := sizeOfAnswer(command, iso7816.Response{Data: data, Status: iso7816.OK}); !known || size != len(data) || isAnswer(m.bytes) {
			return m.bytes
		}
		f.statusFirst = true
		f.out.warn(fmt.Sprintf("from line %d on, answers that start with 9000 were read as having their status word first", m.number))
	}
	return slices.Concat(data, m.bytes[:2])
}

// fitted returns an answer without what the reader put before it, and warns of one that cannot be its command's.
func (f *fitter) fitted(command, answer []byte, line int) []byte {
	answer = withoutProcedureByte(command, answer)
	resp, _ := iso7816.ParseResponse(answer)
	size, known := sizeOfAnswer(command, resp)
	if surplus := len(resp.Data) - size; known && (surplus == 0 || isLead(answer, surplus)) {
		f.lead = surplus
	} else if known {
		f.out.warn(fmt.Sprintf("line %d: the answer's data is %d bytes where %d are due: the log may be cut, or hold a reader's own bytes",
			line, len(resp.Data), size))
		return answer
	}
	if !isLead(answer, f.lead) {
		return answer
	}
	if !f.toldLead {
		f.out.warn(fmt.Sprintf("from line %d on, a reader's code or length before the answers, such as %X, was left out", line, answer[:f.lead]))
	}
	f.toldLead = true
	return answer[f.lead:]
}

// withoutProcedureByte drops the instruction with which a T=0 card leads its data (ISO/IEC 7816-3, 10.3.3).
func withoutProcedureByte(command, answer []byte) []byte {
	if len(command) == 5 && len(answer) == int(command[4])+3 && answer[0] == command[1] && command[4] > 0 {
		return answer[1:]
	}
	return answer
}
