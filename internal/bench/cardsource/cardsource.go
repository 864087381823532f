// Package cardsource turns a CARD argument into a card: an image file, a
// built-in profile's name or a profile file.
package cardsource

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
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
}

// Card is an open card with how it was made.
type Card struct {
	*card.Card
	Request
	Keys keys.Set // the key set in use for it
}

// OpenAll opens the cards, gives each its own name and random stream, and closes them all on an error.
func OpenAll(requests []Request, options Options) ([]Card, error) {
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

// CloneAll returns copies in memory, with their random streams at the start.
func CloneAll(cards []Card, seed *uint64) []Card {
	clones := slices.Clone(cards)
	for i := range clones {
		clones[i].Card = clones[i].Clone()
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
		opened.Seed(*seed, ordinals[opened.Type()])
		ordinals[opened.Type()]++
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

// CloseAll unlocks the cards' image files.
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
		base := request.Name
		if base == "" {
			base = strings.TrimSuffix(filepath.Base(request.Source), filepath.Ext(request.Source))
		}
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

// IsBuiltin reports whether the source names a built-in profile, which wins over a file of that name.
func IsBuiltin(source string) bool { return slices.Contains(builtins(), value.Name(source)) }

var builtins = sync.OnceValue(personalize.Builtins)

// IsImage tells an image from a profile, by its extension or else its first bytes.
func IsImage(source string) bool {
	extension := strings.ToLower(filepath.Ext(source))
	if IsBuiltin(source) || extension == ".yaml" || extension == ".yml" {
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

type issued struct {
	card *card.Card
	keys keys.Set
}

// cache holds cards issued from built-in profiles, to be cloned.
var cache struct {
	sync.Mutex
	cards map[string]func() (issued, error)
}

func issueOnce(request Request, options Options) (*card.Card, keys.Set, error) {
	const maxCached = 256
	if !IsBuiltin(request.Source) || len(options.Keys.Given()) > 0 {
		fresh, err := issue(request, options)
		return fresh.card, fresh.keys, err
	}
	key := request.Source + "\x00" + strings.Join(request.Settings, "\x00")
	if options.Seed != nil {
		key = fmt.Sprint(*options.Seed, "\x00", key)
	}
	cache.Lock()
	if cache.cards == nil || len(cache.cards) >= maxCached {
		cache.cards = map[string]func() (issued, error){}
	}
	once := cache.cards[key]
	if once == nil {
		once = sync.OnceValues(func() (issued, error) { return issue(request, options) })
		cache.cards[key] = once
	}
	cache.Unlock()
	original, err := once()
	if err != nil {
		return nil, keys.Set{}, err
	}
	return original.card.Clone(), original.keys, nil
}

func issue(request Request, options Options) (issued, error) {
	profile, err := personalize.Load(request.Source)
	if err == nil && len(request.Settings) > 0 {
		profile, err = profile.With(request.Settings...)
	}
	if err != nil {
		return issued{}, err
	}
	set, err := profile.Keys(options.Keys)
	if err != nil {
		return issued{}, err
	}
	fresh, err := profile.Issue(personalize.Options{Keys: options.Keys, Seed: options.Seed})
	return issued{fresh, set}, err
}
