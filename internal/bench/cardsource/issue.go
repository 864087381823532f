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
