package card

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/text/textfile"
)

const (
	imageFormat  = 1
	imageNotice  = "softcos card image. It holds its keys in clear: use test keys only."
	maxImageSize = 16 << 20
)

type imageHead struct {
	Format int    `json:"format"`
	Notice string `json:"notice"`
	Type   string `json:"type"`
	Settings
}

// Image returns the card's persistent state as indented JSON, stable in order.
func (c *Card) Image() []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	return encodeImage(c.settings, c.memory)
}

func encodeImage(settings Settings, memory chip.Memory) []byte {
	head, headErr := json.Marshal(imageHead{imageFormat, imageNotice, memory.TypeName(), settings})
	state, stateErr := memory.Encode()
	if err := errors.Join(headErr, stateErr); err != nil {
		panic("card: the state is not plain data: " + err.Error())
	}
	return indented(slices.Concat(head[:len(head)-1], []byte(`,"state":`), state, []byte("}")))
}

// Types returns an empty memory of the card type with that name, or nil. Package applet has the table.
type Types func(name string) chip.Memory

// Decode starts a card in memory from an image. It is for package applet.
func Decode(image []byte, types Types) (*Card, error) {
	if len(image) > maxImageSize {
		return nil, fmt.Errorf("the image is larger than the limit of %d MiB", maxImageSize>>20)
	}
	image = textfile.Decode(image)
	var version struct {
		Format int `json:"format"`
	}
	if err := json.Unmarshal(image, &version); err != nil {
		return nil, damaged(image, err)
	}
	if version.Format > imageFormat {
		return nil, fmt.Errorf("the image has format %d, and this softcos reads up to format %d: use a newer softcos", version.Format, imageFormat)
	}
	if version.Format < 1 {
		return nil, errors.New(`not a card image: it has no "format" number`)
	}
	var parts struct {
		imageHead
		State json.RawMessage `json:"state"`
	}
	decoder := json.NewDecoder(bytes.NewReader(image))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&parts); err != nil {
		return nil, damaged(image, err)
	}
	memory := types(parts.Type)
	if memory == nil {
		return nil, fmt.Errorf("the image has the card type %q, which this softcos does not know", parts.Type)
	}
	if err := memory.Decode(parts.State); err != nil {
		return nil, damaged(image, err)
	}
	card, err := New(memory, parts.Settings)
	if err != nil {
		return nil, damaged(image, err)
	}
	// A lost field would read as zero, and the next write would make that true.
	if written := card.Image(); !bytes.Equal(written, image) {
		if path := firstMissing(image, written); path != "" {
			return nil, damaged(image, fmt.Errorf("it lacks the field %s", path[1:]))
		}
	}
	return card, nil
}

// firstMissing returns the path of a value that the JSON want has and got lacks, or "".
func firstMissing(got, want json.RawMessage) string {
	var gotFields, wantFields map[string]json.RawMessage
	var gotItems, wantItems []json.RawMessage
	if json.Unmarshal(want, &wantItems) == nil && json.Unmarshal(got, &gotItems) == nil {
		for i := range min(len(gotItems), len(wantItems)) {
			if path := firstMissing(gotItems[i], wantItems[i]); path != "" {
				return fmt.Sprintf(".%d%s", i+1, path)
			}
		}
	}
	if json.Unmarshal(want, &wantFields) != nil || json.Unmarshal(got, &gotFields) != nil {
		return ""
	}
	for _, name := range slices.Sorted(maps.Keys(wantFields)) {
		value, present := gotFields[name]
		if !present || (string(value) == "null" && string(wantFields[name]) != "null") {
			return "." + name
		}
		if path := firstMissing(value, wantFields[name]); path != "" {
			return "." + name + path
		}
	}
	return ""
}

func damaged(image []byte, err error) error {
	if len(bytes.TrimSpace(image)) == 0 {
		err = io.ErrUnexpectedEOF
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		err = fmt.Errorf("line %d: %w", 1+bytes.Count(image[:min(int(syntax.Offset), len(image))], []byte("\n")), err)
	}
	return fmt.Errorf("the image is damaged: %w", err)
}

// Restore gives the card the persistent state of another of its type, saves it
// if the card has a file, and resets the card.
func (c *Card) Restore(from *Card) error {
	source := from.Clone()
	c.mu.Lock()
	defer c.mu.Unlock()
	if source.memory.TypeName() != c.memory.TypeName() {
		return fmt.Errorf("a %s card cannot take the state of a %s card", c.memory.TypeName(), source.memory.TypeName())
	}
	if c.file != nil {
		if err := c.file.write(encodeImage(source.settings, source.memory)); err != nil {
			return err
		}
		c.saved = source.memory.Clone()
	}
	source.chip.Source, source.chip.Queued = c.chip.Source, c.chip.Queued
	c.settings, c.memory, c.chip, c.applet, c.waiting = source.settings, source.memory, source.chip, source.applet, nil
	c.journal = journal{}
	return nil
}
