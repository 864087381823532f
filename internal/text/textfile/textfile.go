// Package textfile reads text as people save it: UTF-8, UTF-16 or GB18030, with
// or without a byte-order mark, and with any line ending.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// MaxSize is the limit of a profile, key set, script or scenario.
const MaxSize = 4 << 20

// Read returns the file's text as UTF-8 with LF line endings. It refuses a
// file of more than limit bytes without reading it all.
func Read(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	raw, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(raw)) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", path, limit>>20)
	}
	return Decode(raw), nil
}

// Decode returns raw as UTF-8 with LF line endings.
func Decode(raw []byte) []byte {
	// The decoders replace bad bytes, and a bytes.Reader cannot fail.
	text, _ := io.ReadAll(decoder(bytes.NewReader(raw), raw, func() bool { return utf8.Valid(raw) }))
	return text
}

// NewReader is Decode for a file too large to hold. It reads the file once to
// tell UTF-8 from GB18030.
func NewReader(file io.ReadSeeker) (io.Reader, error) {
	head := make([]byte, 256)
	n, err := io.ReadFull(file, head)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	}
	text := decoder(file, head[:n], func() bool {
		whole := io.MultiReader(bytes.NewReader(head[:n]), file)
		_, err := io.Copy(io.Discard, transform.NewReader(whole, encoding.UTF8Validator))
		return !errors.Is(err, encoding.ErrInvalidUTF8)
	})
	_, err = file.Seek(0, io.SeekStart)
	return text, err
}

// NewStreamReader is Decode for a pipe or terminal, which must be answered
// line by line. It judges the encoding by the first bytes that arrive.
func NewStreamReader(stream io.Reader) io.Reader {
	buffered := bufio.NewReader(stream)
	_, _ = buffered.Peek(1) // an error comes again with the first Read
	head, _ := buffered.Peek(buffered.Buffered())
	return decoder(buffered, head, func() bool { return true })
}

func decoder(r io.Reader, head []byte, isUTF8 func() bool) io.Reader {
	return transform.NewReader(r, transform.Chain(detect(head, isUTF8).NewDecoder(), &lineEndings{}))
}

func detect(head []byte, isUTF8 func() bool) encoding.Encoding {
	var zeros [2]int // at even and odd offsets: ASCII in UTF-16 has one in each pair
	for i, v := range head[:min(len(head), 256)] {
		if v == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xFF\xFE\x00\x00"), starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xFF\xFE"), starts("\xFE\xFF"), zeros[1] > 2*zeros[0]+1:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros[0] > 2*zeros[1]+1:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case starts("\xEF\xBB\xBF"), isUTF8():
		return encoding.Nop
	default:
		return simplifiedchinese.GB18030
	}
}

// lineEndings turns CRLF and CR into LF, and drops leading byte-order marks
// and the Ctrl-Z with which DOS programs end a file.
type lineEndings struct{ started, afterCR bool }

func (l *lineEndings) Reset() { *l = lineEndings{} }

func (l *lineEndings) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	const mark = "\uFEFF"
	for !l.started && read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return 0, read, transform.ErrShortSrc
		}
		if l.started = !bytes.HasPrefix(src[read:], []byte(mark)); !l.started {
			read += len(mark)
		}
	}
	for ; read < len(src); read++ {
		if written == len(dst) {
			return written, read, transform.ErrShortDst
		}
		v := src[read]
		skip := v == 0x1A || (v == '\n' && l.afterCR)
		if l.afterCR = v == '\r'; l.afterCR {
			v = '\n'
		}
		if !skip {
			dst[written] = v
			written++
		}
	}
	return written, read, nil
}
