//go:build linux

package differential

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/reader/pcsclite"
	"github.com/softcos/softcos/internal/testkit/pcscclient"
	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
)

var sequences = flag.Int("sequences", 12, "how many seeded call sequences go to the built-in PC/SC service and to pcscd")

// meant lists every way in which the built-in service differs from pcscd 1.9.9 with vpcd. Each
// must be met. After one that parts the two, their states differ, and the sequence starts afresh.
var meant = []struct {
	why, call, ours, theirs string // the last three are prefixes
	parts                   bool
}{
	{"a torn command fails, where vpcd gives success and no bytes", "tear", "80100069", "00000000 0 ", false},
	{"a removal is not forgotten when another handle resets the next card", "", "80100069", "80100068", false},
	{"the ATR attribute is served", "attribute 90303", "00000000", "8010001F", false},
	{"the reader has no features, where vpcd refuses to list them", "control 42000D48", "00000000", "8010001F", false},
	{"a reconnection powers a card that is off, where pcscd then refuses the next program", "connect", "", "80100067", true},
	{"an empty reader cannot be reset, where pcscd warns of that", "reset an empty", "00000000", "80100068", true},
	{"the raw protocol is the last choice, where it is pcscd's first", "raw 5", "00000000 1", "00000000 4", true},
	{"an exclusive handle that becomes shared holds no transaction, where pcscd keeps others out", "end once shared", "80100016", "00000000", false},
}

func TestMain(m *testing.M) {
	pcscd.RunStage()
	_ = flag.Set("test.parallel", "12") // the sequences wait for pcscd's polls, and not for a core
	os.Exit(m.Run())
}

// side is one of the two services, with three programs that have two handles each.
type side struct {
	*server.Server
	socket   string
	programs [3]*pcscclient.Client
	handles  [6]uint32
}

func newSide(t *testing.T, pcsc server.PCSC) *side {
	s := new(side)
	s.Server, s.socket = pcscclient.Offer(t, server.Readers{PCSC: pcsc}, "transit", "psam")
	for program := range s.programs {
		s.restart(program)
	}
	t.Cleanup(func() {
		for _, c := range s.programs {
			if err := errors.Join(c.Err, c.Close()); err != nil {
				t.Error(err)
			}
		}
	})
	return s
}

// restart ends a program as the library does, and starts it again.
func (s *side) restart(program int) {
	if c := s.programs[program]; c != nil {
		pcscclient.Call(c, pcsclite.CmdRelease, pcsclite.Target{ID: c.Context})
		_ = c.Close()
	}
	s.programs[program], s.handles[2*program], s.handles[2*program+1] = pcscclient.Establish(s.socket, pcsclite.MinorWaitWithStates), 0, 0
}

// states leaves out power, which goes by the clock, and the counters, which start elsewhere.
func (s *side) states() (text string) {
	for _, state := range s.programs[0].States()[:2] {
		text += fmt.Sprintf("[%v: %d, shared %d, ATR %X]", state.Reader, state.Flags&(pcsclite.FlagPresent|pcsclite.FlagAbsent), state.Sharing, state.ATR[:state.ATRLength])
	}
	return text
}

// sequence draws calls, and knows from their results just enough to draw none that would block.
type sequence struct {
	*rand.Rand
	t       *testing.T
	sides   [2]*side // ours, and pcscd
	handles [6]struct {
		reader, depth int
		protocol      uint32
	}
	out    bool // the first card
	moves  int  // left to make; each costs pcscd a second
	parted bool
	last   string // our latest result
	log    []string
	met    func(key string)
}

func pick[T any](q *sequence, choices ...T) T { return choices[q.IntN(len(choices))] }

func result(code uint32, rest ...any) string {
	if code != 0 {
		return fmt.Sprintf("%08X", code)
	}
	return strings.TrimSpace(fmt.Sprintln(append([]any{"00000000"}, rest...)...)) + " "
}

// both makes a call on each side, compares results and states, and reports whether ours succeeded.
func (q *sequence) both(call string, send func(s *side) string) bool {
	ours, theirs := send(q.sides[0]), send(q.sides[1])
	q.last, q.log = ours, append(q.log, call+": "+ours)
	if a, b := q.sides[0].states(), q.sides[1].states(); ours == theirs && a != b {
		ours, theirs = a, b
	}
	q.met(strings.Fields(call)[0] + " " + ours[:min(len(ours), 8)])
	if ours == theirs {
		return strings.HasPrefix(ours, "00000000")
	}
	for _, m := range meant {
		if strings.HasPrefix(call, m.call) && strings.HasPrefix(ours, m.ours) && strings.HasPrefix(theirs, m.theirs) {
			q.met(m.why)
			q.parted = m.parts
			return strings.HasPrefix(ours, "00000000")
		}
	}
	q.t.Errorf("ours gives %s and pcscd %s, at the end of:\n%s", ours, theirs, strings.Join(q.log[max(len(q.log)-25, 0):], "\n"))
	q.t.FailNow()
	return false
}

func (q *sequence) lockedOut(n int) bool {
	for i, other := range q.handles {
		if i != n && other.reader == q.handles[n].reader && other.depth > 0 {
			return true
		}
	}
	return false
}

func (q *sequence) mode() (reader.ShareMode, reader.Protocol) {
	return pick[reader.ShareMode](q, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 3, 0), pick[reader.Protocol](q, 3, 3, 3, 3, 3, 3, 3, 3, 1, 2, 0)
}

// disposition never resets an empty reader, which only resetEmptyReader does.
func (q *sequence) disposition(n int, choices ...uint32) uint32 {
	how := pick(q, choices...)
	if q.out && q.handles[n].reader == 0 && (how == 1 || how == 2) {
		return 0
	}
	return how
}

func (q *sequence) resetEmptyReader() {
	q.startAfresh()
	q.out = true
	q.both("remove", q.place)
	q.both("reset an empty reader", func(s *side) string {
		c := s.programs[0]
		handle := c.Connect(server.DriverName(0), reader.Direct, 0).Handle
		pcscclient.Call(c, pcsclite.CmdReconnect, pcsclite.Reconnect{Handle: handle, Mode: uint32(reader.Direct), Disposition: 1})
		return result(pcscclient.Call(c, pcsclite.CmdStatus, pcsclite.Target{ID: handle}).Result)
	})
}

func (q *sequence) connectRaw() {
	for _, protocols := range []reader.Protocol{reader.Raw, reader.T0 | reader.Raw} {
		q.startAfresh()
		q.both(fmt.Sprint("raw ", protocols), func(s *side) string {
			s.unpower(1)
			reply := s.programs[0].Connect(server.DriverName(1), reader.Shared, protocols)
			return result(reply.Result, reply.Protocol)
		})
	}
}

func (q *sequence) connect(n int) {
	h := &q.handles[n]
	h.reader, h.depth = pick(q, 0, 0, 0, 0, 0, 0, 1, 1, 2), 0
	if mode, protocols := q.mode(); !q.lockedOut(n) {
		q.both(fmt.Sprintf("connect %d to %d, mode %d, protocols %d", n, h.reader, mode, protocols), func(s *side) string {
			s.unpower(min(h.reader, 1))
			reply := s.programs[n/2].Connect(server.DriverName(h.reader), mode, protocols)
			if s.handles[n] = 0; reply.Result == 0 {
				s.handles[n], h.protocol = reply.Handle, reply.Protocol
			}
			return result(reply.Result, reply.Protocol)
		})
	}
}

func (q *sequence) reconnect(n int) {
	mode, protocols := q.mode()
	how := q.disposition(n, 0, 0, 0, 0, 1, 2, 3)
	exclusive := q.sides[0].programs[0].States()[q.handles[n].reader].Sharing == pcsclite.SharingExclusive
	done := q.both(fmt.Sprintf("reconnect %d, mode %d, protocols %d, disposition %d", n, mode, protocols, how), func(s *side) string {
		request := pcsclite.Reconnect{Handle: s.handles[n], Mode: uint32(mode), Protocols: uint32(protocols), Disposition: how}
		reply := pcscclient.Call(s.programs[n/2], pcsclite.CmdReconnect, request)
		if reply.Result == 0 {
			q.handles[n].protocol = reply.Protocol
		}
		return result(reply.Result, reply.Protocol)
	})
	if done && exclusive && mode != reader.Exclusive && q.handles[n].depth == 0 {
		q.dispose("end once shared", pcsclite.CmdEnd, n, 0)
	}
}

func (q *sequence) dispose(name string, command pcsclite.Command, n int, how uint32) bool {
	return q.both(fmt.Sprintf("%s %d, disposition %d", name, n, how), func(s *side) string {
		return result(pcscclient.Call(s.programs[n/2], command, pcsclite.Dispose{Handle: s.handles[n], Disposition: how}).Result)
	})
}

func (q *sequence) disconnect(n int) {
	if how := q.disposition(n, 0, 0, 0, 1, 2, 3, 4); (how == 0 || !q.lockedOut(n)) && q.dispose("disconnect", pcsclite.CmdDisconnect, n, how) {
		q.sides[0].handles[n], q.sides[1].handles[n], q.handles[n].depth = 0, 0, 0
	}
}

func (q *sequence) target(name string, command pcsclite.Command, n int) bool {
	return q.both(fmt.Sprint(name, " ", n), func(s *side) string {
		return result(pcscclient.Call(s.programs[n/2], command, pcsclite.Target{ID: s.handles[n]}).Result)
	})
}

func (q *sequence) begin(n int) {
	if (!q.lockedOut(n) || q.IntN(4) == 0) && q.target("begin", pcsclite.CmdBegin, n) { // pcscd takes 0.1 s to refuse
		q.handles[n].depth++
	}
}

func (q *sequence) end(n int) {
	q.dispose("end", pcsclite.CmdEnd, n, q.disposition(n, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4))
	if q.last == result(0) || q.last == result(uint32(reader.Unsupported)) {
		q.handles[n].depth = max(q.handles[n].depth-1, 0)
	}
}

func (q *sequence) status(n int) { q.target("status", pcsclite.CmdStatus, n) }

func (s *side) transmit(n int, protocol, room uint32) string {
	answer, reply := s.programs[n/2].Transmit(s.handles[n], protocol, iso7816.MustHex("00A4040008A00000063201010500"), room)
	return result(reply.Result, len(answer), iso7816.Hex(answer))
}

func (q *sequence) transmit(n int) {
	own := q.handles[n].protocol
	protocol, room := pick(q, own, own, own, own, own, 1, 2), pick[uint32](q, 258, 258, 258, 258, 2)
	q.both(fmt.Sprintf("transmit %d, protocol %d, room %d", n, protocol, room), func(s *side) string { return s.transmit(n, protocol, room) })
}

func (q *sequence) ask(n int) {
	id, code := pick[uint32](q, 0x90303, 0x10102), pick[uint32](q, 0x42000D48, 0x42000001)
	q.both(fmt.Sprintf("attribute %X of %d", id, n), func(s *side) string {
		reply := pcscclient.Call(s.programs[n/2], pcsclite.CmdGetAttribute, pcsclite.Attribute{Handle: s.handles[n], ID: id, Length: 264})
		return result(reply.Result, iso7816.Hex(reply.Value[:min(reply.Length, 264)]))
	})
	q.both(fmt.Sprintf("control %X of %d", code, n), func(s *side) string {
		return result(pcscclient.Call(s.programs[n/2], pcsclite.CmdControl, pcsclite.Control{Handle: s.handles[n], Code: code, Room: 264}).Result)
	})
}

func (q *sequence) restart(n int) {
	q.handles[n&^1].depth, q.handles[n|1].depth = 0, 0
	q.both(fmt.Sprint("restart program ", n/2), func(s *side) string { s.restart(n / 2); return "" })
}

// move takes the first card out, by a tear if handle n can reach it, or puts it back.
func (q *sequence) move(n int) {
	if q.moves == 0 && !q.out {
		return
	}
	action := "insert"
	if q.out = !q.out; q.out {
		action, q.moves = "remove", q.moves-1
	}
	if q.out && q.handles[n].reader == 0 {
		q.both(fmt.Sprint("tear ", n), func(s *side) string {
			_ = s.Slot(0).Arm(slot.Rule{Kind: trace.TearBefore}) // a sound rule
			defer q.place(s)
			return s.transmit(n, q.handles[n].protocol, 258)
		})
	}
	for i := range q.handles {
		if q.out && q.handles[i].reader == 0 {
			q.handles[i].depth = 0
		}
	}
	q.both(action, q.place)
}

func (q *sequence) place(s *side) string {
	if s.Slot(0).Disarm(); q.out {
		s.Slot(0).Remove()
	} else {
		s.Slot(0).Insert()
	}
	return fmt.Sprint(s.Settle(q.t.Context(), 0))
}

func (q *sequence) startAfresh() {
	for _, s := range q.sides {
		for program := range s.programs {
			s.restart(program)
		}
	}
	q.parted, q.log = false, nil
	clear(q.handles[:])
}

// unpower does now what each side would do by its own clock to a card that nobody holds.
func (s *side) unpower(at int) {
	if c := s.programs[0]; c.States()[at].Sharing == 0 {
		how := reader.Leave
		if c.States()[at].Flags&pcsclite.FlagPresent != 0 {
			how = reader.Unpower
		}
		handle := c.Connect(server.DriverName(at), reader.Direct, 0).Handle
		pcscclient.Call(c, pcsclite.CmdDisconnect, pcsclite.Dispose{Handle: handle, Disposition: uint32(how)})
	}
}

func (q *sequence) run(calls int) {
	for range calls {
		switch n := q.IntN(len(q.handles)); {
		case q.parted:
			q.startAfresh()
		case q.out && q.IntN(15) == 0:
			q.move(n)
		case q.sides[0].handles[n] == 0:
			q.connect(n)
		case q.IntN(25) == 0:
			pick(q, q.move, q.move, q.restart)(n)
		default:
			pick(q, q.transmit, q.transmit, q.reconnect, q.reconnect, q.disconnect, q.disconnect, q.begin, q.end, q.status, q.ask)(n)
		}
	}
}

func TestBuiltinServiceAnswersAsPCSCDDoes(t *testing.T) {
	testbed.NeedPCSC(t)
	var mu sync.Mutex
	met := map[string]int{}
	t.Cleanup(func() {
		t.Logf("calls and results: %v", met)
		for _, m := range meant {
			if met[m.why] == 0 && !t.Failed() && len(met) > 0 {
				t.Errorf("this difference was never met: %s", m.why)
			}
		}
	})
	for seed := range uint64(*sequences) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			q := &sequence{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, moves: 2, met: func(key string) {
				mu.Lock()
				defer mu.Unlock()
				met[key]++
			}}
			q.sides = [2]*side{newSide(t, server.Builtin), newSide(t, server.Daemon)}
			q.run(400)
			q.connectRaw()
			q.resetEmptyReader()
		})
	}
}
