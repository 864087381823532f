package passenger

import (
	"context"
	"sync"
)

// Turn is one case's place in the queue at the terminal. Cases make their cards
// while they wait and are judged after they leave, so the terminal is never idle.
type Turn struct {
	p      *Passenger
	ahead  <-chan struct{} // closed once the case before has gone in, or needs no terminal
	places chan struct{}   // holds a token for each case at the terminal; nil outside a queue
	pass   func()
}

// enter waits for the terminal, and returns how to leave it.
func (t Turn) enter(ctx context.Context) (leave func(), err error) {
	if t.places == nil {
		return func() {}, nil
	}
	select {
	case <-t.ahead:
	case <-ctx.Done():
	}
	select {
	case t.places <- struct{}{}:
		t.pass()
		return sync.OnceFunc(func() { <-t.places }), context.Cause(ctx)
	case <-ctx.Done():
		return func() {}, context.Cause(ctx)
	}
}

// Each runs work for 0 to count-1, and reports the results in order. The terminal
// gets the cases in that order too, as many at once as the passenger may.
func Each[T any](ctx context.Context, p *Passenger, count int, work func(context.Context, int, Turn) (T, error), report func(T)) error {
	const waiting = 3
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	type result struct {
		value T
		err   error
	}
	parallel := max(p.Parallel, 1)
	results, workers, places := make([]chan result, count), make(chan struct{}, parallel+waiting), make(chan struct{}, parallel)
	for i := range results {
		results[i] = make(chan result, 1)
	}
	running.Go(func() {
		gone := make(chan struct{})
		close(gone)
		for i, done := range results {
			select {
			case workers <- struct{}{}:
			case <-ctx.Done():
				done <- result{err: context.Cause(ctx)}
				return
			}
			ahead, own := gone, make(chan struct{})
			gone = own
			turn := Turn{p, ahead, places, sync.OnceFunc(func() { close(own) })}
			running.Go(func() {
				value, err := work(ctx, i, turn)
				if done <- (result{value, err}); err == nil {
					select {
					case <-ahead:
					case <-ctx.Done():
					}
					turn.pass()
					<-workers
				}
			})
		}
	})
	for _, done := range results {
		result := <-done
		if result.err != nil {
			return result.err
		}
		report(result.value)
	}
	return p.restoreTries(ctx)
}
