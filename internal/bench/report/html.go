package report

import (
	"bytes"
	_ "embed"
	"html/template"
	"os"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/language"
)

var (
	//go:embed html.tmpl
	pageSource string
	//go:embed html.css
	pageStyle string
)

// pageTemplate has two functions for the texts of softcos: say for the template's, and text for those in the data
// that In has not translated. What a user or a terminal wrote goes through plain.
func pageTemplate(in language.Language) *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{
		"say":    in.Sprintf,
		"text":   in.Terms,
		"aside":  in.Aside,
		"lang":   in.Tag,
		"plain":  plain,
		"style":  func() template.CSS { return template.CSS(pageStyle) },
		"join":   strings.Join,
		"ending": ending,
		"number": func(n *int) int { return *n },
	}).Parse(pageSource))
}

// WriteHTML saves the report as one page that needs no other file, and no script.
func (r *Report) WriteHTML(path string, in language.Language) error {
	shown := *r
	shown.NoScore, shown.Cases = in.Text(r.NoScore), make([]*Result, len(r.Cases))
	for i, result := range r.Cases {
		shown.Cases[i] = result.In(in)
	}
	var text bytes.Buffer
	if err := pageTemplate(in).Execute(&text, page{&shown, in}); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o644)
}

// plain spells out control characters, which could hide or reorder what stands around them.
func plain(text string) string {
	lines := strings.Split(strings.TrimRight(text, "\r\n"), "\n")
	for i, line := range lines {
		lines[i] = decode.Printable(strings.ReplaceAll(strings.TrimSuffix(line, "\r"), "\t", "    "))
	}
	return strings.Join(lines, "\n")
}

// ending keeps the last lines of a terminal's output.
func ending(output string) string {
	const most = 60
	lines := strings.Split(strings.TrimRight(output, "\r\n"), "\n")
	if len(lines) > most {
		lines = append([]string{"…"}, lines[len(lines)-most:]...)
	}
	return strings.Join(lines, "\n")
}

// page is a report as the template asks for it.
type page struct {
	*Report
	language language.Language
}

// OfLock reports whether the terminal is a lock.
func (p page) OfLock() bool {
	return slices.ContainsFunc(p.Kinds, func(kind string) bool { return strings.Contains(kind, "lock") })
}

// Findings returns the cases that failed, and then those that warned.
func (p page) Findings() []*Result {
	return slices.Concat(p.with(passenger.Fail), p.with(passenger.Warn))
}

// Undecided returns the cases that were not judged.
func (p page) Undecided() []*Result { return p.with(passenger.NotJudged) }

func (p page) with(verdict passenger.Verdict) []*Result {
	return slices.DeleteFunc(slices.Clone(p.Cases), func(r *Result) bool { return r.Verdict != verdict })
}

// gridRow is one command's two tear points. Either is nil if it was not tried.
type gridRow struct {
	passenger.Point
	Before, After *Result
}

// Grid returns the tear points by command.
func (p page) Grid() (rows []gridRow) {
	for _, result := range p.Cases {
		if result.Point == nil {
			continue
		}
		at := slices.IndexFunc(rows, func(row gridRow) bool { return row.Command == result.Point.Command })
		if at < 0 {
			at, rows = len(rows), append(rows, gridRow{Point: *result.Point})
		}
		cell := &rows[at].After
		if result.Point.When == "before" {
			cell = &rows[at].Before
		}
		if *cell == nil || result.Verdict.Worse((*cell).Verdict) { // a user's case may tear there too
			*cell = result
		}
	}
	slices.SortFunc(rows, func(a, b gridRow) int { return a.Command - b.Command })
	return rows
}

// reason is a sentence of ours, and the exchange or output that it quotes.
type reason struct{ Sentence, Quoted string }

// Split parts a reason after its first line.
func (page) Split(text string) (r reason) {
	r.Sentence, r.Quoted, _ = strings.Cut(text, "\n")
	return r
}

// excerpt is the part of an exchange that the page shows.
type excerpt struct {
	Earlier, Later int // lines left out
	Lines          []pageLine
}

// Excerpt keeps the lines around the first fault, since a terminal that loops sends thousands.
func (p page) Excerpt(lines []trace.Line) (e excerpt) {
	const most = 100
	fault := slices.IndexFunc(lines, func(line trace.Line) bool { return line.Fault != nil })
	e.Earlier = max(min(fault-most/2, len(lines)-most), 0)
	e.Later = max(len(lines)-e.Earlier-most, 0)
	for _, line := range lines[e.Earlier : len(lines)-e.Later] {
		e.Lines = append(e.Lines, pageLine{line.In(p.language)})
	}
	return e
}

type pageLine struct{ trace.Line }

// Data is the answer without its status word.
func (l pageLine) Data() string { return l.Response[:max(len(l.Response)-2, 0)].String() }
