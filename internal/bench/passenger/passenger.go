package passenger

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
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
	prompt   atomic.Bool // as a visit's
	stranger struct {
		sync.Once
		card cardsource.Card
	}
	lasting *station // for a terminal elsewhere
	spared  error    // why a physical card gets no more cases
}

// station is a bench with the readers that offer it.
type station struct {
	Site
	stop    func() error
	witness atomic.Pointer[witness]
	found   bool // a terminal has used it
	gone    bool // and has hung since
}

// Elsewhere reports whether the terminal is not ours to start. Its PSAM then stays the same throughout.
func (p *Passenger) Elsewhere() bool { return p.Terminal.Program == nil }

// NewNumber returns a case's nth card number beside the good card's, from 1, or "" if that has none.
// A terminal elsewhere, which remembers, gets one that it has not met.
func (p *Passenger) NewNumber(n int) string {
	if !p.Elsewhere() {
		return p.Deck.OtherNumber(n)
	}
	if p.Deck.Options.Seed == nil {
		p.numbers.CompareAndSwap(0, rand.Int32N(400_000)) // nor in an earlier exam
	}
	return p.Deck.OtherNumber(int(p.numbers.Add(1)))
}

// Card returns the passenger's card, fresh, with further settings. For a terminal elsewhere, which
// remembers, it has a number of its own, unless it is an image or a lock knows it by its number.
func (p *Passenger) Card(settings ...string) (cardsource.Card, error) {
	if p.Elsewhere() && renumbers(p.Deck.Cards[p.Deck.Held]) {
		if number := p.NewNumber(1); number != "" {
			settings = append([]string{"number=" + number}, settings...)
		}
	}
	if len(settings) == 0 {
		return p.Deck.Fresh()[p.Deck.Held], nil
	}
	return p.Deck.With(p.Deck.Held, settings...)
}

func renumbers(own cardsource.Card) bool {
	state, _ := decode.Find(Describe(own), "state")
	return cardsource.IsProfile(own.Source) && (own.Type() != "lock" || state.Value != "active")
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

// ErrGone means that a terminal elsewhere has stopped answering, as an earlier case has found.
var ErrGone = errors.New("the terminal no longer turns to any card; restart it, and run this case again")

// Visit starts the terminal on fresh cards, and tries the plans in turn. It returns fewer taps
// than plans if the terminal hung or died. own replaces cards of the terminal's own, by reader.
func (t Turn) Visit(ctx context.Context, own map[int]cardsource.Card, plans ...Plan) (taps []*Tap, err error) {
	v, err := t.visit(ctx, own, plans)
	if err != nil {
		return nil, err
	}
	explainer := trace.Explainer{ShowKeys: t.p.Server.ShowKeys}
	for _, r := range v.rides {
		r.Said = v.said(r)
		r.explain(&explainer, r.events, len(v.conversations))
		taps = append(taps, &r.Tap)
	}
	return taps, nil
}

func (t Turn) visit(ctx context.Context, own map[int]cardsource.Card, plans []Plan) (_ *visit, err error) {
	p := t.p
	var at *station
	shared := p.Elsewhere() || p.Readers != nil && p.Readers.Port != "" || p.Deck.HasPhysical() // one case at a time can have these readers
	if !shared {
		if at, err = p.station(ctx, own, plans[0].Card); err != nil {
			return nil, err
		}
	}
	leave, err := t.enter(ctx)
	defer func() {
		if !shared {
			leave()
		}
		if at != nil && !p.Elsewhere() {
			err = errors.Join(err, at.stop())
		}
		leave()
	}()
	if err == nil && t.places != nil {
		err = p.spare(ctx)
	}
	if err == nil && shared {
		at, err = p.station(ctx, own, plans[0].Card)
	}
	if err == nil {
		err = p.Terminal.clear(ctx)
	}
	if err != nil {
		return nil, err
	}
	return p.visit(ctx, at, plans)
}

func (p *Passenger) visit(ctx context.Context, at *station, plans []Plan) (*visit, error) {
	if at.gone {
		return nil, ErrGone
	}
	readers := len(p.Deck.Cards)
	w := &witness{terminal: p.Terminal, held: p.Deck.Held, screen: at.Screen, wake: make(chan struct{}, 1), conversations: make([]conversation, readers)}
	for i := range readers {
		w.conversations[i].earlier = map[string][][]byte{}
		at.Bench.Slot(i).Intercept(&tapPoint{witness: w, reader: i})
	}
	at.witness.Store(w)
	v := &visit{witness: w, ctx: ctx, site: at.Site, stranger: p.otherCard, patient: p.Elsewhere() && !at.found, accounts: map[*card.Card]*account{}}
	v.prompt = &p.prompt
	v.run(plans)
	for i := range readers {
		at.Bench.Slot(i).Intercept(nil)
	}
	at.witness.Store(nil)
	at.found, at.gone = true, v.rides[len(v.rides)-1].Hung
	return v, cmp.Or(context.Cause(ctx), v.err, p.Deck.unseen())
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
	at := &station{Site: Site{Bench: server.New(config), Screen: new(Screen), Resident: p.Terminal.Resident}, stop: func() error { return nil }}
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
