package passenger

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
)

// Passenger takes cards to a terminal. It must not be copied, and needs Close.
type Passenger struct {
	Terminal Terminal
	Deck     Deck
	// Server is the bench's configuration, but for its cards and its hub.
	Server server.Config
	// Readers says how programs reach the cards. It is nil for a Program in this process.
	Readers *server.Readers
	// Waiting hears the variables by which a terminal that runs elsewhere finds the cards.
	Waiting func(variables []string)
	// Parallel is how many visits Each makes at once.
	Parallel int

	numbers  atomic.Int32
	stranger struct {
		sync.Once
		card cardsource.Card
	}
	lasting *station // for a terminal elsewhere
}

// station is a bench with the readers that offer it.
type station struct {
	Site
	stop    func() error
	witness atomic.Pointer[witness]
	found   bool // a terminal has used it
}

// Elsewhere reports whether the terminal is not ours to start. Its PSAM then stays the same throughout.
func (p *Passenger) Elsewhere() bool { return p.Terminal.Program == nil }

// NewNumber returns a card number that the terminal has not met, or "" if the card has none.
func (p *Passenger) NewNumber() string {
	if p.Elsewhere() && p.Deck.Options.Seed == nil {
		p.numbers.CompareAndSwap(0, rand.Int32N(400_000)) // nor in an earlier exam
	}
	return p.Deck.OtherNumber(int(p.numbers.Add(1)))
}

// Card returns the passenger's card, fresh, with further settings. For a terminal elsewhere, which
// remembers, it has a number of its own, unless it is an image or a lock knows it by its number.
func (p *Passenger) Card(settings ...string) (cardsource.Card, error) {
	own := p.Deck.Cards[p.Deck.Held]
	if state, _ := decode.Find(Describe(own), "state"); p.Elsewhere() && !cardsource.IsImage(own.Source) && (own.Type() != "lock" || state.Value != "active") {
		if number := p.NewNumber(); number != "" {
			settings = append([]string{"number=" + number}, settings...)
		}
	}
	if len(settings) == 0 {
		return p.Deck.Fresh()[p.Deck.Held], nil
	}
	return p.Deck.With(p.Deck.Held, settings...)
}

// otherCard is the next passenger's card. No command ever reaches it, so all visits share it.
func (p *Passenger) otherCard() cardsource.Card {
	p.stranger.Do(func() {
		var err error
		if p.stranger.card, err = p.Deck.With(p.Deck.Held, "number="+p.Deck.OtherNumber(0)); err != nil {
			p.stranger.card = p.Deck.Fresh()[p.Deck.Held]
		}
	})
	return p.stranger.card
}

// Visit starts the terminal on fresh cards, and tries the plans in turn. It returns fewer taps
// than plans if the terminal hung or died. own replaces cards of the terminal's own, by reader.
func (p *Passenger) Visit(ctx context.Context, own map[int]cardsource.Card, plans ...Plan) (taps []*Tap, err error) {
	if err := p.Terminal.clear(ctx); err != nil {
		return nil, err
	}
	at, err := p.station(ctx, own, plans[0].Card)
	if err != nil {
		return nil, err
	}
	readers := len(p.Deck.Cards)
	w := &witness{terminal: p.Terminal, held: p.Deck.Held, screen: at.Screen, wake: make(chan struct{}, 1), conversations: make([]conversation, readers)}
	for i := range readers {
		w.conversations[i].earlier = map[string][][]byte{}
		at.Bench.Slot(i).Intercept(&tapPoint{witness: w, reader: i})
	}
	at.witness.Store(w)
	v := &visit{witness: w, ctx: ctx, site: at.Site, stranger: p.otherCard, patient: p.Elsewhere() && !at.found, accounts: map[*card.Card]*account{}}
	v.run(plans)
	for i := range readers {
		at.Bench.Slot(i).Intercept(nil)
	}
	if at.found = true; at != p.lasting {
		v.err = errors.Join(v.err, at.stop())
	}
	explainer := trace.Explainer{ShowKeys: p.Server.ShowKeys}
	for _, r := range v.rides {
		r.Said = v.said(r)
		r.explain(&explainer, r.events, readers)
		taps = append(taps, &r.Tap)
	}
	return taps, cmp.Or(context.Cause(ctx), v.err)
}

func (p *Passenger) station(ctx context.Context, own map[int]cardsource.Card, held cardsource.Card) (*station, error) {
	if p.lasting != nil {
		return p.lasting, nil
	}
	config := p.Server
	config.Hub, config.Cards = new(trace.Hub), p.Deck.Fresh()
	for reader, replacement := range own {
		config.Cards[reader] = replacement
	}
	config.Cards[p.Deck.Held] = held
	at := &station{Site: Site{Bench: server.New(config), Screen: new(Screen)}, stop: func() error { return nil }}
	if p.Terminal.Approved != nil || p.Terminal.Declined != nil {
		at.Screen.hear = func(line string) {
			if w := at.witness.Load(); w != nil {
				w.hear(line)
			}
		}
	}
	if p.Elsewhere() {
		at.Bench.Slot(p.Deck.Held).Remove()
		p.lasting = at
	}
	if p.Terminal.Output != nil {
		go func() { _, _ = io.Copy(at.Screen, p.Terminal.Output) }() // a terminal whose output ends gives no more verdicts
	}
	if p.Readers == nil {
		return at, nil
	}
	offer, err := at.Bench.Offer(ctx, *p.Readers)
	if err != nil {
		return nil, err
	}
	if at.Env, at.stop = offer.Env, offer.Stop; p.Elsewhere() && p.Waiting != nil {
		p.Waiting(offer.Added)
	}
	return at, nil
}

// Close ends the readers that a terminal elsewhere has used.
func (p *Passenger) Close() error {
	if p.lasting == nil {
		return nil
	}
	return p.lasting.stop()
}

// Each runs work for 0 to count-1, as many at once as the passenger may, and reports the results in order.
func Each[T any](ctx context.Context, p *Passenger, count int, work func(context.Context, int) (T, error), report func(T)) error {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	type result struct {
		value T
		err   error
	}
	results, places := make([]chan result, count), make(chan struct{}, max(p.Parallel, 1))
	for i := range results {
		results[i] = make(chan result, 1)
	}
	running.Go(func() {
		for i, done := range results {
			select {
			case places <- struct{}{}:
			case <-ctx.Done():
				done <- result{err: context.Cause(ctx)}
				return
			}
			running.Go(func() {
				value, err := work(ctx, i)
				done <- result{value, err}
				if err == nil {
					<-places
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
	return nil
}

// Point is a place at which a card can be torn.
type Point struct {
	Command int    `json:"command"` // counted from 1
	Name    string `json:"name"`
	When    string `json:"when"` // before or after
}

// Points lists where a card of the tap can be torn: before and after each of its commands.
func (t *Tap) Points(reader int) (points []Point) {
	for i, command := range t.Commands(reader) {
		points = append(points, Point{i + 1, command.Name, "before"}, Point{i + 1, command.Name, "after"})
	}
	return points
}

func (p Point) String() string { return p.When + " " + strconv.Itoa(p.Command) + " " + p.Name }

// Tear returns the fault that tears a reader's card at the point.
func (p Point) Tear(reader int) Fault {
	return Fault{Reader: reader, Skip: p.Command - 1, Times: 1, Rule: slot.Rule{Kind: trace.FaultKind("tear-" + p.When)}}
}
