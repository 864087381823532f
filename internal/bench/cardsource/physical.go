package cardsource

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/reader/physical"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// IsPhysical reports whether the source is reader:N or reader:NAME, which wins over a file of that name.
func IsPhysical(source string) bool {
	_, is := readerOf(source)
	return is
}

func readerOf(source string) (which string, is bool) {
	for _, colon := range []string{":", "："} {
		if word, which, found := strings.Cut(source, colon); found && value.Name(word) == "reader" {
			return which, true
		}
	}
	return "", false
}

// admit is asked of every request before any card is touched.
func admit(request Request, options Options) error {
	switch {
	case !IsPhysical(request.Source):
	case !options.Spend:
		return fmt.Errorf("%s is a physical card, and this takes software cards only", request.Source)
	case len(request.Settings) > 0:
		return fmt.Errorf("%s is a physical card, and settings apply to profiles only", request.Source)
	}
	return nil
}

// Physical is the card in one of the system's readers, and whichever later takes its place there.
// Those count as cards of the first one's type. It is safe for concurrent use.
type Physical struct {
	source, cardType string
	closed           chan struct{}
	watching         sync.Once
	watcher          sync.WaitGroup

	mu       sync.Mutex
	card     *physical.Card
	present  bool
	touched  bool // it has had a command since its last reset
	identity identity
	spending spending
	lost     error // the first time that it left
	untold   bool  // it has left, and the watcher has yet to hear of that
	moved    func(present bool)
}

func openPhysical(source string) (*Physical, error) {
	which, _ := readerOf(source)
	held, err := physical.Open(which)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	p := &Physical{source: source, card: held, closed: make(chan struct{})}
	if err := p.meet(); err != nil {
		held.Close()
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	p.cardType = p.identity.cardType
	return p, nil
}

// meet learns what a card that has come is, and leaves it freshly powered.
func (p *Physical) meet() error {
	found := identify(readOnly{p.card}, p.card.ATR())
	p.card.Reset()
	if err := p.card.Check(); err != nil {
		return err
	}
	p.identity, p.spending, p.present, p.touched = found, spending{balance: found.balance}, true, false
	return nil
}

func (p *Physical) leave(cause error) {
	p.present, p.untold, p.lost = false, true, cmp.Or(p.lost, cause)
}

// Present reports whether the card is in its reader.
func (p *Physical) Present() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.present
}

// ATR returns the card's latest answer to reset.
func (p *Physical) ATR() []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.card.ATR()
}

// UID returns what a contactless reader gave when the card came, or nil.
func (p *Physical) UID() []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	return bytes.Clone(p.identity.uid)
}

// Reset cuts the card's power, unless it has had no command since the last time.
func (p *Physical) Reset() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.present && p.touched {
		p.card.Reset()
		p.touched, p.spending.opened = false, nil
	}
}

// Exchange sends a command as it is. A refusal has no more for a reason than what its status word means.
// An error means that the card has left, and may or may not have run the command.
func (p *Physical) Exchange(apdu []byte) (card.Result, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.present {
		return card.Result{}, iso7816.ErrNoResponse
	}
	p.touched = true
	answer, err := p.card.Transmit(apdu)
	if err != nil {
		p.leave(err)
		return card.Result{}, err
	}
	resp, _ := iso7816.ParseResponse(answer) // Transmit gives at least a status word
	result := card.Result{Response: resp, Events: p.spending.follow(apdu, resp.Status)}
	if !succeeded(resp.Status) {
		meaning := cmp.Or(resp.Status.Meaning(), "a status word that softcos does not know")
		result.Refusal = &iso7816.StatusError{Status: resp.Status, Reason: fmt.Sprintf("%s; a physical card gives no reason", meaning)}
	}
	return result, nil
}

func succeeded(status iso7816.Status) bool { return status == iso7816.OK || status.SW1() == 0x61 }

// Watch sets the one who hears when a person takes the card away, or presents one. It is called without any lock.
func (p *Physical) Watch(moved func(present bool)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.moved = moved
	p.watching.Do(func() { p.watcher.Go(p.watch) })
}

func (p *Physical) watch() {
	const pause = 50 * time.Millisecond
	for {
		select {
		case <-p.closed:
			return
		case <-time.After(pause):
			p.look()()
		}
	}
}

// look asks the system, not the card, and returns the telling of any news.
func (p *Physical) look() (tell func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.present {
		if err := p.card.Check(); err != nil {
			p.leave(err)
		}
	}
	switch moved := p.moved; {
	case p.untold:
		p.untold = false
		return func() { moved(false) }
	case !p.present && p.card.Retake() && p.meet() == nil:
		return func() { moved(true) }
	}
	return func() {}
}

// Lost tells why the card first left its reader, or returns nil if it has stayed throughout.
func (p *Physical) Lost() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.lost == nil {
		return nil
	}
	return fmt.Errorf("the physical card %s was lost: %w", p.source, p.lost)
}

// Spent returns what the card's answers have shown of its money and its tries.
func (p *Physical) Spent() Spent {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.spending.Spent
}

// NewDecoder returns a decoder of the card's exchanges.
func (p *Physical) NewDecoder() decode.Decoder { return decoderOf(p.cardType, p.ATR()) }

func (p *Physical) describe() []decode.Node {
	p.mu.Lock()
	defer p.mu.Unlock()
	nodes := []decode.Node{decode.Text("type", p.cardType), decode.Text("reader", p.card.Reader()), decode.Hex("atr", p.card.ATR())}
	if p.identity.uid != nil {
		nodes = append(nodes, decode.Hex("uid", p.identity.uid))
	}
	nodes = slices.Concat(nodes, p.identity.number)
	if balance := p.spending.balance; balance != nil {
		nodes = append(nodes, decode.Money("balance", *balance))
	}
	return nodes
}

func (p *Physical) close() {
	select {
	case <-p.closed:
		return
	default:
	}
	close(p.closed)
	p.watcher.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.present = false
	p.card.Close()
}
