package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/reader/pcsclite"
	"github.com/softcos/softcos/internal/reader/port"
	"github.com/softcos/softcos/internal/reader/socket"
)

// PCSC says who answers libpcsclite.
type PCSC string

// The choices. The zero PCSC is Builtin.
const (
	Builtin PCSC = "builtin"
	Daemon  PCSC = "pcscd" // a private one, with the vpcd driver
)

const (
	// TokenVariable holds the token of the control API and the reader port.
	TokenVariable = "SOFTCOS_TOKEN"
	// DefaultAway outlasts the pause of programs that poll ten times a second.
	DefaultAway = 150 * time.Millisecond
	maxAway     = 10 * time.Minute
	anyPort     = "127.0.0.1:0"
)

// Readers says how programs reach the cards.
type Readers struct {
	PCSC  PCSC
	Names []string      // one for each card, or none for the names that pcscd gives
	Away  time.Duration // how long a card that has left stays out at least
	Port  string        // the reader port's HOST:PORT; empty for any on loopback
	// Warn, if not nil, hears of what the user should know. It may be called from any goroutine.
	Warn func(error)
}

// Check reports what is wrong with the settings for that many cards.
func (r Readers) Check(cards int) error {
	switch {
	case r.Away < 0 || r.Away > maxAway:
		return fmt.Errorf("--away is at most %v, and not negative", maxAway)
	case len(r.Names) > 0 && r.PCSC == Daemon:
		return errors.New("--reader-name needs --pcsc builtin, since pcscd names its readers itself")
	case len(r.Names) > 0 && len(r.Names) != cards:
		return fmt.Errorf("--reader-name must be given once for each card, in order (cards: %d, names: %d)", cards, len(r.Names))
	}
	for i, name := range r.Names {
		switch {
		case name == "" || len(name) > pcsclite.MaxName:
			return fmt.Errorf("--reader-name: a name is 1 to %d bytes, not %d", pcsclite.MaxName, len(name))
		case strings.ContainsFunc(name, unicode.IsControl), strings.EqualFold(name, reader.PlugAndPlay):
			return fmt.Errorf("--reader-name: %q cannot be a reader's name", name)
		case slices.Contains(r.Names[:i], name):
			return fmt.Errorf("--reader-name: two readers are named %q", name)
		}
	}
	return nil
}

// DriverName returns the name that pcscd gives the vpcd driver's n-th slot, counted from 0.
func DriverName(n int) string {
	if n < 2 {
		return fmt.Sprintf("Virtual PCD 00 %02d", n)
	}
	return fmt.Sprintf("Virtual PCD %d 00 %02d", n/2+1, n%2)
}

// Name returns the name of the n-th reader.
func (r Readers) Name(n int) string {
	if n < len(r.Names) {
		return r.Names[n]
	}
	return DriverName(n)
}

// names are by default the driver's, which come in pairs.
func (r Readers) names(cards int) []string {
	names := make([]string, cmp.Or(len(r.Names), cards+cards%2))
	for n := range names {
		names[n] = r.Name(n)
	}
	return names
}

// Offer is a server's cards within reach of programs.
type Offer struct {
	// Added is the variables that lead a program to the cards, and Env this process's environment with them.
	Added, Env []string

	warn   func(error)
	cancel context.CancelFunc
	server *Server
	socket *socket.Server
	daemon *pcscd.Daemon
	once   sync.Once
}

// Offer puts the cards on PC/SC, where the system has pcsc-lite, and on the reader port, and opens
// the control port unless it is open. It returns when programs can see every card that is in.
// Call it once, and Stop the offer.
func (s *Server) Offer(ctx context.Context, readers Readers) (*Offer, error) {
	if err := readers.Check(len(s.cards)); err != nil {
		return nil, err
	}
	offer := &Offer{server: s, warn: readers.Warn}
	ctx, offer.cancel = context.WithCancel(ctx)
	if err := offer.open(ctx, readers); err != nil {
		return nil, errors.Join(err, offer.Stop())
	}
	offer.Env = append(os.Environ(), offer.Added...)
	return offer, nil
}

func (o *Offer) open(ctx context.Context, readers Readers) (err error) {
	s := o.server
	if s.control == "" {
		if _, err := s.ListenControl(ctx, anyPort, os.Getenv(TokenVariable)); err != nil {
			return err
		}
	}
	readers.Port = cmp.Or(readers.Port, anyPort)
	address, err := s.ListenReaders(ctx, readers)
	if err != nil {
		return err
	}
	o.Added = []string{"SOFTCOS_CONTROL=" + s.control, port.Variable + "=" + address}
	switch {
	case readers.PCSC == Daemon:
		if o.daemon, err = s.attachPrivate(ctx, o.tell); err != nil {
			return err
		}
		if o.daemon.Exposed != nil {
			o.tell(fmt.Errorf("this host allows no private network namespace (%w), so the vpcd driver's ports are open on every interface while this runs", o.daemon.Exposed))
		}
		o.Added = append(o.Added, pcsclite.Variable+"="+o.daemon.Socket)
	case runtime.GOOS != "windows" && runtime.GOOS != "darwin":
		if o.socket, err = socket.Listen(s.readers, o.tell); err != nil {
			return err
		}
		o.Added = append(o.Added, pcsclite.Variable+"="+o.socket.Path)
	}
	return nil
}

// Exposed tells why a private pcscd's ports are on the host's network, or returns nil.
func (o *Offer) Exposed() error {
	if o.daemon == nil {
		return nil
	}
	return o.daemon.Exposed
}

// Variable returns the value of one of the added variables, or "".
func (o *Offer) Variable(name string) string {
	for _, variable := range o.Added {
		if text, found := strings.CutPrefix(variable, name+"="); found {
			return text
		}
	}
	return ""
}

func (o *Offer) tell(news error) {
	if o.warn != nil {
		o.warn(news)
	}
}

// Stop takes the cards out of reach, and waits until no command is under way. It may be repeated.
func (o *Offer) Stop() (err error) {
	o.once.Do(func() {
		if o.daemon != nil {
			select {
			case <-o.daemon.Done():
				o.tell(fmt.Errorf("pcscd ended while the command ran; %w", o.daemon.Err()))
			default:
			}
			o.daemon.Stop()
		}
		o.cancel()
		o.server.release()
		if o.socket != nil {
			err = o.socket.Close()
		}
		o.server.links.Wait()
		if o.server.readers != nil {
			o.server.readers.Empty() // the cards may go on to another server
		}
	})
	return err
}

// Seat returns the slot watcher that puts the card into a reader, and takes it out.
func Seat(in *reader.Reader) func(*slot.Stay) {
	return func(stay *slot.Stay) {
		if stay == nil {
			in.Remove()
		} else {
			in.Insert(stay)
		}
	}
}

// ListenReaders puts the cards in readers, serves those on the reader port until ctx ends, and returns its address.
func (s *Server) ListenReaders(ctx context.Context, readers Readers) (string, error) {
	token := os.Getenv(TokenVariable)
	if _, err := AccessFor(readers.Port, token); err != nil {
		return "", err
	}
	listener, err := Listen(readers.Port)
	if err != nil {
		return "", err
	}
	s.readers = reader.New(readers.names(len(s.cards))...)
	s.SetAway(readers.Away)
	for i, card := range s.cards {
		card.inReader.Store(true)
		card.doorway.add(Seat(s.readers.Readers()[i]))
	}
	context.AfterFunc(ctx, s.release)
	s.links.Go(func() { port.Server{Readers: s.readers, Token: token}.Serve(ctx, listener) })
	return reachedAt(listener), nil
}
