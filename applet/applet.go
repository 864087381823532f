// Package applet is the table of card types. It opens the image of any of them.
package applet

import (
	"github.com/softcos/softcos/applet/keycard"
	"github.com/softcos/softcos/applet/lock"
	"github.com/softcos/softcos/applet/psam"
	"github.com/softcos/softcos/applet/transit"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
)

var table = []func() chip.Memory{transit.NewMemory, psam.NewMemory, keycard.NewMemory, lock.NewMemory}

func emptyMemory(typeName string) chip.Memory {
	for _, newMemory := range table {
		if memory := newMemory(); memory.TypeName() == typeName {
			return memory
		}
	}
	return nil
}

// Types lists the names of the card types.
func Types() []string {
	names := make([]string, len(table))
	for i, newMemory := range table {
		names[i] = newMemory().TypeName()
	}
	return names
}

// Open locks an image file and returns a card that saves every change to it
// before it answers. Close the card to unlock the file.
func Open(path string) (*card.Card, error) { return card.Open(path, emptyMemory) }

// Read returns a card in memory from an image file, even a locked one, and leaves the file alone.
func Read(path string) (*card.Card, error) { return card.Read(path, emptyMemory) }

// Decode returns a card in memory from what card.Card.Image returned.
func Decode(image []byte) (*card.Card, error) { return card.Decode(image, emptyMemory) }
