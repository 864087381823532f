// Package personalize makes cards. A profile and a key set compile to the card's
// own personalization commands, which are sent to a blank card.
//
// Start with Load, change fields with Profile.With, and call Profile.Issue.
package personalize

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/softcos/softcos/internal/text/setting"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/text/yamlfile"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// Profile describes a card. It never changes, so it may be shared.
type Profile struct {
	name   string
	kind   string
	layers []yamlfile.Document // the base first
	memo   *issuing.Memo       // shared with the profiles that With makes of it
}

// Load returns the built-in profile of that name, or else reads a profile file.
func Load(nameOrPath string) (*Profile, error) {
	profile := &Profile{name: strings.TrimSuffix(filepath.Base(nameOrPath), filepath.Ext(nameOrPath)), memo: new(issuing.Memo)}
	if err := profile.extend(nameOrPath, ""); err != nil {
		return nil, err
	}
	if _, err := profile.decode(); err != nil {
		return nil, err
	}
	return profile, nil
}

// extend puts a profile and its ancestors under the layers. Paths start from folder.
func (p *Profile) extend(nameOrPath, folder string) error {
	const maxLayers = 16
	doc, err := readLayer(nameOrPath, folder)
	if err != nil {
		if len(p.layers) > 0 {
			return p.layers[0].ErrorAt(p.layers[0].Find("extends"), fmt.Errorf("extends: %w", err))
		}
		return err
	}
	p.layers = slices.Insert(p.layers, 0, doc)
	base, kind := doc.Find("extends"), doc.Find("type")
	switch {
	case base != nil && len(p.layers) == maxLayers:
		return doc.ErrorAt(base, errors.New("extends: the profiles extend each other in a circle"))
	case base != nil:
		return p.extend(base.Value, filepath.Dir(doc.Name))
	case kind == nil:
		return doc.ErrorAt(doc.Root, fmt.Errorf(`the profile needs a line such as "extends: transit"; %s`, suggest("")))
	case issuers[value.Name(kind.Value)] == nil:
		return doc.ErrorAt(kind, fmt.Errorf("type: %q is not one of %s", kind.Value, strings.Join(slices.Sorted(maps.Keys(issuers)), ", ")))
	}
	p.kind = value.Name(kind.Value)
	return nil
}

func readLayer(nameOrPath, folder string) (yamlfile.Document, error) {
	if parse, ok := builtins()[value.Name(nameOrPath)]; ok {
		return parse()
	}
	path := nameOrPath
	if !filepath.IsAbs(path) {
		path = filepath.Join(folder, path)
	}
	doc, err := yamlfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%q is neither a file nor a built-in profile; %s", nameOrPath, suggest(nameOrPath))
	}
	if err != nil {
		return doc, err
	}
	return doc.Nested(), nil
}

// Name is the built-in profile's name, or the file's without its extension.
func (p *Profile) Name() string { return p.name }

// Type is the card's type: transit, psam, keycard or lock.
func (p *Profile) Type() string { return p.kind }

// With returns the profile with fields replaced. Each setting is NAME=VALUE, as the flag
// --set takes it: "balance=12.50", "keys.purchase=0011...", "purse-files=[{sfi: 05, ...}]".
func (p *Profile) With(settings ...string) (*Profile, error) {
	changed := &Profile{name: p.name, kind: p.kind, layers: slices.Clone(p.layers), memo: p.memo}
	for _, text := range settings {
		layer, err := p.layerOf(text)
		if err != nil {
			return nil, err
		}
		changed.layers = append(changed.layers, layer)
	}
	if _, err := changed.decode(); err != nil {
		return nil, err
	}
	return changed, nil
}

func (p *Profile) layerOf(assignment string) (layer yamlfile.Document, err error) {
	typed, text, ok := strings.Cut(assignment, "=")
	if !ok {
		typed, text, ok = strings.Cut(assignment, "＝")
	}
	name := setting.Parse(p.kind, typed)
	switch text = strings.TrimSpace(text); {
	case !ok || name.Field == "":
		return layer, fmt.Errorf("setting %q: want NAME=VALUE, such as balance=12.50", assignment)
	case name.Field == "extends" || name.Field == "type":
		return layer, fmt.Errorf("setting %s: only a profile file can give it", name.Field)
	case text == "":
		return layer, fmt.Errorf("setting %s: it has no value", name.Field)
	}
	if text, err = name.Value(text); err != nil {
		return layer, fmt.Errorf("setting %s: %w", name.Field, err)
	}
	layer, err = yamlfile.SettingFor("setting "+name.Field, name.Field, text, issuers[p.kind])
	if unknown, ok := errors.AsType[*yamlfile.UnknownField](err); ok && unknown.Name == name.Field {
		// Only names in the user's own script are worth suggesting.
		others := slices.DeleteFunc(setting.OtherNames(p.kind), func(other string) bool {
			return isASCII(other) || isASCII(name.Field) || !slices.Contains(unknown.Known, topOf(setting.Parse(p.kind, other).Field))
		})
		err = fmt.Errorf("setting %s: %w", name.Field, &yamlfile.UnknownField{Name: name.Field, Known: append(others, unknown.Known...)})
	}
	return layer, err
}

func isASCII(text string) bool { return utf8.RuneCountInString(text) == len(text) }

func topOf(path string) string {
	top, _, _ := strings.Cut(path, ".")
	return top
}

// decode lays the layers over each other.
func (p *Profile) decode() (issuing.Profile, error) {
	fields := issuers[p.kind]()
	for _, layer := range p.layers {
		if err := yamlfile.Decode(layer, fields); err != nil {
			return nil, err
		}
	}
	if value.Name(fields.Shared().Type) != p.kind {
		return nil, p.locate(issuing.Invalid("type", "it extends a profile of type %s", p.kind))
	}
	return fields, nil
}

// locate puts before a field's error the place that gave the field its value.
func (p *Profile) locate(err error) error {
	fault, ok := errors.AsType[*issuing.FieldError](err)
	if !ok {
		return err
	}
	for path := fault.Path; path != ""; path = path[:max(strings.LastIndex(path, "."), 0)] {
		for _, layer := range slices.Backward(p.layers) {
			if node := layer.Find(path); node != nil && layer.Name == "setting "+fault.Path {
				return layer.ErrorAt(node, fault.Err)
			} else if node != nil {
				return layer.ErrorAt(node, err)
			}
		}
	}
	return fmt.Errorf("profile %s: %w", p.name, err)
}
