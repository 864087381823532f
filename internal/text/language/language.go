// Package language translates the text that softcos shows to people.
//
// The rest of softcos writes plain English with fmt, since reasons and errors are
// strings in the public API and scenarios match them. A text is translated where it is
// shown: it is matched against the catalogue's English formats, and printed again through
// the Chinese ones. What no format matches, such as a user's own text, stays as it is.
package language

import (
	"fmt"
	"io"
	"strings"
)

// Language is a language for people. The zero value is English.
type Language string

// The languages.
const (
	English Language = ""
	Chinese Language = "zh"
)

// UnmarshalText reads en or zh, also with a region or an encoding, as in zh_CN.UTF-8.
func (l *Language) UnmarshalText(text []byte) error {
	name := strings.ToLower(strings.TrimSpace(string(text)))
	if end := strings.IndexAny(name, "-_."); end >= 0 {
		name = name[:end]
	}
	switch name {
	case "en":
		*l = English
	case "zh":
		*l = Chinese
	default:
		return fmt.Errorf("%q is not a language of softcos: want en or zh", text)
	}
	return nil
}

// Tag is the language's tag in HTML and HTTP.
func (l Language) Tag() string {
	if l == Chinese {
		return "zh-CN"
	}
	return "en"
}

// Text translates sentences. A word that stands alone between them stays, since it may name a field or a file.
func (l Language) Text(text string) string { return l.translate(text, false) }

// Terms translates text that holds no names, such as a heading or a list of meanings, down to single words.
func (l Language) Terms(text string) string { return l.translate(text, true) }

func (l Language) translate(text string, words bool) string {
	if l == English || text == "" {
		return text
	}
	return chinese().translate(text, words)
}

// Sprintf is for code that has the format at hand. The arguments are printed as they are, so a user's text stays.
func (l Language) Sprintf(format string, args ...any) string {
	if l != English {
		if translated, ok := chinese().entries[format]; ok {
			return fmt.Sprintf(translated, args...)
		}
	}
	return l.Text(fmt.Sprintf(format, args...))
}

// Label translates a field's label. A tag or number at its end stays, in capitals: "balance 9f79", "trip 2".
func (l Language) Label(label string) string {
	for end := len(label); l != English && end > 0; {
		if translated, ok := chinese().fixed[label[:end]]; ok {
			return translated + strings.ToUpper(label[end:])
		}
		space := strings.LastIndexByte(label[:end], ' ')
		if !isFigure(label[space+1 : end]) {
			break
		}
		end = space
	}
	return label
}

// Heading translates a word that leads in what follows, and adds the colon.
func (l Language) Heading(term string) string { return l.Terms(term) + l.Colon() }

// Colon stands between a heading and what it leads in.
func (l Language) Colon() string {
	if l == English {
		return ": "
	}
	return "："
}

// Aside puts text that is already in the language in brackets. No text gives no brackets.
func (l Language) Aside(text string) string {
	switch {
	case text == "":
		return ""
	case l == English:
		return " (" + text + ")"
	default:
		return "（" + text + "）"
	}
}

// Quote marks each line of another program's output, which no translation then touches.
func Quote(output string) string { return quoteMark + strings.ReplaceAll(output, "\n", "\n"+quoteMark) }

const quoteMark = "| "

// Comma stands between the items of a list.
func (l Language) Comma() string {
	if l == English {
		return ", "
	}
	return "，"
}

// Writer returns a writer that translates each write as Text does. It is for prose, never for data.
func (l Language) Writer(out io.Writer) io.Writer {
	if l == English {
		return out
	}
	return writer{l, out}
}

type writer struct {
	language Language
	out      io.Writer
}

func (w writer) Write(text []byte) (int, error) {
	if _, err := io.WriteString(w.out, w.language.Text(string(text))); err != nil {
		return 0, err
	}
	return len(text), nil
}
