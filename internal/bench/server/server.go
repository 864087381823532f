// Package server puts slots on sockets, and offers the control API and the page.
package server

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/text/language"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
	"github.com/softcos/softcos/vpcd"
)

// Connect reaches the reader of one card.
type Connect = func(context.Context) (net.Conn, error)

// Config says what to serve.
type Config struct {
	Cards []cardsource.Card
	Hub   *trace.Hub
	Now   func() time.Time
	Host  terminal.Host
	// Seed is the one that the cards were opened with, if any.
	Seed *uint64
	// ShowKeys lets the API and the page show keys.
	ShowKeys bool
	// Language is the one that the page starts in.
	Language language.Language
}

// Server is a set of served cards.
type Server struct {
	config  Config
	cards   []*served
	readers *reader.Service // nil until the cards are offered
	control string          // the URL, once there is one
	links   sync.WaitGroup
	web     sync.WaitGroup
}

type served struct {
	*slot.Slot
	initial  *card.Card // what a restore without an image goes back to; nil for a physical card
	keys     keys.Set
	doorway  doorway
	link     *vpcd.Link
	linked   atomic.Bool // link runs
	inReader atomic.Bool // of the server's own
}

// New puts each card in a slot.
func New(config Config) *Server {
	s := &Server{config: config}
	for _, source := range config.Cards {
		held := &served{Slot: slot.New(source, config.Now, config.Hub.Record), keys: source.Keys}
		if held.History = config.Hub; source.Physical == nil {
			held.initial = source.Clone()
		}
		// Many cards without a reader must not keep a core busy with dialling.
		held.link = &vpcd.Link{Card: held.Slot, MaxPause: 250*time.Millisecond + time.Duration(len(config.Cards))*10*time.Millisecond}
		held.Follow(held.doorway.follow)
		s.cards = append(s.cards, held)
	}
	return s
}

// Mirror returns the slot watcher that makes a link follow the card in and out.
func Mirror(link *vpcd.Link) func(present bool) {
	return func(present bool) {
		if present {
			link.Insert()
		} else {
			link.Remove()
		}
	}
}

// Slot returns the slot of the card with that index.
func (s *Server) Slot(index int) *slot.Slot { return s.cards[index].Slot }

// SetAway sets how long a card that has left stays out of its readers at least.
func (s *Server) SetAway(away time.Duration) {
	for _, card := range s.cards {
		card.doorway.setAway(away)
	}
}

// Accept is Attach for a reader that dials the listener.
func (s *Server) Accept(ctx context.Context, index int, listener *net.TCPListener, notify func(vpcd.State, error)) {
	s.cards[index].link.Listening = true
	s.Attach(ctx, index, vpcd.Accept(listener), notify)
}

// Attach keeps a card connected to a vpcd reader until ctx ends. notify is as for vpcd.Link.
func (s *Server) Attach(ctx context.Context, index int, connect Connect, notify func(vpcd.State, error)) {
	held := s.cards[index]
	held.link.Connect, held.link.Notify = connect, notify
	mirror := Mirror(held.link)
	held.doorway.add(func(stay *slot.Stay) { mirror(stay != nil) })
	held.linked.Store(true)
	context.AfterFunc(ctx, held.Release)
	s.links.Go(func() { held.link.Run(ctx) })
}

// Settle waits until every reader shows the card with that index as its slot has it.
func (s *Server) Settle(ctx context.Context, index int) error { return s.cards[index].settle(ctx) }

func (card *served) settle(ctx context.Context) error {
	if err := card.doorway.settle(ctx); err != nil || !card.linked.Load() {
		return err
	}
	return card.link.Settle(ctx)
}

// reader returns what the card's readers know of it.
func (card *served) reader() vpcd.State {
	switch {
	case card.linked.Load():
		return card.link.State()
	case !card.inReader.Load():
		return vpcd.NoReader
	case card.doorway.showing():
		return vpcd.Inserted
	default:
		return vpcd.Removed
	}
}

func (s *Server) release() {
	for _, card := range s.cards {
		card.Release()
	}
}

// Wait returns when every link and port has ended, and so no command is under way.
func (s *Server) Wait() {
	s.links.Wait()
	s.web.Wait()
}
