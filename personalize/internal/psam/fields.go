package psam

import (
	"errors"
	"slices"

	"go.yaml.in/yaml/v4"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// none is how a profile says that the card lacks something.
const none = "none"

type entry[T any] interface {
	label() string
	// fresh returns an entry of that name, with its defaults.
	fresh(name string) T
}

// named is a mapping that keeps its order. A layer changes single fields of the
// entries under it, adds entries at the end, and takes one out with "none".
type named[T entry[T]] []T

func (n *named[T]) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind != yaml.MappingNode {
		return errors.New(`want "name: value" fields here`)
	}
	for pair := range slices.Chunk(node.Content, 2) {
		name, fields := pair[0].Value, pair[1]
		i := slices.IndexFunc(*n, func(item T) bool { return item.label() == name })
		if i < 0 {
			var zero T
			i, *n = len(*n), append(*n, zero.fresh(name))
		}
		if fields.Kind == yaml.ScalarNode && value.Name(fields.Value) == none {
			*n = slices.Delete(*n, i, i+1)
		} else if err := fields.Load(&(*n)[i], yaml.WithKnownFields()); err != nil {
			return err
		}
	}
	return nil
}

// secret is a key or PIN as the card stores it. It is empty for one that the card lacks.
type secret []byte

func (s *secret) UnmarshalText(text []byte) error {
	if *s = (secret{}); value.Name(string(text)) == none {
		return nil
	}
	b, err := iso7816.ParseHex(string(text))
	if *s = secret(b); err == nil && len(b) == 0 {
		return errors.New("it has no digits: want hex, or none")
	}
	return err
}
