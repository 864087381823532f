package port

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/iso7816"
)

// toy is the card that testdata/version1.txt describes.
type toy struct {
	in      *reader.Reader
	touched atomic.Int32
}

func (*toy) ATR() []byte     { return iso7816.MustHex("3B80800101") }
func (*toy) UID() []byte     { return iso7816.MustHex("5C000017") }
func (*toy) Refusal() string { return "no" }
func (c *toy) Reset()        { c.touched.Add(1) }
func (c *toy) insert()       { c.in.Insert(c) }

func (c *toy) Transmit(apdu []byte) ([]byte, error) {
	c.touched.Add(1)
	switch {
	case bytes.HasPrefix(apdu, []byte{0xEE}):
		c.in.Remove()
		return nil, iso7816.ErrNoResponse
	case bytes.HasPrefix(apdu, []byte{0x80}):
		return []byte{0x69, 0x85}, nil
	}
	return append(bytes.Clone(apdu), 0x90, 0), nil
}

func withToy(token string) (Server, *toy) {
	service := reader.New("A", "B")
	card := &toy{in: service.Readers()[0]}
	card.insert()
	return Server{Readers: service, Token: token}, card
}

func listen(t *testing.T, server Server) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	ended := make(chan struct{})
	go func() { server.Serve(t.Context(), listener); close(ended) }()
	t.Cleanup(func() { <-ended })
	return listener.Addr().String()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func dial(t *testing.T, address string) *Client {
	t.Helper()
	client, err := Dial(address, "", 0)
	must(t, err)
	return client
}

func dialRaw(t *testing.T, address string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	return conn
}

func frozen(t testing.TB) string {
	text, err := os.ReadFile("testdata/version1.txt")
	must(t, err)
	return string(text)
}

func TestVersion1IsFrozen(t *testing.T) {
	server, card := withToy("t")
	conn, numbers := dialRaw(t, listen(t, server)), map[string]string{}
	for line := range strings.Lines(frozen(t)) {
		for name, number := range numbers {
			line = strings.ReplaceAll(line, name, number)
		}
		switch rest := strings.Join(strings.Fields(line[1:]), ""); line[0] {
		case '!':
			card.insert()
		case '>':
			_, err := conn.Write(iso7816.MustHex(rest))
			must(t, err)
		case '<':
			word, body, err := readFrame(conn, maxBody)
			must(t, err)
			got := fmt.Sprintf("%08X%08X%X", word, len(body), body)
			if strings.HasSuffix(rest, "TEXT") && len(body) > 0 {
				got = got[:8] + "TEXT"
			}
			for _, name := range []string{"CTX", "HND"} {
				if at := strings.Index(rest, name); at >= 0 {
					numbers[name] = got[at : at+8]
					rest = strings.Replace(rest, name, numbers[name], 1)
				}
			}
			if got != rest {
				t.Fatalf("got %s, want %s", got, line)
			}
		}
	}
}

func TestStrangersAreDroppedAndMoveNoCard(t *testing.T) {
	server, card := withToy("")
	address := listen(t, server)
	const reset = "\x00\x02\x00\x00\x00\x00\x00\x00"
	for _, stray := range []string{
		"G", "POST / HTTP/1.1\r\nHost: localhost\r\n\r\n" + magic + "\x00\x00\x00\x01\x00\x00\x00\x00" + reset,
		"\x16\x03\x01", reset, magic + reset, magic + "\x00\x00\x00\x01\xFF\xFF\xFF\xFF", magic + "\x00\x00\x00\x00\x00\x00\x00\x00" + reset,
	} {
		conn := dialRaw(t, address)
		_, err := conn.Write([]byte(stray))
		must(t, err)
		if answer, err := io.ReadAll(conn); len(answer) > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%q got %q, %v", stray, answer, err)
		}
	}
	if states, _ := server.Readers.States(); card.touched.Load() != 0 || !states[0].Present || states[0].Handles != 0 {
		t.Errorf("the card was touched %d times: %+v", card.touched.Load(), states[0])
	}
}

func TestTokenIsChecked(t *testing.T) {
	server, _ := withToy("the right token")
	address := listen(t, server)
	for _, token := range []string{"", "the right toke", "the right token "} {
		if _, err := Dial(address, token, 0); err == nil || !strings.Contains(err.Error(), "SOFTCOS_TOKEN") {
			t.Errorf("token %q: %v", token, err)
		}
	}
}

func TestASwappedCardHasLeftOnce(t *testing.T) {
	server, card := withToy("")
	client := dial(t, listen(t, server))
	_, err := client.Reset()
	must(t, err)
	card.insert()
	for _, want := range []bool{true, false} {
		if left, err := client.Wait(false, 0); left != want || err != nil {
			t.Errorf("left: %v, %v; want %v", left, err, want)
		}
	}
}

func TestSeveralProgramsShareACard(t *testing.T) {
	server, _ := withToy("")
	address := listen(t, server)
	first, second := dial(t, address), dial(t, address)
	long := make([]byte, 65544)
	for _, client := range []*Client{first, second} { // neither has reset it
		if answer, err := client.Transmit(long); len(answer) != len(long)+2 {
			t.Fatalf("%d bytes, %v", len(answer), err)
		}
	}
	_, err := second.Reset()
	must(t, err)
	_, err = first.Transmit(long)
	if reason, _ := first.Reason(); !errors.Is(err, iso7816.ErrNoResponse) || !strings.Contains(reason, "another connection has reset") {
		t.Errorf("after the other's reset: %v; %s", err, reason)
	}
}

// piped is a greeted connection in memory, which synctest can tell to be waiting.
type piped struct {
	t *testing.T
	net.Conn
}

func pipe(t *testing.T, server Server, known *registry) piped {
	ours, theirs := net.Pipe()
	go server.serve(t.Context(), theirs, known)
	_, err := ours.Write(appendFrame([]byte(magic), version, nil))
	must(t, err)
	p := piped{t, ours}
	p.receive(0)
	return p
}

func (p piped) send(call call, id, a, b uint32, data string) piped {
	body := append(be.AppendUint32(be.AppendUint32(be.AppendUint32(be.AppendUint32(nil, id), a), b), 0), data...)
	_, err := p.Write(appendFrame(nil, uint32(call)<<16, body))
	must(p.t, err)
	return p
}

func (p piped) receive(want reader.Code) uint32 {
	p.t.Helper()
	got, body, err := readFrame(p, maxBody)
	if reader.Code(got) != want || err != nil {
		p.t.Fatalf("got %X, %v; want %X", got, err, uint32(want))
	}
	return be.Uint32(append(body, 0, 0, 0, 0))
}

func (p piped) connect() (context, handle uint32) {
	context = p.send(callEstablish, 0, 0, 0, "").receive(0)
	return context, p.send(callConnect, context, uint32(reader.Shared), uint32(eitherProtocol), "A").receive(0)
}

func TestAnotherConnectionCancelsAWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, _ := withToy("")
		known := newRegistry()
		waiter, other := pipe(t, server, known), pipe(t, server, known)
		context, _ := other.connect()
		waiter.send(callStatusChange, context, forever, 0, "\x00\x00\x00\x10B\x00")
		synctest.Wait()
		other.send(callCancel, context, 0, 0, "").receive(0)
		waiter.receive(reader.Cancelled)
	})
}

func TestACallWaitsForATransactionThatEndsWithItsProgram(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, card := withToy("")
		known := newRegistry()
		holder, other := pipe(t, server, known), pipe(t, server, known)
		_, held := holder.connect()
		_, stuck := holder.connect()
		_, handle := other.connect()
		holder.send(callBegin, held, 0, 0, "").receive(0)
		other.send(callCardTransmit, handle, uint32(reader.T1), 0, "\x00")
		holder.send(callBegin, stuck, 0, 0, "") // it waits for itself
		if synctest.Wait(); card.touched.Load() != 0 {
			t.Fatal("a command passed the transaction")
		}
		must(t, holder.Close())
		other.receive(reader.ResetCard)
		if synctest.Wait(); len(known.contexts) != 1 || len(known.handles) != 1 {
			t.Errorf("%d contexts and %d handles are left", len(known.contexts), len(known.handles))
		}
	})
}

// FuzzSession holds that any bytes get whole frames, and that a session leaves nothing behind.
func FuzzSession(f *testing.F) {
	var seed []byte
	for line := range strings.Lines(strings.NewReplacer("CTX", "00000003", "HND", "00000004").Replace(frozen(f))) {
		if line[0] == '>' {
			seed = append(seed, iso7816.MustHex(strings.TrimSpace(line[1:]))...)
			f.Add(seed)
		}
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		synctest.Test(t, func(t *testing.T) {
			server, _ := withToy("")
			ours, theirs := net.Pipe()
			known := newRegistry()
			ctx, cancel := context.WithCancel(t.Context())
			must(t, ours.SetReadDeadline(time.Now().Add(time.Hour+time.Microsecond))) // when no wait ends
			go server.serve(ctx, theirs, known)
			go func() { _, _ = ours.Write(input) }() // the server may hang up
			output, _ := io.ReadAll(ours)
			cancel()
			for rest := bytes.NewReader(output); rest.Len() > 0; {
				_, _, err := readFrame(rest, 2*maxBody)
				must(t, err)
			}
			synctest.Wait()
			if states, _ := server.Readers.States(); len(known.contexts)+len(known.handles)+states[0].Handles+states[1].Handles != 0 {
				t.Errorf("left behind: %v, %v, %+v", known.contexts, known.handles, states)
			}
		})
	})
}

func TestReasonTellsAnEmptyReaderFromAnUnusedOne(t *testing.T) {
	server, card := withToy("")
	address := listen(t, server)
	card.in.Remove()
	for number, want := range [][2]string{{"reader 0 is empty", "has left reader 0"}, {"reader 1 has never held", "reader 1 has never held"}} {
		client, err := Dial(address, "", number)
		must(t, err)
		_, ofReset := client.Reset()
		afterReset, err := client.Reason()
		must(t, err)
		_, ofCommand := client.Transmit([]byte{0, 0, 0, 0})
		afterCommand, err := client.Reason()
		must(t, err)
		if ofReset == nil || ofCommand == nil || !strings.Contains(afterReset, want[0]) || !strings.Contains(afterCommand, want[1]) {
			t.Errorf("reader %d: the reset gave %v and %q, the command %v and %q", number, ofReset, afterReset, ofCommand, afterCommand)
		}
	}
}
