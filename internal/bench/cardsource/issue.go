package cardsource

import (
	"fmt"
	"strings"
	"sync"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
)

type issued struct {
	card *card.Card
	keys keys.Set
}

// cache holds cards issued from built-in profiles, to be cloned.
var cache struct {
	sync.Mutex
	cards map[string]func() (issued, error)
}

const maxCached = 256

func isCached(request Request, options Options) bool {
	return IsBuiltin(request.Source) && len(options.Keys.Given()) == 0
}

// issueAhead has the other cores issue the later cards, while the caller opens them in order.
func issueAhead(requests []Request, options Options) {
	for i, request := range requests[:min(len(requests), maxCached)] {
		if i > 0 && isCached(request, options) {
			once := cached(request, options)
			go func() { _, _ = once() }() // whoever opens the card hears of an error
		}
	}
}

func issueOnce(request Request, options Options) (*card.Card, keys.Set, error) {
	if !isCached(request, options) {
		fresh, err := issue(request, options)
		return fresh.card, fresh.keys, err
	}
	original, err := cached(request, options)()
	if err != nil {
		return nil, keys.Set{}, err
	}
	return original.card.Clone(), original.keys, nil
}

func cached(request Request, options Options) func() (issued, error) {
	key := request.Source + "\x00" + strings.Join(request.Settings, "\x00")
	if options.Seed != nil {
		key = fmt.Sprint(*options.Seed, "\x00", key)
	}
	cache.Lock()
	defer cache.Unlock()
	if cache.cards == nil || len(cache.cards) >= maxCached {
		cache.cards = map[string]func() (issued, error){}
	}
	if cache.cards[key] == nil {
		cache.cards[key] = sync.OnceValues(func() (issued, error) { return issue(request, options) })
	}
	return cache.cards[key]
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
