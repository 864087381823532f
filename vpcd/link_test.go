package vpcd_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/vpcd"
)

// counter answers how many commands it has had since its last reset.
type counter struct{ commands byte }

func (*counter) ATR() []byte { return []byte{0x3B, 0x00} }
func (c *counter) Reset()    { c.commands = 0 }

func (c *counter) Transmit([]byte) ([]byte, error) {
	c.commands++
	return []byte{c.commands, 0x90, 0x00}, nil
}

// bench is a link whose reader end the test plays, in a synctest bubble.
type bench struct {
	*vpcd.Link
	t     *testing.T
	dials chan net.Conn
	conn  net.Conn

	mu     sync.Mutex
	causes []string
}

func newBench(t *testing.T) *bench { return newBenchOf(t, false) }

func newBenchOf(t *testing.T, listening bool) *bench {
	b := &bench{t: t, dials: make(chan net.Conn)}
	b.Link = &vpcd.Link{Card: new(counter), Notify: b.notify, Listening: listening, Connect: func(ctx context.Context) (net.Conn, error) {
		ours, theirs := net.Pipe()
		select {
		case b.dials <- theirs:
			return ours, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}}
	go b.Run(t.Context())
	return b
}

func (b *bench) notify(_ vpcd.State, cause error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if cause != nil {
		b.causes = append(b.causes, cause.Error())
	}
}

func (b *bench) accept() { b.conn = <-b.dials }

// say sends frames in hex. "frame>answer" expects an answer, and "frame>" a hang-up.
func (b *bench) say(script string) {
	b.t.Helper()
	for step := range strings.FieldsSeq(script) {
		frame, answer, expects := strings.Cut(step, ">")
		if _, err := b.conn.Write(iso7816.MustHex(frame)); err != nil {
			b.t.Fatalf("%s: %v", step, err)
		}
		if !expects {
			continue
		}
		got := make([]byte, 64)
		n, err := b.conn.Read(got)
		if !bytes.Equal(got[:n], iso7816.MustHex(answer)) || (answer == "") != errors.Is(err, io.EOF) {
			b.t.Fatalf("%s: got %X, %v", step, got[:n], err)
		}
	}
}

// settling starts Settle, and returns a check of whether it has returned.
func (b *bench) settling() func(want bool) {
	done := make(chan struct{})
	go func() {
		if b.Settle(b.t.Context()) == nil {
			close(done)
		}
	}()
	return func(want bool) {
		b.t.Helper()
		synctest.Wait()
		select {
		case <-done:
			if !want {
				b.t.Fatal("the link settled too early")
			}
		default:
			if want {
				b.t.Fatal("the link has not settled")
			}
		}
	}
}

const (
	poll      = "000104>00023B00 "
	insertion = poll + poll + "000101 " + poll
	command   = "000400A40000>0003"
)

// nextPoll moves the bubble's clock on.
func nextPoll() { <-time.After(500 * time.Millisecond) }

func TestPollsDisturbNothingAndPowerForgets(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		b.accept()
		b.say(command + "019000 " + poll + "000107 0000 " + command + "029000") // no power-on, an unknown control, an empty frame
		for _, control := range []string{"000100", "000101", "000102"} {
			b.say(control + " " + command + "019000")
		}
		b.say("00 0400 A400 00>0003029000") // in pieces
		_ = b.conn.Close()
		b.accept()
		b.say(command + "019000")
	})
}

func TestRemovalIsRealAndAwaited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		b.accept()
		b.say(insertion + poll)
		b.Remove()
		settled := b.settling()
		b.say("000400A40000>") // a failed command does not tell PC/SC that the card has left
		b.accept()
		b.say("000104>")
		settled(false)
		b.accept()
		nextPoll()
		b.say("000104>")
		settled(true)

		b.Insert()
		settled = b.settling()
		b.accept()
		b.say(insertion)
		settled(false)
		b.say(poll)
		settled(true)
	})
}

func TestQuickTapStillMissesAPoll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		b.accept()
		b.say(insertion + poll)
		b.Remove()
		b.Insert()
		for range 3 { // a client's resets, which would hide the removal if the second were answered
			b.say("000104>")
			b.accept()
		}
		nextPoll()
		b.say(insertion)
		if got := b.State(); got != vpcd.Inserted {
			t.Errorf("the state is %s", got)
		}
	})
}

func TestReaderThatNeverPollsSeesOneHangUpAndThenTheCard(t *testing.T) {
	for _, greeting := range []string{"", "000101 ", "000101 " + poll, poll + "000101 " + poll} {
		synctest.Test(t, func(t *testing.T) {
			b := newBench(t)
			b.accept()
			b.say(greeting + command + "019000")
			b.Remove()
			removed := time.Now()
			if _, err := b.conn.Read(make([]byte, 1)); !errors.Is(err, io.EOF) || time.Since(removed) > 0 {
				t.Errorf("after %v the reader read %v", time.Since(removed), err)
			}
			select {
			case <-b.dials:
				t.Fatal("the card dialled while it was out")
			case <-time.After(time.Minute):
			}
			b.Insert()
			b.accept()
			b.say(greeting + command + "019000")

			b.Remove()
			b.Insert()
			removed = time.Now()
			b.accept()
			if away := time.Since(removed); away != 600*time.Millisecond {
				t.Errorf("a tapped card was away for %v", away)
			}
			b.say(greeting + command + "019000")
		})
	}
}

func TestCardComesBackToAReaderThatStartsWithPowerOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		b.accept()
		b.say("000101 " + poll + poll)
		b.Remove()
		b.Insert()
		b.say("000104>")
		nextPoll()
		b.accept()
		b.say("000101 " + command + "019000")
	})
}

func TestConnectionThatWaitedThroughARemovalIsAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		b.accept()
		b.say(insertion)
		b.Remove()
		b.say("000400A40000>")
		b.accept()
		for _, move := range []func(){b.Remove, b.Insert} {
			move()
			if err := b.Settle(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		b.say(insertion + command + "019000")
	})
}

func TestSlowFrameIsNotHalfAFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		b.accept()
		for part := range strings.FieldsSeq("00 08 00 A4 04 00 03 01 02") {
			b.say(part)
			nextPoll()
		}
		b.say("03>0003019000")
	})
}

func TestSettleEndsWhateverTheReaderDoes(t *testing.T) {
	for want, play := range map[vpcd.State]func(b *bench){
		vpcd.NoReader:  func(*bench) {},
		vpcd.SlotTaken: (*bench).accept,
		vpcd.Inserted:  func(b *bench) { b.accept(); b.say("000101") },
		vpcd.Removed:   func(b *bench) { b.accept(); b.say(command + "019000"); b.Remove() },
	} {
		synctest.Test(t, func(t *testing.T) {
			b := newBench(t)
			play(b)
			if err := b.Settle(t.Context()); err != nil || b.State() != want {
				t.Errorf("the state is %s, want %s; %v", b.State(), want, err)
			}
		})
	}
}

func TestMovesThatNoReaderWatchesSettleAtOnce(t *testing.T) {
	for name, tt := range map[string]struct {
		listening bool
		play      func(b *bench)
	}{
		"nobody has dialled":     {true, func(*bench) {}},
		"the reader has gone":    {true, func(b *bench) { b.accept(); b.say(insertion); _ = b.conn.Close() }},
		"the reader never polls": {true, func(b *bench) { b.accept(); b.say(command + "019000") }},
		"the slot is taken":      {false, func(b *bench) { b.accept(); _ = b.Settle(b.t.Context()) }},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b := newBenchOf(t, tt.listening)
				tt.play(b)
				for _, move := range []func(){b.Remove, b.Insert, b.Remove, b.Insert} {
					synctest.Wait()
					move()
					b.settling()(true)
				}
				if tt.listening {
					b.accept()
				}
				b.say(command + "019000")
			})
		})
	}
}

func TestListeningCardStillWaitsForAReaderThatPolls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBenchOf(t, true)
		b.accept()
		b.say(insertion + poll)
		b.Remove()
		b.say("000104>")
		synctest.Wait()
		b.Insert()
		b.settling()(false)
	})
}

func TestReaderThatOnlyPollsSettlesToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		settled := b.settling()
		b.accept()
		for range 6 {
			b.say(poll)
			nextPoll()
		}
		settled(true)
	})
}

func TestHalfAFrameIsNamedAndTheCardComesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		b.accept()
		b.say(command + "019000 000500A4>")
		b.accept()
		b.say(command + "019000")
		if len(b.causes) != 1 || !strings.Contains(b.causes[0], "half a frame (2 of 5 bytes)") {
			t.Errorf("the causes are %q", b.causes)
		}
	})
}

func TestAnIdleReaderIsNeverDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		b.accept()
		b.say("0004 00A40000>0003019000")
		<-time.After(time.Hour) // of the bubble's clock
		b.say(command + "029000")
	})
}

func TestDiallingAndListeningOverTCP(t *testing.T) {
	for _, cardListens := range []bool{false, true} {
		listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		cardEnd, readerEnd := vpcd.Dial(listener.Addr().String()), vpcd.Accept(listener)
		if cardListens {
			cardEnd, readerEnd = readerEnd, cardEnd
		}
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(func() { (&vpcd.Link{Card: new(counter), Connect: cardEnd}).Run(ctx) })
		for range 2 { // the reader restarts
			conn, err := readerEnd(ctx)
			if err != nil {
				t.Fatal(err)
			}
			reader := vpcd.NewReader(conn)
			if got, err := reader.Transmit(make([]byte, 0xFFFF)); err != nil || !bytes.Equal(got, []byte{1, 0x90, 0}) {
				t.Errorf("got %X, %v", got, err)
			}
			_ = reader.Close()
		}
		stop()
		running.Wait()
		_ = listener.Close()
	}
}

// FuzzFrames checks that each poll and command gets exactly one answer, whatever surrounds it.
func FuzzFrames(f *testing.F) {
	f.Add([]byte(iso7816.MustHex("000104 000101 000400A40000 0000 000109 00FF00")))
	f.Fuzz(func(t *testing.T, stream []byte) {
		want := 0
		for rest := stream; len(rest) >= 2 && len(rest) >= 2+int(rest[0])<<8+int(rest[1]); {
			n := int(rest[0])<<8 + int(rest[1])
			if n > 1 {
				want += 5
			} else if n == 1 && rest[2] == 0x04 {
				want += 4
			}
			rest = rest[2+n:]
		}
		ctx, stop := context.WithCancel(t.Context())
		conn := &replayed{in: bytes.NewReader(stream), stop: stop}
		(&vpcd.Link{Card: new(counter), Connect: func(context.Context) (net.Conn, error) { return conn, nil }}).Run(ctx)
		if conn.written != want {
			t.Fatalf("the card sent %d bytes, want %d", conn.written, want)
		}
	})
}

type replayed struct {
	net.Conn
	in      io.Reader
	written int
	stop    func()
}

func (r *replayed) Read(b []byte) (int, error)    { return r.in.Read(b) }
func (r *replayed) Write(b []byte) (int, error)   { r.written += len(b); return len(b), nil }
func (r *replayed) Close() error                  { r.stop(); return nil }
func (*replayed) SetReadDeadline(time.Time) error { return nil }
