//go:build linux

package socket_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
	"github.com/softcos/softcos/internal/testkit/pcscclient"
	"github.com/softcos/softcos/iso7816"
)

const first = "Virtual PCD 00 00"

var selectPurse = iso7816.MustHex("00A4040008A00000063201010500")

func establish(t *testing.T, socket string, minor uint32) *pcscclient.Client {
	t.Helper()
	c := pcscclient.Establish(socket, minor)
	if c.Err != nil {
		t.Fatal(c.Err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func connect(t *testing.T, socket string) (*pcscclient.Client, uint32) {
	t.Helper()
	c := establish(t, socket, pcsclite.NewestMinor)
	reply := c.Connect(first, reader.Shared, reader.T1)
	if c.Err != nil || reply.Result != 0 {
		t.Fatalf("connecting: %v, %08X", c.Err, reply.Result)
	}
	return c, reply.Handle
}

func transmit(c *pcscclient.Client, handle uint32) error {
	answer, reply := c.Transmit(handle, uint32(reader.T1), selectPurse, 258)
	switch {
	case reply.Result != 0:
		return reader.Code(reply.Result)
	case c.Err == nil && !bytes.HasSuffix(answer, []byte{0x90, 0}):
		return errors.New("the purse was not selected")
	}
	return c.Err
}

// The sizes are those of winscard_msg.h and eventhandler.h in pcsc-lite 1.9.9.
func TestMessageSizes(t *testing.T) {
	got := [...]uint32{
		pcsclite.Size[pcsclite.Version](), pcsclite.Size[pcsclite.Connect](), pcsclite.Size[pcsclite.Reconnect](), pcsclite.Size[pcsclite.Transmit](),
		pcsclite.Size[pcsclite.Control](), pcsclite.Size[pcsclite.Attribute](), pcsclite.Size[pcsclite.State](), pcsclite.MaxData,
	}
	if want := [...]uint32{12, 152, 24, 32, 24, 280, 184, 65548}; got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSocketIsItsUsersAlone(t *testing.T) {
	var socket string
	t.Run("offered", func(t *testing.T) {
		t.Setenv("TMPDIR", filepath.Join(t.TempDir(), strings.Repeat("x", 100)))
		_, socket = pcscclient.Offer(t, server.Readers{}, "psam")
		for path, want := range map[string]os.FileMode{socket: 0o600, filepath.Dir(socket): 0o700} {
			if info, err := os.Stat(path); err != nil || info.Mode().Perm() != want {
				t.Errorf("%s: %v, %v", path, info, err)
			}
		}
	})
	if _, err := os.Stat(filepath.Dir(socket)); err == nil {
		t.Errorf("%s is left", socket)
	}
}

func TestUnknownVersionIsRefusedAndNamed(t *testing.T) {
	warnings := make(chan error, 4)
	_, socket := pcscclient.Offer(t, server.Readers{Warn: func(news error) { warnings <- news }}, "psam")
	for _, asked := range []pcsclite.Version{{Major: 4, Minor: 7}, {Major: 4, Minor: 2}, {Major: 5, Minor: 4}} {
		c := pcscclient.Dial(socket)
		if got := pcscclient.Call(c, pcsclite.CmdVersion, asked); got != (pcsclite.Version{Major: 4, Minor: 6, Result: 0x8010001E}) {
			t.Errorf("%+v is answered with %+v", asked, got)
		}
		if asked.Minor == 7 { // libraries from 2.4.1 on try again with the server's version
			if got := pcscclient.Call(c, pcsclite.CmdVersion, pcsclite.Version{Major: 4, Minor: 6}); got.Result != 0 {
				t.Errorf("the second try gets %+v", got)
			}
		}
		if pcscclient.Call(c, pcsclite.CmdEstablish, pcsclite.Establish{}); (c.Err == nil) != (asked.Minor == 7) {
			t.Errorf("a context after %+v: %v", asked, c.Err)
		}
		_ = c.Close()
	}
	if news := (<-warnings).Error(); len(warnings) > 0 || !strings.Contains(news, "protocol 4:7") || !strings.Contains(news, "4:3 to 4:6") || !strings.Contains(news, "--pcsc pcscd") {
		t.Errorf("%s, and %d more", news, len(warnings))
	}
}

func TestMalformedMessageEndsThatClientAlone(t *testing.T) {
	_, socket := pcscclient.Offer(t, server.Readers{}, "transit")
	sound, own := connect(t, socket)
	for name, request := range map[string]func(handle uint32) []byte{
		"unknown command": func(uint32) []byte { return pcsclite.Append(nil, pcsclite.Header{Command: 0x0C}) },
		"huge body": func(uint32) []byte {
			return pcsclite.Append(nil, pcsclite.Header{Size: 1 << 31, Command: pcsclite.CmdConnect})
		},
		"wrong body": func(h uint32) []byte { return pcsclite.AppendRequest(nil, pcsclite.CmdGetStates, h) },
		"huge command": func(h uint32) []byte {
			return pcsclite.AppendRequest(nil, pcsclite.CmdTransmit, pcsclite.Transmit{Handle: h, Length: pcsclite.MaxData + 1})
		},
		"another's handle": func(uint32) []byte {
			return pcsclite.AppendRequest(nil, pcsclite.CmdDisconnect, pcsclite.Dispose{Handle: own})
		},
		"HTTP": func(uint32) []byte { return []byte("GET / HTTP/1.1\r\n\r\n") },
	} {
		c, handle := connect(t, socket)
		c.Send(request(handle))
		if pcscclient.Receive[uint32](c); !errors.Is(c.Err, io.EOF) && !errors.Is(c.Err, syscall.ECONNRESET) {
			t.Errorf("%s: got %v, want a hang-up", name, c.Err)
		}
		if err := transmit(sound, own); err != nil {
			t.Fatalf("after %s: %v", name, err)
		}
	}
}

func TestStalledAndDeadClientsHoldNobodyUp(t *testing.T) {
	bench, socket := pcscclient.Offer(t, server.Readers{}, "transit")
	half, _ := connect(t, socket)
	half.Send([]byte{32, 0, 0})
	deaf := establish(t, socket, pcsclite.MinorWaitWithStates)
	deaf.Send(bytes.Repeat(pcsclite.Append(nil, pcsclite.Header{Command: pcsclite.CmdWait}), 2000)) // 6 MB of replies
	bench.Slot(0).Tap()

	holder, held := connect(t, socket)
	other, handle := connect(t, socket)
	pcscclient.Call(holder, pcsclite.CmdBegin, pcsclite.Target{ID: held})
	if err := transmit(other, handle); !errors.Is(err, reader.SharingViolation) {
		t.Fatalf("beside a transaction: %v", err)
	}
	_ = holder.Close()
	late, fresh := connect(t, socket) // waits until the transaction is over
	if err := transmit(other, handle); !errors.Is(err, reader.ResetCard) || transmit(late, fresh) != nil {
		t.Fatalf("after its program died: %v", err)
	}

	// The offer must end with one call held back by a fault, and another waiting for its transaction.
	pcscclient.Call(late, pcsclite.CmdBegin, pcsclite.Target{ID: fresh})
	if err := bench.Slot(0).Arm(slot.Rule{Kind: trace.Delay, Delay: slot.Duration(10 * time.Minute)}); err != nil {
		t.Fatal(err)
	}
	late.Send(append(pcsclite.AppendRequest(nil, pcsclite.CmdTransmit, pcsclite.Transmit{Handle: fresh, Protocol: 2, Length: 1}), 0))
	other.Send(pcsclite.AppendRequest(nil, pcsclite.CmdDisconnect, pcsclite.Dispose{Handle: handle, Disposition: 1}))
}

func TestEachWaitEarnsOneNotice(t *testing.T) {
	bench, socket := pcscclient.Offer(t, server.Readers{}, "transit")
	for minor := uint32(pcsclite.OldestMinor); minor <= pcsclite.NewestMinor; minor++ {
		c := establish(t, socket, minor)
		for _, tt := range []struct {
			cause   func()
			timeout time.Duration
			want    reader.Code
		}{
			{bench.Slot(0).Tap, time.Minute, 0},
			{func() {}, 0, reader.Timeout},
			{func() { _ = pcscclient.Cancel(socket, c.Context) }, time.Minute, reader.Cancelled},
		} {
			c.Register()
			c.Ask(pcsclite.CmdReaderEvents) // its reply shows that a 4:3 client is registered
			pcscclient.Receive[pcsclite.Notice](c)
			tt.cause()
			if got := c.Await(tt.timeout); got != tt.want {
				t.Errorf("4:%d: got %v, want %v", minor, got, tt.want)
			}
			c.Ask(pcsclite.CmdStopWaiting) // which finds no wait, and gets no reply
			if name := c.States()[0].Reader.String(); name != first || c.Err != nil {
				t.Fatalf("4:%d is out of step: %q, %v", minor, name, c.Err)
			}
		}
	}
}
