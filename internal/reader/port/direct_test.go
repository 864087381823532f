package port

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"testing"
	"time"
)

func TestDirectIsAsTheConnection(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	defer func() { _ = listener.Close() }()
	near, err := net.Dial("tcp", listener.Addr().String())
	must(err)
	far, err := listener.Accept()
	must(err)
	defer func() { _ = far.Close() }()

	must(far.SetReadDeadline(time.Now().Add(time.Millisecond)))
	if _, err := direct(far).Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("a read past its deadline: %v", err)
	}
	must(far.SetReadDeadline(time.Time{}))

	sent, written := make([]byte, 8<<20), make(chan error) // more than a socket holds, so it goes in parts
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	go func() {
		_, err := direct(near).Write(sent)
		written <- errors.Join(err, near.Close())
	}()
	if got, err := io.ReadAll(direct(far)); err != nil || !bytes.Equal(got, sent) {
		t.Errorf("%d of %d bytes came, or other ones: %v", len(got), len(sent), err)
	}
	must(<-written)
	if _, err := direct(near).Write(sent); !errors.Is(err, net.ErrClosed) {
		t.Errorf("a write after the close: %v", err)
	}
}
