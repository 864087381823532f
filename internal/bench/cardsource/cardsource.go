// Package cardsource turns a CARD argument into a card: an image file, a
// built-in profile's name, a profile file, or the card in a physical reader.
package cardsource

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/textfile"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
)

// Request asks for one card.
type Request struct {
	Source   string
	Name     string   // empty for the profile's or file's name
	Settings []string // NAME=VALUE, for a profile
}

// Options holds for all the cards of one command.
type Options struct {
	Keys keys.Set
	Seed *uint64
	// Ephemeral reads an image into memory, and leaves its file alone.
	Ephemeral bool
	// Spend admits physical cards, whose money and try counters nothing can bring back.
	Spend bool
}

// Card is an open card with how it was made.
type Card struct {
	*card.Card // nil for a physical card
	Physical   *Physical
	Request
	Keys keys.Set // the key set in use for it
}

// Type returns the name of the card's type, or UnknownType.
func (c Card) Type() string {
	if c.Physical != nil {
		return c.Physical.cardType
	}
	return c.Card.Type()
}

// Describe decodes the card. Of a physical one it tells the little that is known.
func (c Card) Describe(showKeys bool) []decode.Node {
	if c.Physical != nil {
		return c.Physical.describe()
	}
	return chip.Inspect(c.Card).Describe(showKeys)
}

// Seed is card.Card's, and does nothing to a physical card.
func (c Card) Seed(seed uint64, ordinal int) {
	if c.Physical == nil {
		c.Card.Seed(seed, ordinal)
	}
}

// Queue sets the next random bytes that the card draws.
func (c Card) Queue(random []byte) error {
	if c.Physical == nil {
		c.QueueRandom(random)
	} else if len(random) > 0 {
		return fmt.Errorf("%s is a physical card, which draws its own random bytes", c.Source)
	}
	return nil
}

// Close unlocks the card's image file, or lets go of its reader.
func (c Card) Close() error {
	if c.Physical != nil {
		c.Physical.close()
		return nil
	}
	return c.Card.Close()
}

// OpenAll opens the cards, gives each its own name and random stream, and closes them all on an error.
func OpenAll(requests []Request, options Options) ([]Card, error) {
	for _, request := range requests {
		if err := admit(request, options); err != nil {
			return nil, err
		}
	}
	issueAhead(requests, options)
	var cards []Card
	for _, request := range Named(requests) {
		opened, err := open(request, options)
		if err != nil {
			return nil, errors.Join(err, CloseAll(cards))
		}
		cards = append(cards, opened)
	}
	SeedAll(cards, options.Seed)
	return cards, nil
}

// CloneAll returns copies in memory, with their random streams at the start. A physical card stays itself.
func CloneAll(cards []Card, seed *uint64) []Card {
	clones := slices.Clone(cards)
	for i := range clones {
		if clones[i].Physical == nil {
			clones[i].Card = clones[i].Clone()
		}
	}
	SeedAll(clones, seed)
	return clones
}

// SeedAll puts each card's random stream at its start. Without a seed it does nothing.
func SeedAll(cards []Card, seed *uint64) {
	if seed == nil {
		return
	}
	ordinals := map[string]int{}
	for _, opened := range cards {
		if opened.Physical == nil {
			opened.Seed(*seed, ordinals[opened.Type()])
			ordinals[opened.Type()]++
		}
	}
}

// Open is OpenAll for one card.
func Open(request Request, options Options) (Card, error) {
	cards, err := OpenAll([]Request{request}, options)
	if err != nil {
		return Card{}, err
	}
	return cards[0], nil
}

// CloseAll closes each card.
func CloseAll(cards []Card) (err error) {
	for _, opened := range cards {
		err = errors.Join(err, opened.Close())
	}
	return err
}

// Named fills in the names. A second "transit" becomes "transit-2".
func Named(requests []Request) []Request {
	requests = slices.Clone(requests)
	uses := map[string]int{}
	for i, request := range requests {
		base := cmp.Or(request.Name, nameOf(request.Source))
		name := base
		for uses[name] > 0 {
			uses[base]++
			name = fmt.Sprintf("%s-%d", base, uses[base])
		}
		uses[name]++
		requests[i].Name = name
	}
	return requests
}

func nameOf(source string) string {
	which, isPhysical := readerOf(source)
	if !isPhysical {
		return strings.TrimSuffix(filepath.Base(source), filepath.Ext(source))
	}
	if n, err := strconv.Atoi(value.Clean(which)); err == nil {
		return fmt.Sprint("reader-", n)
	}
	return "reader"
}

// IsBuiltin reports whether the source names a built-in profile, which wins over a file of that name.
func IsBuiltin(source string) bool { return slices.Contains(builtins(), value.Name(source)) }

var builtins = sync.OnceValue(personalize.Builtins)

// IsProfile reports whether a card is issued from the source, so that settings apply.
func IsProfile(source string) bool { return !IsPhysical(source) && !IsImage(source) }

// IsImage tells an image from a profile, by its extension or else its first bytes.
func IsImage(source string) bool {
	extension := strings.ToLower(filepath.Ext(source))
	if IsBuiltin(source) || IsPhysical(source) || extension == ".yaml" || extension == ".yml" {
		return false
	}
	if extension == ".json" {
		return true
	}
	file, err := os.Open(source)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	head := make([]byte, 64)
	n, _ := file.Read(head) // what cannot be read fails as a profile, with its cause
	return bytes.HasPrefix(bytes.TrimSpace(textfile.Decode(head[:n])), []byte("{"))
}

func open(request Request, options Options) (opened Card, err error) {
	opened = Card{Request: request, Keys: options.Keys}
	switch {
	case IsPhysical(request.Source):
		opened.Physical, err = openPhysical(request.Source)
	case !IsImage(request.Source):
		opened.Card, opened.Keys, err = issueOnce(request, options)
	case len(request.Settings) > 0:
		err = fmt.Errorf("%s is an image, and settings apply to profiles only", request.Source)
	case options.Ephemeral:
		opened.Card, err = applet.Read(request.Source)
	default:
		opened.Card, err = applet.Open(request.Source)
	}
	return opened, err
}
