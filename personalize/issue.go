package personalize

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// Options says how to issue a card. The zero value uses the test keys and real randomness.
type Options struct {
	// Keys holds the master keys. A profile's own "keys" win over them.
	Keys keys.Set
	// Seed, if not nil, makes the card and all its answers the same on every run.
	Seed *uint64
	// KeyCard, if not nil, gives the 3DES application keys; SM4 keys are left out.
	KeyCard *KeyCard
	// Observe, if not nil, sees each issuing command, and nil for a reset. They
	// replay on a blank card with the same seed.
	Observe func(apdu []byte)
	// Batch, if not nil, says that the card is one of many.
	Batch *Batch
}

// Check reports what is wrong with the profile's fields taken together, without issuing a card.
func (p *Profile) Check() error {
	_, _, err := p.checked(keys.Set{})
	return err
}

// Keys returns the key set that the profile's cards are made from: base, under the profile's own "keys".
func (p *Profile) Keys(base keys.Set) (keys.Set, error) {
	_, set, err := p.checked(base)
	return set, err
}

func (p *Profile) checked(set keys.Set) (issuing.Profile, keys.Set, error) {
	fields, err := p.decode()
	if err != nil {
		return nil, set, err
	}
	common := fields.Shared()
	common.Chosen = p.chosen
	for _, name := range slices.Sorted(maps.Keys(common.Keys)) {
		if set, err = set.With(name, common.Keys[name]); err != nil {
			return nil, set, p.locate(&issuing.FieldError{Path: "keys." + name, Err: err})
		}
	}
	if err := checkSettings(common); err != nil {
		return nil, set, p.locate(err)
	}
	return fields, set, p.locate(fields.Check())
}

func checkSettings(common *issuing.Common) error {
	if common.Interface == "" {
		return issuing.Invalid("interface", "missing: want contactless, t0 or t1")
	}
	if n := len(common.UID); n != 0 && n != 4 && n != 7 && n != 10 {
		return issuing.Invalid("uid", "%d bytes, want 4, 7 or 10", n)
	}
	if err := iso7816.CheckATR(common.ATR); err != nil && len(common.ATR) > 0 {
		return &issuing.FieldError{Path: "atr", Err: err}
	}
	return checkAnswers(common.Answers)
}

// Issue makes a card in memory, as after a reset.
func (p *Profile) Issue(options Options) (*card.Card, error) {
	fields, set, err := p.checked(options.Keys)
	if err != nil {
		return nil, err
	}
	job := &issuing.Job{Keys: set, Seed: options.Seed, Now: entropy.Clock(options.Seed)(), Memo: p.memo, Observe: options.Observe}
	if options.KeyCard != nil {
		job.KeyCard = options.KeyCard.source
		if err := options.KeyCard.refuseReplaced(fields.Shared().Keys, set); err != nil {
			return nil, p.locate(err)
		}
	}
	if options.Batch != nil {
		job.Batch = options.Batch.seenBy(p)
	}
	if job.Card, err = fields.Blank(job); err != nil {
		return nil, p.locate(err)
	}
	rewind := func() {
		if options.Seed != nil {
			job.Card.Seed(*options.Seed, 0)
		}
	}
	rewind()
	if err := issue(fields, job); err != nil {
		if refusal := job.Explain(err); refusal != nil {
			return nil, fmt.Errorf("issuing %s: %w: %s", p.name, p.locate(err), refusal.Reason)
		}
		return nil, p.locate(err)
	}
	rewind() // so that the card answers as one read from its image does
	job.Card.Reset()
	return job.Card, nil
}

func issue(fields issuing.Profile, job *issuing.Job) error {
	answers := fields.Shared().Answers
	if err := sendAnswers(job, answers); err != nil {
		return err
	}
	if err := fields.Issue(job); err != nil {
		return err
	}
	return refuseHiding(job, answers)
}

// chosen is issuing.Common.Chosen.
func (p *Profile) chosen(path string) bool {
	for _, layer := range slices.Backward(p.layers) {
		node := layer.Find(path)
		if node == nil {
			continue
		}
		parse, ok := builtins()[p.kind]
		if isBuiltin := strings.HasPrefix(layer.Name, "built-in profile "); isBuiltin || !ok || strings.HasPrefix(layer.Name, "setting ") {
			return !isBuiltin
		}
		usual, _ := parse()
		same := usual.Find(path)
		return same == nil || !sameValue(same, node)
	}
	return false
}

func sameValue(a, b *yaml.Node) bool {
	return a.Value == b.Value && slices.EqualFunc(a.Content, b.Content, sameValue)
}
