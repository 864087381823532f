package personalize

import (
	"bytes"
	"encoding"
	"fmt"
	"maps"
	"path"
	"reflect"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"
)

// withoutEffect lists the fields that rightly leave a card as it was. Both patterns are path.Match's.
var withoutEffect = []struct{ profiles, fields, because string }{
	{"*", "keys.*", "a key set serves several cards, and the host takes the first card's; TestEachCardTakesItsOwnMasters has the rest"},
	{"transit* t-union*", "second-keys.index second-keys.version", "they number the keys of second-keys.masters, and there are none"},
	{"transit t-union", "cash.sm2.* cash.paths.*.afl-sm2 cash.records.0[89]0?", "they are for SM keys, which this card lacks"},
	{"psam", "second-keys.version", "it numbers the key of second-keys.masters, and there is none"},
	{"psam", "province", "it is a factor for the keys that name it, and none does"},
	{"psam", "*.mother-keys.*", "they are for a mother card"},
	{"lock*", "*.exponent *.ca-exponent", "the only value taken is the one that the fixed pairs have"},
}

// Each field that a card type's struct has, and each entry that a built-in profile
// gives a mapping, is changed in turn: the card must differ, or be refused.
func TestNoFieldIsIgnored(t *testing.T) {
	for _, name := range Builtins() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			profile, err := Load(name)
			if err != nil {
				t.Fatal(err)
			}
			trial := fieldTrial{profile: profile, bases: map[string]issuedCard{}}
			trial.walk(reflect.TypeOf(issuers[profile.kind]()), "", func(path, text string) string { return path + "=" + text })
			for _, setting := range trial.ignored {
				if field, _, _ := strings.Cut(setting, " "); !isExcused(name, field) {
					t.Errorf("%s changes nothing: let it take effect, refuse it, or give the reason in withoutEffect", setting)
				}
			}
			if t.Logf("%d fields changed the card, %d were refused, %d were without effect", trial.changed, trial.refused, len(trial.ignored)); trial.changed < 3 {
				t.Error("too few fields changed the card for the trial to mean anything")
			}
		})
	}
}

func TestEachCardTakesItsOwnMasters(t *testing.T) {
	for name, masters := range map[string]string{
		"transit": "kmc purchase load unload update tac maintain capp ac", "blank-transit": "kmc",
		"psam": "psam-master purchase capp maintain", "lock": "cck eak iak", "key-work": "km-work purchase",
	} {
		profile, err := Load(name)
		if err != nil {
			t.Fatal(err)
		}
		trial := fieldTrial{profile: profile, bases: map[string]issuedCard{}}
		for master := range strings.FieldsSeq(masters) {
			trial.compare(master, "", []string{"keys." + master + "=" + someKey})
		}
		if trial.refused > 0 || len(trial.ignored) > 0 {
			t.Errorf("%s: %d masters were refused, and these were ignored: %q", name, trial.refused, trial.ignored)
		}
	}
}

func isExcused(profile, field string) bool {
	matches := func(patterns, name string) bool {
		return slices.ContainsFunc(strings.Fields(patterns), func(pattern string) bool {
			ok, _ := path.Match(pattern, name)
			return ok
		})
	}
	for _, excuse := range withoutEffect {
		if matches(excuse.profiles, profile) && matches(excuse.fields, field) {
			return true
		}
	}
	return false
}

// newEntries names an entry for the mappings that built-in profiles leave empty.
var newEntries = map[string]string{
	"keys": "purchase kmc psam-master eak km-work", "card-keys": "purchase tac terminal-initial", "key-paths": "purchase", "masters": "purchase",
	"uses": "purchase", "tags": "4F 84 9F12 5A 9F79 9F36 9F17 9F13 9F77 82 94 9F38 9F10",
}

// listItems gives a sound item for the lists of mappings. Its fields are then changed one at a time.
var listItems = map[string]map[string]string{
	"purse-files":      {"sfi": "09", "kind": "transparent", "size": "16"},
	"mf-files":         {"sfi": "09", "kind": "transparent", "size": "16"},
	"cash.record-keys": {"sfi": "1A", "record": "2702", "master": someKey},
	"more-key-pairs":   {"algorithm": "rsa-1024"},
	"answers":          {"on": "80CA000009", "answer": "9000"},
	"records":          {"type": "20", "version": "01", "index": "01", "value": someKey},
}

const someKey = "0F1E2D3C4B5A69788796A5B4C3D2E1F0"

// someValues are tried in turn until a field takes one.
var someValues = []string{
	"true", "false", "2", "3", "07", "0C", "2.50", "2031-05-17", "2031-05", "t1", "t0", "sm4", "aes", "sm2", "rsa-1152", "9F46", "working", "master",
	"1234", "123456", "87654321", "A000000099", "112233445566", "11223344556677", "1122334455667788", "11223344556677889900", someKey, "65537", "1024",
	"3B80800101", "3B8180018080", "3104990000000000025", "08A00200" + someKey, "none",
}

type issuedCard struct {
	fields any
	image  []byte
}

type fieldTrial struct {
	profile          *Profile
	bases            map[string]issuedCard // by the setting that a list's item is compared with
	changed, refused int
	ignored          []string
}

// setter makes the setting that gives a field a value, or with no value the setting to compare it with.
type setter func(path, text string) string

func (f *fieldTrial) walk(t reflect.Type, at string, set setter) {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	given := f.given(at)
	isMapping := len(given) > 0 && given[0].Kind == yaml.MappingNode
	switch {
	case isText(t), t.Kind() == reflect.Slice && isText(t.Elem()):
		f.try(t, at, given, set)
	case t.Kind() == reflect.Struct:
		for field := range t.Fields() {
			if name, options, _ := strings.Cut(field.Tag.Get("yaml"), ","); options == "inline" {
				f.walk(field.Type, at, set)
			} else if name != "" && name != "-" {
				f.walk(field.Type, strings.TrimPrefix(at+"."+name, "."), set)
			}
		}
	case t.Kind() == reflect.Map, isMapping:
		for _, entry := range entriesOf(at, given) {
			f.walk(t.Elem(), at+"."+entry, set)
		}
	case t.Kind() == reflect.Slice && listItems[at] != nil:
		f.walk(t.Elem(), at, itemSetter(at))
		f.compare(at, "", []string{itemSetter(at)("", "")})
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Struct && at != "applications" && !strings.HasPrefix(at, "mf.") && !strings.HasPrefix(at, "applications."):
		f.ignored = append(f.ignored, at+" (a list that needs an item in listItems)")
	}
}

func isText(t reflect.Type) bool {
	return t.Kind() == reflect.String || t.Kind() == reflect.Bool || reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// given returns what the layers say of a field, the last first.
func (f *fieldTrial) given(at string) (nodes []*yaml.Node) {
	for _, layer := range slices.Backward(f.profile.layers) {
		if node := layer.Find(at); node != nil {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

func entriesOf(at string, given []*yaml.Node) []string {
	entries := strings.Fields(newEntries[at[strings.LastIndex(at, ".")+1:]])
	if at != "keys" && strings.HasSuffix(at, ".keys") { // a PSAM's directory, whose keys are mappings
		entries = nil
	}
	for _, node := range given {
		for pair := range slices.Chunk(node.Content, 2) {
			entries = append(entries, pair[0].Value)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(entries)))
}

func itemSetter(list string) setter {
	return func(path, text string) string {
		item := maps.Clone(listItems[list])
		if text != "" {
			item[strings.TrimPrefix(path, list+".")] = text
		}
		var fields []string
		for _, name := range slices.Sorted(maps.Keys(item)) {
			fields = append(fields, name+": "+item[name])
		}
		return fmt.Sprintf("%s=[{%s}]", list, strings.Join(fields, ", "))
	}
}

func (f *fieldTrial) try(t reflect.Type, at string, given []*yaml.Node, set setter) {
	var settings []string
	for _, text := range candidates(t, given) {
		settings = append(settings, set(at, text))
	}
	base := set(at, "")
	if strings.HasSuffix(base, "=") {
		base = ""
	}
	f.compare(at, base, settings)
}

// candidates returns values that the type reads, starting with those nearest to the profile's own.
func candidates(t reflect.Type, given []*yaml.Node) []string {
	if !isText(t) {
		var lists []string
		for _, item := range candidates(t.Elem(), nil) {
			lists = append(lists, "["+item+"]")
		}
		return lists
	}
	var texts []string
	if len(given) > 0 && given[0].Value != "" {
		own := given[0].Value
		texts = []string{own[:len(own)-1] + "1", own[:len(own)-1] + "2", own + " 9F12"}
	}
	texts = append(texts, someValues...)
	reader, ok := reflect.TypeAssert[encoding.TextUnmarshaler](reflect.New(t))
	if !ok {
		return append(texts, "tac")
	}
	if _, choices, ok := strings.Cut(fmt.Sprint(reader.UnmarshalText([]byte("?"))), "is not one of "); ok {
		texts = strings.Split(choices, ", ")
	}
	return slices.DeleteFunc(texts, func(text string) bool { return reader.UnmarshalText([]byte(text)) != nil })
}

// compare issues cards until one differs. It tries a few, since a value may only spell out the default.
func (f *fieldTrial) compare(at, baseSetting string, settings []string) {
	const mostTries = 3
	base, ok := f.bases[baseSetting]
	if !ok {
		base = f.issue(baseSetting, nil)
		f.bases[baseSetting] = base
	}
	var same []string
	for _, setting := range settings {
		if changed := f.issue(setting, base.fields); changed.image == nil {
			continue
		} else if !bytes.Equal(changed.image, base.image) {
			f.changed++
			return
		}
		if same = append(same, setting); len(same) == mostTries {
			break
		}
	}
	if len(same) == 0 {
		f.refused++
	} else {
		f.ignored = append(f.ignored, at+" in "+same[0])
	}
}

// issue gives no image for a setting that is refused, or that leaves the fields as they were.
func (f *fieldTrial) issue(setting string, before any) issuedCard {
	profile := *f.profile
	if setting != "" {
		layer, err := profile.layerOf(setting)
		if err != nil {
			return issuedCard{}
		}
		profile.layers = append(slices.Clip(profile.layers), layer)
	}
	fields, err := profile.decode()
	if err != nil || reflect.DeepEqual(fields, before) || fields.Check() != nil {
		return issuedCard{}
	}
	card, err := profile.Issue(Options{Seed: new(uint64(1))})
	if err != nil {
		return issuedCard{}
	}
	return issuedCard{fields, card.Image()}
}
