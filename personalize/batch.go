package personalize

import (
	"maps"
	"slices"
	"sync"

	"github.com/softcos/softcos/internal/text/yamlfile"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// Batch is a run of cards that Profile.With makes of one profile. Each gets its
// own key diversification data, generated key pairs and certificate serial
// numbers, even under one seed. It is safe for concurrent use.
type Batch struct {
	shared int // the layers that all cards have; the rest are a card's own

	mu    sync.Mutex
	notes map[string]bool
}

// NewBatch starts a batch of the profile's cards, for Options.Batch.
func (p *Profile) NewBatch() *Batch { return &Batch{shared: len(p.layers), notes: map[string]bool{}} }

// Notes returns what the user should know of the cards issued so far, such as that they share a key pair.
func (b *Batch) Notes() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Sorted(maps.Keys(b.notes))
}

func (b *Batch) note(text string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.notes[text] = true
}

// seenBy returns what the issuer of one card knows of the batch.
func (b *Batch) seenBy(p *Profile) *issuing.Batch {
	own := p.layers[min(b.shared, len(p.layers)):]
	return &issuing.Batch{Note: b.note, RowSets: func(path string) bool {
		return slices.ContainsFunc(own, func(layer yamlfile.Document) bool { return layer.Find(path) != nil })
	}}
}
