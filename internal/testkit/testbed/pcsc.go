package testbed

import (
	"bufio"
	_ "embed" // for the bridge
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/softcos/softcos/iso7816"
)

//go:embed bridge.py
var bridgeSource string

// Client is a PC/SC client of one reader: pyscard behind a pipe, since Go has none without cgo.
type Client struct {
	in  io.Writer
	out *bufio.Scanner
}

// NewClient starts a client of the n-th reader of the pcscd at that socket.
func NewClient(t testing.TB, socket string, reader int) *Client {
	t.Helper()
	python := exec.Command(Python, "-B", "-c", bridgeSource, strconv.Itoa(reader))
	python.Env = append(os.Environ(), "PCSCLITE_CSOCK_NAME="+socket)
	python.Stderr = os.Stderr
	in, _ := python.StdinPipe() // it fails only if misused
	out, _ := python.StdoutPipe()
	if err := python.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = python.Process.Kill()
		_ = python.Wait()
	})
	client := &Client{in, bufio.NewScanner(out)}
	client.out.Buffer(nil, 1<<20)
	if _, err := client.Ask("present"); err != nil {
		t.Fatal(err)
	}
	return client
}

// Ask sends the bridge one line, and returns its answer.
func (c *Client) Ask(line string) (string, error) {
	if _, err := fmt.Fprintln(c.in, line); err != nil || !c.out.Scan() {
		return "", fmt.Errorf("the PC/SC client ended at %q", line)
	}
	return c.out.Text(), nil
}

// Transmit sends an APDU, to the card that is there now if the last one has left.
func (c *Client) Transmit(apdu []byte) ([]byte, error) {
	answer, err := c.Ask(iso7816.Hex(apdu).String())
	if err != nil {
		return nil, err
	}
	if strings.HasPrefix(answer, "lost") {
		return nil, iso7816.ErrNoResponse
	}
	return iso7816.ParseHex(answer)
}

// Reset resets the card.
func (c *Client) Reset() error {
	_, err := c.Ask("reset")
	return err
}
