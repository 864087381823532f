package personalize

import (
	"embed"
	"fmt"
	"strings"
	"sync"

	"github.com/softcos/softcos/internal/text/yamlfile"
	"github.com/softcos/softcos/personalize/internal/issuing"
	"github.com/softcos/softcos/personalize/internal/keycard"
	"github.com/softcos/softcos/personalize/internal/lock"
	"github.com/softcos/softcos/personalize/internal/psam"
	"github.com/softcos/softcos/personalize/internal/transit"
)

// issuers gives an empty profile of each card type.
var issuers = map[string]func() issuing.Profile{
	"transit": func() issuing.Profile { return new(transit.Profile) },
	"psam":    func() issuing.Profile { return new(psam.Profile) },
	"keycard": func() issuing.Profile { return new(keycard.Profile) },
	"lock":    func() issuing.Profile { return new(lock.Profile) },
}

//go:embed profiles
var builtinFiles embed.FS

// builtins parses each built-in profile when it is first needed.
var builtins = sync.OnceValue(func() map[string]func() (yamlfile.Document, error) {
	documents := map[string]func() (yamlfile.Document, error){}
	for _, name := range Builtins() {
		documents[name] = sync.OnceValues(func() (yamlfile.Document, error) {
			text, err := Source(name)
			if err != nil {
				return yamlfile.Document{}, err
			}
			return yamlfile.Parse("built-in profile "+name, text)
		})
	}
	return documents
})

// Builtins lists the names of the built-in profiles.
func Builtins() []string {
	entries, _ := builtinFiles.ReadDir("profiles") // embedded, so it is there
	var names []string
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), ".yaml"); ok {
			names = append(names, name)
		}
	}
	return names
}

// Source returns the YAML of a built-in profile. Its first line is a comment that describes it.
func Source(name string) ([]byte, error) {
	text, err := builtinFiles.ReadFile("profiles/" + name + ".yaml")
	if err != nil {
		return nil, fmt.Errorf("%q is not a built-in profile; %s", name, suggest(name))
	}
	return text, nil
}

func suggest(name string) string {
	if near := yamlfile.Nearest(name, Builtins()); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return "the built-in profiles are " + strings.Join(Builtins(), ", ")
}
