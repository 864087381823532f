package socket

import (
	"bytes"
	"context"
	"io"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
)

type echo struct{}

func (echo) ATR() []byte                          { return []byte{0x3B, 0x80, 0x80, 0x01, 0x01} }
func (echo) Reset()                               {}
func (echo) Transmit(apdu []byte) ([]byte, error) { return append(apdu, 0x90, 0), nil }

type recording struct {
	io.Reader
	io.Writer
}

func (recording) Close() error { return nil }

// FuzzRequests holds that no bytes crash a session, and that its end leaves the card free.
func FuzzRequests(f *testing.F) {
	const handle = 2 // after the context, in a new service
	for minor := uint32(pcsclite.OldestMinor); minor <= pcsclite.NewestMinor; minor++ {
		seed := pcsclite.AppendRequest(nil, pcsclite.CmdVersion, pcsclite.Version{Major: 4, Minor: minor})
		seed = pcsclite.AppendRequest(seed, pcsclite.CmdEstablish, pcsclite.Establish{})
		seed = pcsclite.AppendRequest(seed, pcsclite.CmdConnect, pcsclite.Connect{Reader: pcsclite.NameOf("A"), Mode: 1 + minor%3, Protocols: 3})
		seed = pcsclite.AppendRequest(seed, pcsclite.CmdBegin, pcsclite.Target{ID: handle})
		for _, rest := range [][]byte{
			append(pcsclite.AppendRequest(nil, pcsclite.CmdTransmit, pcsclite.Transmit{Handle: handle, Protocol: 2, Length: 2, Answer: 4}), 0, 1),
			pcsclite.AppendRequest(nil, pcsclite.CmdControl, pcsclite.Control{Handle: handle}),
			pcsclite.AppendRequest(nil, pcsclite.CmdGetAttribute, pcsclite.Attribute{Handle: handle, ID: 0x90303}),
			pcsclite.AppendRequest(nil, pcsclite.CmdReconnect, pcsclite.Reconnect{Handle: handle, Mode: 2, Protocols: 1, Disposition: 1}),
			pcsclite.AppendRequest(nil, pcsclite.CmdEnd, pcsclite.Dispose{Handle: handle, Disposition: 2}),
			pcsclite.Append(pcsclite.Append(nil, pcsclite.Header{Command: pcsclite.CmdWait}), pcsclite.Header{Command: pcsclite.CmdAllStates}),
		} {
			f.Add(slices.Concat(seed, rest))
		}
	}
	f.Fuzz(func(t *testing.T, requests []byte) {
		synctest.Test(t, func(t *testing.T) {
			readers := reader.New("A", "B")
			readers.Readers()[0].Insert(echo{})
			ctx, stop := context.WithCancel(t.Context())
			go (&Server{readers: readers}).serve(ctx, recording{bytes.NewReader(requests), io.Discard})
			synctest.Wait() // it has read all, or waits for its own transaction
			stop()
			synctest.Wait()
			if _, _, err := readers.Establish().Connect("A", reader.Exclusive, reader.T0|reader.T1|reader.Raw); err != nil {
				t.Fatalf("the card is not free: %v", err)
			}
		})
	})
}
