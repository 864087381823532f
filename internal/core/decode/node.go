// Package decode declares the names and fields of files, tags and commands
// once, for profiles, show, the trace and the page, and decodes bytes by them.
package decode

import (
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/text/language"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// Kind tells which part of a Node holds its value.
type Kind int

// The kinds of node.
const (
	KindText Kind = iota
	KindHex
	KindNumber
	KindMoney
	KindFlag
	KindGroup
	KindList
)

// Node is one decoded value, or a group or list of them.
type Node struct {
	// Key is lower-case words joined by underscores, unique within a group. It
	// is the JSON name, with "_fen" added for money, and so must stay stable.
	Key      string
	Kind     Kind
	Value    string // as a person reads it
	Number   int64  // of a number, fen or flag
	Meaning  string // what a code stands for, or a group's title
	Children []Node

	verbatim bool              // Value is text from a card, and none of our words
	language language.Language // set by Translated
}

// Text is a node that holds text.
func Text(key, text string) Node { return Node{Key: key, Value: text} }

// Hex is a node that holds bytes.
func Hex(key string, b []byte) Node {
	return Node{Key: key, Kind: KindHex, Value: iso7816.Hex(b).String()}
}

// Byte is a node that holds one byte, shown in hex.
func Byte(key string, b byte) Node { return Hex(key, []byte{b}) }

// Number is a node that holds a count.
func Number[N ~int | ~int64 | ~uint8 | ~uint16 | ~uint32](key string, n N) Node {
	return Node{Key: key, Kind: KindNumber, Value: strconv.FormatInt(int64(n), 10), Number: int64(n)}
}

// Money is a node that holds an amount.
func Money(key string, amount value.Fen) Node {
	return Node{Key: key, Kind: KindMoney, Value: amount.String(), Number: int64(amount)}
}

// Flag is a node that holds a yes or no.
func Flag(key string, set bool) Node {
	return Node{Key: key, Kind: KindFlag, Value: strconv.FormatBool(set)}
}

// Group is a node that holds named nodes: an object in JSON.
func Group(key string, children ...Node) Node {
	return Node{Key: key, Kind: KindGroup, Children: children}
}

// List is a node that holds nodes in order: an array in JSON, without their keys.
func List(key string, children ...Node) Node {
	return Node{Key: key, Kind: KindList, Children: children}
}

// Means returns the node with a meaning.
func (n Node) Means(meaning string) Node {
	n.Meaning = meaning
	return n
}

// IsLeaf reports whether the node holds a value and not other nodes.
func (n Node) IsLeaf() bool { return n.Kind != KindGroup && n.Kind != KindList }

// Label is the key as a person reads it.
func (n Node) Label() string {
	if n.Key == "name" && n.verbatim && n.language != language.English { // Chinese has another word for a person's name
		return n.language.Terms("holder's name")
	}
	return n.language.Label(strings.ReplaceAll(n.Key, "_", " "))
}

// Find follows a dotted path through keys, in any case and with - for _. In a
// list a number counts from 1, and "count" is the list's length.
func Find(nodes []Node, path string) (Node, bool) {
	node := Group("", nodes...)
	for name := range strings.SplitSeq(value.Name(path), ".") {
		var ok bool
		if node, ok = node.child(name); !ok {
			return Node{}, false
		}
	}
	return node, true
}

func (n Node) child(name string) (Node, bool) {
	if n.Kind == KindList {
		if i, err := strconv.Atoi(name); err == nil && i >= 1 && i <= len(n.Children) {
			return n.Children[i-1], true
		}
		return Number(name, len(n.Children)), name == "count"
	}
	for _, child := range n.Children {
		if value.Name(child.Key) == name {
			return child, true
		}
	}
	return Node{}, false
}
