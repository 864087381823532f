package play

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/softcos/softcos/internal/text/yamlfile"
	"github.com/softcos/softcos/scenarios/builtin"
)

// Builtins lists the names of the built-in scenarios.
func Builtins() []string {
	names, _ := fs.Glob(builtin.Files, "*.yaml") // the pattern is well-formed
	for i, name := range names {
		names[i] = strings.TrimSuffix(name, ".yaml")
	}
	return names
}

// Source returns the YAML of a built-in scenario.
func Source(name string) ([]byte, error) {
	text, err := builtin.Files.ReadFile(name + ".yaml")
	if err != nil {
		return nil, fmt.Errorf("%q is not a built-in scenario; %s", name, suggest(name))
	}
	return text, nil
}

func suggest(name string) string {
	if near := yamlfile.Nearest(name, Builtins()); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return `"softcos play --list" lists them`
}

// Load returns the built-in scenario of that name, or else reads a file.
func Load(nameOrPath string) (*Scenario, error) {
	if text, err := Source(nameOrPath); err == nil {
		return Parse(nameOrPath+".yaml", text)
	}
	scenario, err := Read(nameOrPath)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%q is neither a file nor a built-in scenario; %s", nameOrPath, suggest(nameOrPath))
	}
	return scenario, err
}
