package passenger

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/system/subprocess"
)

// process is a running Program.
type process struct {
	kill context.CancelFunc
	done chan struct{}
	end  subprocess.End
	err  error
}

const forever = time.Duration(1 << 62)

func never() bool { return false }

// idle reports whether there is no terminal to wait for.
func (v *visit) idle() bool { return v.over || v.program == nil && v.terminal.Program != nil }

// await reports whether something, which is tested under the lock, happened within a time and before the program ended.
func (v *visit) await(limit time.Duration, happened func() bool) (ok bool) {
	timer, deadline := time.NewTimer(limit), time.NewTimer(time.Until(v.deadline))
	defer timer.Stop()
	defer deadline.Stop()
	if v.patient {
		deadline.Stop()
	}
	var ended chan struct{}
	if v.program != nil {
		ended = v.program.done
	}
	for waiting := true; ; {
		if v.locked(func() { ok = happened() }); ok || !waiting || v.idle() {
			return ok
		}
		select {
		case <-v.wake:
		case <-timer.C:
			waiting = false
		case <-ended:
			v.reap()
		case <-deadline.C:
			v.rides[len(v.rides)-1].Hung, v.over = true, true
		case <-v.ctx.Done():
			v.over, v.err = true, context.Cause(v.ctx)
		}
	}
}

func (v *visit) start() {
	if v.program != nil || v.terminal.Program == nil {
		return
	}
	for i := range v.conversations {
		if err := v.site.Bench.Settle(v.ctx, i); err != nil { // a program may give up if it starts without its cards
			v.over, v.err = true, err
			return
		}
	}
	ctx, kill := context.WithCancel(v.ctx)
	p := &process{kill: kill, done: make(chan struct{})}
	site := v.site
	site.Env = slices.Concat(site.Env, v.rides[len(v.rides)-1].Env)
	v.locked(func() { v.addressed = nil }) // before the program runs, since its first command sets it
	go func() {
		defer close(p.done)
		p.end, p.err = v.terminal.Program(ctx, site)
	}()
	v.program = p
}

// reap notes the end of a program that was not stopped. It belongs to the latest card that the program turned to.
func (v *visit) reap() {
	p := v.program
	p.kill()
	v.screen.finish()
	var r *ride
	v.locked(func() {
		if r = v.addressed; v.probing && v.begun {
			r = new(ride) // it has outlived the case, and died of the probe, whose card is torn at once
		} else if r == nil {
			r = v.ride
		}
	})
	r.Exited, r.Status, r.Crashed = true, p.end.Status, p.end.Crashed || v.terminal.Resident
	v.program, v.err = nil, errors.Join(p.err, context.Cause(v.ctx))
	v.over = r.Crashed || v.err != nil
}

func (v *visit) stop() {
	if v.screen.finish(); v.program == nil {
		return
	}
	select {
	case <-v.program.done:
		v.reap()
	default:
		v.locked(func() { v.addressed = nil }) // its last words are no verdict
		v.program.kill()
		<-v.program.done
		v.program = nil
	}
}
