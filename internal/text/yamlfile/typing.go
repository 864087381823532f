package yamlfile

import (
	"bytes"
	"unicode"
)

// mendTyping undoes what editors and Chinese keyboards do to a line's
// structure: tabs or wide spaces as indentation, and a full-width colon after
// the name. It also reports whether there is any content, and about how many values.
func mendTyping(text []byte) (mended []byte, content bool, items int) {
	mended = make([]byte, 0, len(text))
	for line := range bytes.Lines(text) {
		body := bytes.TrimLeftFunc(line, func(r rune) bool { return r != '\n' && unicode.IsSpace(r) })
		for _, r := range string(line[:len(line)-len(body)]) {
			if r == '\t' || r == '\u3000' {
				mended = append(mended, ' ')
			}
			mended = append(mended, ' ')
		}
		if trimmed := bytes.TrimSpace(body); len(trimmed) > 0 && trimmed[0] != '#' {
			content = true
			items++
			for _, opener := range []string{",", "[", "{", "- ", "? "} {
				items += bytes.Count(trimmed[1:], []byte(opener))
			}
		}
		mended = append(mended, mendColon(body)...)
	}
	return mended, content, items
}

func mendColon(line []byte) []byte {
	rest := bytes.TrimLeft(line, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_. ")
	name := line[: len(line)-len(rest) : len(line)-len(rest)]
	for _, colon := range []string{"：", ":\u00A0", ":\u3000"} {
		if after, ok := bytes.CutPrefix(rest, []byte(colon)); ok && len(name) > 0 {
			return append(append(name, ": "...), after...)
		}
	}
	return line
}
