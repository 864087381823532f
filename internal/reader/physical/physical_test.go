package physical

import (
	"errors"
	"io"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
)

func TestChoose(t *testing.T) {
	readers := []Reader{{Name: "ACS ACR1281 1S Dual Reader PICC 0"}, {Name: "ACS ACR1281 1S Dual Reader SAM 0"}, {Name: "明华 R310"}, {Name: "0"}}
	for which, want := range map[string]int{"1": 1, "２": 2, "picc": 0, "ＳＡＭ": 1, "明华": 2, readers[1].Name: 1, "0": 3} {
		if got, err := choose(readers, which); err != nil || got.Name != readers[want].Name {
			t.Errorf("%q gives %q, %v", which, got.Name, err)
		}
	}
	for which, want := range map[string]string{
		"4": "no reader has the number 4", "-1": "no reader has the number -1", strings.Repeat("9", 30): "no reader has the number",
		"": "want a reader's number or name", "omnikey": "  reader:2  明华 R310", "acs": "several readers",
	} {
		if _, err := choose(readers, which); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", which, err, want)
		}
	}
	if _, err := choose(nil, "0"); err == nil || !strings.Contains(err.Error(), "has no reader") {
		t.Error(err)
	}
}

// listen serves one client.
func listen(t *testing.T, serve func(net.Conn)) string {
	path := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			serve(conn)
			_ = conn.Close()
		}
	}()
	return path
}

// speaking is a daemon that takes one version only, and answers a Transmit with a length that no card gives.
func speaking(major, minor uint32) func(net.Conn) {
	return func(conn net.Conn) {
		for {
			header, err := pcsclite.Read[pcsclite.Header](conn)
			reply := make([]byte, header.Size)
			if _, failed := io.ReadFull(conn, reply); err != nil || failed != nil {
				return
			}
			switch own := (pcsclite.Version{Major: major, Minor: minor}); header.Command {
			case pcsclite.CmdVersion:
				if !slices.Equal(reply, pcsclite.Append(nil, own)) {
					own.Result = uint32(reader.ServiceStopped)
				}
				reply = pcsclite.Append(nil, own)
			case pcsclite.CmdGetStates:
				reply = pcsclite.Append(nil, pcsclite.State{Reader: pcsclite.NameOf("Desk"), Flags: pcsclite.FlagPresent, ATRLength: 1 << 30})
				reply = append(reply, make([]byte, (pcsclite.ClassicReaders-1)*len(reply))...)
			case pcsclite.CmdTransmit:
				reply = pcsclite.Append(nil, pcsclite.Transmit{Answer: 1 << 31})
			}
			_, _ = conn.Write(reply)
		}
	}
}

func TestGreetFindsTheDaemonsVersion(t *testing.T) {
	for minor, refusals := range map[uint32]int{3: 1, 4: 0, 5: 1, 6: 1} {
		greeting, err := Greet(listen(t, speaking(4, minor)), time.Minute)
		if err != nil || greeting.Refusals != refusals || len(greeting.Readers) != 1 || len(greeting.Readers[0].ATR) != 33 {
			t.Errorf("4:%d: %+v, %v", minor, greeting, err)
		}
	}
	if _, err := Greet(listen(t, speaking(5, 0)), time.Minute); err == nil || !strings.Contains(err.Error(), "speaks protocol 5:0") {
		t.Error(err)
	}
}

func TestDaemonsThatFail(t *testing.T) {
	if _, err := Greet(listen(t, func(net.Conn) {}), time.Minute); !errors.Is(err, ErrHungUp) {
		t.Errorf("one that hangs up: %v", err)
	}
	if _, err := Greet(listen(t, func(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) }), 200*time.Millisecond); !errors.Is(err, ErrSilent) {
		t.Errorf("one that is silent: %v", err)
	}
	d, err := dial(listen(t, speaking(4, 4)), time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	defer d.release()
	if _, err := d.transmit(nil); err == nil || !strings.Contains(err.Error(), "2147483648 bytes") {
		t.Errorf("one that announces too much: %v", err)
	}
}
