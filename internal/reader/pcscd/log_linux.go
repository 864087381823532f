package pcscd

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
)

// log keeps the end of what pcscd has said, and picks out its complaints about programs.
type log struct {
	mu     sync.Mutex
	text   []byte
	line   []byte // the latest, while it is unfinished
	client string // the protocol of the program that was last refused
	held   []complaint
	tell   func(error)
	// ours is how many mismatches are still to come of softcos's own greeting, which offers a second version.
	ours int
}

type complaint struct {
	error
	mismatch bool
}

func (l *log) Write(b []byte) (int, error) {
	const keep = 2048
	l.mu.Lock()
	defer l.mu.Unlock()
	l.text = append(l.text, b...)
	l.text = l.text[max(len(l.text)-keep, 0):]
	for _, c := range b {
		if c == '\n' {
			l.hear(string(l.line))
			l.line = l.line[:0]
		} else if len(l.line) < keep {
			l.line = append(l.line, c)
		}
	}
	return len(b), nil
}

var (
	protocolLine = regexp.MustCompile(`(Client|Server) protocol is (\d+:\d+)`)
	rejectedLine = regexp.MustCompile(`Rejected unauthorized [^\x1b\n]*`)
)

func (l *log) hear(line string) {
	switch protocol := protocolLine.FindStringSubmatch(line); {
	case protocol != nil && protocol[1] == "Client":
		l.client = protocol[2]
	case protocol != nil:
		l.held = append(l.held, complaint{fmt.Errorf("pcscd complains that a program's libpcsclite speaks protocol %s, and it speaks %s itself; "+
			"if the program finds no reader, use --pcsc builtin", l.client, protocol[2]), true})
	case rejectedLine.MatchString(line):
		l.held = append(l.held, complaint{fmt.Errorf("pcscd complains: %s; it is built with polkit, so use --pcsc builtin", rejectedLine.FindString(line)), false})
	}
	l.pass()
}

// passOn has tell hear each complaint, also those so far, but for the first ours mismatches.
func (l *log) passOn(tell func(error), ours int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tell, l.ours = tell, ours
	l.pass()
}

func (l *log) pass() {
	for ; l.tell != nil && len(l.held) > 0; l.held = l.held[1:] {
		if l.held[0].mismatch && l.ours > 0 {
			l.ours--
		} else {
			l.tell(l.held[0].error)
		}
	}
}

func (l *log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.TrimSpace(string(l.text))
}
