// Package server puts slots on sockets, and offers the control API and the page.
package server

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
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
	// ShowKeys lets the API and the page show keys.
	ShowKeys bool
}

// Server is a set of served cards.
type Server struct {
	config Config
	cards  []*served
	links  sync.WaitGroup
}

type served struct {
	*slot.Slot
	link    *vpcd.Link
	initial *card.Card // what a restore without an image goes back to
}

// New puts each card in a slot.
func New(config Config) *Server {
	s := &Server{config: config}
	for _, source := range config.Cards {
		held := &served{Slot: slot.New(source, config.Now, config.Hub.Record), initial: source.Clone()}
		// Many cards without a reader must not keep a core busy with dialling.
		held.link = &vpcd.Link{Card: held.Slot, MaxPause: 250*time.Millisecond + time.Duration(len(config.Cards))*10*time.Millisecond}
		held.Watch(Mirror(held.link))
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

// Link returns the link of the card with that index.
func (s *Server) Link(index int) *vpcd.Link { return s.cards[index].link }

// Attach keeps a card connected to its reader until ctx ends. notify is as for vpcd.Link.
func (s *Server) Attach(ctx context.Context, index int, connect Connect, notify func(vpcd.State, error)) {
	held := s.cards[index]
	held.link.Connect, held.link.Notify = connect, notify
	stop := context.AfterFunc(ctx, held.Release)
	s.links.Go(func() {
		defer stop()
		held.link.Run(ctx)
	})
}

// Wait returns when every link has ended, and so no command is under way.
func (s *Server) Wait() { s.links.Wait() }
