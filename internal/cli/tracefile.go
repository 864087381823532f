package cli

import (
	"bufio"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/trace"
)

const traceHelp = "write the exchange to `FILE`: .txt, .jsonl or .pcapng; - for text on standard error"

// traceFile is where --trace goes. A nil one takes nothing.
type traceFile struct {
	format   trace.Format
	out      io.Writer
	file     *os.File      // nil for standard error
	buffered *bufio.Writer // used by write
}

func openTrace(cmd *cobra.Command, path string) (*traceFile, error) {
	switch path {
	case "":
		return nil, nil
	case "-":
		return &traceFile{format: trace.Text().In(languageOf(cmd)), out: cmd.ErrOrStderr()}, nil
	}
	format, err := trace.FormatFor(path)
	if err != nil {
		return nil, exitError{exitUsage, err}
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	return &traceFile{format: format.In(languageOf(cmd)), out: file, file: file}, nil
}

// write adds a line at once, for commands that have no card waiting on a socket. close reports a failure.
func (t *traceFile) write(line trace.Line) {
	if t == nil {
		return
	}
	if t.buffered == nil {
		t.buffered = bufio.NewWriter(t.out)
		_, _ = t.buffered.Write(t.format.Start)
	}
	_, _ = t.buffered.Write(t.format.Append(nil, line))
	_ = t.buffered.Flush()
}

func (t *traceFile) close() (err error) {
	if t != nil && t.buffered != nil {
		err = t.buffered.Flush()
	}
	if t != nil && t.file != nil {
		err = errors.Join(err, t.file.Close())
	}
	return err
}
