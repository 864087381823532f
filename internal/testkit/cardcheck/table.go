package cardcheck

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/iso7816"
)

// Case is one command's success or one of its refusals.
type Case struct {
	Command string // as the first column of the docs' table names it
	Name    string
	// Card returns a card in the state that the case needs.
	Card   func(t *testing.T) *Card
	APDU   string
	Want   string // data and status word; a wanted 61xx or 6Cxx is not fetched
	Reason string // part of the refusal
	// Changes allows a refusal to change the image, as a try counter does.
	Changes bool
}

func (c Case) status() iso7816.Status {
	resp, _ := iso7816.ParseResponse(iso7816.MustHex(c.Want))
	return resp.Status
}

// Run runs each case on its own card. A refusal must leave the image unchanged.
func Run(t *testing.T, cases []Case) {
	t.Helper()
	for _, tt := range cases {
		t.Run(tt.Command+"/"+tt.Name, func(t *testing.T) {
			card := tt.Card(t)
			card.Mark()
			if sw1 := tt.status().SW1(); sw1 == 0x61 || sw1 == 0x6C {
				card.ExpectRaw(tt.APDU, tt.Want, tt.Reason)
			} else {
				card.Expect(tt.APDU, tt.Want, tt.Reason)
			}
			if card.Last.Refusal != nil && !tt.Changes {
				card.ExpectImageUnchanged()
			}
		})
	}
}

var documentedStatus = regexp.MustCompile("`([69][0-9A-F][0-9A-Fx]{2})`")

// MatchDocs holds the cases against a docs page's tables whose first column is
// "Command" and that have a column "Status words". Each row needs a case for
// 9000 and for each `6A82` or `63Cx` in that column, and each case's status must
// stand in its row or in the row "Any command", which needs no 9000.
func MatchDocs(t *testing.T, page string, cases []Case) {
	t.Helper()
	const anyCommand = "Any command"
	rows := statusRows(t, page)
	fits := func(pattern string, c Case) bool {
		return strings.HasPrefix(c.status().String(), strings.TrimRight(pattern, "x"))
	}
	for command, patterns := range rows {
		if command != anyCommand {
			patterns = append(patterns, "9000")
		}
		for _, pattern := range patterns {
			if !slices.ContainsFunc(cases, func(c Case) bool { return (c.Command == command || command == anyCommand) && fits(pattern, c) }) {
				t.Errorf("%s documents %s for %s, and no case tests it", page, pattern, command)
			}
		}
	}
	for _, c := range cases {
		patterns, ok := rows[c.Command]
		if !ok || !slices.ContainsFunc(slices.Concat(patterns, rows[anyCommand], []string{"9000"}), func(p string) bool { return fits(p, c) }) {
			t.Errorf("%s does not document %v for %s", page, c.status(), c.Command)
		}
	}
}

func statusRows(t *testing.T, page string) map[string][]string {
	t.Helper()
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	rows, column := map[string][]string{}, -1
	for line := range strings.Lines(string(text)) {
		cells := strings.Split(strings.Trim(strings.ReplaceAll(line, `\|`, ""), "| \n"), "|")
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		switch {
		case !strings.HasPrefix(line, "|"):
			column = -1
		case cells[0] == "Command":
			column = slices.Index(cells, "Status words")
		case column > 0 && !strings.HasPrefix(cells[0], "-"):
			patterns := rows[cells[0]]
			for _, match := range documentedStatus.FindAllStringSubmatch(strings.Join(cells[min(column, len(cells)):min(column+1, len(cells))], ""), -1) {
				patterns = append(patterns, match[1])
			}
			rows[cells[0]] = patterns
		}
	}
	if len(rows) == 0 {
		t.Fatalf("%s has no table with the columns Command and Status words", page)
	}
	return rows
}
