package passenger

import (
	"bytes"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"unicode/utf8"

	"github.com/softcos/softcos/internal/text/textfile"
)

const (
	maxOutput = 256 << 10
	maxLine   = 16 << 10
)

// Screen is a terminal's output, which is read line by line as it comes.
type Screen struct {
	hear func(line string) // nil if nobody listens for a verdict
	// muted keeps, until the next take, no text: it is about a card that is no part of the case.
	muted atomic.Bool

	mu      sync.Mutex
	text    []byte
	partial []byte
	pull    func() // reads all that the program has written by now
}

// Write implements io.Writer. It keeps the first 256 KiB, and hears every line.
func (s *Screen) Write(b []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.muted.Load() {
		s.text = append(s.text, b[:min(len(b), maxOutput-len(s.text))]...)
	}
	for rest := b; s.hear != nil && len(rest) > 0; {
		end := bytes.IndexAny(rest, "\r\n")
		if end < 0 {
			s.partial = append(s.partial, rest[:min(len(rest), max(maxLine-len(s.partial), 0))]...)
			break
		}
		s.partial, rest = append(s.partial, rest[:end]...), rest[end+1:]
		s.endLine()
	}
	return len(b), nil
}

func (s *Screen) endLine() {
	if len(s.partial) > 0 {
		s.hear(readable(s.partial))
		s.partial = s.partial[:0]
	}
}

// catchUp hears every line that the program wrote before this call. That puts
// its verdict and its commands in their true order, however loaded the machine.
func (s *Screen) catchUp() {
	s.mu.Lock()
	pull := s.pull
	s.mu.Unlock()
	if pull != nil {
		pull()
	}
}

// finish is catchUp that also hears a line without its end, once the terminal has gone quiet.
func (s *Screen) finish() {
	s.catchUp()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.endLine()
}

// take returns the text so far, and forgets it.
func (s *Screen) take() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	text := readable(s.text)
	s.text = nil
	s.muted.Store(false)
	return text
}

func (s *Screen) setPull(pull func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pull = pull
}

// attachPipe gives the program a pipe, which package exec reads.
func (s *Screen) attachPipe(cmd *exec.Cmd) (detach func(), err error) {
	cmd.Stdout, cmd.Stderr = s, s
	return func() {}, nil
}

var escapes = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\x1b\[[0-9;?]*[ -/]*[@-~]`) })

// readable is output as UTF-8, which GB18030 may have been, and without colours.
func readable(output []byte) string {
	if !utf8.Valid(output) {
		output = textfile.Decode(output)
	}
	text := strings.ReplaceAll(string(output), "\r\n", "\n")
	if strings.Contains(text, "\x1b") {
		return escapes().ReplaceAllString(text, "")
	}
	return text
}
